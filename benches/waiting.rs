//! Many scripts that each await a timer, on two threads.

use std::rc::Rc;
use std::time::Duration;

use criterion::{Criterion, SamplingMode, criterion_group, criterion_main};
use naux::{Async, Engine, Program};
use tokio::task::{JoinSet, LocalSet};

const SCRIPTS: usize = 10_000;
const THREADS: usize = 2;
const DELAY: Duration = Duration::from_millis(100);

fn new_engine() -> Engine {
    let engine = Engine::new();
    let look_up = |key: usize| async move {
        tokio::time::sleep(DELAY).await;
        2 * key
    };
    engine.register("look_up", Async(look_up)).unwrap();
    engine
}

/// Runs one thread's share, and gives the process's resident bytes while they all wait.
async fn share(program: &Program, scripts_per_engine: usize) -> Option<usize> {
    let mut tasks = JoinSet::new();
    for _ in 0..SCRIPTS / THREADS / scripts_per_engine {
        let engine = Rc::new(new_engine());
        engine.run(program).unwrap();
        for key in 0..scripts_per_engine {
            let engine = engine.clone();
            tasks.spawn_local(async move {
                assert_eq!(engine.start("handle", (key,)).await, Ok(2 * key + 1))
            });
        }
    }
    // This comes last in the queue.
    let resident = tokio::task::spawn_local(async { resident_bytes() }).await.unwrap();
    tasks.join_all().await;
    resident
}

fn run(program: &Program, scripts_per_engine: usize) -> Option<usize> {
    let work = || {
        let runtime = tokio::runtime::Builder::new_current_thread().enable_time().build().unwrap();
        LocalSet::new().block_on(&runtime, share(program, scripts_per_engine))
    };
    std::thread::scope(|scope| {
        let threads = [(); THREADS].map(|()| scope.spawn(work));
        threads.into_iter().filter_map(|thread| thread.join().unwrap()).max()
    })
}

/// Only Linux tells.
fn resident_bytes() -> Option<usize> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let line = status.lines().find_map(|line| line.strip_prefix("VmHWM:"))?;
    Some(line.trim().strip_suffix(" kB")?.parse::<usize>().ok()? << 10)
}

fn waiting(criterion: &mut Criterion) {
    let program = new_engine().compile("~ fn handle($key)\n ^ look_up($key) + 1\n~ end").unwrap();
    let mut group = criterion.benchmark_group("waiting");
    group.sample_size(10).sampling_mode(SamplingMode::Flat);
    let before = resident_bytes();
    // The peak only rises, so the smaller case comes first.
    for (name, scripts_per_engine) in
        [("an engine for each thread", SCRIPTS / THREADS), ("an engine for each script", 1)]
    {
        if let Some((peak, before)) = run(&program, scripts_per_engine).zip(before) {
            println!(
                "{name}: {:.1} KiB for each script",
                (peak - before) as f64 / 1024.0 / SCRIPTS as f64
            );
        }
        group.bench_function(name, |b| b.iter(|| run(&program, scripts_per_engine)));
    }
}

criterion_group!(benches, waiting);
criterion_main!(benches);
