//! A site that meets many shapes or callees is served by its first code.

use naux::Engine;
use naux_jit::Tier;

const KINDS: i64 = 8;
const CALLS: i64 = 4000;

/// `site($item)` must give the item's position in `$items`.
#[track_caller]
fn assert_compiled_once(site: &str, item: impl Fn(i64) -> String) {
    let items: Vec<_> = (0..KINDS).map(item).collect();
    let code = format!(
        "$items = [{}]\n~ fn site($n)\n$item = $items[$n % {KINDS}]\n^ {site}\n~ end",
        items.join(", ")
    );
    for tier in [Tier::Baseline, Tier::Optimizing] {
        let builder = Engine::builder().jit_threshold(100);
        let engine = builder.jit_settings(|jit| jit.only_tier = Some(tier)).build();
        engine.eval(&*code).unwrap();
        for n in 0..CALLS {
            assert_eq!(engine.call("site", (n,)), Ok(n % KINDS));
        }
        let report = engine.jit_report();
        let units = &report.details().units;
        let of_site: Vec<_> =
            units.iter().filter(|unit| &*unit.subject.function == "site").collect();
        assert!(matches!(of_site[..], [unit] if unit.entries > 0 && unit.tier == tier), "{report}");
        assert!(units.iter().all(|unit| unit.deopts.is_empty()), "{report}");
        assert!(report.details().declined.is_empty(), "{report}");
    }
}

/// A record with a shape of its own, in which `field` is at a place of its own.
fn record(n: i64, field: &str) -> String {
    let padding: String = (0..n).map(|place| format!("pad{place}: null, ")).collect();
    format!("{{{padding}{field}}}")
}

#[test]
fn a_field_of_eight_shapes() {
    assert_compiled_once("$item.id", |n| record(n, &format!("id: {n}")));
}

#[test]
fn a_field_that_eight_shapes_have_at_one_position() {
    for position in [0, 15, 16] {
        assert_compiled_once("$item.id", |n| record(position, &format!("id: {n}, own{n}: 0")));
    }
}

#[test]
fn a_field_with_a_long_name() {
    assert_compiled_once("$item.a_long_name", |n| record(n, &format!("a_long_name: {n}")));
}

#[test]
fn a_field_that_some_shapes_lack() {
    let field = |n| if n % 2 == 0 { format!("id: {n}") } else { "other: 0".into() };
    assert_compiled_once("get($item, \"id\", $n % 8)", |n| record(n, &field(n)));
}

#[test]
fn eight_callees() {
    assert_compiled_once("$item(0)", |n| format!("|$x| $x + {n}"));
}

#[test]
fn a_method_of_eight_shapes() {
    assert_compiled_once("$item.id(0)", |n| record(n, &format!("id: |$x| $x + {n}")));
}
