//! `!fetch` from a program, against servers on loopback.

use std::io::{BufRead, BufReader, Write};
use std::net::TcpListener;

use crate::support::*;

fn listen() -> (TcpListener, String) {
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
