use naux::{Engine, ErrorKind};
use naux_nodora::Ruleset;
use serde_json::json;

use crate::support::{check_values, decide, result};

const INPUT: &str = r#"{"n":7,"z":0,"s":"ab","t":true,"f":false,"nil":null,"a":[1,2],"o":{"k":1}}"#;

#[test]
fn operators_give_undefined_for_what_they_cannot_take() {
    check_values(
        INPUT,
        &[
            ("1 + input.n * 2 - 3", "12"),
            ("-input.n % 4", "-3"),
            ("input.n % 0.5", "undefined"),
            ("input.n / input.z", "undefined"),
            ("input.s + \"c\"", "\"abc\""),
            ("input.s + input.n", "undefined"),
            ("input.nil + 1", "undefined"),
            ("input.nil < 1", "undefined"),
            ("input.s < \"b\"", "true"),
            ("input.gone == null", "undefined"),
            ("input.nil == null", "true"),
            ("input.nil == input.z", "false"),
            ("input.n == input.s", "false"),
            ("input.n == 7.000000001", "true"),
            ("input.a == [1, 2.0000000001]", "true"),
            ("input.f && input.gone", "undefined"),
            ("input.t || input.n", "undefined"),
            ("!input.n", "undefined"),
            ("input.n - 5 in input.a", "true"),
            ("input.gone in input.n", "undefined"),
            ("1 in input.n", "fails"),
        ],
    );
}

#[test]
fn access_fails_only_on_defined_values() {
    check_values(
        INPUT,
        &[
            ("input.gone.deeper[0]", "undefined"),
            ("input.o[input.gone]", "undefined"),
            ("input[\"o\"].k", "1"),
            ("input.a[1]", "2"),
            ("input.a[2]", "fails"),
            ("input.a[0 - input.n]", "fails"),
            ("input.a[input.n / 14]", "fails"),
            ("input.a.k", "fails"),
            ("input.nil.k", "fails"),
            ("input.o[input.n]", "fails"),
            ("[input.gone, 1]", "[null,1]"),
            ("{k: input.gone}", "undefined"),
            ("input.nil", "null"),
        ],
    );
}

#[test]
fn choices_run_calls_lazily_and_operators_always() {
    check_values(
        INPUT,
        &[
            ("input.f ? conv::atoi(input.s) : 0", "0"),
            ("input.f ? conv::atoi(input.s) + 1 : 0", "fails"),
            ("if input.n then 1 else 2", "undefined"),
            ("match input.n { 1 => \"one\", k when k > 5 => \"big\", _ => \"small\" }", "\"big\""),
            ("match input.n { k when input.gone => 1, _ => 2 }", "2"),
            ("match input.gone { _ => 1 }", "undefined"),
            ("match input.nil { null => 1, _ => 2 }", "1"),
            ("match input.n > 1 { true => 1, false => 2 }", "1"),
            ("arrays::map(input.a, |x| sum(arrays::map(input.a, |y| x * y + input.n)))", "[17,20]"),
        ],
    );
}

const SIGNALS: &str = "\
signal Seen(what, more)
const LIMIT = 2 + 3
rule R {
    unused = input.nil.k
    over = input.n > LIMIT
    out text = \"<\" + input.s
    out none = input.gone
    emit Seen(input.n, input.gone) when over
    emit Seen(input.nil.k, 0) when input.n
}";

#[test]
fn a_result_has_the_defined_outputs_and_the_fired_signals() {
    let wanted =
        r#"{"outputs":{"text":"\u003cab"},"emitted_signals":[{"name":"Seen","args":[7,null]}]}"#;
    assert_eq!(result(SIGNALS, INPUT).unwrap(), wanted);

    let mut evaluator = Ruleset::compile(SIGNALS).unwrap().evaluator("R").unwrap();
    let decision = evaluator.evaluate(&serde_json::from_str(INPUT).unwrap()).unwrap();
    assert_eq!(json!(decision.outputs), json!({"text": "<ab"}));
    assert_eq!(
        (&*decision.signals[0].name, json!(decision.signals[0].args)),
        ("Seen", json!([7, null]))
    );
}

#[test]
fn a_trace_has_each_binding() {
    let ruleset = Ruleset::compile(SIGNALS).unwrap();
    let mut evaluator = ruleset.tracing_evaluator_on("R", Engine::builder()).unwrap();
    decide(&mut evaluator, INPUT).unwrap();
    let trace: Vec<_> = evaluator.bindings().iter().map(ToString::to_string).collect();
    for line in ["LIMIT = 5", "over = true", "none = undefined"] {
        assert!(trace.iter().any(|traced| traced == line), "{line} is not in {trace:?}");
    }
}

#[test]
fn an_evaluator_is_usable_after_bad_input_and_limits() {
    let ruleset = Ruleset::compile("rule R { out x = len(arrays::map(input.a, |x| x)) }").unwrap();
    let mut evaluator = ruleset.evaluator_on("R", Engine::builder().max_work(50)).unwrap();
    let deep = format!("{{\"a\":{}", "[".repeat(100_000));
    for bad in ["", "[1]", "{\"a\":", "{} {}", &deep] {
        assert!(decide(&mut evaluator, bad).is_err(), "{bad:.20}");
    }
    let error = evaluator.evaluate(&json!({"a": vec![0; 100]})).unwrap_err();
    assert_eq!((error.kind(), error.place().unwrap().line()), (ErrorKind::Limit, 1));
    for _ in 0..100 {
        assert_eq!(evaluator.evaluate(&json!({"a": [1, 2]})).unwrap().outputs["x"], 2);
    }
}

#[test]
fn long_flat_things_are_not_nesting() {
    let sum = vec!["input.n"; 5000].join(" + ");
    let ladder: String = (0..2000).map(|n| format!("if input.n == {n} then {n} else ")).collect();
    let list = format!("len([{}])", vec!["input.n"; 5000].join(", "));
    check_values(INPUT, &[(&sum, "35000"), (&(ladder + "0"), "7"), (&list, "5000")]);
}
