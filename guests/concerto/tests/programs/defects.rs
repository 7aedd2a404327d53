//! Where Concerto's own runtime is defective.

use serde_json::json;

use crate::assembly::function;
use crate::support::{check, screen};

const POINT: &str = "2 1 BUILD_STRUCT/type_name=Point/count=2/arg=[\"y\",\"x\"]";

#[test]
fn an_assignment_reaches_its_variable_and_no_copy() {
    check(
        &[("change a", "a 0 9 INDEX_SET null POP a RETURN")],
        &[
            ("1 [1] =a a =b a 0 5 INDEX_SET null POP a b [2]", "[[5], [1]]"),
            ("1 [1] =a a change(1) a [2]", "[[9], [1]]"),
            ("1 [1] =a a 0 a INDEX_SET null POP a", "[[1]]"),
            (
                "1 [1] DUP [2] =a a 1 INDEX_GET =row a 1 INDEX_GET 0 5 INDEX_SET null POP a row [2]",
                "[[[1], [5]], [1]]",
            ),
            (
                &format!(
                    "{POINT} [1] =a a 0 INDEX_GET =$obj_0 $obj_0 $obj_0 .x 10 ADD =.x null POP a"
                ),
                "[Point {y: 2, x: 11}]",
            ),
            (&format!("{POINT} =p p DUP .y 1 ADD =.y null POP p"), "Point {y: 3, x: 1}"),
            ("1 [1] =@g g 0 5 INDEX_SET null POP @g", "[5]"),
            ("1 [1] =a a 1 5 INDEX_SET null POP a", "index at line 1: "),
        ],
    );
}

/// A copy at each store would pass the tests' limit on work many times over.
#[test]
fn a_loop_of_stores_is_linear() {
    let stores = [
        "a i i INDEX_SET null POP",
        "a i i INDEX_SET =a",
        "a i a i INDEX_GET POP a .len(0) POP i INDEX_SET null POP",
        "m .rows 0 INDEX_GET i i INDEX_SET null POP",
        "m .rows 0 INDEX_GET =$obj_1 $obj_1 i i INDEX_SET null POP",
    ];
    for store in stores {
        let main = format!(
            "\"x\" 20000 std::string::repeat(2) \"\" std::string::split(2) =a \"rows\" a [1] BUILD_MAP/count=1 =m
             0 =i again: TRY_BEGIN>c {store} TRY_END JUMP>on c: CATCH POP on: i 1 ADD =i i 20000 LT JUMP_IF_TRUE>again
             a 19999 INDEX_GET m .rows 0 INDEX_GET 19999 INDEX_GET println(2)"
        );
        let wanted = if store.starts_with('a') { "19999 x" } else { "x 19999" };
        assert_eq!(screen(&[("main", &main)], json!({})), wanted, "{store}");
    }
}

#[test]
fn each_call_has_its_own_stack() {
    check(
        &[("untidy", "7 8 9 RETURN"), ("empty", "RETURN")],
        &[("1 untidy(0) empty(0) [3]", "[1, 9, nil]")],
    );
}

#[test]
fn a_question_mark_returns_outside_a_try_of_its_function() {
    let attempt = |body| format!("TRY_BEGIN>c {body} TRY_END JUMP>end c: CATCH \"!\" ADD end:");
    check(
        &[("pass x", "x PROPAGATE RETURN")],
        &[
            (&attempt("1 Err(1) pass(1)"), "Err(1)"),
            (&attempt("1 Err(1) PROPAGATE"), "1!"),
            (&attempt("None PROPAGATE"), "None"),
            ("1 Ok(1) pass(1) 2 Some(1) pass(1) [2]", "[1, 2]"),
            ("1 pass(1)", "type at line 1: "),
        ],
    );
    assert_eq!(
        screen(&[("main", "1 Err(1) PROPAGATE")], json!({})),
        "thrown at line 1: unhandled error: 1"
    );
    assert_eq!(screen(&[("main", "1 Err(1) RETURN")], json!({})), "");
}

#[test]
fn clauses_are_tried_in_order_and_only_one_runs() {
    let old_clauses = "TRY_BEGIN>c x THROW null TRY_END JUMP>end
        c: CATCH/type_name=Int POP TRY_BEGIN>d \"int\" TRY_END JUMP>e d: CATCH e:
        CATCH/type_name=String POP \"string\" CATCH/type_name=Bool POP \"bool\" end: RETURN";
    check(
        &[("sort x", old_clauses)],
        &[
            ("1 sort(1) \"a\" sort(1) true sort(1) [3]", "[int, string, bool]"),
            ("2.5 sort(1)", "thrown at line 3: unhandled error: 2.5"),
        ],
    );
}

#[test]
fn leaving_a_try_drops_its_handler() {
    let helper = ("early", "TRY_BEGIN>c 1 RETURN TRY_END JUMP>end c: CATCH \"stale\" RETURN end:");
    check(
        &[helper],
        &[
            (
                "again: TRY_BEGIN>c 5 JUMP>out TRY_END JUMP>end c: CATCH \"stale\" RETURN end: JUMP>again out: 1 THROW",
                "thrown at line 1: ",
            ),
            ("early(0) THROW", "thrown at line 1: "),
        ],
    );
}

#[test]
fn a_failure_in_a_stage_fails_only_the_stage() {
    for (code, message) in [
        ("1 2 input THROW", "unhandled error: 4"),
        ("input 0 DIV", "division by zero"),
        ("down(0)", "calls are nested"),
    ] {
        let sections = json!({"pipelines": [{"name": "Line", "stages": [function("only", code)]}]});
        let shown = screen(
            &[
                ("down", "down(0)"),
                ("main", "\"kept\" Line 4 .run(1) .is_err(0) Line 4 .run(1) println(3)"),
            ],
            sections,
        );
        assert!(
            shown.contains(&format!(
                "| kept true Err(pipeline 'Line' failed at stage 'only': {message}"
            )),
            "{shown}"
        );
    }
}

#[test]
fn a_closure_captures_by_value() {
    let helpers = [
        ("$closure_0 x", "x n ADD =sum sum RETURN"),
        ("$closure_1", "\"$closure_0\" RETURN"),
        ("adder n", "\"$closure_1\" RETURN"),
    ];
    check(
        &helpers,
        &[
            ("1 =n \"$closure_0\" =f 50 =n 2 f(1) =sum sum n [2]", "[3, 50]"),
            ("10 adder(1) CALL/argc=0 =f 5 f(1)", "15"),
            ("\"$closure_0\" =f 1 =n 2 f(1)", "name at line 1: "),
        ],
    );
}

#[test]
fn constants_are_set_in_order_before_main() {
    let functions = [("$const_Z", "2 =@z"), ("$const_A", "z 3 MUL =@a"), ("main", "a println(1)")];
    assert_eq!(screen(&functions, json!({})), "6");
}

#[test]
fn self_is_bound_apart() {
    let helpers = [
        ("Point::plus n", "self .x n ADD RETURN"),
        ("Point::own self n", "self .y n ADD RETURN"),
        ("Point::Show::twice n", "n 2 MUL RETURN"),
    ];
    check(
        &helpers,
        &[(
            &format!("{POINT} =p p 10 .plus(1) p 10 .own(1) p 10 .twice(1) p 5 Point::plus(2) [4]"),
            "[11, 12, 20, 6]",
        )],
    );
    let tool = json!({"tools": [{"name": "Ruler", "methods": [function("gap a b", "self a b SUB [2] RETURN")]}]});
    let main = "Ruler 5 2 .gap(2) 9 2 CALL_TOOL/tool=Ruler/method=gap/argc=2 println(2)";
    assert_eq!(screen(&[("main", main)], tool), "[Ruler {}, 3] [Ruler {}, 7]");
}

#[test]
fn a_variant_holds_data() {
    let code = "3 4 Shape::Box(2) =s s s 1 INDEX_GET s @Shape::Box EQ s @Shape::Dot EQ s 3 5 Shape::Box(2) EQ s typeof(1) [6]";
    check(&[], &[(code, "[Shape::Box(3, 4), 4, true, false, false, Shape]")]);
}

#[test]
fn a_query_keeps_the_order_of_insertion() {
    let main = "shelf \"z\" 1 .set(2) shelf 12 2 .set(2) shelf \"a\" 0 .set(2) shelf \"12\" .get(1) some DB_QUERY/db_name=shelf println(2)";
    let shown = screen(
        &[("some key value", "value RETURN"), ("main", main)],
        json!({"databases": [{"name": "shelf"}]}),
    );
    assert_eq!(shown, r#"Some(2) {"z": 1, "12": 2}"#);
}
