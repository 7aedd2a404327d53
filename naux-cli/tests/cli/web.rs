//! The web mode, spoken to as its page does.

use std::io::Write;
use std::net::{TcpListener, TcpStream};

use serde_json::{Value, json};

use crate::served::Served;
use crate::support::*;

pub struct Page {
    pub served: Served,
    host: String,
    token: String,
    next: usize,
}

impl Page {
    fn open(code: &str) -> Self {
        Self::of(Served::start(&["-e", code]))
    }

    pub fn of(served: Served) -> Self {
        let (host, token) = served.url["http://".len()..].split_once("/?token=").unwrap();
        Self { host: host.into(), token: token.into(), served, next: 0 }
    }

    fn send(&self, request: &str) -> String {
        let mut stream = TcpStream::connect(&self.host).unwrap();
        stream.write_all(request.as_bytes()).unwrap();
        std::io::read_to_string(stream).unwrap()
    }

    fn request(&self, start: &str, body: &str) -> String {
        let (Self { host, token, .. }, length) = (self, body.len());
        let headers = format!("Host: {host}\r\nContent-Length: {length}");
        self.send(&format!("{start}&token={token} HTTP/1.1\r\n{headers}\r\n\r\n{body}"))
    }

    fn news(&self, from: usize) -> Value {
        let reply = self.request(&format!("GET /events?from={from}"), "");
        serde_json::from_str(reply.split_once("\r\n\r\n").unwrap().1).unwrap()
    }

    pub fn events_until(&mut self, last: &str) -> Vec<Value> {
        let mut events = Vec::<Value>::new();
        while events.last().is_none_or(|event| event["event"] != last) {
            events
                .extend(self.news(self.next + events.len())["events"].as_array().unwrap().clone());
        }
        self.next += events.len();
        events
    }

    fn answer(&self, question: usize, text: &str) -> String {
        self.request(&format!("POST /answer?to={question}"), text)[9..12].into()
    }
}

#[test]
fn questions_are_answered_and_the_error_is_shown_before_the_exit() {
    let mut page = Page::open("!button \"Go\"\n!ask 1 -> $a\n!ask 2 -> $b\n~ throw $a + $b");
    assert_eq!(page.events_until("ask")[1]["choices"], json!(["Go"]));
    let tries = [(1, "Stop"), (0, "Go"), (1, "Go"), (1, "Go")];
    assert_eq!(tries.map(|(to, text)| page.answer(to, text)), ["409", "409", "200", "409"]);
    page.events_until("ask");
    assert_eq!(page.answer(3, " é&"), "200");
    let events = page.events_until("end");
    assert_eq!((&events[1]["message"], &events[2]["status"]), (&json!("Go é&"), &json!(1)));
    page.news(page.next);
    let (status, stderr) = page.served.end();
    assert!(status == Some(1) && stderr.contains("error[thrown]"), "{stderr}");
}

#[test]
fn only_the_token_and_the_own_host_get_in() {
    let page = Page::open("!ask 1");
    let Page { host, token, .. } = &page;
    assert!(host.starts_with("127.0.0.1:") && token.len() == 32);
    assert_ne!(*token, Page::open("1").token);
    let get =
        |query: &str, headers: &str| page.send(&format!("GET {query} HTTP/1.1\r\n{headers}\r\n"));
    let (query, own) = (format!("/?token={token}"), format!("Host: {host}\r\n"));
    assert_has(&get(&query, &own), &["200 OK", "Policy: default-src 'none'; script-src 'nonce-"]);
    for (query, headers) in [
        ("/", &*own),
        ("/events?from=0", &own),
        ("/?token=", &own),
        (&format!("/?token={}", "0".repeat(32)), &own),
        (&query, ""),
        (&query, &own.replace("127.0.0.1", "other.test")),
        (&query, &format!("{own}Origin: http://other.test\r\n")),
    ] {
        assert!(get(query, headers).starts_with("HTTP/1.1 403"), "{query} {headers}");
    }
    assert_has(&page.send("nonsense\r\n\r\n"), &["400 Bad"]);
    let huge = format!("POST /answer?to=0&token={token} HTTP/1.1\r\n{own}Content-Length: 9999999");
    assert_has(&page.send(&format!("{huge}\r\n\r\n")), &["413"]);
}

#[test]
fn long_output_arrives_whole_and_is_then_let_go() {
    let mut page = Page::open("~ loop 10\n!say format(\"{:1000000}\", 0)\n~ end");
    assert_eq!(page.events_until("end").len(), 11);
    assert_ne!(page.news(0)["first"], 0);
}

#[test]
fn a_taken_port_or_a_bad_program_fails_at_once() {
    let taken = TcpListener::bind("127.0.0.1:0").unwrap();
    let port = taken.local_addr().unwrap().port().to_string();
    let run = |code| naux(&["run", "--mode", "web", "--port", &port, "-e", code]);
    run("1").ends(1, "", &[&format!("cannot serve on port {port}")]);
    run("$a").ends(1, "", &["error[name]"]);
}

#[test]
fn head_gets_the_headers_of_get_and_no_body() {
    let page = Page::open("!ask 1");
    for start in ["/?", "/events?from=0", "/events?", "/nowhere?"] {
        let [head, get] =
            ["HEAD", "GET"].map(|method| page.request(&format!("{method} {start}"), ""));
        assert!(head.ends_with("\r\n\r\n") && get.starts_with(&head) && get != head, "{head}");
    }
    let refused = page.send("HEAD / HTTP/1.1\r\n\r\n");
    assert!(refused.starts_with("HTTP/1.1 403") && refused.ends_with("\r\n\r\n"), "{refused}");
}

#[test]
fn a_timeout_ends_the_process_without_a_page() {
    for (code, status) in [("!ask 1", 1), ("~ while true\n!say 1\n~ end", 1), ("exit(3)", 3)] {
        let (ended, stderr) = Served::start(&["-e", code, "--timeout", "0.2"]).end();
        assert_eq!((ended, stderr.contains("more than 0.2 s")), (Some(status), status == 1));
    }
}

#[test]
fn a_row_comes_with_the_columns_of_its_symbols() {
    let mut page = Page::open("!text \"a b\"\n!text \"é日\\t|\"\n!text repeat(\"word \", 20)");
    let events = page.events_until("end");
    assert_eq!(events[0], json!({"event": "text", "text": "a b"}));
    assert_eq!(events[1]["runs"], json!([["é", null], ["日", 2], ["    ", 4], ["|", null]]));
    assert_eq!(events[2]["prose"], true);
}
