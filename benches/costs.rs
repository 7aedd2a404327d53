//! The costs that programs rely on: `cargo bench --bench costs`.
//!
//! Each program runs for two sizes, so a cost that holds shows as about the same throughput.

#[path = "../tests/support/host.rs"]
mod host;

use std::io::Cursor;
use std::time::Duration;

use criterion::{
    BenchmarkId, Criterion, SamplingMode, Throughput, criterion_group, criterion_main,
};
use host::MemoryHost;
use naux::{Engine, EngineKind, Program, Source};

const PROGRAMS: [&str; 4] = ["queue_bfs", "priority_queue", "text_append", "text_walk"];
const ENGINES: [(&str, EngineKind); 2] = [("vm", EngineKind::Vm), ("jit", EngineKind::Jit)];
const SIZES: [u64; 2] = [100_000, 1_000_000];

/// A program prints its result twice: from locals, and from top-level variables.
fn run(program: &Program, kind: EngineKind, size: u64) {
    let (host, output) = MemoryHost::new(Cursor::new(size.to_string()));
    let engine = Engine::builder().kind(kind).host(host).build();
    engine.run_private(program).unwrap_or_else(|error| panic!("{error}"));
    let output = output.take();
    let (from_locals, from_top_level) = output.trim_end().split_once('\n').unwrap();
    assert_eq!(from_locals, from_top_level);
}

fn costs(criterion: &mut Criterion) {
    for name in PROGRAMS {
        let source = Source::from_file(format!("benches/programs/costs/{name}.naux")).unwrap();
        let program = Engine::new().compile(source).unwrap_or_else(|errors| panic!("{errors}"));
        let mut group = criterion.benchmark_group(format!("costs/{name}"));
        group.sampling_mode(SamplingMode::Flat);
        for (engine, kind) in ENGINES {
            for size in SIZES {
                group.throughput(Throughput::Elements(size));
                group.bench_function(BenchmarkId::new(engine, size), |bencher| {
                    bencher.iter(|| run(&program, kind, size));
                });
            }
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
    targets = costs
}
criterion_main!(benches);
