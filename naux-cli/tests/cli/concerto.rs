//! Concerto IR through the command, with a model on loopback.

#[path = "../../../guests/concerto/tests/programs/assembly.rs"]
mod assembly;

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpListener;
use std::sync::mpsc::{self, Receiver};

use serde_json::{Value as Json, json};

use crate::support::{ENGINES, Folder, Run, assert_has};

const KEY: &str = "sk-very-secret";
const ASK: &str = "Cook \"hi\" .execute(1) println(1)";

fn app(main: &str, sections: Json) -> Folder {
    Folder::new().with("app.conc-ir", assembly::file(&[("main", main)], sections).to_string())
}

fn run(folder: &Folder, flags: &[&str]) -> Run {
    let mut command = folder.command(&[&["run", "app.conc-ir"], flags].concat());
    command.env("TEST_KEY", KEY).output().unwrap().into()
}

/// Gives the replies in turn, and passes on each request's head and body. Then it says nothing.
fn serve(replies: Vec<(u16, Json)>) -> (String, Receiver<(String, Json)>) {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let (url, (sender, requests)) =
        (format!("http://{}", listener.local_addr().unwrap()), mpsc::channel());
    std::thread::spawn(move || {
        for (status, reply) in replies {
            let mut stream = BufReader::new(listener.accept().unwrap().0);
            let lines =
                stream.by_ref().lines().map(Result::unwrap).take_while(|line| !line.is_empty());
            let head: Vec<_> = lines.collect();
            let length =
                head.iter().find_map(|line| line.strip_prefix("content-length: ")).unwrap();
            let body =
                serde_json::from_reader(stream.by_ref().take(length.parse().unwrap())).unwrap();
            drop(sender.send((head.join("\n"), body)));
            write!(stream.get_mut(), "HTTP/1.0 {status} X\r\n\r\n{reply}").unwrap();
        }
        drop(
            listener
                .accept()
                .map(|(mut stream, _)| std::io::copy(&mut stream, &mut std::io::sink())),
        );
    });
    (url, requests)
}

fn message(message: Json) -> (u16, Json) {
    (200, json!({"choices": [{"message": message}]}))
}

fn kitchen(url: &str, command: &str) -> Json {
    json!({
        "models": [{"name": "Cook", "connection": "llm", "config": {"base": "small"}, "tools": ["Pantry"]}],
        "connections": [
            {"name": "llm", "config": {"api_key_env": "TEST_KEY", "base_url": url}},
            {"name": "Pantry", "config": {"type": "mcp", "command": command, "tools": [{"name": "jars", "params": [{"name": "kind"}]}]}},
        ],
    })
}

#[test]
fn a_file_runs_within_limits_and_is_checked_and_shown() {
    let folder = app("\"go\" 1 EMIT\nagain: JUMP>again", json!({}));
    for engine in ENGINES {
        run(&folder, &["--engine", engine, "--max-work", "9"]).ends(
            1,
            "[emit:go] 1\n",
            &["app.conc:2:1", "error[limit]"],
        );
    }
    folder.naux(&["check", "app.conc-ir"]).prints("");
    assert_has(&folder.naux(&["disasm", "app.conc-ir"]).output(), &["EmitSay"]);
    run(&app("POP", json!({})), &[]).ends(1, "", &["function `main`, instruction 0", "underflow"]);
}

#[test]
fn a_model_is_asked_over_http_until_it_answers() {
    let (url, requests) = serve(vec![(503, json!({})), message(json!({"content": "soup"}))]);
    let answered = run(&app(ASK, kitchen(&url, "unused")), &[]);
    answered.ends(
        0,
        "Ok(Response {text: soup, tokens_in: 0, tokens_out: 0, model: small})\n",
        &["--allow-run"],
    );
    assert_has(
        &requests.recv().unwrap().0,
        &["POST /v1/chat/completions", &format!("Bearer {KEY}")],
    );
}

#[test]
fn a_refusal_shows_no_key_and_a_silent_model_times_out() {
    let (url, _) = serve(vec![(401, json!({ "error": KEY }))]);
    let mut sections = kitchen(&url, "unused");
    let refused = run(&app(ASK, sections.clone()), &["--mode", "json"]);
    assert!(refused.stdout.contains("401") && !format!("{refused:?}").contains(KEY), "{refused:?}");
    sections["models"][0]["decorators"] = json!([{"name": "timeout", "args": {"seconds": 0.2}}]);
    assert_has(&run(&app(ASK, sections), &[]).stdout, &["Err(model 'Cook' failed", "0.2"]);
}

#[test]
fn an_anthropic_model_is_asked_over_http() {
    let (url, requests) =
        serve(vec![(200, json!({"content": [{"type": "text", "text": "soup"}]}))]);
    let mut sections = kitchen(&url, "unused");
    sections["connections"][0]["config"]["provider"] = "anthropic".into();
    assert_has(&run(&app(ASK, sections), &[]).stdout, &["Ok(Response {text: soup,"]);
    assert_has(&requests.recv().unwrap().0, &["POST /v1/messages", &format!("x-api-key: {KEY}")]);
}

#[test]
fn each_test_of_a_file_runs_on_a_fresh_state() {
    let test = |description: &str, code: &str| json!({"description": description, "instructions": assembly::function("", code)["instructions"]});
    let fresh = "notes .len(0) 0 assert_eq(2) @seen 1 assert_ne(2) 1 =@seen notes 1 2 3 .insert(3)";
    let tests = [test("first", fresh), test("again", fresh), test("wrong", "12 13 assert_eq(2)")];
    let folder = app("1 0 DIV", json!({"ledgers": [{"name": "notes"}], "tests": tests}));
    for engine in ENGINES {
        let run = folder.naux(&["test", "app.conc-ir", "--engine", engine]);
        let verdicts =
            "ok   app.conc-ir: first\nok   app.conc-ir: again\nFAIL app.conc-ir: wrong\n";
        assert_has(
            &run.stdout,
            &[verdicts, "failed: 12 != 13", "app.conc:1", "2 passed, 1 failed"],
        );
        assert_eq!(run.status, Some(1));
    }
    let passing = app("", json!({"tests": [test("sum", "1 assert(1)")]}));
    passing.naux(&["test", "app.conc-ir"]).prints("ok   app.conc-ir: sum\n1 passed, 0 failed\n");
}

#[test]
fn a_file_without_tests_or_with_damage_is_no_pass() {
    for (main, cause) in [("", "found no tests"), ("FLY", "unknown opcode")] {
        let run = app(main, json!({})).naux(&["test", "app.conc-ir"]);
        assert_has(&run.stdout, &["FAIL app.conc-ir", cause, "0 passed, 1 failed"]);
        assert_eq!(run.status, Some(1));
    }
}

#[test]
fn files_work_outside_the_sandbox() {
    let main = "\"a\" \"x\" std::fs::write_file(2) \"a\" \"é\" std::fs::append_file(2) \"a\" std::fs::file_size(1)
        \".\" std::fs::list_dir(1) \"a\" std::fs::remove_file(1) println(5) \"a\" std::fs::exists(1) println(1)";
    let folder = app(main, json!({}));
    run(&folder, &[]).prints("Ok(nil) Ok(nil) Ok(3) Ok([a, app.conc-ir]) Ok(nil)\nfalse\n");
    let denied = run(&folder, &["--sandbox"]);
    assert_eq!((denied.status, denied.stdout.matches("--sandbox").count()), (Some(1), 5));
}

#[cfg(unix)]
#[test]
fn a_process_starts_only_when_allowed() {
    let folder = app("", kitchen("unused", "touch started"));
    for flags in [&[][..], &["--allow-run", "--sandbox"], &["--allow-run"]] {
        run(&folder, flags).ends(0, "", &["the MCP server `Pantry` is not used"]);
        assert_eq!(folder.path("started").exists(), flags == ["--allow-run"]);
    }
}

#[test]
#[ignore = "needs NAUX_MCP_PYTHON, a Python with the `mcp` package; `.ci/run` installs one"]
fn a_server_of_the_official_sdk_lists_and_runs_its_tools() {
    let command = format!("{} pantry.py", std::env::var("NAUX_MCP_PYTHON").unwrap());
    let call = |name, arguments| json!({"id": name, "type": "function", "function": {"name": name, "arguments": arguments}});
    let calls = [call("Pantry__jars", r#"{"kind":"jam"}"#), call("Pantry__spill", "{}")];
    let (url, requests) =
        serve(vec![message(json!({ "tool_calls": calls })), message(json!({"content": "done"}))]);
    let main = "Cook \"hi\" .execute(1) .unwrap(0) .text Pantry \"honey\" .jars(1) println(2)";
    let folder = app(main, kitchen(&url, &command)).with("pantry.py", include_str!("pantry.py"));
    run(&folder, &["--allow-run"]).ends(0, "done Ok(3 jars of honey)\n", &[]);
    let (_, last) = requests.try_iter().last().unwrap();
    assert_eq!(
        [0, 1].map(|index| &last["tools"][index]["function"]["name"]),
        ["Pantry__jars", "Pantry__spill"]
    );
    assert_eq!(
        [2, 3].map(|index| &last["messages"][index]["content"]),
        ["3 jars of jam", "error: what a mess"]
    );
}
