//! What may happen to an engine while another thread compiles for it.

#[path = "support/waiting.rs"]
mod waiting;

use naux::Engine;
use naux_jit::Tier;
use waiting::eventually;

const CODE: &str = "~ fn step()\n^ 1\n~ end\n~ fn next($n)\n^ $n + step()\n~ end";

/// A compile stays pending until the engine runs again, however soon the pool has finished it.
fn engine_with_pending_compile() -> Engine {
    let builder = Engine::builder().jit_threshold(8).jit_in_background(true);
    let engine = builder.jit_settings(|jit| jit.only_tier = Some(Tier::Optimizing)).build();
    engine.eval(CODE).unwrap();
    let is_pending = (0..100).any(|n| {
        assert_eq!(engine.call("next", (n,)), Ok(n + 1));
        let report = engine.jit_report();
        report.details().unfinished.iter().any(|subject| &*subject.function == "next")
    });
    assert!(is_pending, "{}", engine.jit_report());
    engine
}

/// `next` must add `step` in every call, up to and including those of its compiled code.
#[track_caller]
fn assert_adds_until_compiled(engine: &Engine, step: i64) {
    let has_entered = eventually(|| {
        (0..100).for_each(|n| assert_eq!(engine.call("next", (n,)), Ok(n + step)));
        let report = engine.jit_report();
        let mut units = report.details().units.iter();
        units.any(|unit| &*unit.subject.function == "next" && unit.entries > 0)
    });
    assert!(has_entered, "{}", engine.jit_report());
    assert_eq!(engine.clear_and_count_leaks(), 0);
}

#[test]
fn the_pool_still_serves_after_engines_are_dropped() {
    let survivor = engine_with_pending_compile();
    (0..50).for_each(|_| drop(engine_with_pending_compile()));
    assert_adds_until_compiled(&survivor, 1);
    assert_adds_until_compiled(&engine_with_pending_compile(), 1);
}

#[test]
fn a_pending_compile_keeps_no_object_alive() {
    assert_eq!(engine_with_pending_compile().clear_and_count_leaks(), 0);
}

#[test]
fn the_function_can_be_redefined() {
    let engine = engine_with_pending_compile();
    engine.eval("~ fn next($n)\n^ $n + 5\n~ end").unwrap();
    assert_adds_until_compiled(&engine, 5);
}

#[test]
fn a_function_that_it_inlines_can_be_redefined() {
    let engine = engine_with_pending_compile();
    engine.eval("~ fn step()\n^ 7\n~ end").unwrap();
    assert_adds_until_compiled(&engine, 7);
}
