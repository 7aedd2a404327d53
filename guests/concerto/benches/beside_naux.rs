//! The same code as Concerto IR, laid out as its compiler does, and as NAUX.

#[path = "../tests/programs/assembly.rs"]
mod assembly;

use criterion::{Criterion, criterion_group, criterion_main};
use naux::Engine;
use naux_concerto::{Grants, Program};

const FIB: &str =
    "n 2 LT JUMP_IF_FALSE>more n JUMP>end more: n 1 SUB fib(1) n 2 SUB fib(1) ADD end: RETURN";
const FIB_NAUX: &str = "\
~ fn work($n: I64)
    ^ $n < 2 ? $n : work($n - 1) + work($n - 2)
~ end";

const LOOPS: &str = "0 =sum
    0 n false BUILD_RANGE =$coll_0 0 =$idx_0
    rows: $idx_0 $coll_0 .len(0) LT JUMP_IF_FALSE>done $coll_0 $idx_0 INDEX_GET =i
        0 =j
        columns: j n LT JUMP_IF_FALSE>next
            sum i j MUL 7 MOD ADD =sum sum POP
            j 1 ADD =j j POP
        JUMP>columns next:
    $idx_0 1 ADD =$idx_0 JUMP>rows
    done: sum RETURN";
const LOOPS_NAUX: &str = "\
~ fn work($n: I64)
    $sum = 0
    ~ each $i in 0..$n
        $j = 0
        ~ while $j < $n
            $sum += $i * $j % 7
            $j += 1
        ~ end
    ~ end
    ^ $sum
~ end";

/// Each run has a new engine, so compiling counts.
fn compare(criterion: &mut Criterion, name: &str, code: &str, twin: &str, size: i64) {
    let twin = Engine::new().compile(format!("{twin}\n^ work({size})")).unwrap();
    let run_twin = || Engine::new().run(&twin).unwrap().to_string();
    let main =
        format!("{size} {name}(1) {} NEQ JUMP_IF_FALSE>same \"wrong\" THROW same:", run_twin());
    let file =
        assembly::file(&[(&format!("{name} n"), code), ("main", &main)], serde_json::json!({}));
    let program = Program::load(file.to_string()).unwrap();
    let mut group = criterion.benchmark_group(name);
    group.sample_size(20).sampling_mode(criterion::SamplingMode::Flat);
    group.bench_function("concerto", |b| {
        b.iter(|| {
            let engine = Engine::new();
            program.run(&engine, Grants::default()).unwrap();
            assert!(engine.jit_report().details().units.iter().any(|unit| unit.entries > 0));
        })
    });
    group.bench_function("naux", |b| b.iter(run_twin));
}

fn beside_naux(criterion: &mut Criterion) {
    compare(criterion, "fib", FIB, FIB_NAUX, 34);
    compare(criterion, "loops", LOOPS, LOOPS_NAUX, 5000);
}

criterion_group!(benches, beside_naux);
criterion_main!(benches);
