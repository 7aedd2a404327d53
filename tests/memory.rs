//! Deep values, cycles and compiled code give their memory back.
//!
//! The counts are a tenth in a debug build. The tests take turns, as they measure the process.

#[path = "support/engines.rs"]
mod engines;

use std::sync::{Mutex, MutexGuard, PoisonError};

use engines::each_engine;
use naux::Engine;

const SCALE: usize = if cfg!(debug_assertions) { 10 } else { 1 };

fn alone() -> MutexGuard<'static, ()> {
    static TURN: Mutex<()> = Mutex::new(());
    TURN.lock().unwrap_or_else(PoisonError::into_inner)
}

#[test]
fn deep_values_are_printed_compared_and_dropped() {
    let (_turn, depth) = (alone(), 1_000_000 / SCALE);
    for engine in each_engine(|builder| builder) {
        let nest =
            format!("~ fn nest($wrap)\n$x = 0\n~ loop {depth}\n$x = $wrap($x)\n~ end\n^ $x\n~ end");
        engine.eval(nest).unwrap();
        engine.eval("$a = nest(|$x| [$x])\n$b = nest(|$x| [$x])").unwrap();
        assert_eq!(engine.eval("$a == $b && len(sort([$a, $b])) == 2").unwrap().to(), Ok(true));
        for show in ["repr", "json_text"] {
            assert_eq!(engine.eval(format!("len({show}($a))")).unwrap().to(), Ok(2 * depth + 1));
        }
        engine.eval("$a = nest(|$x| {next: $x})\n$b = nest(|$x| || $x)").unwrap();
        assert_eq!(engine.clear_and_count_leaks(), 0);
    }
}

#[test]
fn discarded_cycles_run_in_flat_memory() {
    let (_turn, turns) = (alone(), 10_000_000 / SCALE / 4);
    let cycles = "~ fn knot()\n$f = || $f\n~ end\n~ fn tie($n)\n$l = [$n]\npush($l, $l)\n$m = {}\n$m.own = $m\n\
                  $s = set_new()\nset_add($s, [$s])\nknot()\n~ end";
    for engine in each_engine(|builder| builder.max_memory(8 << 20)) {
        engine.eval(format!("{cycles}\n~ each $i in 0..{turns}\ntie($i)\n~ end")).unwrap();
        assert_eq!(engine.clear_and_count_leaks(), 0);
    }
}

#[cfg(target_os = "linux")]
mod process {
    use super::*;

    const HOT: &str =
        "~ fn hot($n)\n$s = 0\n~ loop 5\n$s += $n\n~ end\n^ $s\n~ end\nhot(1) + hot(2) + hot(3)";

    fn resident_kib() -> i64 {
        let status = std::fs::read_to_string("/proc/self/status").unwrap();
        let line = status.lines().find(|line| line.starts_with("RssAnon:")).unwrap();
        line.split_whitespace().nth(1).unwrap().parse().unwrap()
    }

    /// Each round that kept its code would keep a page of 4 KiB.
    fn assert_flat(round: impl Fn()) {
        let _turn = alone();
        (0..600).for_each(|_| round());
        let before = resident_kib();
        (0..10_000 / SCALE).for_each(|_| round());
        let growth = resident_kib() - before;
        assert!(growth < 1024, "the process grew by {growth} KiB");
    }

    #[cfg(feature = "jit")]
    #[test]
    fn redefining_a_hot_function_does_not_grow_it() {
        let engine = Engine::builder().jit_threshold(1).build();
        assert_flat(|| assert_eq!(engine.eval(HOT).unwrap().to(), Ok(30)));
        assert!(engine.jit_report().compiled() > 500);
    }

    #[test]
    fn making_and_dropping_engines_does_not_grow_it() {
        assert_flat(|| {
            let builder = Engine::builder().jit_threshold(1).jit_in_background(true);
            let engine = builder.timeout(std::time::Duration::from_secs(600)).build();
            assert_eq!(engine.eval(HOT).unwrap().to(), Ok(30));
            engine.eval("$cycle = [\"a text of some length\"]\npush($cycle, $cycle)").unwrap();
        });
    }

    #[test]
    fn code_is_never_writable_and_executable() {
        let (_turn, engine) = (alone(), Engine::builder().jit_threshold(1).build());
        let mappings = || {
            let maps = std::fs::read_to_string("/proc/self/maps").unwrap();
            let executable = maps.lines().map(|line| line.split(' ').nth(1).unwrap().to_owned());
            executable.filter(|rights| rights.contains('x')).collect::<Vec<_>>()
        };
        let before = mappings().len();
        engine.eval(HOT).unwrap();
        assert!(mappings().len() > before && mappings().iter().all(|rights| !rights.contains('w')));
    }
}
