use serde_json::json;

use crate::assembly::{file, function};
use crate::support::{World, check, run_in, screen};

/// Code for operands of every type and at every edge.
const OPERANDS: [&str; 13] = [
    "0",
    "-1",
    "7",
    "9223372036854775807",
    "-9223372036854775808",
    "9007199254740993",
    "0.0",
    "-2.5",
    "9007199254740992.0",
    "\"a\"",
    "true",
    "null",
    "1 [1]",
];

/// The translation's shortcuts, for constants and for variables, against the library's operators.
#[test]
fn arithmetic_means_the_same_however_it_is_translated() {
    let number =
        |code: &str| code.parse::<f64>().ok().map(|float| (code.parse::<i64>().ok(), float));
    let numbers: Vec<_> =
        OPERANDS.into_iter().filter_map(|code| Some((code, number(code)?))).collect();
    for op in ["ADD", "SUB", "MUL", "DIV", "MOD", "LT", "GTE", "EQ"] {
        let (mut main, mut wanted) = (String::new(), Vec::new());
        for (&(left, a), &(right, b)) in
            numbers.iter().flat_map(|a| numbers.iter().map(move |b| (a, b)))
        {
            let value = match (op, a.0.zip(b.0)) {
                ("DIV" | "MOD", Some((_, 0))) => continue,
                ("ADD", Some((a, b))) => a.wrapping_add(b).to_string(),
                ("SUB", Some((a, b))) => a.wrapping_sub(b).to_string(),
                ("MUL", Some((a, b))) => a.wrapping_mul(b).to_string(),
                ("DIV", Some((a, b))) => a.wrapping_div(b).to_string(),
                ("MOD", Some((a, b))) => a.wrapping_rem(b).to_string(),
                ("LT", Some((a, b))) => (a < b).to_string(),
                ("GTE", Some((a, b))) => (a >= b).to_string(),
                ("EQ", Some((a, b))) => (a == b).to_string(),
                ("ADD", _) => (a.1 + b.1).to_string(),
                ("SUB", _) => (a.1 - b.1).to_string(),
                ("MUL", _) => (a.1 * b.1).to_string(),
                ("DIV", _) => (a.1 / b.1).to_string(),
                ("MOD", _) => (a.1 % b.1).to_string(),
                ("LT", _) => (a.1 < b.1).to_string(),
                ("GTE", _) => (a.1 >= b.1).to_string(),
                _ => (a.1 == b.1).to_string(),
            };
            main += &format!(
                "{left} {right} apply(2) {left} same(1) {right} {op} {left} {right} {op} println(3) POP "
            );
            wanted.push([&*value; 3].join(" "));
        }
        let apply = format!("a b {op} RETURN");
        assert_eq!(
            screen(&[("apply a b", &apply), ("same x", "x RETURN"), ("main", &main)], json!({})),
            wanted.join(" | "),
            "{op}"
        );
    }
}

#[test]
fn values() {
    check(
        &[],
        &[
            ("1 \"a\" ADD 2.0 [1] ADD", "1a[2]"),
            ("1 null ADD", "type at line 1: cannot add Int and Nil"),
            ("1 0 MOD", "math at line 1: division by zero"),
            ("\"a\" 1 LT", "type at line 1: cannot compare String and Int"),
            ("None null EQ 2 [1] 2.0 [1] EQ 1 Ok(1) 1 Some(1) EQ [3]", "[false, true, false]"),
            ("0 Some(1) NOT 1 Err(1) NOT [0] NOT \"\" 1 OR [4]", "[false, true, true, true]"),
            (
                r##""#" 1 "\\#" 2 BUILD_MAP/count=2 DUP "#" INDEX_GET [2]"##,
                r##"[{"#": 1, "\#": 2}, 1]"##,
            ),
            ("\"*\" 1 BUILD_MAP/count=1 .len(0)", "type at line 1: Map has no method `len`"),
            (
                "1 BUILD_STRUCT/type_name=P/count=1/arg=[\"x\"] \"@\" INDEX_GET",
                "name at line 1: P has no field `@`",
            ),
            ("BUILD_MAP/count=0 .x", "nil"),
            ("null [1] 0 INDEX_GET", "nil"),
            ("1 [1] -1 INDEX_GET", "index at line 1: "),
            ("2 4 true BUILD_RANGE DUP DUP .len(0) SWAP 2 INDEX_GET [3]", "[2..=4, 3, 4]"),
            ("2 4 false BUILD_RANGE 2 INDEX_GET", "index at line 1: "),
            ("1 2 3 [3] 1 null false BUILD_RANGE INDEX_GET", "[2, 3]"),
            ("\"é!\" DUP 0 INDEX_GET SWAP .len(0) [2]", "[é, 3]"),
            ("None NIL_COALESCE_PREP 1e300 CAST/type_name=Int [2]", "[nil, 9223372036854775807]"),
        ],
    );
}

#[test]
fn calls_and_names() {
    let helpers = [
        ("second a b", "b RETURN"),
        ("first a b", "a RETURN"),
        ("six", "6 RETURN"),
        ("forever", "forever(0)"),
    ];
    check(
        &helpers,
        &[
            ("1 2 3 second(3) 1 first(1) [2]", "[2, 1]"),
            ("1 second(1)", "name at line 1: "),
            ("second =f 1 2 f(2) f [2]", "[2, <fn second>]"),
            ("1 2 CALL/name=second/argc=2", "2"),
            ("@nothing CALL/argc=0", "name at line 1: unknown function `nothing`"),
            ("1 =@x x 2 =x x @x [3]", "[1, 2, 1]"),
            ("six SPAWN_ASYNC DUP 1 AWAIT_ALL/count=2 [2]", "[<thunk six>, [6, 1]]"),
            ("1 CALL_NATIVE/name=len/argc=1 1 CALL_NATIVE/name=ok/argc=1 [2]", "[nil, Ok(1)]"),
            ("forever(0)", "limit at line 1: calls are nested"),
        ],
    );
}

#[test]
fn a_try_sees_throws_and_no_faults() {
    let attempt = |body| format!("TRY_BEGIN>c {body} TRY_END JUMP>end c: CATCH \"!\" ADD end:");
    check(
        &[("fail", "1 Some(1) THROW")],
        &[
            (&attempt("fail(0)"), "Some(1)!"),
            (&attempt("null CAST/type_name=Int"), "cannot cast Nil 'nil' to Int!"),
            (&attempt("1 0 DIV"), "math at line 1: "),
            (&attempt("unset"), "name at line 1: "),
            (&attempt("None .unwrap(0)"), "value at line 1: called unwrap() on None"),
            ("fail(0)", "thrown at line 1: unhandled error: Some(1)"),
        ],
    );
}

#[test]
fn deep_values_are_shown_and_compared() {
    let nest = "null =v 0 =i again: v Some(1) =v i 1 ADD =i i 20000 LT JUMP_IF_TRUE>again v RETURN";
    let main =
        "nest(0) nest(0) EQ nest(0) \"\" ADD len(1) println(2) nest(0) std::json::stringify(1)";
    assert_eq!(
        screen(&[("nest", nest), ("main", main)], json!({})),
        "true 120003 | value at line 1: the value is nested more than 128 deep for JSON"
    );
}

#[test]
fn an_awaited_emit_takes_the_hosts_answer() {
    let program = file(&[("main", "\"q\" 1 EMIT_AWAIT \"q\" 2 EMIT_AWAIT println(2)")], json!({}));
    let world = run_in(&program, || World { answers: vec!["yes".into()], ..World::default() });
    assert_eq!(world.screen, "[emit:q] 1\n[emit:q] 2\nyes nil\n");
}

#[test]
fn a_stage_is_retried_after_pauses_and_fails_when_late() {
    let mut stage = function("slow", "input std::time::sleep(1) POP input RETURN");
    stage["decorators"] = json!([{"name": "retry", "args": {"max": 3}}, {"name": "timeout", "args": [{"seconds": 1}]}]);
    let program = file(
        &[("main", "Line 1500 .run(1) println(1)")],
        json!({"pipelines": [{"name": "Line", "stages": [stage]}]}),
    );
    let world = run_in(&program, World::default);
    assert!(
        world
            .screen
            .ends_with("Err(pipeline 'Line' failed at stage 'slow': timeout exceeded (1s))\n"),
        "{}",
        world.screen
    );
    assert_eq!(world.sleeps.as_millis(), 3 * 1500 + 1000 + 2000);
}
