//! Each limit gives a `limit` error with a place, on every engine, which is usable afterwards.

#[path = "support/engines.rs"]
mod engines;

use std::sync::mpsc;
use std::thread;
use std::time::Duration;

use engines::each_engine;
use naux::{Engine, Error, ErrorKind, Function};

/// One statement each, that would take from minutes to years.
const ENDLESS_OPERATIONS: [&str; 9] = [
    "fill(100000, $a) == fill(100000, $b)",
    "$b + \"x\" in fill(100000, $a + \"y\")",
    "find(fill(100000, [$a, 1]), [$b, 2])",
    "set_add(set_add(set_new(), fill(100000, $a)), fill(100000, $b))",
    "sort(fill(50000, $a) + fill(50000, $b))",
    "sort(fill(50000, [[$a]]) + fill(50000, [[$b]]))",
    "knapsack_01(fill(200000, 7), fill(200000, 1), 1000000)",
    "rabin_karp($a, slice($b, 0, 2000000))",
    "any(fill(100000, list_range(100000)), |$l| sum($l) < 0)",
];

/// The error of `code`, which a `~ try` around it must not see.
#[track_caller]
fn stopped(engine: &Engine, code: &str, part: &str) -> Error {
    let error = engine.eval(format!("~ try\n{code}\n~ catch\n~ end")).expect_err(code);
    assert_eq!(error.kind(), ErrorKind::Limit, "{error}");
    assert!(error.message().contains(part) && error.place().is_some(), "{code}\n{error}");
    assert_eq!(engine.eval("sum(map([1, 2], |$x| $x * 2))").unwrap().to(), Ok(6));
    error
}

fn with_long_texts(engine: &Engine) {
    ["a", "b"].iter().for_each(|name| engine.set(name, "z".repeat(4_000_000)).unwrap());
}

fn on_small_stack(test: impl FnOnce() + Send + 'static) {
    thread::Builder::new().stack_size(2 << 20).spawn(test).unwrap().join().unwrap();
}

#[test]
fn calls_nest_to_the_default_depth_and_no_further() {
    on_small_stack(|| {
        for engine in each_engine(|builder| builder) {
            engine.eval("~ fn down($n)\n^ $n == 1 ? 1 : 1 + down($n - 1)\n~ end").unwrap();
            assert_eq!(engine.eval("down(200000)").unwrap().to(), Ok(200_000));
            stopped(&engine, "down(200001)", "200000 deep");
        }
    });
}

#[test]
fn a_chosen_depth_is_exact_also_through_callbacks() {
    let code = "~ fn down($n)\n^ $n == 1 ? 1 : 1 + map([$n - 1], down)[0]\n~ end";
    for engine in each_engine(|builder| builder.max_call_depth(40)) {
        engine.eval(code).unwrap();
        assert_eq!(engine.eval("down(40)").unwrap().to(), Ok(40));
        stopped(&engine, "down(41)", "40 deep");
    }
}

#[test]
fn a_chosen_depth_counts_inlined_frames_and_direct_calls() {
    let code = "~ fn back($n)\n^ map([$n], down)[0]\n~ end
        ~ fn down($n)\n^ $n == 1 ? 1 : $n % 10 == 0 ? 2 + back($n - 2) : 1 + down($n - 1)\n~ end";
    for engine in each_engine(|builder| builder.max_call_depth(95)) {
        engine.eval(code).unwrap();
        assert_eq!(engine.eval("down(95) + down(95)").unwrap().to(), Ok(190));
        stopped(&engine, "down(96)", "95 deep");
    }
}

#[test]
fn calls_in_tail_position_count_toward_the_depth() {
    let code = "~ fn down($n)\n^ $n == 1 ? 1 : $n % 3 == 0 ? down($n - 1) : down($n - 1)\n~ end";
    for engine in each_engine(|builder| builder.max_call_depth(5000)) {
        engine.eval(code).unwrap();
        for _ in 0..100 {
            assert_eq!(engine.eval("down(5000)").unwrap().to(), Ok(1));
        }
        stopped(&engine, "down(5001)", "5000 deep");
    }
}

#[test]
fn endless_callbacks_of_builtins_and_hosts_are_stopped() {
    on_small_stack(|| {
        for engine in each_engine(|builder| builder) {
            engine.register("relay", |f: Function| f.call::<i64>((1,))).unwrap();
            engine.eval("~ fn by_host($n)\n^ relay(by_host)\n~ end").unwrap();
            engine.eval("~ fn by_sort($n)\n^ sort_by([1], by_sort)\n~ end").unwrap();
            stopped(&engine, "by_host(1)", "deep");
            stopped(&engine, "by_sort(1)", "deep");
        }
    });
}

#[test]
fn work_stops_every_engine_at_the_same_point() {
    let code = "~ while true\n$n = next($n)\n$m += len(sort(list_range($n)))\n~ end";
    let ends = each_engine(|builder| builder.max_work(500)).map(|engine| {
        engine.eval("$n = 0\n$m = 0\n~ fn next($x)\n^ $x + 1\n~ end").unwrap();
        let error = stopped(&engine, code, "500 loop turns");
        (error.to_string(), engine.get::<i64>("n").unwrap(), engine.get::<i64>("m").unwrap())
    });
    assert!(ends.iter().all(|end| *end == ends[0] && (100..250).contains(&end.1)), "{ends:#?}");
}

#[test]
fn work_counts_turns_exactly_and_anew_for_each_run() {
    for engine in each_engine(|builder| builder.max_work(100)) {
        (0..3).for_each(|_| drop(engine.eval("~ loop 100\n~ end").unwrap()));
        stopped(&engine, "~ loop 101\n~ end", "100 loop turns");
    }
}

#[test]
fn work_stops_long_builtins_and_operators() {
    for engine in each_engine(|builder| builder.max_work(5000)) {
        with_long_texts(&engine);
        for code in
            ENDLESS_OPERATIONS.into_iter().chain(["sieve(1000000000)", "~ loop 9\n$a += $a\n~ end"])
        {
            stopped(&engine, code, "loop turns");
        }
    }
}

#[test]
fn time_stops_loops_recursion_and_long_operations() {
    for engine in each_engine(|builder| builder.timeout(Duration::from_millis(300))) {
        with_long_texts(&engine);
        engine.eval("~ fn fork($n)\n^ $n == 0 ? 1 : fork($n - 1) + fork($n - 1)\n~ end").unwrap();
        for code in ENDLESS_OPERATIONS.into_iter().chain(["~ while true\n~ end", "fork(90)"]) {
            stopped(&engine, code, "more than 0.3 s");
        }
    }
}

#[test]
fn time_between_runs_does_not_count() {
    let engine = Engine::builder().timeout(Duration::from_secs(1)).build();
    engine.eval("1").unwrap();
    thread::sleep(Duration::from_millis(1100));
    assert_eq!(engine.eval("sum(list_range(100))").unwrap().to(), Ok(4950));
}

#[test]
fn memory_is_checked_before_it_is_taken() {
    let absurd = [
        "repeat(\"ab\", 1000000000000)",
        "fill(4000000000, 0)",
        "fill(1000000000000, 1.5)",
        "list_range(9000000000000000000)",
        "sieve(60000000000)",
        "replace(repeat(\"a\", 100000), \"a\", repeat(\"b\", 100000))",
        "join(fill(100000, repeat(\"a\", 100000)), \"\")",
        "format(\"{:999999999999}\", 1)",
    ];
    for engine in each_engine(|builder| builder) {
        absurd.iter().for_each(|code| drop(stopped(&engine, code, "4 GiB")));
    }
}

#[test]
fn memory_counts_all_values_together() {
    let growing = [
        "$x = \"ab\"\n~ while true\n$x += $x\n~ end",
        "$x = []\n~ while true\npush($x, repeat(\"a\", 1000))\n~ end",
        "$x = null\n~ while true\n$x = {next: $x}\n~ end",
        "$x = {}\n~ while true\n$x[len($x)] = 1\n~ end",
        "$x = set_new()\n~ while true\nset_add($x, len($x))\n~ end",
        "$x = [1]\n~ loop 60\n$x = [$x, $x]\n~ end\nto_text($x)",
    ];
    for engine in each_engine(|builder| builder.max_memory(2 << 20)) {
        for code in growing {
            let error = engine.eval(format!("~ fn grow()\n{code}\n~ end\ngrow()")).unwrap_err();
            assert!(error.message().contains("2 MiB") && error.place().is_some(), "{error}");
            assert_eq!(engine.eval("len(fill(100000, 0))").unwrap().to(), Ok(100_000), "{code}");
        }
    }
}

#[test]
fn an_interrupt_from_another_thread_stops_compiled_loops() {
    let loops = [
        "~ while true\n~ end",
        "~ each $i in 0..4000000000000000000\n~ end",
        "~ loop 1000000000\n~ loop 1000000\n~ end\n~ end",
    ];
    for (engine, code) in
        loops.iter().flat_map(|code| each_engine(|builder| builder).map(|engine| (engine, code)))
    {
        let (handle, (started, has_started)) = (engine.interrupt_handle(), mpsc::channel());
        engine.register("started", move || started.send(()).unwrap()).unwrap();
        let interrupter = thread::spawn(move || {
            has_started.recv().unwrap();
            thread::sleep(Duration::from_millis(50));
            handle.interrupt();
        });
        stopped(&engine, &format!("started()\n{code}"), "interrupted");
        interrupter.join().unwrap();
    }
}
