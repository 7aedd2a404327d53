use std::io::{BufRead, BufReader, Write};
use std::net::TcpListener;

use flate2::Compression;
use flate2::write::GzEncoder;

use super::*;

/// Starts a server that replies with what `respond` makes of a request's path and whole text.
/// It keeps its connections open.
fn serve(respond: impl Fn(&str, &str) -> Vec<u8> + Send + 'static) -> String {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let url = format!("http://{}", listener.local_addr().unwrap());
    thread::spawn(move || {
        let mut open = Vec::new();
        for mut stream in listener.incoming().flatten() {
            let (mut reader, mut text) = (BufReader::new(&stream), String::new());
            while reader.read_line(&mut text).unwrap() > 2 {}
            let length = text.lines().find_map(|line| line.strip_prefix("content-length: "));
            let length = length.map_or(0, |length| length.parse().unwrap());
            reader.take(length).read_to_string(&mut text).unwrap();
            let _ = stream.write_all(&respond(text.split(' ').nth(1).unwrap(), &text));
            open.push(stream);
        }
    });
    url
}

fn reply(status: u16, headers: &str, body: impl AsRef<[u8]>) -> Vec<u8> {
    let length = body.as_ref().len();
    let head = format!("HTTP/1.1 {status} X\r\nConnection: close\r\nContent-Length: {length}\r\n");
    [head.as_bytes(), headers.as_bytes(), b"\r\n", body.as_ref()].concat()
}

/// Echoes requests, but `/STATUS/LOCATION` redirects.
fn echo() -> String {
    serve(|path, text| match path[1..].split_once('/').map(|(status, to)| (status.parse(), to)) {
        Some((Ok(status), to)) => reply(status, &format!("Location: {to}\r\n"), "moved"),
        _ => reply(200, "", text),
    })
}

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

fn request(method: &str, url: &str, headers: &[(&str, &str)], body: Option<&str>) -> Request {
    let mut request = Request::default();
    (request.method, request.url, request.body) = (method.into(), url.into(), body.map(Into::into));
    request.headers = headers.iter().map(|&(name, value)| (name.into(), value.into())).collect();
    request
}

fn get(url: &str) -> Request {
    request("GET", url, &[], None)
}

fn body(request: &Request) -> String {
    Client::new(LIMITS).fetch(request).unwrap().body
}

#[track_caller]
fn fails(limits: Limits, request: &Request, cause: &str) {
    let error = Client::new(limits).fetch(request).unwrap_err().to_string();
    assert!(error.contains(cause), "{error}");
}

#[test]
fn any_method_sends_its_headers_and_body() {
    let url = echo() + "/a b?q=é#here";
    for method in ["GET", "POST", "PUT", "PATCH", "DELETE", "OPTIONS", "PURGE"] {
        let headers = [("X-Name", "Zoë"), ("Content-Length", "1")];
        let seen = body(&request(method, &url, &headers, Some("héllo")));
        assert!(seen.starts_with(&format!("{method} /a%20b?q=%C3%A9 HTTP/1.1\r\n")), "{seen}");
        assert!(seen.contains("x-name: Zoë\r\n") && seen.ends_with("\r\n\r\nhéllo"), "{seen}");
        assert!(body(&request(method, &url, &[], None)).ends_with("\r\n\r\n"));
    }
    assert_eq!(body(&request("HEAD", &url, &[], None)), "");
}

#[test]
fn a_text_cannot_become_a_header() {
    let url = echo();
    fails(LIMITS, &request("GET", &url, &[("A", "1\r\nB: 2")], None), "has a line end");
    fails(LIMITS, &request("GET", &url, &[("A: 1\r\nB", "2")], None), "not a header's name");
    fails(LIMITS, &request("GET / HTTP/1.1\r\n", &url, &[], None), "not a method");
    assert!(body(&get(&format!("{url}/a\r\nB: 2"))).starts_with("GET /a%0D%0AB:%202 HTTP"));
}

#[test]
fn bad_addresses_are_explained() {
    fails(LIMITS, &get("not a url"), "must start with `http://`");
    for url in ["http://", "http://127.0.0.1:99999/"] {
        assert_eq!(Address::parse(url).err().unwrap(), "it is not a valid URL");
    }
    fails(LIMITS, &get(&(echo() + "/302/file:///a")), "it redirects to `file:///a`, but");
}

#[test]
fn redirects_keep_or_drop_the_body_by_their_status() {
    let url = echo();
    for (status, keeps) in [(301, false), (302, false), (303, false), (307, true), (308, true)] {
        let url = format!("{url}/{status}/../end?a[]=1");
        let seen = body(&request("POST", &url, &[], Some("data")));
        let start = if keeps { "POST /end?a" } else { "GET /end?a" };
        assert!(seen.starts_with(start) && seen.ends_with("data") == keeps, "{seen}");
    }
    let unmodified = serve(|_, _| reply(304, "", ""));
    assert_eq!(Client::new(LIMITS).fetch(&get(&unmodified)).unwrap().status, 304);
}

#[test]
fn credentials_stay_with_their_origin() {
    let (url, headers) = (echo(), [("Authorization", "secret"), ("Cookie", "secret")]);
    let seen = |to: &str| body(&request("GET", &format!("{url}/302/{to}/end"), &headers, None));
    assert_eq!([&url, &echo()].map(|to| seen(to).matches("secret").count()), [2, 0]);
}

#[test]
fn ten_redirects_are_followed_and_no_more() {
    let url = echo();
    assert!(body(&get(&format!("{url}{}/end", "/302/".repeat(10)))).starts_with("GET /end "));
    fails(LIMITS, &get(&format!("{url}{}/end", "/302/".repeat(11))), "more than 10 times");
}

#[test]
fn bodies_are_unpacked_and_decoded() {
    let cases: [(&str, &[u8], &str); 5] = [
        ("; charset=ISO-8859-1", b"caf\xE9", "café"),
        ("; Charset=\"shift_jis\"", b"\x93\xFA\x96\x7B", "日本"),
        ("", b"\xFF\xFE\xE9\0", "é"),
        ("; charset=unheard-of", "é".as_bytes(), "é"),
        ("", b"a\xFF", "a\u{FFFD}"),
    ];
    for (charset, bytes, text) in cases {
        let headers = format!("Content-Encoding: gzip\r\nContent-Type: text/plain{charset}\r\n");
        assert_eq!(body(&get(&serve(move |_, _| reply(404, &headers, gzip(bytes))))), text);
    }
    let broken = serve(|_, _| reply(200, "Content-Encoding: gzip\r\n", "this is not gzip"));
    fails(LIMITS, &get(&broken), "cannot be unpacked");
}

#[test]
fn the_size_limit_counts_unpacked_bytes() {
    let limits = Limits { mebibytes: 1, ..LIMITS };
    let url = serve(|path, _| {
        reply(200, "Content-Encoding: gzip\r\n", gzip(&vec![b'a'; path[1..].parse().unwrap()]))
    });
    let largest = Client::new(limits).fetch(&get(&format!("{url}/1048576")));
    assert_eq!(largest.unwrap().body.len(), 1 << 20);
    fails(limits, &get(&format!("{url}/1048577")), "larger than 1 MiB");
}

#[test]
fn a_server_that_stalls_times_out() {
    let limits = Limits { time: Duration::from_millis(200), ..LIMITS };
    let head = "HTTP/1.1 200 OK\r\nContent-Length: 99\r\n";
    for start in
        ["".into(), format!("{head}\r\nab"), format!("{head}Content-Encoding: gzip\r\n\r\n")]
    {
        fails(limits, &get(&serve(move |_, _| start.clone().into())), ": it timed out after 0.2 s");
    }
}

#[test]
fn https_starts_with_a_tls_handshake() {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let url = format!("https://{}", listener.local_addr().unwrap());
    let server = thread::spawn(move || {
        let mut start = [0; 2];
        listener.accept().unwrap().0.read_exact(&mut start).unwrap();
        start
    });
    fails(LIMITS, &get(&url), "cannot fetch `https://");
    assert_eq!(server.join().unwrap(), [0x16, 0x03]);
}
