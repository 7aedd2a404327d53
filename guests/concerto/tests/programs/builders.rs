//! Memory and call builders.

use naux::Response;
use serde_json::{Value as Json, json};

use crate::assembly::function;
use crate::models::{converse, program, says};
use crate::support::screen;

const SHOW: &str = "talk .messages(0) println(1)";

fn with_memory(main: &str) -> Json {
    let mut file = program(main);
    file["memories"] = json!([{"name": "talk", "max_messages": 3}]);
    let ruler = json!({"name": "Ruler", "methods": [function("mm x", "x RETURN")]});
    file["tools"].as_array_mut().unwrap().push(ruler);
    file
}

fn shown(messages: &[(&str, &str)]) -> String {
    let each =
        messages.iter().map(|(role, text)| format!("Message {{role: {role}, content: {text}}}"));
    format!("[{}]\n", Vec::from_iter(each).join(", "))
}

#[test]
fn history_is_sent_and_the_oldest_messages_are_dropped() {
    let main = format!("Clerk talk .with_memory(1) =b b 1 .execute(1) b 2 .execute(1) {SHOW}");
    let (world, bodies) = converse(&with_memory(&main), &[says("one"), says("two")]);
    let sent = [("system", "Be brief."), ("user", "1"), ("assistant", "one"), ("user", "2")];
    let sent = sent.map(|(role, content)| json!({"role": role, "content": content}));
    assert_eq!(bodies[1]["messages"], json!(sent));
    assert_eq!(world.screen, shown(&[("assistant", "one"), ("user", "2"), ("assistant", "two")]));
}

#[test]
fn only_a_reply_is_remembered_and_only_once() {
    let remembered = |steps: &str, replies: &[Response]| {
        converse(&with_memory(&format!("Clerk {steps} {SHOW}")), replies).0.screen
    };
    let read_only = "talk false .with_memory(2) talk true .with_memory(2) 1 .execute(1)";
    assert_eq!(remembered(read_only, &[says("a")]), "[]\n");
    assert_eq!(remembered("talk .with_memory(1) 1 .execute(1)", &[Response::new(401, "")]), "[]\n");
    let typed = "talk .with_memory(1) 1 CALL_METHOD/name=execute_with_schema/schema=Order/argc=1";
    assert_eq!(
        remembered(typed, &["a", "b", "c"].map(says)),
        shown(&[("user", "1"), ("assistant", "c")])
    );
    assert_eq!(remembered(typed, &[says("a"), Response::new(401, "")]), "[]\n");
}

#[test]
fn a_builder_keeps_the_decorators() {
    let mut file = with_memory("Clerk talk .with_memory(1) 1 .execute(1) talk .len(0) println(1)");
    file["agents"][0]["decorators"] = json!([{"name": "retry"}, {"name": "log"}]);
    let (world, _) = converse(&file, &[Response::new(500, ""), says("a")]);
    assert!(world.screen.contains("\"attempt\": 2") && world.screen.ends_with("\n2\n"));
}

#[test]
fn steps_choose_the_tools() {
    let rows = [
        ("Ruler \"Ruler\" \"Nobody\" Scale [4] .with_tools(1)", &["Scale__share", "Ruler__mm"][..]),
        ("Ruler [1] .with_tools(1) .without_tools(0) 1 .with_context(1)", &["Ruler__mm"]),
        (".without_tools(0)", &[]),
    ];
    for (steps, names) in rows {
        let (_, bodies) =
            converse(&with_memory(&format!("Clerk {steps} 1 .execute(1)")), &[says("")]);
        let tools = bodies[0]["tools"].as_array().into_iter().flatten();
        assert_eq!(Vec::from_iter(tools.map(|tool| tool["function"]["name"].clone())), names);
    }
}

#[test]
fn a_wrong_use_is_a_fault() {
    let rows = [
        ("Clerk 1 .with_memory(1)", "expected MemoryRef, but got Int"),
        ("Clerk Ruler .with_tools(1)", "expected Array"),
        ("Clerk 1 [1] .with_tools(1)", "expected a tool or its name"),
        ("Clerk 1 .without_tools(1)", "without_tools"),
        ("Clerk 1 .with_context(1)", "unknown method `Clerk::with_context`"),
        ("Clerk .without_tools(0) .fly(0)", "ModelBuilder has no method `fly`"),
        ("talk \"2\" .last(1)", "expected Int"),
        ("talk .is_empty(0)", "MemoryRef has no method `is_empty`"),
        ("1 talk .with_memory(1)", "Int has no method `with_memory`"),
    ];
    for (code, cause) in rows {
        let screen = converse(&with_memory(code), &[]).0.screen;
        assert!(screen.contains(cause), "{code}: {screen}");
    }
}

#[test]
fn last_gives_all_for_a_count_that_is_out_of_range() {
    let main = "talk 1 2 .append(2) talk 3 4 .append(2) talk 1 .last(1) talk -1 .last(1) len(1)
        talk 9 .last(1) len(1) talk .clear(0) talk .len(0) println(5)";
    assert_eq!(
        converse(&with_memory(main), &[]).0.screen,
        "[Message {role: 3, content: 4}] 2 2 nil 0\n"
    );
}

#[test]
fn the_receiver_decides_what_a_method_is() {
    let main = "BUILD_STRUCT/type_name=Note/count=0 5 .with_tools(1) println(1)";
    assert_eq!(screen(&[("main", main), ("Note::with_tools self n", "n RETURN")], json!({})), "5");
}
