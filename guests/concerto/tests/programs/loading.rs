use naux::Engine;
use naux_concerto::{Grants, Program};
use serde_json::{Value as Json, json};

use crate::assembly::{file, function};
use crate::support::{World, run_in};

#[track_caller]
fn refusal(file: &Json) -> String {
    Program::load(file.to_string()).unwrap_err().message().into()
}

#[test]
fn a_bad_instruction_is_named_with_its_function() {
    let rows = [
        ("FLY", "`FLY` is an unknown opcode"),
        ("JUMP/offset=9", "the jump to 9 leaves"),
        ("JUMP/offset=-1", "`offset` must be"),
        ("ADD", "stack underflow"),
        ("BUILD_ARRAY/count=4000000000", "stack underflow"),
        ("LOAD_CONST/arg=3", "no constant 3"),
        ("LOAD_LOCAL", "`name` is missing"),
        ("TRY_BEGIN/offset=0", "a handler must come after"),
        ("LISTEN_BEGIN", "`LISTEN_BEGIN`"),
        ("MOCK_MODEL", "`name` is missing"),
    ];
    for (code, cause) in rows {
        let message = refusal(&file(&[("main", ""), ("other", &format!("1 {code}"))], json!({})));
        assert!(
            message.contains("function `other`, instruction 1: ") && message.contains(cause),
            "{message}"
        );
    }
}

#[test]
fn an_assignment_that_is_too_deep_to_follow_is_refused() {
    let code = format!("1 =a a {}1 =.x null POP", ".x ".repeat(300));
    let message = refusal(&file(&[("main", &code)], json!({})));
    assert!(message.contains("steps from its variable"), "{message}");
}

#[test]
fn listen_and_external_agents_are_refused_by_name() {
    assert!(refusal(&file(&[("main", "")], json!({"listens": [{}]}))).contains("listen"));
    assert!(
        refusal(&file(&[("main", "")], json!({"agents": [{"name": "A", "connector": "c"}]})))
            .contains("external agent")
    );
}

#[test]
fn another_major_version_is_refused_and_another_minor_one_warns() {
    let mut program = file(&[("main", "")], json!({}));
    for (version, warns) in [("0.1.7", false), ("0.2.0", true)] {
        program["version"] = version.into();
        assert_eq!(run_in(&program, World::default).log.contains(version), warns);
    }
    program["version"] = "1.1.0".into();
    assert!(refusal(&program).contains("version 1.1.0"));
}

#[test]
fn an_error_has_its_place_from_a_span_or_the_source_map() {
    let place = |file: &Json| {
        let error = Program::load(file.to_string())
            .unwrap()
            .run(&Engine::new(), Grants::default())
            .unwrap_err();
        error.place().unwrap().to_string()
    };
    let mut program = file(&[("main", "1 0\nDIV")], json!({}));
    assert_eq!(place(&program), "app.conc:2:1");
    program["functions"][0]["instructions"][2] = json!({"op": "DIV"});
    program["source_map"] =
        json!({"file": "b.conc", "mappings": [{"instruction": 2, "line": 15, "column": 4}]});
    assert_eq!(place(&program), "b.conc:15:4");
}

#[test]
fn a_constants_type_decides_and_a_cut_file_is_refused() {
    let main = function("start", "LOAD_CONST/arg=4 typeof(1) println(1)");
    let program = json!({"version": "0.1.0", "constants": [{"index": 4, "type": "float", "value": 2}], "functions": [main], "metadata": {"entry_point": "start"}});
    assert_eq!(run_in(&program, World::default).screen, "Float\n");
    let text = program.to_string();
    assert!((0..text.len()).all(|end| Program::load(&text[..end]).is_err()));
    assert!(Program::load("[".repeat(100_000)).is_err());
}
