//! Assertions, tests and mocked models.

use naux::Engine;
use naux_concerto::{Grants, Program};
use serde_json::{Value as Json, json};

use crate::assembly::{file, function};
use crate::models::{EXECUTE, WITH_SCHEMA, program};
use crate::support::{World, check, run_in, screen};

/// What a test prints and fails with.
fn outcome(code: &str, mut test: Json) -> String {
    test["instructions"] = function("", code)["instructions"].take();
    let mut file = program("\"main\" println(1)");
    file["functions"].as_array_mut().unwrap().push(function("$const_TEN", "10 =@ten"));
    (file["tests"], file["memories"]) = (json!([test]), json!([{"name": "talk"}]));
    let world = run_in(&file, || World { test: Some(0), ..World::default() });
    assert!(world.requests.is_empty());
    world.screen
}

#[test]
fn assertions_are_faults_that_try_does_not_catch() {
    check(
        &[],
        &[
            (
                "[0] assert(1) 1 Err(1) assert(1) 1 1.0 assert_eq(2) 1 2 assert_ne(2) [4]",
                "[nil, nil, nil, nil]",
            ),
            ("0 assert(1)", "value at line 1: assertion failed: `0` is not true"),
            ("\"\" \"why\" assert(2)", "value at line 1: assertion failed: why"),
            ("1 [1] 2 assert_eq(2)", "value at line 1: assertion failed: [1] != 2"),
            (
                "TRY_BEGIN>c 1 1 assert_ne(2) TRY_END c: CATCH",
                "value at line 1: assertion failed: 1 == 1",
            ),
        ],
    );
}

#[test]
fn a_programs_own_assert_is_kept() {
    let main = "false assert(1) assert =f false f(1) println(2)";
    assert_eq!(screen(&[("main", main), ("assert x", "7 RETURN")], json!({})), "7 7");
}

#[test]
fn a_test_sees_constants_and_records_its_emits() {
    let code =
        "\"a\" ten EMIT test_emits(0) =first \"b\" 2 EMIT first test_emits(0) len(1) println(2)";
    assert_eq!(outcome(code, json!({})), "[Emit {channel: a, payload: 10}] 2\n");
    let tested = json!({"tests": [{"description": "empty"}]});
    assert_eq!(screen(&[("main", "1 2 EMIT test_emits(0) println(1)")], tested), "[emit:1] 2 | []");
}

#[test]
fn an_expected_failure_must_come_with_its_message() {
    let expecting = |message: Json| json!({"expect_fail": true, "expect_fail_message": message});
    let rows = [
        ("1 Err(1) PROPAGATE", json!({}), "unhandled error: 1"),
        ("\"boom\" THROW", expecting("boom".into()), ""),
        ("1 0 DIV", expecting(Json::Null), ""),
        ("1 0 DIV", expecting("boom".into()), "division by zero"),
        ("1", expecting(Json::Null), "expected to fail, but passed"),
        ("again: JUMP>again", expecting(Json::Null), "limit at line"),
    ];
    for (code, test, failure) in rows {
        let shown = outcome(code, test);
        assert!(
            shown.contains(failure) && shown.is_empty() == failure.is_empty(),
            "{code}: {shown}"
        );
    }
}

#[test]
fn a_mocked_model_answers_for_its_builders_too() {
    let mocked = |mock: Json, code: &str| {
        outcome(&format!("MOCK_MODEL/name=Clerk/arg={mock} {code}"), json!({}))
    };
    let built = "Clerk talk .with_memory(1) 1 .execute(1) talk .len(0) println(2)";
    let response = "Ok(Response {text: yes, tokens_in: 0, tokens_out: 0, model: mock}) 0\n";
    assert_eq!(mocked(json!({"response": "yes"}), built), response);
    assert_eq!(mocked(json!({"error": "down"}), EXECUTE), "Err(down)\n");
    assert_eq!(
        mocked(json!({"response": "{\"items\":[]}"}), WITH_SCHEMA),
        "Ok(Order {items: []})\n"
    );
    assert!(mocked(json!({"response": "{}"}), WITH_SCHEMA).starts_with("Err("));
}

#[test]
fn a_file_of_tests_needs_no_entry_point_until_it_is_run() {
    let tests =
        Program::load(file(&[], json!({"tests": [{"description": "a"}]})).to_string()).unwrap();
    tests.run_test(&Engine::new(), Grants::default(), 0).unwrap();
    let error = tests.run(&Engine::new(), Grants::default()).unwrap_err();
    assert!(error.message().contains("no function `main`"));
}
