//! The longest stop that a script sees, with a million live maps: `cargo bench --bench pauses`.
//!
//! The script calls a Rust function between allocations, so a stop is anything that comes between
//! two calls: the cycle collector, but also a list or table that grows. CPU time leaves out the
//! time for which the system ran something else.

#[path = "../tests/support/heaps.rs"]
mod heaps;

use std::cell::RefCell;
use std::rc::Rc;
use std::time::{Duration, Instant};

use naux::Engine;

const LIVE_MAPS: usize = 1_000_000;
const CYCLES: usize = 4_000_000;
/// Reading the thread's clock is a system call, so the clocks are read at every so many ticks.
const TICKS_PER_READING: u32 = 64;

#[derive(Default)]
struct Stopwatch {
    ticks: u32,
    last: Option<(Instant, Duration)>,
    longest_wall: Duration,
    longest_cpu: Duration,
}

impl Stopwatch {
    fn tick(&mut self) {
        self.ticks += 1;
        if !self.ticks.is_multiple_of(TICKS_PER_READING) {
            return;
        }
        let now = (Instant::now(), thread_cpu_time());
        if let Some((wall, cpu)) = self.last.replace(now) {
            self.longest_wall = self.longest_wall.max(now.0 - wall);
            self.longest_cpu = self.longest_cpu.max(now.1 - cpu);
        }
    }
}

#[cfg(unix)]
fn thread_cpu_time() -> Duration {
    use rustix::time::{ClockId, clock_gettime};
    clock_gettime(ClockId::ThreadCPUTime).try_into().unwrap_or_default()
}

/// Not measured here.
#[cfg(not(unix))]
fn thread_cpu_time() -> Duration {
    Duration::ZERO
}

fn main() {
    println!("longest stop in ms, wall / CPU");
    println!("{:14}{:>20}{:>20}{:>20}", "", "building", "short-lived cycles", "long-lived cycles");
    for (name, build) in heaps::LIVE_DATA {
        let (engine, stopwatch) = (Engine::new(), Rc::new(RefCell::new(Stopwatch::default())));
        let shared = stopwatch.clone();
        engine.register("tick", move || shared.borrow_mut().tick()).unwrap();
        print!("{name:14}");
        for (count, code) in [
            (LIVE_MAPS, build),
            (CYCLES, heaps::SHORT_LIVED_CYCLES),
            (CYCLES, heaps::LONG_LIVED_CYCLES),
        ] {
            engine.eval(format!("$n = {count}\n{code}")).unwrap_or_else(|error| panic!("{error}"));
            let Stopwatch { longest_wall, longest_cpu, .. } = stopwatch.take();
            let [wall, cpu] = [longest_wall, longest_cpu].map(|time| time.as_secs_f64() * 1e3);
            print!("{:>20}", format!("{wall:.1} / {cpu:.1}"));
        }
        println!();
    }
}
