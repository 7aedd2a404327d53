//! As much of HTTP/1.1 as one page needs: one request and one reply for each connection.

use std::io::{self, BufRead, Read, Write};

const MOST_HEAD_BYTES: u64 = 64 << 10;
const MOST_HEADERS: usize = 100;
const MOST_BODY_BYTES: usize = 1 << 20;

/// A status line's code and words.
pub type Status = &'static str;

pub const OK: Status = "200 OK";
pub const BAD_REQUEST: Status = "400 Bad Request";
pub const FORBIDDEN: Status = "403 Forbidden";
pub const NOT_FOUND: Status = "404 Not Found";
pub const CONFLICT: Status = "409 Conflict";
pub const TOO_LARGE: Status = "413 Content Too Large";

/// A request without its body.
pub struct Head {
    pub method: String,
    pub path: String,
    query: String,
    headers: Vec<(String, String)>,
}

impl Head {
    pub fn read(stream: &mut impl BufRead) -> Option<Self> {
        let (mut bytes, mut stream) = (Vec::new(), stream.take(MOST_HEAD_BYTES));
        while stream.read_until(b'\n', &mut bytes).ok()? > "\r\n".len() {}
        let mut headers = [httparse::EMPTY_HEADER; MOST_HEADERS];
        let mut request = httparse::Request::new(&mut headers);
        request.parse(&bytes).ok().filter(httparse::Status::is_complete)?;
        let target = request.path?;
        let (path, query) = target.split_once('?').unwrap_or((target, ""));
        let owned = |header: &httparse::Header| {
            (header.name.to_ascii_lowercase(), String::from_utf8_lossy(header.value).into_owned())
        };
        Some(Self {
            method: request.method?.into(),
            path: path.into(),
            query: query.into(),
            headers: request.headers.iter().map(owned).collect(),
        })
    }

    /// The values of the header with this name in lower case.
    pub fn header(&self, name: &str) -> impl Iterator<Item = &str> {
        self.headers.iter().filter(move |(own, _)| own == name).map(|(_, value)| &**value)
    }

    pub fn parameter(&self, name: &str) -> Option<&str> {
        self.query.split('&').find_map(|pair| pair.strip_prefix(name)?.strip_prefix('='))
    }

    pub fn read_body(&self, stream: &mut impl Read) -> Result<String, Status> {
        let length = self.header("content-length").next().and_then(|it| it.parse::<usize>().ok());
        let length = length.ok_or(BAD_REQUEST)?;
        if length > MOST_BODY_BYTES {
            return Err(TOO_LARGE);
        }
        let mut body = vec![0; length];
        stream.read_exact(&mut body).map_err(|_| BAD_REQUEST)?;
        String::from_utf8(body).map_err(|_| BAD_REQUEST)
    }
}

/// A body without a `length` ends with the connection. Nothing of a program or of the request goes
/// into the headers.
pub fn write_head(
    out: &mut impl Write,
    status: Status,
    media_type: &'static str,
    policy: &str,
    length: Option<usize>,
) -> io::Result<()> {
    let length = length.map_or(String::new(), |length| format!("Content-Length: {length}\r\n"));
    write!(
        out,
        "HTTP/1.1 {status}\r\nContent-Type: {media_type}; charset=utf-8\r\n\
         {length}Content-Security-Policy: {policy}\r\n\
         X-Content-Type-Options: nosniff\r\nReferrer-Policy: same-origin\r\n\
         Cross-Origin-Resource-Policy: same-origin\r\nCache-Control: no-store\r\n\
         Connection: close\r\n\r\n"
    )
}
