//! `!fetch` from a program, against servers on loopback.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpListener;

use crate::support::*;

pub fn listen() -> (TcpListener, String) {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let url = format!("http://{}/", listener.local_addr().unwrap());
    (listener, url)
}

fn serve_once(status: u16, body: &'static str) -> String {
    let (listener, url) = listen();
    std::thread::spawn(move || {
        let (mut stream, _) = listener.accept().unwrap();
        BufReader::new(&stream).lines().find(|line| line.as_ref().unwrap().is_empty());
        write!(stream, "HTTP/1.0 {status} X\r\nX-Tag: a\r\nX-Tag: b\r\n\r\n{body}").unwrap();
    });
    url
}

#[test]
fn a_reply_is_a_map_and_loopback_passes_the_proxy_by() {
    let (url, (_silent_proxy, proxy)) = (serve_once(404, "gone"), listen());
    let folder = Folder::new();
    let code = "!fetch args()[0] -> $reply\n!say $reply";
    let mut command = folder.command(&["run", "--mode", "json", "-e", code, "--", &url]);
    command.env("ALL_PROXY", proxy).env_remove("NO_PROXY").env_remove("no_proxy");
    let events = [
        &format!(r#"{{"event":"fetch","method":"GET","url":"{url}"}}"#),
        r#"{"event":"say","text":"Map {body:gone, headers:Map {x-tag:a, b}, status:404}"}"#,
        "",
    ];
    Run::from(command.output().unwrap()).prints(&events.join("\n"));
}

#[cfg(unix)]
#[test]
fn ctrl_c_stops_a_fetch() {
    use rustix::process::{Pid, Signal, kill_process};

    let ((listener, url), folder) = (listen(), Folder::new());
    let mut command = folder.command(&["run", "-e", "!fetch args()[0]", "--", &url]);
    let child = command.stderr(std::process::Stdio::piped()).spawn().unwrap();
    let _unanswered = listener.accept().unwrap();
    kill_process(Pid::from_child(&child), Signal::INT).unwrap();
    Run::from(child.wait_with_output().unwrap()).ends(130, "", &["interrupted"]);
}

#[test]
fn the_report_example_sums_up_orders() {
    let example = concat!(env!("CARGO_MANIFEST_DIR"), "/../examples/fetch/report.naux");
    let report = |status, body| naux(&["run", example, "--", &serve_once(status, body)]);
    let lines = [
        "coffee    10    42.50 ▇▇▇▇▇▇▇▇▇▇▇▇",
        "tea        6    20.00 ▇▇▇▇▇▇",
        "scone      3     7.50 ▇▇",
        "all             70.00\n",
    ];
    report(200, include_str!("../../../examples/fetch/orders.json")).prints(&lines.join("\n"));
    report(503, "").ends(1, "", &["no report: the server replied with status 503"]);
    report(200, "<html>").ends(1, "", &["no report: "]);
    naux(&["run", example]).ends(2, "", &["usage"]);
}

/// Replies to one request with the bytes of it.
fn echo_once() -> String {
    let (listener, url) = listen();
    std::thread::spawn(move || {
        let (mut stream, _) = listener.accept().unwrap();
        let (mut reader, mut head, mut body) = (BufReader::new(&stream), String::new(), Vec::new());
        while reader.read_line(&mut head).unwrap() > 2 {}
        let length = head.lines().find_map(|line| line.strip_prefix("content-length: "));
        reader.take(length.map_or(0, |it| it.parse().unwrap())).read_to_end(&mut body).unwrap();
        stream.write_all(&[b"HTTP/1.0 200 OK\r\n\r\n", head.as_bytes(), &body].concat()).unwrap();
    });
    url
}

fn fetch(url: &str, fields: &str, engine: &str) -> Run {
    let code = format!("!fetch {{url: args()[0], {fields}}} -> $reply\n!say $reply.body");
    naux(&["run", "--engine", engine, "-e", &code, "--", url])
}

#[test]
fn a_query_is_encoded_and_added() {
    let fields = r#"query: {"a b": "é&=+#", n: [1, 2.5], none: null, yes: true}"#;
    for (end, start) in [("", "/?"), ("?", "/?"), ("p?x=1#top", "/p?x=1&")] {
        let line = format!("GET {start}a+b=%C3%A9%26%3D%2B%23&n=1&n=2.5&yes=true HTTP/1.1\r\n");
        assert_has(&fetch(&(echo_once() + end), fields, "vm").output(), &[&line]);
    }
    let empty = "query: {}, timeout: 1e300, bytes: null";
    assert_has(&fetch(&echo_once(), empty, "vm").output(), &["GET / HTTP"]);
}

#[test]
fn json_is_sent_with_its_type() {
    for engine in ENGINES {
        let seen = fetch(&echo_once(), r#"method: "post", json: {b: [1, null], a: "é"}"#, engine);
        let parts =
            ["POST / ", "content-type: application/json\r\n", "\n{\"b\":[1,null],\"a\":\"é\"}\n"];
        assert_has(&seen.output(), &parts);
    }
    let seen =
        fetch(&echo_once(), r#"json: null, headers: {"Content-Type": "a/b"}"#, "vm").output();
    assert_has(&seen, &["GET / ", "content-type: a/b\r\n", "\r\nnull\n"]);
    assert!(!seen.contains("application/json"));
}

#[test]
fn a_body_can_come_as_bytes() {
    let seen = fetch(&echo_once(), "body: <bytes:FF 00 FE>, bytes: true", "vm").output();
    assert!(seen.starts_with("Bytes [47 45 54") && seen.ends_with("0a ff 00 fe]\n"), "{seen}");
}

#[test]
fn a_bad_field_or_a_silent_server_is_an_error() {
    let (_silent, url) = listen();
    for (fields, kind, message) in [
        ("timeout: 0.05", "io", "it timed out after 0.05 s"),
        ("timeout: 0", "value", "`timeout` must be above zero"),
        ("timeout: \"1\"", "type", "a number as `timeout`"),
        ("bytes: 1", "type", "a bool as `bytes`"),
        ("query: \"a=1\"", "type", "a map as `query`"),
        ("query: {a: {}}", "type", "in `query`, but got a map"),
        ("json: [|| 1]", "type", "text, list or map"),
        ("json: 1, body: \"\"", "value", "but not both"),
        ("qeury: {}", "value", "`timeout` and `bytes`, but not \"qeury\""),
    ] {
        fetch(&url, fields, "vm").ends(1, "", &[&format!("error[{kind}]"), message]);
    }
}

#[test]
fn events_and_errors_have_no_user_info() {
    let (_silent, url) = listen();
    let (code, own) = ("!fetch {url: args()[0], timeout: 0.05}", url.replace("//", "//me:secret@"));
    let run = naux(&["run", "--mode", "json", "-e", code, "--", &own]);
    assert_has(&run.stdout, &[&format!(r#""url":"{url}""#), &format!("cannot fetch `{url}`")]);
    assert!(!format!("{run:?}").contains("secret"), "{run:?}");
}
