//! What OpenAI's API and the servers that follow it demand.

use naux::Response;
use serde_json::{Value as Json, json};

use crate::models::{EXECUTE, KEY, WITH_SCHEMA, converse, program, rejects, reply, says, stops};

fn with_config(main: &str, config: Json) -> Json {
    let mut file = program(main);
    file["agents"][0]["config"] = config;
    file
}

#[test]
fn a_strict_schema_is_closed_and_its_nulls_are_left_out() {
    let answer = says(r#"{"items":[{"count":null},{"count":1}],"note":null}"#);
    let (world, bodies) = converse(&program(WITH_SCHEMA), &[answer]);
    assert_eq!(world.screen, "Ok(Order {items: [{}, {\"count\": 1}], note: nil})\n");
    let or_null = |name| json!({"anyOf": [{"type": name}, {"type": "null"}]});
    let closed = |properties: Json| {
        let names = Vec::from_iter(properties.as_object().unwrap().keys());
        json!({"type": "object", "properties": properties, "required": names, "additionalProperties": false})
    };
    let items = json!({"type": "array", "items": {"$ref": "#/$defs/Item"}});
    let mut schema = closed(json!({"items": items, "note": or_null("string")}));
    schema["$defs"] = json!({"Item": closed(json!({"count": or_null("integer")}))});
    let wanted = json!({"name": "response", "strict": true, "schema": schema});
    assert_eq!(bodies[0]["response_format"]["json_schema"], wanted);
}

#[test]
fn what_strict_mode_cannot_say_is_not_sent_as_strict() {
    for kind in ["Map<String, Int>", "any", "Array"] {
        let mut file = program(WITH_SCHEMA);
        file["schemas"][1]["json_schema"]["properties"]["count"]["type"] = kind.into();
        let (_, bodies) = converse(&file, &[says(r#"{"items":[]}"#)]);
        assert_eq!(bodies[0]["response_format"]["json_schema"]["strict"], false, "{kind}");
    }
}

#[test]
fn a_refused_schema_is_sent_in_plainer_ways() {
    let refusal = rejects("This response_format type is unavailable");
    let replies = [refusal.clone(), refusal.clone(), says(r#"{"items":[]}"#)];
    let (world, bodies) = converse(&program(WITH_SCHEMA), &replies);
    let strictness =
        bodies.iter().map(|body| body["response_format"]["json_schema"]["strict"].as_bool());
    assert_eq!(Vec::from_iter(strictness), [Some(true), Some(false), None]);
    assert!(bodies[2]["messages"][0]["content"].as_str().unwrap().contains("\"items\""));
    assert_eq!(world.screen, "Ok(Order {items: []})\n");
    assert_eq!(converse(&program(WITH_SCHEMA), &vec![refusal; 9]).1.len(), 3);
}

#[test]
fn the_token_limit_has_the_name_that_the_model_takes() {
    let rows = [
        ("llama3", "max_tokens"),
        ("gpt-oss:20b", "max_tokens"),
        ("gpt-5-mini", "max_completion_tokens"),
        ("openai/o3", "max_completion_tokens"),
    ];
    for (model, name) in rows {
        let file = with_config(EXECUTE, json!({"model": model, "max_tokens": 50}));
        let body = &converse(&file, &[says("")]).1[0];
        assert!(body[name] == 50 && body.to_string().matches("max_").count() == 1, "{body}");
    }
}

#[test]
fn an_unsupported_parameter_is_learnt_from_the_complaint() {
    let config = json!({"model": "deployed", "max_tokens": 50, "temperature": 0.2});
    let file = with_config(&format!("{EXECUTE} {EXECUTE}"), config);
    let replies = [
        rejects("Unsupported parameter: 'max_tokens'. Use 'max_completion_tokens' instead."),
        rejects("Unsupported value: 'temperature' does not support 0.2"),
        says("first"),
        says("second"),
    ];
    let (world, bodies) = converse(&file, &replies);
    assert!(world.screen.contains("second") && world.log.contains("no `temperature`"));
    assert!(bodies[3]["max_completion_tokens"] == 50 && bodies[3].get("temperature").is_none());

    let (world, bodies) = converse(&file, &vec![rejects("max_tokens is too large"); 9]);
    assert!(world.screen.contains("too large") && bodies.len() == 2);
}

#[test]
fn a_base_url_gets_a_version_only_if_it_has_none() {
    let rows = [
        ("http://v2.invalid", "http://v2.invalid/v1/chat/completions"),
        ("http://a.invalid/openai/", "http://a.invalid/openai/v1/chat/completions"),
        ("http://a.invalid/v1beta/openai/", "http://a.invalid/v1beta/openai/chat/completions"),
        ("http://a.invalid/chat/completions", "http://a.invalid/chat/completions"),
        ("http://a.invalid/d?api-version=1", "http://a.invalid/d/chat/completions?api-version=1"),
    ];
    for (base, url) in rows {
        let mut file = program(EXECUTE);
        file["connections"][0]["config"]["base_url"] = base.into();
        assert_eq!(converse(&file, &[says("")]).0.requests[0].url, url);
    }
}

#[test]
fn refusals_and_useless_cut_off_replies_are_errors_at_once() {
    let cut_call =
        json!({"tool_calls": [{"function": {"name": "Scale__share", "arguments": "{"}}]});
    let rows = [
        (WITH_SCHEMA, reply(json!({"content": null, "refusal": "not this"})), "refused: not this"),
        (EXECUTE, stops("content_filter", json!({"content": "so"})), "content filter"),
        (WITH_SCHEMA, stops("length", json!({"content": "{\"it"})), "cut off"),
        (EXECUTE, stops("length", json!({"content": ""})), "cut off"),
        (EXECUTE, stops("length", cut_call), "cut off"),
    ];
    for (main, answer, cause) in rows {
        let (world, bodies) = converse(&program(main), &vec![answer; 3]);
        assert!(
            world.screen.starts_with("Err(") && world.screen.contains(cause),
            "{}",
            world.screen
        );
        assert_eq!(bodies.len(), 1);
    }
    let (world, _) = converse(&program(EXECUTE), &[stops("length", json!({"content": "Once"}))]);
    assert!(world.screen.contains("text: Once,") && world.log.contains("cut off"));
}

#[test]
fn reasoning_goes_back_with_a_tool_call_and_is_no_part_of_the_text() {
    let call =
        json!({"id": "c", "function": {"name": "share"}, "extra_content": {"signature": "s"}});
    let turn = json!({"role": "assistant", "content": null, "reasoning_content": "hm", "tool_calls": [call]});
    let parts = json!([{"type": "thinking", "text": "hm"}, {"type": "text", "text": "done"}]);
    let replies = [reply(turn.clone()), reply(json!({ "content": parts }))];
    let (world, bodies) = converse(&program(EXECUTE), &replies);
    assert_eq!(bodies[1]["messages"][2], turn);
    assert!(world.screen.contains("text: done,"));
}

#[test]
fn retry_after_is_seconds_or_a_date() {
    let slept = |file: &Json, headers: &[(&str, &str)]| {
        let mut busy = Response::new(429, "");
        busy.headers.extend(headers.iter().map(|&(name, value)| (name.into(), value.into())));
        converse(file, &[busy, says("")]).0.sleeps.as_millis()
    };
    let (plain, after) = (program(EXECUTE), "Retry-After");
    let rows = [
        (&[(after, "Thu, 01 Jan 1970 00:00:09 GMT")][..], 9000),
        (&[(after, "Sun Nov  6 08:49:37 1994"), ("date", "Sun, 06 Nov 1994 08:49:33 GMT")], 4000),
        (&[(after, "Thu, 01 Jan 1970 00:00:09 GMT"), ("date", "Sun, 06 Nov 1994 08:49:33 GMT")], 0),
        (&[(after, "99999999999")], 30_000),
        (&[(after, "2"), ("retry-after-ms", "1500")], 1500),
        (&[(after, "NaN")], 500),
    ];
    for (headers, milliseconds) in rows {
        assert_eq!(slept(&plain, headers), milliseconds, "{headers:?}");
    }
    let mut decorated = plain;
    decorated["agents"][0]["decorators"] = json!([{"name": "retry"}]);
    assert_eq!(slept(&decorated, &[(after, "6")]), 6000);
}

#[test]
fn a_reply_keeps_the_key_and_loses_only_what_is_no_unicode() {
    let (world, _) = converse(&program(EXECUTE), &[says(KEY)]);
    assert!(world.screen.contains(KEY));
    let body = r#"{"choices":[{"message":{"content":"\ud83d\ude00 \\ud83d \ude00\ud83d"}}]}"#;
    let (world, _) = converse(&program(EXECUTE), &[Response::new(200, body)]);
    assert!(world.screen.contains("text: 😀 \\ud83d \u{fffd}\u{fffd},"), "{}", world.screen);
}
