//! Engines share a few threads, which end when idle. This test has a process to itself, as it
//! counts threads.
#![cfg(target_os = "linux")]

#[path = "support/waiting.rs"]
mod waiting;

use std::cell::Cell;
use std::fs;
use std::rc::Rc;
use std::time::Duration;

use naux::Engine;
use naux_jit::Tier;
use waiting::eventually;

const ENGINES: usize = 200;
const MOST_THREADS: usize = 4;
const CODE: &str = "\
~ fn sum($end)
    $sum = 0
    ~ each $i in 0..$end
        $sum += $i
    ~ end
    ^ $sum
~ end
~ fn work()
    $sum = sum(1000)
    count_threads()
    ^ $sum
~ end";

fn threads() -> usize {
    fs::read_dir("/proc/self/task").unwrap().count()
}

fn work(engine: &Engine) {
    assert_eq!(engine.call("work", ()), Ok((0..1000).sum::<i64>()));
}

#[test]
fn hot_engines_with_timeouts_share_threads_that_end_when_idle() {
    let at_start = threads();
    let most_added = Rc::new(Cell::new(0));
    let hot_engine = |_| {
        let builder = Engine::builder().jit_threshold(10).jit_in_background(true);
        let engine = builder.timeout(Duration::from_secs(3600)).build();
        let most_added = Rc::clone(&most_added);
        let count_threads = move || most_added.set(most_added.get().max(threads() - at_start));
        engine.register("count_threads", count_threads).unwrap();
        engine.eval(CODE).unwrap();
        work(&engine);
        engine
    };
    let engines: Vec<_> = (0..ENGINES).map(hot_engine).collect();
    for engine in &engines {
        let is_optimized = eventually(|| {
            work(engine);
            engine.jit_report().details().units.iter().any(|unit| unit.tier == Tier::Optimizing)
        });
        assert!(is_optimized, "{}", engine.jit_report());
    }

    // The thread that runs the engines counts too.
    let in_all = 1 + most_added.get();
    assert!((2..=MOST_THREADS).contains(&in_all), "there were {in_all} threads");
    assert!(eventually(|| threads() == at_start), "{} threads are left", threads() - at_start);
}
