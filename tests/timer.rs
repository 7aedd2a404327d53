//! All engines share one timer thread. This test has a process to itself, as it counts threads.
#![cfg(target_os = "linux")]

use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;
use std::{fs, thread};

use naux::{Engine, EngineKind};

const ENDLESS: &str = "~ while true\n~ end";

fn timer_threads() -> usize {
    let tasks = fs::read_dir("/proc/self/task").unwrap().flatten();
    let names = tasks.filter_map(|task| fs::read_to_string(task.path().join("comm")).ok());
    names.filter(|name| name.trim() == "naux-timeout").count()
}

fn wait_for_timer_threads(count: usize) {
    let has_come = (0..6000).any(|_| {
        thread::sleep(Duration::from_millis(10));
        timer_threads() == count
    });
    assert!(has_come, "there are {} timer threads, not {count}", timer_threads());
}

fn engine_with(timeout: Duration) -> Engine {
    Engine::builder().kind(EngineKind::Vm).timeout(timeout).build()
}

fn assert_times_out(engine: &Engine) {
    let error = engine.eval(ENDLESS).unwrap_err();
    assert!(error.message().contains("the run took more than"), "{error}");
}

#[test]
fn engines_share_one_thread_that_lives_only_while_runs_have_deadlines() {
    let patient = engine_with(Duration::from_secs(3600));
    assert_eq!(timer_threads(), 0);

    // The distant deadline of this run must neither delay the near ones nor be mistaken for one.
    let run_others = || {
        wait_for_timer_threads(1);
        let most_threads = AtomicUsize::new(0);
        let run_fifty = || {
            let engines: Vec<_> =
                (0..50).map(|ms| engine_with(Duration::from_millis(ms))).collect();
            engines.iter().chain(&engines[..10]).for_each(assert_times_out);
            most_threads.fetch_max(timer_threads(), Ordering::Relaxed);
        };
        thread::scope(|scope| (0..4).for_each(|_| drop(scope.spawn(run_fifty))));
        most_threads.into_inner()
    };
    patient.register("run_others", run_others).unwrap();
    let code = "$threads = run_others()\n~ loop 10\n~ end\n$threads";
    assert_eq!(patient.eval(code).unwrap().to(), Ok(1));
    wait_for_timer_threads(0);

    let hasty = engine_with(Duration::from_millis(5));
    for _ in 0..2 {
        assert_times_out(&hasty);
        wait_for_timer_threads(0);
    }
}
