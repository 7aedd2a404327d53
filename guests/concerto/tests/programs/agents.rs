use naux::Response;
use serde_json::json;

use crate::models::{EXECUTE, KEY, WITH_SCHEMA, calls, converse, program, says};

#[test]
fn a_request_has_one_v1_and_standard_type_names() {
    let (world, bodies) = converse(&program(EXECUTE), &[says("hello")]);
    assert_eq!(world.screen, "Ok(Response {text: hello, tokens_in: 3, tokens_out: 0, model: m})\n");
    assert_eq!(world.requests[0].url, "http://models.invalid/v1/chat/completions");
    assert!(world.requests[0].headers.contains(&("authorization".into(), format!("Bearer {KEY}"))));
    assert_eq!(
        bodies[0]["messages"],
        json!([{"role": "system", "content": "Be brief."}, {"role": "user", "content": "hi"}])
    );
    assert_eq!(
        bodies[0]["tools"][0]["function"]["parameters"]["properties"]["a"],
        json!({"type": "integer"})
    );
}

#[test]
fn a_busy_server_is_asked_again_and_a_refusal_hides_the_key() {
    let mut busy = Response::new(429, "");
    busy.headers.push(("Retry-After".into(), "7".into()));
    let (world, _) = converse(&program(EXECUTE), &[busy, Response::new(503, ""), says("at last")]);
    assert!(world.screen.contains("at last") && world.sleeps.as_secs() == 8);

    let (world, bodies) = converse(
        &program(EXECUTE),
        &[Response::new(401, format!("bad key {KEY}")), says("unused")],
    );
    assert_eq!(
        world.screen,
        "Err(agent 'Clerk' failed after 1 attempts: the provider answered with status 401: bad key [key])\n"
    );
    assert_eq!(bodies.len(), 1);

    let mut decorated = program(EXECUTE);
    decorated["agents"][0]["decorators"] =
        json!([{"name": "retry", "args": [{"max": 4}, {"backoff": "linear"}]}]);
    let (world, bodies) = converse(&decorated, &vec![Response::new(500, ""); 9]);
    assert_eq!((bodies.len(), world.sleeps.as_secs()), (4, 1 + 2 + 3));
}

#[test]
fn a_reply_is_asked_for_until_it_fits_the_schema() {
    let replies = [
        says("no"),
        says(r#"{"items":[{"count":"2"}]}"#),
        says(r#"{"items":[{"count":2}],"note":null}"#),
    ];
    let (world, bodies) = converse(&program(WITH_SCHEMA), &replies);
    assert_eq!(world.screen, "Ok(Order {items: [{\"count\": 2}], note: nil})\n");
    assert_eq!(
        bodies[0]["response_format"]["json_schema"]["schema"]["properties"]["items"]["type"],
        "array"
    );
    assert!(
        bodies[2]["messages"][1]["content"].as_str().unwrap().contains("/items/0/count"),
        "{}",
        bodies[2]
    );

    let (world, bodies) = converse(&program(WITH_SCHEMA), &vec![says("{}"); 9]);
    assert!(
        world.screen.starts_with("Err(schema validation failed after 3 attempts: ")
            && bodies.len() == 3
    );
}

#[test]
fn tool_calls_are_answered_for_a_bounded_number_of_rounds() {
    let asked = [
        ("Scale__share", r#"{"b":2,"a":9}"#),
        ("Scale__share", r#"{"a":1,"b":0}"#),
        ("Scale__share", "{"),
        ("main", "{}"),
    ];
    let replies: Vec<_> = asked
        .into_iter()
        .map(|(name, arguments)| calls(name, arguments))
        .chain([says("done")])
        .collect();
    let (world, bodies) = converse(&program(EXECUTE), &replies);
    assert!(world.screen.contains("text: done, tokens_in: 15"));
    let answers = bodies[4]["messages"]
        .as_array()
        .unwrap()
        .iter()
        .filter(|message| message["tool_call_id"] == "c1");
    let wanted = [
        "4",
        "error: division by zero",
        "error: the arguments are no JSON object",
        "error: there is no tool `main`",
    ];
    assert_eq!(
        answers.map(|message| message["content"].as_str().unwrap()).collect::<Vec<_>>(),
        wanted
    );

    let (world, bodies) = converse(&program(EXECUTE), &vec![replies[0].clone(); 50]);
    assert!(world.screen.contains("after 10 rounds") && bodies.len() == 11);
}

#[test]
fn without_a_key_the_mock_answers_and_cuts_between_characters() {
    let mut keyless =
        program(&format!("Clerk \"a{}\" .execute(1) .unwrap(0) .text println(1)", "é".repeat(40)));
    keyless["connections"][0]["config"] = json!({});
    let (world, bodies) = converse(&keyless, &[]);
    assert_eq!(world.screen, format!("[mock response to: a{}]\n", "é".repeat(24)));
    assert!(world.log.contains("mock") && bodies.is_empty());
}

#[test]
fn another_provider_is_refused_before_the_run() {
    let mut foreign = program("1 println(1)");
    foreign["connections"][0]["config"]["provider"] = "google".into();
    let (world, _) = converse(&foreign, &[]);
    assert!(
        world
            .screen
            .starts_with("value at line 0: the connection `llm` needs the provider `google`"),
        "{}",
        world.screen
    );
}
