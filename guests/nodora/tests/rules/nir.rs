use naux_nodora::Ruleset;
use serde_json::{Value as Json, json};

use crate::support::{decide, evaluators, result};

const TOUR: &str = include_str!("../samples/tour.ruleset");
/// As the first release wrote it. It stays as it is.
const STORED: &str = include_str!("../samples/tour-1.json");
const ORDER: &str =
    r#"{"name":"a","plan":"gold","new":true,"items":[{"name":"x","price":70,"count":3}]}"#;

fn nir_of(source: &str) -> Json {
    serde_json::from_str(&Ruleset::compile(source).unwrap().to_nir()).unwrap()
}

fn with_ops(ops: Json) -> String {
    let rule = json!({"symslots": 3, "ops": ops, "outputs": {"x": {"sym": 1}}});
    json!({"signals": {"S": {"params": []}}, "rules": {"R": rule}}).to_string()
}

#[test]
fn stored_nir_still_decides_as_its_source() {
    let wanted = r#"{"outputs":{"first":{"name":"x","pair":[105,null]},"size":"large","total":105},"emitted_signals":[{"name":"Notify","args":["a",105]}]}"#;
    assert_eq!(result(TOUR, ORDER).unwrap(), wanted);
    for evaluator in evaluators(&Ruleset::from_nir(STORED).unwrap()).iter_mut().flatten() {
        assert_eq!(decide(evaluator, ORDER).unwrap(), wanted);
    }
}

#[test]
fn written_nir_loads_as_itself() {
    let written = Ruleset::compile(TOUR).unwrap().to_nir();
    assert_eq!(Ruleset::from_nir(&written).unwrap().to_nir(), written);
}

#[test]
fn the_passes_fold_remove_and_renumber() {
    let nir = nir_of(
        "signal Never()\nconst A = 2\nrule R { b = A * len(\"abc\") dead = input.d + 1 out x = input.n + b }",
    );
    let add =
        json!({"op": "add", "args": [{"from": {"sym": 0}, "path": "n"}, {"imm": 6}], "out": 1});
    assert_eq!(
        nir["rules"]["R"],
        json!({"ops": [add], "outputs": {"x": {"sym": 1}}, "symslots": 2})
    );
    assert_eq!(nir["signals"], json!({}));
    assert!(nir_of("rule R { out x = time::now() }").to_string().contains("now"));
}

#[test]
fn foreign_nir_may_write_a_slot_twice_and_read_an_empty_one() {
    let nir = with_ops(json!([
        {"op": "cp", "args": [{"args": [{"sym": 2}, {"imm": 4}], "call": {"name": "fallback"}}], "out": 1},
        {"op": "mul", "args": [{"sym": 1}, {"sym": 1}], "out": 1},
    ]));
    for evaluator in evaluators(&Ruleset::from_nir(nir).unwrap()).iter_mut().flatten() {
        assert_eq!(
            decide(evaluator, "{}").unwrap(),
            r#"{"outputs":{"x":16},"emitted_signals":[]}"#
        );
    }
}

#[test]
fn a_wrong_op_is_refused_by_its_rule_and_number() {
    let copy = |node| json!({"op": "cp", "args": [node], "out": 1});
    let ops = [
        json!({"op": "xor", "args": [], "out": 1}),
        json!({"op": "add", "args": [{"imm": 1}], "out": 1}),
        json!({"op": "cp", "args": [{"imm": 1}]}),
        json!({"op": "cp", "args": [{"imm": 1}], "out": 3}),
        json!({"op": "emit", "args": [{"imm": 1}]}),
        copy(json!({"sym": -1})),
        copy(json!({"what": 1})),
        copy(json!({"call": {"name": "nothing"}, "args": []})),
        copy(json!({"call": {"name": "add", "ns": "op"}, "args": [{"imm": 1}, {"imm": 1}]})),
        copy(json!({"call": {"name": "len"}, "args": []})),
        copy(json!({"from": {"sym": 0}, "path": "a.$"})),
    ];
    for op in ops {
        let errors = Ruleset::from_nir(with_ops(json!([op]))).expect_err(&op.to_string());
        assert!(errors.to_string().contains("rule `R`: op 0"), "{errors}");
    }
}

#[test]
fn cut_and_deep_nir_is_refused() {
    for end in 0..STORED.trim_end().len() {
        assert!(Ruleset::from_nir(&STORED[..end]).is_err());
    }
    assert!(Ruleset::from_nir("{\"a\":".repeat(100_000)).unwrap_err().to_string().contains("deep"));
}

#[test]
fn the_deepest_that_is_accepted_runs_on_a_small_stack() {
    let nested = |depth: usize, open: &str, core: &str, close: &str| {
        format!("{}{core}{}", open.repeat(depth), close.repeat(depth))
    };
    let shapes = [
        ("{a:", "}"),
        ("some(input.a, |x| ", ")"),
        ("!(", ")"),
        ("match input.b { _ when ", " => true, _ => false }"),
    ];
    for (open, close) in shapes {
        let source =
            |depth| format!("rule R {{ out x = {} }}", nested(depth, open, "input.b", close));
        let deepest =
            (1..200).take_while(|&depth| Ruleset::compile(source(depth)).is_ok()).last().unwrap();
        assert!((30..100).contains(&deepest), "{open}: {deepest}");
        result(&source(deepest), r#"{"a":[1],"b":true}"#).unwrap();
        let guarded =
            source(deepest).replace("{ out x", "{ out y = is_defined(input.c) && input.c out x");
        assert_eq!(Ruleset::compile(guarded).unwrap().warnings().len(), 1);
    }
    let test = json!({"op": "eq", "args": [{"sym": 2}, {"imm": null}], "out": 2});
    let nir = with_ops(json!([test, {"op": "cp", "args": ["HERE"], "out": 1}]));
    for (depth, open, close) in [(490, "{\"path\":\"a\",\"from\":", "}"), (245, "{\"arr\":[", "]}")]
    {
        let nir = nir.replace("\"HERE\"", &nested(depth, open, "{\"sym\":0}", close));
        let ruleset = Ruleset::from_nir(nir).unwrap();
        assert!(ruleset.warnings().is_empty());
        for evaluator in evaluators(&ruleset).iter_mut().flatten() {
            decide(evaluator, "{}").unwrap();
        }
    }
}
