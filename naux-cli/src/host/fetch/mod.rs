//! `!fetch`: HTTP and HTTPS, within limits.

mod address;
#[cfg(test)]
mod tests;

use std::io::{self, Read};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread;
use std::time::{Duration, Instant};

use encoding_rs::{Encoding, UTF_8};
use naux::{Request, Response};
use ureq::http::{self, HeaderMap, HeaderName, HeaderValue, Method, header};
use ureq::{Agent, AsSendBody, Body};

use crate::ctrl_c;
use address::Address;

/// What one `!fetch` may take, with all its redirects.
#[derive(Clone, Copy)]
pub struct Limits {
    time: Duration,
    redirects: usize,
    /// Of the body, unpacked.
    mebibytes: u64,
}

pub const LIMITS: Limits = Limits { time: Duration::from_secs(30), redirects: 10, mebibytes: 64 };

const USER_AGENT: &str = concat!("naux/", env!("CARGO_PKG_VERSION"));
const CTRL_C_LAG: Duration = Duration::from_millis(50);

/// Why there is no reply, in words for the user.
type Result<T, E = String> = std::result::Result<T, E>;

#[derive(Clone)]
pub struct Client {
    agent: Agent,
    limits: Limits,
}

/// One request of a chain of redirects.
struct Hop {
    address: Address,
    method: Method,
    headers: HeaderMap,
    body: Option<Vec<u8>>,
}

impl Client {
    pub fn new(limits: Limits) -> Self {
        #[allow(
            deprecated,
            reason = "post-quantum key exchange needs aws-lc, a far larger C build"
        )]
        let provider = rustls::crypto::ring::default_provider();
        // This fails only if it is installed already.
        let _ = provider.install_default();
        // Redirects are followed here, since ureq cannot send a body again after a 307 or 308.
        let config = Agent::config_builder()
            .max_redirects(0)
            .http_status_as_error(false)
            .allow_non_standard_methods(true)
            .user_agent(USER_AGENT);
        Self { agent: config.build().new_agent(), limits }
    }

    /// The work is on a thread of its own, so that Ctrl-C need not wait for it.
    pub fn fetch(&self, request: &Request) -> io::Result<Response> {
        let failed = |cause| io::Error::other(format!("cannot fetch `{}`: {cause}", request.url));
        let hop = Hop::new(request).map_err(failed)?;
        let (mut client, (sender, receiver)) = (self.clone(), mpsc::channel());
        client.limits.time = request.timeout.unwrap_or(self.limits.time);
        thread::Builder::new().spawn(move || drop(sender.send(client.follow(hop))))?;
        loop {
            ctrl_c::check_wait()?;
            match receiver.recv_timeout(CTRL_C_LAG) {
                Ok(result) => return result.map_err(failed),
                Err(RecvTimeoutError::Timeout) => {}
                Err(RecvTimeoutError::Disconnected) => {
                    return Err(failed("the client failed".into()));
                }
            }
        }
    }

    fn follow(&self, mut hop: Hop) -> Result<Response> {
        let deadline = Instant::now() + self.limits.time;
        for _ in 0..=self.limits.redirects {
            let expects_body = matches!(hop.method, Method::POST | Method::PUT | Method::PATCH);
            let reply = match hop.body.as_deref().or(expects_body.then_some(&[])) {
                Some(body) => self.send(&hop, body, deadline),
                None => self.send(&hop, (), deadline),
            }?;
            match (reply.status().as_u16(), reply.headers().get(header::LOCATION)) {
                (status @ (301..=303 | 307 | 308), Some(to)) => hop.redirect(status, to)?,
                _ => return self.read(reply),
            }
        }
        Err(format!("it redirects more than {} times", self.limits.redirects))
    }

    fn send(&self, hop: &Hop, body: impl AsSendBody, end: Instant) -> Result<http::Response<Body>> {
        let mut request = http::Request::new(body);
        *request.method_mut() = hop.method.clone();
        *request.uri_mut() = hop.address.uri().clone();
        *request.headers_mut() = hop.headers.clone();
        let left = end.saturating_duration_since(Instant::now());
        let mut config = self.agent.configure_request(request).timeout_global(Some(left));
        if hop.address.is_loopback() {
            // To a proxy, that would be its own machine.
            config = config.proxy(None);
        }
        self.agent.run(config.build()).map_err(|error| self.explain(error))
    }

    fn read(&self, reply: http::Response<Body>) -> Result<Response> {
        let (head, body) = reply.into_parts();
        let encoding = declared_encoding(&head.headers).unwrap_or(UTF_8);
        let (most, mut bytes) = (self.limits.mebibytes << 20, Vec::new());
        let read = body.into_reader().take(most + 1).read_to_end(&mut bytes);
        if read.map_err(|cause| self.explain(cause.into()))? as u64 > most {
            return Err(format!("the reply is larger than {} MiB", self.limits.mebibytes));
        }
        let mut response = Response::new(head.status.as_u16(), encoding.decode(&bytes).0);
        for (name, value) in &head.headers {
            let value = String::from_utf8_lossy(value.as_bytes());
            response.headers.push((name.to_string(), value.into_owned()));
        }
        Ok(response)
    }

    fn explain(&self, error: ureq::Error) -> String {
        match error {
            ureq::Error::Timeout(_) => {
                format!("it timed out after {} s", self.limits.time.as_secs_f64())
            }
            ureq::Error::HostNotFound => "no host has that name".into(),
            ureq::Error::Decompress(_, cause) => match ureq::Error::from(cause) {
                timeout @ ureq::Error::Timeout(_) => self.explain(timeout),
                cause => format!("the reply cannot be unpacked: {}", self.explain(cause)),
            },
            ureq::Error::Io(cause) => match cause.kind() {
                io::ErrorKind::ConnectionRefused => "the connection was refused".into(),
                io::ErrorKind::UnexpectedEof => "the reply was cut short".into(),
                _ => cause.to_string(),
            },
            other => other.to_string(),
        }
    }
}

/// ureq's own reading misses a `Charset` with capitals.
fn declared_encoding(headers: &HeaderMap) -> Option<&'static Encoding> {
    let parameters = headers.get(header::CONTENT_TYPE)?.to_str().ok()?.split(';');
    let (_, label) = (parameters.filter_map(|parameter| parameter.split_once('=')))
        .find(|(name, _)| name.trim().eq_ignore_ascii_case("charset"))?;
    Encoding::for_label_no_replacement(label.trim().trim_matches('"').as_bytes())
}

impl Hop {
    fn new(request: &Request) -> Result<Self> {
        let method = Method::from_bytes(request.method.as_bytes())
            .map_err(|_| format!("{:?} is not a method", request.method))?;
        let mut headers = HeaderMap::new();
        for (name, value) in &request.headers {
            let value = HeaderValue::from_bytes(value.as_bytes())
                .map_err(|_| format!("the header {name:?} has a line end or control character"))?;
            let name = HeaderName::from_bytes(name.as_bytes())
                .map_err(|_| format!("{name:?} is not a header's name"))?;
            headers.try_append(name, value).map_err(|_| "there are too many headers")?;
        }
        // Wrong ones would let a body pass for a second request.
        headers.remove(header::CONTENT_LENGTH);
        headers.remove(header::TRANSFER_ENCODING);
        Ok(Self {
            address: Address::parse(&request.url)?,
            method,
            headers,
            body: request.body.clone(),
        })
    }

    /// Changes the request as browsers do.
    fn redirect(&mut self, status: u16, location: &HeaderValue) -> Result<()> {
        let location = String::from_utf8_lossy(location.as_bytes());
        let next = (self.address.join(&location))
            .map_err(|cause| format!("it redirects to `{location}`, but {cause}"))?;
        if !next.has_origin_of(&self.address) {
            for name in
                [header::AUTHORIZATION, header::PROXY_AUTHORIZATION, header::COOKIE, header::HOST]
            {
                self.headers.remove(name);
            }
        }
        let becomes_get = match status {
            301 | 302 => self.method == Method::POST,
            303 => self.method != Method::HEAD,
            _ => false,
        };
        if becomes_get {
            (self.method, self.body) = (Method::GET, None);
            self.headers.remove(header::CONTENT_TYPE);
            self.headers.remove(header::CONTENT_ENCODING);
        }
        self.address = next;
        Ok(())
    }
}
