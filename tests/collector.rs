//! The cycle collector: what it frees, what it keeps, and how much work it does at a time.

#[path = "support/engines.rs"]
mod engines;
#[path = "support/heaps.rs"]
mod heaps;
#[path = "support/host.rs"]
mod host;
#[path = "support/runtime.rs"]
mod runtime;

use std::io::Cursor;

use engines::each_engine;
use host::MemoryHost;
use naux::{Engine, EngineKind, Source};
use naux_vm::Heap;
use runtime::runtime_of;

fn heap(engine: &Engine) -> &Heap {
    runtime_of(engine).heap()
}

fn vm() -> Engine {
    Engine::builder().kind(EngineKind::Vm).build()
}

/// What a script prints and how it ends, within `work` loop turns and calls.
fn outcome(source: &Source, kind: EngineKind, work: u64, is_stressed: bool) -> (String, String) {
    let (host, output) = MemoryHost::new(Cursor::new(""));
    let builder = Engine::builder().kind(kind).jit_threshold(1).jit_in_background(false);
    let engine = builder.max_work(work).host(host).build();
    if is_stressed {
        heap(&engine).collect_at_every_chance();
    }
    let error = engine.eval(source.clone()).err().map(|error| error.to_string());
    assert_eq!(engine.clear_and_count_leaks(), 0, "{kind:?}");
    (output.take(), error.unwrap_or_default())
}

#[test]
fn scripts_do_the_same_with_a_collection_at_every_chance() {
    for name in [
        "core_closures",
        "core_maps",
        "hot_cycles",
        "lib_dsu_lichao",
        "lib_graph_structure",
        "lib_json",
        "lib_priority_queue",
        "lib_queue_versions",
        "lib_set",
        "vm_cycles",
        "vm_list_versions",
        "vm_map_forms",
        "vm_text_append",
    ] {
        let source = Source::from_file(format!("tests/scripts/{name}.naux")).unwrap();
        let expected = outcome(&source, EngineKind::Vm, 3000, false);
        for kind in [EngineKind::Interp, EngineKind::Vm, EngineKind::Jit] {
            assert_eq!(outcome(&source, kind, 3000, true), expected, "{name} on {kind:?}");
        }
    }
}

#[test]
fn a_graph_that_changes_between_all_steps_stays_whole() {
    let source = Source::from_file("tests/scripts/vm_changing_cycles.naux").unwrap();
    let expected = outcome(&source, EngineKind::Vm, u64::MAX, false);
    assert_eq!(expected.1, "");
    for kind in [EngineKind::Interp, EngineKind::Vm, EngineKind::Jit] {
        assert_eq!(outcome(&source, kind, u64::MAX, true), expected, "{kind:?}");
    }
}

#[test]
fn compiled_code_collects_at_every_chance_too() {
    for engine in each_engine(|builder| builder.jit_in_background(false)) {
        heap(&engine).collect_at_every_chance();
        engine.eval("$last = null\n~ each $i in 0..500\n$last = {n: $i}\n~ end").unwrap();
        let stats = heap(&engine).collector_stats();
        assert!(stats.minor_collections >= 500 && stats.major_collections > 0, "{stats:?}");
    }
}

#[test]
fn major_collections_alone_free_cycles_of_every_kind() {
    let knots = [
        "$k = {}\n$k.own = $k",
        "$k = {}\n$k[1] = $k",
        "$k = fill(3000, null)\n$k[2999] = $k",
        "$k = {}\n~ each $i in 0..1500\n$k[$i] = $k\n~ end",
        "$k = fill(64, null)\n~ each $i in 0..64\n$k[$i] = $k\n~ end",
        "$k = {}\n$k.window = queue_push(fill(40, $k), 1)\n$k.other = queue_push($k.window, 2)",
        "$k = set_new()\nset_add($k, [$k])",
        "$k = {}\n$k.queue = pq_push(pq_new(), [1, $k])",
        "$k = (|$box| [$box, push($box, || $box)][0])([])",
        "$k = null\n~ loop 100\n$k = {older: [$k]}\n$k.own = $k\n~ end",
    ];
    for (knot, engine) in knots.map(|knot| (knot, vm())) {
        let heap = heap(&engine);
        let left_after = |collect: &dyn Fn()| {
            engine.eval(knot).unwrap();
            // This leaves the knot outside the nursery.
            heap.collect();
            engine.set("k", ()).unwrap();
            let before = heap.object_count();
            collect();
            assert!(heap.object_count() < before, "{knot}");
            heap.object_count()
        };
        let expected = left_after(&|| heap.collect());
        let one_major = || {
            let majors = heap.collector_stats().major_collections;
            while heap.collector_stats().major_collections == majors {
                heap.collect_at_every_chance();
            }
        };
        assert_eq!(left_after(&one_major), expected, "{knot}");
    }
}

#[test]
fn stops_are_short_however_the_live_data_is_held() {
    for (name, code) in heaps::LIVE_DATA {
        let engine = vm();
        engine.register("tick", || ()).unwrap();
        engine.eval(format!("$n = 200000\n{code}")).unwrap();
        let built = heap(&engine).collector_stats();
        assert!(built.major_collections > 0, "{name}: {built:?}");
        // Far below the 800,000 or more of looking at all the data once.
        assert!(built.longest_stop < 300_000, "{name}: {built:?}");
    }
}

#[test]
fn work_follows_the_garbage_and_not_the_live_data() {
    let work_beside = |live: usize| {
        let engine = vm();
        engine.register("tick", || ()).unwrap();
        let garbage = format!("$n = 300000\n{}", heaps::SHORT_LIVED_CYCLES);
        engine.eval(format!("$n = {live}\n{}\n{garbage}", heaps::LIVE_DATA[0].1)).unwrap();
        let (used, before) = (heap(&engine).used(), heap(&engine).collector_stats());
        engine.eval(garbage).unwrap();
        assert!(heap(&engine).used() < used + (1 << 20));
        heap(&engine).collector_stats().work - before.work
    };
    let (small, large) = (work_beside(10), work_beside(100_000));
    assert!(small > 600_000 && large < small * 3 / 2, "{small} and {large}");
}

#[test]
fn cycles_that_outlive_the_nursery_run_in_flat_memory() {
    let engine = vm();
    engine.register("tick", || ()).unwrap();
    engine.eval(format!("$n = 900000\n{}", heaps::LONG_LIVED_CYCLES)).unwrap();
    let (used, stats) = (heap(&engine).used(), heap(&engine).collector_stats());
    // 6 MB are alive at a time, of 115 MB in all.
    assert!(used < 32 << 20 && stats.full_collections <= 2, "{used} bytes, {stats:?}");
    assert!(stats.longest_stop < 300_000, "{stats:?}");
}

#[test]
fn a_program_without_cycles_has_few_minor_collections() {
    let engine = vm();
    let code = "~ loop 40\n$rows = []\n~ each $i in 0..20000\npush($rows, {n: $i})\n~ end\n~ end";
    engine.eval(code).unwrap();
    let stats = heap(&engine).collector_stats();
    assert!(stats.minor_collections > 0 && stats.work < 40 * 20_000 / 4, "{stats:?}");
}

#[test]
fn scattered_free_blocks_are_used_before_the_limit_is_reached() {
    let code = "
        $rows = fill(60000, null)
        ~ each $round in 0..3
            ~ each $i in 0..60000
                $rows[$i * 7919 % 60000] = {n: $i}
            ~ end
        ~ end
        len($rows)";
    // The rows take 3.43 MB.
    let engine = Engine::builder().kind(EngineKind::Vm).max_memory(3_600_000).build();
    assert_eq!(engine.eval(code).unwrap().to(), Ok(60_000));
    assert!(heap(&engine).collector_stats().full_collections <= 3);
}
