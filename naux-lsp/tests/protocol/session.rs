//! The life cycle, and input that no editor should send.

use std::io::{self, Cursor};

use serde_json::{Value, json};

use crate::client::{Client, NauxAlone};
use crate::{CART, range};

const INITIALIZE: &str = r#"{"id": 1, "method": "initialize", "params": {"capabilities": {}}}"#;
const SHUTDOWN: &str = r#"{"id": 2, "method": "shutdown"}"#;
const EXIT: &str = r#"{"method": "exit"}"#;

const FEATURES: [&str; 10] = [
    "completion",
    "hover",
    "signatureHelp",
    "definition",
    "references",
    "documentHighlight",
    "prepareRename",
    "rename",
    "documentSymbol",
    "formatting",
];

fn framed(bodies: &[&str]) -> String {
    bodies.iter().map(|body| format!("Content-Length: {}\r\n\r\n{body}", body.len())).collect()
}

/// How the session ends, and each message that the server sends.
fn serve(input: String) -> (io::Result<()>, Vec<Value>) {
    let mut output = Vec::new();
    let outcome = naux_lsp::serve(Cursor::new(input), &mut output, NauxAlone);
    let output = String::from_utf8(output).unwrap();
    let bodies = output.split("Content-Length: ").filter_map(|frame| frame.split_once("\r\n\r\n"));
    (outcome, bodies.map(|(_, body)| serde_json::from_str(body).unwrap()).collect())
}

#[test]
fn a_bad_message_is_refused_and_the_session_goes_on() {
    let (hover, deep) = (r#"{"id": 3, "method": "textDocument/hover"}"#, "[".repeat(100_000));
    let (unknown, open) = (r#"{"id": 4, "method": "?"}"#, r#"{"method": "textDocument/didOpen"}"#);
    let bodies = [
        hover, INITIALIZE, INITIALIZE, "{", &deep, "7", hover, unknown, open, SHUTDOWN, hover, EXIT,
    ];
    let (outcome, sent) = serve(framed(&bodies));
    outcome.unwrap();
    let codes: Vec<_> = sent.iter().map(|own| own["error"]["code"].as_i64().unwrap_or(0)).collect();
    assert_eq!(codes, [-32002, 0, -32600, -32700, -32700, -32600, -32602, -32601, 0, 0, -32600]);
    assert_eq!(sent[8]["method"], "window/logMessage");
}

#[test]
fn a_broken_stream_ends_the_session_with_its_cause() {
    for (input, cause) in [
        (framed(&[INITIALIZE, EXIT]), "without a `shutdown`"),
        ("hello\n".into(), "not the Language Server Protocol"),
        ("Content-Length: -1\r\n\r\n".into(), "no valid `Content-Length`"),
        (format!("Content-Length: {}\r\n\r\n{{}}", u64::MAX), "in the middle"),
    ] {
        let error = serve(input).0.unwrap_err().to_string();
        assert!(error.contains(cause), "{error}");
    }
}

#[test]
fn a_buffer_without_a_file_is_served() {
    let mut client = Client::new(&[]);
    let document =
        json!({"uri": "untitled:1", "languageId": "naux", "version": 1, "text": "$a = 1\n$a"});
    client.notify("textDocument/didOpen", json!({"textDocument": document}));
    client.cursor =
        json!({"textDocument": {"uri": "untitled:1"}, "position": {"line": 1, "character": 1}});
    let found = &client.ask("references")[0];
    assert_eq!((&found["uri"], range(&found["range"])), (&json!("untitled:1"), "0:0-2".into()));
}

/// Only a rename may be refused, and a server that has panicked answers nothing.
fn ask_everything(client: &mut Client) {
    for feature in FEATURES {
        if let Err(error) = client.try_ask(feature, "renamed") {
            assert!(feature.ends_with("ename") && error.code == -32803, "{feature}: {error:?}");
        }
    }
}

#[test]
fn every_request_is_answered_at_each_keystroke() {
    let source = "\u{FEFF}import \"cart.nx\" as c\r\n~ type T from T\n~ fn f($s, {$é} = {})\n\
                  ^ $\"😀{$s->f(|$x| c::Item::cost($é.a)):>3}\"\n~ end\n~ end\n!say T::f(r\"\"\"";
    let mut client = Client::new(&[("cart.nx", CART)]);
    client.open("main.nx", "");
    for (end, _) in source.char_indices() {
        for rest in ["", &source[end..]] {
            client.change("main.nx", &format!("{}‸{rest}", &source[..end]));
            ask_everything(&mut client);
        }
    }
}

#[test]
fn positions_outside_the_text_mean_the_nearest_inside() {
    let mut client = Client::editing("$a = \"😀\" + $a");
    let at = |line: u32, character: u32| json!({"line": line, "character": character});
    for position in [at(0, 7), at(u32::MAX, 0), at(0, u32::MAX)] {
        client.cursor["position"] = position;
        ask_everything(&mut client);
    }
    assert_eq!(range(&client.ask("definition")[0]["range"]), "0:0-2");
    client.change_by(
        "main.nx",
        json!([{"range": {"start": at(9, 9), "end": at(0, 7)}, "text": "b"}]),
    );
    assert_eq!(range(&client.diagnostics("main.nx")[0]["range"]), "0:12-15");
    client.cursor["textDocument"]["uri"] = client.uri("missing.nx").into();
    ask_everything(&mut client);
}

#[test]
fn deep_nesting_is_an_error_like_any_other() {
    for opener in ["(", "~ if 1\n", "$\"{", "a::"] {
        let mut client = Client::editing(&opener.repeat(20_000));
        ask_everything(&mut client);
        assert_ne!(client.diagnostics("main.nx"), json!([]));
    }
}
