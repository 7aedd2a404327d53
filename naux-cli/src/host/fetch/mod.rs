//! `!fetch`: HTTP and HTTPS, within limits.

mod address;
mod body;
mod forward;
mod hop;
mod proxy;
#[cfg(test)]
mod tests;
mod tls;
mod trust;

use std::io;
use std::sync::Arc;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread;
use std::time::{Duration, Instant};

use naux::{Request, Response};
use ureq::http::{self, Method, header};
use ureq::unversioned::resolver::DefaultResolver;
use ureq::unversioned::transport::{
    ConnectProxyConnector, Connector, SocksConnector, TcpConnector,
};
use ureq::{Agent, AsSendBody};

use crate::ctrl_c;
pub use address::shown;
use body::Body;
use hop::{Hop, add_unless_given};
use proxy::{Route, Variables};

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
type Reply = http::Response<ureq::Body>;

#[derive(Clone)]
pub struct Client {
    agent: Agent,
    /// For [`Route::Forward`].
    forwarder: Agent,
    variables: Arc<Variables>,
    limits: Limits,
}

impl Client {
    pub fn new(limits: Limits) -> Self {
        // Redirects are followed here, since ureq cannot send a body again after a 307 or 308.
        let config = || {
            Agent::config_builder()
                .max_redirects(0)
                .http_status_as_error(false)
                .allow_non_standard_methods(true)
                .proxy(None)
                .accept_encoding(body::ACCEPTED_CODINGS)
                .user_agent(USER_AGENT)
        };
        let tunnels = ().chain(SocksConnector::default()).chain(ConnectProxyConnector::default());
        let agent = Agent::with_parts(
            config().build(),
            tunnels.chain(TcpConnector::default()).chain(tls::Tls),
            DefaultResolver::default(),
        );
        let forwarder = Agent::with_parts(
            config().max_idle_connections(0).build(),
            ().chain(TcpConnector::default()).chain(tls::Tls).chain(forward::AbsoluteForm),
            DefaultResolver::default(),
        );
        let variable = |name: &str| Some(std::env::var_os(name)?.to_string_lossy().into_owned());
        Self { agent, forwarder, variables: Arc::new(variable), limits }
    }

    /// The work is on a thread of its own, so that Ctrl-C need not wait for it.
    pub fn fetch(&self, request: &Request) -> io::Result<Response> {
        let failed = |kind, cause| {
            io::Error::new(kind, format!("cannot fetch `{}`: {cause}", shown(&request.url)))
        };
        let hop = Hop::new(request).map_err(|cause| failed(io::ErrorKind::Other, cause))?;
        let (mut client, (sender, receiver)) = (self.clone(), mpsc::channel());
        client.limits.time = request.timeout.unwrap_or(self.limits.time);
        let (wants_bytes, room) = (request.wants_bytes, request.room.unwrap_or(usize::MAX));
        let (started, time) = (Instant::now(), client.limits.time);
        thread::Builder::new().spawn(move || {
            let reply = client.follow(hop).map_err(io::Error::other);
            let response = reply.and_then(|reply| client.read(reply, wants_bytes, room));
            drop(
                sender.send(response.map_err(|cause| (cause.kind(), client.explain(cause.into())))),
            );
        })?;
        loop {
            ctrl_c::check_wait()?;
            match receiver.recv_timeout(CTRL_C_LAG) {
                Ok(result) => return result.map_err(|(kind, cause)| failed(kind, cause)),
                // The thread sees the time only when it waits for the network.
                Err(RecvTimeoutError::Timeout) if started.elapsed() > time => {
                    return Err(failed(io::ErrorKind::Other, timed_out(time)));
                }
                Err(RecvTimeoutError::Timeout) => {}
                Err(RecvTimeoutError::Disconnected) => {
                    return Err(failed(io::ErrorKind::Other, "the client failed".into()));
                }
            }
        }
    }

    fn follow(&self, mut hop: Hop) -> Result<Reply> {
        let deadline = Instant::now() + self.limits.time;
        for _ in 0..=self.limits.redirects {
            let expects_body = matches!(hop.method, Method::POST | Method::PUT | Method::PATCH);
            let reply = match hop.body.as_deref().or(expects_body.then_some(&[])) {
                Some(body) => self.send(&hop, body, deadline),
                None => self.send(&hop, (), deadline),
            }?;
            let location = reply.headers().get(header::LOCATION).filter(|to| !to.is_empty());
            match (reply.status().as_u16(), location) {
                (status @ (301..=303 | 307 | 308), Some(to)) => hop.redirect(status, to)?,
                _ => return Ok(reply),
            }
        }
        Err(format!("it redirects more than {} times", self.limits.redirects))
    }

    fn send(&self, hop: &Hop, body: impl AsSendBody, end: Instant) -> Result<Reply> {
        let mut request = http::Request::new(body);
        *request.method_mut() = hop.method.clone();
        *request.uri_mut() = hop.address.uri().clone();
        *request.headers_mut() = hop.headers.clone();
        let (route, variable) = Route::to(&hop.address, &*self.variables)?;
        let (agent, tunnel) = match route {
            Route::Direct => (&self.agent, None),
            Route::Tunnel(proxy) => (&self.agent, Some(proxy)),
            Route::Forward(proxy) => {
                *request.uri_mut() = forward::uri(&proxy, &hop.address)?;
                let headers = request.headers_mut();
                let host = hop.address.place().try_into().map_err(|_| "its host is not valid")?;
                add_unless_given(headers, header::HOST, host)?;
                if let Some(credentials) = proxy.credentials() {
                    add_unless_given(headers, header::PROXY_AUTHORIZATION, credentials.clone())?;
                }
                (&self.forwarder, None)
            }
        };
        let left = end.saturating_duration_since(Instant::now());
        let config = agent.configure_request(request).timeout_global(Some(left)).proxy(tunnel);
        agent.run(config.build()).map_err(|error| match variable {
            Some(name) => format!("{}, with the proxy of `{name}`", self.explain(error)),
            None => self.explain(error),
        })
    }

    fn read(&self, reply: Reply, wants_bytes: bool, room: usize) -> io::Result<Response> {
        let (mut head, sent) = reply.into_parts();
        let (headers, mebibytes) = (&mut head.headers, self.limits.mebibytes);
        let body = Body::unpack(sent.into_reader(), headers, wants_bytes, mebibytes, room)?;
        let mut response = Response::new(head.status.as_u16(), "");
        match wants_bytes {
            true => response.bytes = Some(body.into_bytes()?),
            false => response.body = body.into_text(headers)?,
        }
        for (name, value) in &head.headers {
            let value = String::from_utf8_lossy(value.as_bytes());
            response.headers.push((name.to_string(), value.into_owned()));
        }
        Ok(response)
    }

    fn explain(&self, error: ureq::Error) -> String {
        match error {
            ureq::Error::Timeout(_) => timed_out(self.limits.time),
            ureq::Error::HostNotFound => "no host has that name".into(),
            ureq::Error::Io(cause) => match cause.kind() {
                io::ErrorKind::ConnectionRefused => "the connection was refused".into(),
                io::ErrorKind::UnexpectedEof => "the reply was cut short".into(),
                _ => cause.to_string(),
            },
            other => other.to_string(),
        }
    }
}

fn timed_out(time: Duration) -> String {
    format!("it timed out after {} s", time.as_secs_f64())
}
