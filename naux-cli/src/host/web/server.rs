//! Who may see the page, and what its three addresses give.

use std::io::{self, BufReader, BufWriter, Write};
use std::net::{Ipv4Addr, Shutdown, TcpListener, TcpStream};
use std::sync::Arc;
use std::thread;
use std::time::Duration;

use super::feed::Feed;
use super::http::{self, Head, Status};
use crate::host::command::random_bits;
use crate::host::html::page_start;

const SCRIPT: &str = include_str!("page.js");
/// Each has a thread. A browser opens six at most.
const MOST_CONNECTIONS: usize = 128;
/// How long a connection may be silent, or leave a reply unread.
const PATIENCE: Duration = Duration::from_secs(10);

struct Server {
    port: u16,
    token: String,
    page: String,
    policy: String,
    feed: Arc<Feed>,
}

enum Body<'a> {
    Text(&'static str, &'a str),
    /// The events from this number on.
    News(usize),
}

/// Serves until the process ends, and gives the page's address.
pub fn start(port: u16, title: &str, feed: Arc<Feed>) -> io::Result<String> {
    let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, port))?;
    let port = listener.local_addr()?.port();
    let (token, nonce) = (secret()?, secret()?);
    let address = format!("http://127.0.0.1:{port}/?token={token}");
    let page = page_start(title, "", &format!(" nonce=\"{nonce}\""))
        + "<noscript>This page needs JavaScript.</noscript>\n</main>\n"
        + &format!(
            "<script type=\"module\" nonce=\"{nonce}\">\n{SCRIPT}</script>\n</body>\n</html>\n"
        );
    let policy = format!(
        "default-src 'none'; script-src 'nonce-{nonce}'; style-src 'nonce-{nonce}'; \
         connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
    );
    let server = Arc::new(Server { port, token, page, policy, feed });
    thread::Builder::new().spawn(move || {
        for stream in listener.incoming().flatten() {
            let server = server.clone();
            if Arc::strong_count(&server) <= MOST_CONNECTIONS {
                // A connection that fails concerns only its page, which tries again.
                let _ = thread::Builder::new().spawn(move || server.serve(&stream));
            }
        }
    })?;
    Ok(address)
}

fn secret() -> io::Result<String> {
    Ok(format!("{:016x}{:016x}", random_bits()?, random_bits()?))
}

impl Server {
    fn serve(&self, stream: &TcpStream) -> io::Result<()> {
        stream.set_read_timeout(Some(PATIENCE))?;
        stream.set_write_timeout(Some(PATIENCE))?;
        let (mut reader, mut out) = (BufReader::new(stream), BufWriter::new(stream));
        let head = Head::read(&mut reader).ok_or(http::BAD_REQUEST);
        let wants_body = !head.as_ref().is_ok_and(|head| head.method == "HEAD");
        let (status, policy, body) = match head.and_then(|head| self.respond(&head, &mut reader)) {
            Ok(body) => (http::OK, &*self.policy, body),
            Err(status) => (status, "default-src 'none'", Body::Text("text/plain", status)),
        };
        let (media_type, length) = match body {
            Body::Text(media_type, text) => (media_type, Some(text.len())),
            Body::News(_) => ("application/json", None),
        };
        http::write_head(&mut out, status, media_type, policy, length)?;
        let written = match body {
            _ if !wants_body => Ok(()),
            Body::Text(_, text) => out.write_all(text.as_bytes()),
            Body::News(from) => self.feed.news(from).write(&mut out),
        };
        let sent =
            written.and_then(|()| out.flush()).and_then(|()| stream.shutdown(Shutdown::Write));
        if status == http::OK && wants_body {
            self.feed.note_reply_sent();
        }
        sent
    }

    fn respond(&self, head: &Head, stream: &mut BufReader<&TcpStream>) -> Result<Body<'_>, Status> {
        if !self.admits(head) {
            return Err(http::FORBIDDEN);
        }
        let number = |name| head.parameter(name).and_then(|it| it.parse().ok());
        let number = |name| number(name).ok_or(http::BAD_REQUEST);
        match (&*head.method, &*head.path) {
            ("GET" | "HEAD", "/") => Ok(Body::Text("text/html", &self.page)),
            ("GET" | "HEAD", "/events") => Ok(Body::News(number("from")?)),
            ("POST", "/answer") => match self.feed.answer(number("to")?, head.read_body(stream)?) {
                true => Ok(Body::Text("text/plain", "")),
                false => Err(http::CONFLICT),
            },
            _ => Err(http::NOT_FOUND),
        }
    }

    /// The token keeps other users out. `Host` and `Origin` keep other sites out, also one whose
    /// name has been pointed at this machine.
    fn admits(&self, head: &Head) -> bool {
        let is_own = |authority: &str| {
            let (name, port) = authority.rsplit_once(':').unwrap_or((authority, "80"));
            matches!(name, "127.0.0.1" | "localhost") && port.parse() == Ok(self.port)
        };
        matches!(head.header("host").collect::<Vec<_>>()[..], [host] if is_own(host))
            && head.header("origin").all(|it| it.strip_prefix("http://").is_some_and(is_own))
            && head.parameter("token").is_some_and(|token| is_same_secret(token, &self.token))
    }
}

/// Takes as long wherever they differ.
fn is_same_secret(given: &str, own: &str) -> bool {
    let differences = given.bytes().zip(own.bytes()).fold(0, |all, (a, b)| all | (a ^ b));
    given.len() == own.len() && std::hint::black_box(differences) == 0
}
