//! The library on deep and long values: no native recursion, and memory that is given back.

#[path = "support/runtime.rs"]
mod runtime;

use naux::Engine;
use runtime::runtime_of;

/// Far more levels than the test's thread has stack for.
const SIZE: usize = 30_000;

fn check(code: &str, expected: &str) {
    let engine = Engine::new();
    let shown = engine.eval(format!("$n = {SIZE}\n{code}")).unwrap().to_string();
    assert_eq!(shown, expected.replace("$n", &SIZE.to_string()));
    assert_eq!(engine.clear_and_count_leaks(), 0);
}

#[test]
fn nested_values_are_ordered_compared_shown_and_dropped() {
    let code = "
        ~ fn nested($core, $wrap)
            ^ reduce(list_range($n), $core, |$inner, $i| $wrap($inner))
        ~ end
        $wraps = [|$v| [$v], |$v| {k: $v}, |$v| set_add(set_new(), $v), |$v| pq_push(pq_new(), $v)]
        ~ each $wrap in $wraps
            $low = nested(1, $wrap)
            $first = pq_pop_min(pq_push(pq_push(pq_new(), nested(2, $wrap)), $low))[0]
            assert($first == nested(1, $wrap) && len(repr($low)) > $n)
        ~ end
        $low = nested(1, $wraps[0])
        same(sort([nested(2, $wraps[0]), $low])[0], $low)";
    check(code, "true");
}

#[test]
fn cycles_of_different_lengths_are_compared_in_linear_time() {
    let code = "
        ~ fn ring($count, $mark)
            $first = [null, $mark]
            $first[0] = reduce(list_range($count), $first, |$next, $i| [$next, 0])
            ^ $first
        ~ end
        [ring($n, 0) == ring($n + 1, 0), ring($n, 1) == ring($n + 1, 1)]";
    check(code, "List [true, false]");
}

#[test]
fn shared_parts_are_ordered_once() {
    let code = "$tower = |$core| reduce(list_range(200), $core, |$v, $i| [$v, $v])
        map(sort([[$tower(0), 2], [$tower(0), 1]]), |$pair| $pair[1])";
    check(code, "List [1, 2]");
}

#[test]
fn json_nests_deeply_up_to_its_cap() {
    let code = r#"$text = repeat("[{\"k\":", $n) + 1 + repeat("}]", $n)
        json_text(json_parse($text)) == $text"#;
    check(code, "true");
    let error = Engine::new().eval(r#"json_parse(repeat("[", 1000001))"#).unwrap_err();
    assert!(error.message().contains("at most 1000000 levels"), "{error}");
}

#[test]
fn a_long_path_is_searched() {
    let code = r#"
        $graphs = [graph_new(), graph_new(true)]
        ~ each $i in 1..$n
            map($graphs, |$g| graph_add_edge($g, "n" + ($i - 1), "n" + $i))
        ~ end
        [len(graph_bridges($graphs[0])) + 1, len(graph_articulation_points($graphs[0])) + 2,
            len(graph_scc($graphs[1])), len(graph_dijkstra($graphs[1], "n0", "n" + ($n - 1)).path)]"#;
    check(code, "List [$n, $n, $n, $n]");
}

#[test]
fn a_long_chain_of_versions_is_walked_and_dropped() {
    let code = "$first = dsu_new($n)
        $last = reduce(list_range($n), $first, |$d, $i| dsu_union($d, 0, $i))
        [dsu_find($first, 7)[0], dsu_find($last, 7)[0]]";
    check(code, "List [7, 0]");
}

#[test]
fn structures_count_while_they_live_and_no_longer() {
    for build in [
        "dsu_union(dsu_new(20000), 0, 1)",
        "copy(segtree_new(fill(5000, 1)))",
        "copy(segtree_lazy_new(fill(3000, 1)))",
        "sparse_table_new(fill(2000, 1))",
        "copy(reduce(list_range(150), segtree_dynamic_new(0, 1e18), |$t, $i| segtree_dynamic_add($t, $i * 5e15, 1)))",
        r#"copy(reduce(fill(4000, "b"), graph_new(), |$g, $to| graph_add_edge($g, "a", $to) ? 0 : $g))"#,
    ] {
        let engine = Engine::new();
        let heap = runtime_of(&engine).heap();
        let used_after = |code: &str| {
            engine.eval(code).unwrap();
            heap.collect();
            heap.used()
        };
        used_after(&format!("$kept = {build}"));
        let without = used_after("$kept = null");
        assert!(used_after(&format!("$kept = {build}")) > without + 100_000, "{build}");
        assert_eq!(used_after("$kept = null"), without, "{build}");
    }
}
