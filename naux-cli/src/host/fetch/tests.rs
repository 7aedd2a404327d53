use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpListener;

use flate2::Compression;
use flate2::write::{DeflateEncoder, GzEncoder, ZlibEncoder};

use super::address::Address;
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
    let (url, headers) =
        (echo(), ["Authorization", "Cookie", "X-Api-Key"].map(|it| (it, "secret")));
    let seen = |to: &str| body(&request("GET", &format!("{url}/302/{to}/end"), &headers, None));
    assert_eq!([&url, &echo()].map(|to| seen(to).matches("secret").count()), [3, 0]);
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

#[test]
fn a_reply_without_a_body_keeps_the_headers_that_describe_one() {
    for (method, status, length) in
        [("HEAD", 200, 9), ("GET", 204, 0), ("GET", 304, 9), ("GET", 200, 0)]
    {
        for coding in ["gzip", "deflate", "br"] {
            let interim = "HTTP/1.1 100 X\r\n\r\nHTTP/1.1 103 X\r\nLink: </a>\r\n\r\n";
            let headers = format!("Content-Encoding: {coding}\r\nContent-Length: {length}");
            let sent = format!("{interim}HTTP/1.1 {status} X\r\n{headers}\r\n\r\n");
            let url = serve(move |_, _| sent.clone().into());
            let got = Client::new(LIMITS).fetch(&request(method, &url, &[], None)).unwrap();
            assert_eq!((got.status, &*got.body, got.headers.len()), (status, "", 2));
        }
    }
}

#[test]
fn every_name_of_a_coding_is_known() {
    let (mut framed, mut bare) = (
        ZlibEncoder::new(Vec::new(), Compression::fast()),
        DeflateEncoder::new(Vec::new(), Compression::fast()),
    );
    framed.write_all(b"text").and_then(|()| bare.write_all(b"text")).unwrap();
    let (framed, bare) = (framed.finish().unwrap(), bare.finish().unwrap());
    let packed = |coding: &str, bytes: Vec<u8>| {
        let sent = reply(200, &format!("Content-Encoding: {coding}\r\n"), bytes);
        get(&serve(move |_, _| sent.clone()))
    };
    for (coding, bytes) in [
        ("X-GZip", gzip(b"text")),
        ("gzip", [gzip(b"te"), gzip(b"xt")].concat()),
        ("Deflate", framed.clone()),
        ("deflate", bare),
        ("Identity", "text".into()),
        ("utf-8", "text".into()),
        ("deflate , identity,gzip", gzip(&framed)),
        ("deflate\r\nContent-Encoding: gzip", gzip(&framed)),
    ] {
        assert_eq!(body(&packed(coding, bytes)), "text", "{coding}");
    }
    fails(LIMITS, &packed("br", "text".into()), "`br` is not supported");
    fails(LIMITS, &packed(&"gzip,".repeat(6), "text".into()), "more than 5 times");
    fails(LIMITS, &packed("gzip", gzip(b"text")[..12].into()), "cut short");
    fails(LIMITS, &packed("deflate", framed[..4].into()), "cut short");
}

#[test]
fn a_charset_is_found_by_any_label_and_decoded_across_pieces() {
    let cases: [(&str, &[u8], &str); 5] = [
        ("charset=L1", b"\x80", "€"),
        ("name=\"é\";CHARSET = 'x-sjis'", b"a\x93\xFA", "a日"),
        ("charset=csKOI8R; a=b", b"\xC1", "а"),
        ("charset=unicodeFFFE", b"\0\xE9", "é"),
        ("charset=utf8", "aé".as_bytes(), "aé"),
    ];
    for (parameters, bytes, text) in cases {
        let headers = format!("Content-Type: text/plain; {parameters}\r\n");
        let url = serve(move |_, _| reply(200, &headers, bytes.repeat(50_000)));
        assert!(body(&get(&url)) == text.repeat(50_000), "{parameters}");
    }
}

#[test]
fn the_room_counts_decoded_bytes() {
    let url = serve(|_, _| reply(200, "Content-Type: a/b; charset=latin1\r\n", [0x80; 10]));
    let fetch = |wants_bytes, room| {
        let mut request = get(&url);
        (request.wants_bytes, request.room) = (wants_bytes, Some(room));
        Client::new(LIMITS).fetch(&request).map_err(|cause| cause.kind())
    };
    assert_eq!(fetch(false, 30).unwrap().body, "€".repeat(10));
    assert_eq!(fetch(true, 10).unwrap().bytes.unwrap(), [0x80; 10]);
    for short in [fetch(false, 29), fetch(true, 9)] {
        assert_eq!(short, Err(io::ErrorKind::OutOfMemory));
    }
}

#[test]
fn a_location_may_be_any_reference() {
    let base = Address::parse("http://me@a.test/b[1]/c/d?off=50%").unwrap();
    let cases: [(&[u8], &str); 12] = [
        (b"e", "http://a.test/b[1]/c/e"),
        (b"./", "http://a.test/b[1]/c/"),
        (b"..", "http://a.test/b[1]/"),
        (b"../../../e/./f?g/../h", "http://a.test/e/f?g/../h"),
        (b"?a[]=%", "http://a.test/b[1]/c/d?a[]=%"),
        (b"#top", "http://a.test/b[1]/c/d?off=50%"),
        (b"/a b/\xE9|%zz", "http://a.test/a%20b/%E9%7C%zz"),
        (b"e/f:g?to=http://x", "http://a.test/b[1]/c/e/f:g?to=http://x"),
        (b"//b.test", "http://b.test/"),
        (b"//b.test:?q", "http://b.test/?q"),
        (b"HTTPS://[::1]:8/a/../b", "https://[::1]:8/b"),
        (b"http://you:p@ss@b.test/@", "http://b.test/@"),
    ];
    for (location, url) in cases {
        assert_eq!(base.join(location).unwrap().uri().to_string(), url);
    }
}

#[test]
fn user_info_is_decoded_and_stays_with_its_origin() {
    let (own, other, mine) = (echo(), echo(), "authorization: Basic bWU6cEBzcw==\r\n");
    let url = own.replace("//", "//m%65:p%40ss@");
    let seen = |to: &str| body(&get(&format!("{url}/302/{to}/end")));
    assert!(seen("").contains(mine) && seen(&own).contains(mine));
    assert!(!seen(&other).contains("authorization"));
    assert!(seen(&other.replace("//", "//you@")).contains("authorization: Basic eW91Og==\r\n"));
    let given = body(&request("GET", &url, &[("Authorization", "given")], None));
    assert!(given.contains("authorization: given") && !given.contains("Basic"), "{given}");
}

#[test]
fn user_info_is_never_shown() {
    for (url, rest) in [
        ("http://me:secret@a.test/b@c", "http://a.test/b@c"),
        ("http://me:s@cret@a.test:bad/", "http://a.test:bad/"),
        ("https://me:se/cr#et@a.test/", "https://a.test/"),
        ("ftp://secret@a.test", "ftp://a.test"),
        ("me:secret@a.test/?to=http://b", "a.test/?to=http://b"),
    ] {
        assert_eq!(shown(url), rest);
    }
    let url = echo().replace("//", "//me:secret@") + "/302/";
    let moved = serve(|_, _| reply(302, "Location: ftp://me:secret@a.test\r\n", ""));
    let error = Client::new(LIMITS).fetch(&get(&(url + &moved))).unwrap_err().to_string();
    assert!(error.contains("to `ftp://a.test`") && !error.contains("secret"), "{error}");
}

/// `NAME=VALUE`, with `;` between.
fn variables(set: &str) -> Arc<Variables> {
    let set = set.to_owned();
    Arc::new(move |name| {
        set.split(';').find_map(|one| Some(one.strip_prefix(name)?.strip_prefix('=')?.into()))
    })
}

fn variable_for(url: &str, set: &str) -> Option<&'static str> {
    Route::to(&Address::parse(url).unwrap(), &*variables(set)).unwrap().1
}

#[test]
fn each_scheme_has_its_variables() {
    for (set, plain, secure) in [
        ("http_proxy=p", Some("http_proxy"), None),
        ("HTTP_PROXY=p", None, None),
        ("HTTPS_PROXY=p;ALL_PROXY=p", Some("ALL_PROXY"), Some("HTTPS_PROXY")),
        ("HTTPS_PROXY=p;https_proxy=p;http_proxy=", None, Some("https_proxy")),
        ("ALL_PROXY=p;all_proxy=p;http_proxy=p", Some("http_proxy"), Some("all_proxy")),
        ("all_proxy=p;NO_PROXY=a.test", None, None),
        ("all_proxy=p;NO_PROXY=a.test;no_proxy=b.test", Some("all_proxy"), Some("all_proxy")),
    ] {
        let found = ["http://a.test", "https://a.test"].map(|url| variable_for(url, set));
        assert_eq!(found, [plain, secure], "{set}");
    }
}

#[test]
fn no_proxy_has_names_and_ranges() {
    for (list, exempt, proxied) in [
        ("b.test , A.test", "www.a.TEST.", "na.test"),
        ("b.test .a.test.", "a.test:8", "a.test.c"),
        ("*.a.test,,", "b.a.test", "test"),
        ("192.0.2.0/25", "192.0.2.127", "192.0.2.128"),
        ("192.0.2.1, 2.2", "192.0.2.1", "192.0.2.2"),
        ("127.0.0.0/24", "0x7f.1", "127.256"),
        ("2001:db8::/33", "[2001:db8:7fff::1]", "[2001:db8:8000::1]"),
        ("[2001:db8::1],192.0.2.0/99", "[2001:DB8:0::1]", "192.0.2.0"),
    ] {
        let set = format!("http_proxy=p;no_proxy={list}");
        let found = [exempt, proxied].map(|host| variable_for(&format!("http://{host}"), &set));
        assert_eq!(found, [None, Some("http_proxy")], "{list}");
    }
    assert_eq!(variable_for("http://a.test", "http_proxy=p;no_proxy=*"), None);
}

fn fetch_with(set: &str, request: &Request) -> Result<String> {
    let client = Client { variables: variables(set), ..Client::new(LIMITS) };
    client.fetch(request).map(|response| response.body).map_err(|cause| cause.to_string())
}

#[test]
fn plain_http_goes_to_a_proxy_in_absolute_form() {
    let origin = echo();
    let moved = format!("Location: {origin}/end\r\n");
    let proxy = serve(move |target, text| match target {
        "http://a.test/moved" => reply(302, &moved, ""),
        _ => reply(200, "", text),
    });
    let set = proxy.replace("http://", "http_proxy=me:p%40ss@");
    let seen = fetch_with(&set, &request("PUT", "http://you@a.test:8/b?c", &[], Some("/d")));
    let seen = seen.unwrap();
    assert!(seen.starts_with("PUT http://a.test:8/b?c HTTP/1.1\r\n") && seen.ends_with("\n/d"));
    for header in [
        "host: a.test:8",
        "proxy-authorization: Basic bWU6cEBzcw==",
        "authorization: Basic eW91Og==",
    ] {
        assert!(seen.contains(&format!("\n{header}\r\n")), "{seen}");
    }
    let direct = fetch_with(&set, &get("http://a.test/moved")).unwrap();
    assert!(direct.starts_with("GET /end ") && !direct.contains("authorization"), "{direct}");
}

#[test]
fn https_asks_its_proxy_for_a_tunnel() {
    let proxy = serve(|_, text| {
        let is_right = text.starts_with("CONNECT a.test:443 ") && text.contains("bWU6cEBzcw==");
        reply(if is_right { 403 } else { 400 }, "", "")
    });
    let set = proxy.replace("http://", "https_proxy=HTTP://me:p@ss@");
    let error = fetch_with(&set, &get("https://a.test")).unwrap_err();
    assert!(error.contains("403") && error.ends_with("the proxy of `https_proxy`"), "{error}");
}

#[test]
fn a_socks_proxy_is_used_and_an_unknown_kind_is_refused() {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let set = format!("ALL_PROXY=socks5h://{}", listener.local_addr().unwrap());
    thread::spawn(move || {
        let (mut stream, mut asked) = (listener.accept().unwrap().0, [0; 13]);
        stream.read_exact(&mut [0; 3]).and_then(|()| stream.write_all(&[5, 0])).unwrap();
        stream.read_exact(&mut asked).unwrap();
        stream.write_all(&[5, 0, 0, 1, 0, 0, 0, 0, 0, 0]).unwrap();
        BufReader::new(&stream).lines().find(|line| line.as_ref().unwrap().is_empty());
        stream.write_all(&reply(200, "", &asked[5..11])).unwrap();
    });
    assert_eq!(fetch_with(&set, &get("http://a.test")).unwrap(), "a.test");
    for value in ["ftp://me:secret@p", "http://me:secret@p:bad", "socks5://"] {
        let error = fetch_with(&format!("all_proxy={value}"), &get("http://a.test")).unwrap_err();
        assert!(error.contains("`all_proxy` is not") && !error.contains("secret"), "{error}");
    }
}
