//! What a host pays for using many engines: `cargo bench --bench new_engines`.
//!
//! First the time to make an engine, run one loop in it and drop it, on the jit over the vm. CPU
//! time is that of the whole process, so it includes compiling on other threads. Then the most
//! threads that the process has while many engines with timeouts and hot code are alive.

use std::fs;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread;
use std::time::{Duration, Instant};

use naux::{Engine, EngineKind, Program};
use naux_jit::Tier;

/// The second is the worst case: its loop is compiled, and then ends.
const LOOP_LENGTHS: [u32; 4] = [3_000, 4_100, 30_000, 300_000];
/// Shared among a batch's engines, so that a batch is long enough to time at each loop length.
const ITERATIONS_PER_BATCH: u32 = 1_500_000;
const BATCHES: usize = 31;
/// Lets compiling that outlives its engine end, so that its own batch is charged for it.
const SETTLING_TIME: Duration = Duration::from_millis(20);

const LIVE_ENGINES: usize = 200;
/// Enough for the optimizing tier.
const HOT_ITERATIONS: u32 = 400_000;
const RUNS_PER_LIVE_ENGINE: usize = 3;
const SAMPLING_INTERVAL: Duration = Duration::from_micros(500);

/// A compiled loop, with the result that it must give.
struct Workload {
    program: Program,
    expected: i64,
}

impl Workload {
    fn new(iterations: u32) -> Self {
        let source = format!(
            "$total = 0
            ~ each $i in 0..{iterations}
                $total += $i * $i % 7
            ~ end
            ^ $total"
        );
        let program = Engine::new().compile(source).unwrap_or_else(|errors| panic!("{errors}"));
        Self { program, expected: (0..i64::from(iterations)).map(|i| i * i % 7).sum() }
    }

    fn run_in(&self, engine: &Engine) {
        assert_eq!(engine.run(&self.program).and_then(|total| total.to()), Ok(self.expected));
    }
}

/// Microseconds for each engine, or a ratio of them.
#[derive(Clone, Copy)]
struct Cost {
    wall: f64,
    cpu: f64,
}

impl Cost {
    fn median(batches: &[Self]) -> Self {
        let median_of = |clock: fn(&Self) -> f64| {
            let mut readings: Vec<f64> = batches.iter().map(clock).collect();
            readings.sort_by(f64::total_cmp);
            readings[readings.len() / 2]
        };
        Self { wall: median_of(|cost| cost.wall), cpu: median_of(|cost| cost.cpu) }
    }
}

fn time_batch(workload: &Workload, kind: EngineKind, engines: u32) -> Cost {
    let (started, cpu_before) = (Instant::now(), process_cpu_seconds());
    for _ in 0..engines {
        workload.run_in(&Engine::builder().kind(kind).build());
    }
    let wall = started.elapsed().as_secs_f64();
    thread::sleep(SETTLING_TIME);
    let cpu = process_cpu_seconds() - cpu_before;
    Cost { wall: wall * 1e6 / f64::from(engines), cpu: cpu * 1e6 / f64::from(engines) }
}

fn print_costs() {
    println!("Making an engine, running a loop and dropping it; median of {BATCHES} batches.\n");
    println!("| iterations |   vm µs |     CPU |  jit µs |     CPU | jit/vm |    CPU |");
    println!("| ---------: | ------: | ------: | ------: | ------: | -----: | -----: |");
    for iterations in LOOP_LENGTHS {
        let workload = Workload::new(iterations);
        let batch = |kind| time_batch(&workload, kind, ITERATIONS_PER_BATCH / iterations);
        // The two take turns, so that a slow spell of the machine hits them alike.
        let (vm, jit): (Vec<_>, Vec<_>) =
            (0..BATCHES).map(|_| (batch(EngineKind::Vm), batch(EngineKind::Jit))).unzip();
        let ratio =
            |(vm, jit): (&Cost, &Cost)| Cost { wall: jit.wall / vm.wall, cpu: jit.cpu / vm.cpu };
        let ratios: Vec<_> = vm.iter().zip(&jit).map(ratio).collect();
        let (vm, jit, ratio) = (Cost::median(&vm), Cost::median(&jit), Cost::median(&ratios));
        println!(
            "| {iterations:10} | {:7.1} | {:7.1} | {:7.1} | {:7.1} | {:6.2} | {:6.2} |",
            vm.wall, vm.cpu, jit.wall, jit.cpu, ratio.wall, ratio.cpu
        );
    }
}

fn run_live_engines() {
    let workload = Workload::new(HOT_ITERATIONS);
    let engines: Vec<Engine> = (0..LIVE_ENGINES)
        .map(|_| Engine::builder().kind(EngineKind::Jit).timeout(Duration::from_secs(60)).build())
        .collect();
    for _ in 0..RUNS_PER_LIVE_ENGINE {
        for engine in &engines {
            workload.run_in(engine);
        }
    }
    // A low count of threads means little unless the engines did compile.
    let optimized = engines.iter().filter(|engine| has_optimized_code(engine)).count();
    println!("\n{optimized} of {LIVE_ENGINES} engines with timeouts reached the optimizing tier.");
}

fn has_optimized_code(engine: &Engine) -> bool {
    engine.jit_report().details().units.iter().any(|unit| unit.tier == Tier::Optimizing)
}

/// Samples from a thread of its own, left out of the count, to see those that end within a run.
fn peak_threads_during(work: fn()) -> Option<usize> {
    static IS_DONE: AtomicBool = AtomicBool::new(false);
    let mut peak = thread_count()?;
    let sampler = thread::spawn(move || {
        while !IS_DONE.load(Ordering::Relaxed) {
            peak = peak.max(thread_count()? - 1);
            thread::sleep(SAMPLING_INTERVAL);
        }
        Some(peak)
    });
    work();
    IS_DONE.store(true, Ordering::Relaxed);
    sampler.join().ok()?
}

/// Known only on Linux.
fn thread_count() -> Option<usize> {
    let status = fs::read_to_string("/proc/self/status").ok()?;
    status.lines().find_map(|line| line.strip_prefix("Threads:"))?.trim().parse().ok()
}

#[cfg(unix)]
fn process_cpu_seconds() -> f64 {
    use rustix::time::{ClockId, clock_gettime};
    Duration::try_from(clock_gettime(ClockId::ProcessCPUTime)).map_or(f64::NAN, |t| t.as_secs_f64())
}

/// Not measured here.
#[cfg(not(unix))]
fn process_cpu_seconds() -> f64 {
    f64::NAN
}

fn main() {
    print_costs();
    if let Some(peak) = peak_threads_during(run_live_engines) {
        println!("Most threads meanwhile, the main one included: {peak}");
    }
}
