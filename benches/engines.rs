//! Runs the same programs on interp, vm and jit: `cargo bench -- fib`.
//!
//! Each sample is a whole run on a new engine, so it includes the passes and the JIT's compiling.
//! Beside each program lie its twins in other languages, and an input and output at full size.

#[path = "../tests/support/host.rs"]
mod host;

use std::cell::LazyCell;
use std::io::Cursor;
use std::time::Duration;

use criterion::{Criterion, SamplingMode, criterion_group, criterion_main};
use host::MemoryHost;
use naux::{Engine, EngineKind, Program, Source};

/// The programs, with inputs that are small enough for interp.
const PROGRAMS: &[(&str, u32)] = &[
    ("numeric/collatz", 5_000),
    ("numeric/fannkuch", 20_000),
    ("numeric/fib", 27),
    ("numeric/knapsack", 60),
    ("numeric/mandelbrot", 120),
    ("numeric/matmul", 60),
    ("numeric/nbody", 10_000),
    ("numeric/sieve", 20_000),
    ("numeric/spectral_norm", 120),
    ("general/binary_trees", 10),
    ("general/grid_bfs", 50),
    ("general/merge_sort", 10_000),
    ("general/particles", 100),
    ("general/text_scan", 20_000),
    ("general/word_count", 20_000),
];

const ENGINES: [(&str, EngineKind); 3] =
    [("interp", EngineKind::Interp), ("vm", EngineKind::Vm), ("jit", EngineKind::Jit)];

fn output_of(program: &Program, kind: EngineKind, input: u32) -> String {
    let (host, output) = MemoryHost::new(Cursor::new(input.to_string()));
    let engine = Engine::builder().kind(kind).host(host).build();
    engine.run_private(program).unwrap_or_else(|error| panic!("{error}"));
    output.take()
}

fn engines(criterion: &mut Criterion) {
    for &(name, input) in PROGRAMS {
        let source = Source::from_file(format!("benches/programs/{name}.naux")).unwrap();
        let program = Engine::new().compile(source).unwrap_or_else(|errors| panic!("{errors}"));
        // Lazy, so that a program that is filtered out never runs.
        let expected = LazyCell::new(|| output_of(&program, EngineKind::Interp, input));
        let mut group = criterion.benchmark_group(name);
        group.sampling_mode(SamplingMode::Flat);
        for (engine, kind) in ENGINES {
            group.bench_function(engine, |bencher| {
                let expected: &str = &expected;
                bencher.iter(|| assert_eq!(output_of(&program, kind, input), expected));
            });
        }
        group.finish();
    }
}

criterion_group! {
    name = benches;
    config = Criterion::default()
        .sample_size(10)
        .warm_up_time(Duration::from_millis(500))
        .measurement_time(Duration::from_secs(2));
    targets = engines
}
criterion_main!(benches);
