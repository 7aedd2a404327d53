//! One request of a chain of redirects.

use naux::Request;
use naux_ir::suggest::excerpt;
use ureq::http::{HeaderMap, HeaderName, HeaderValue, Method, header};

use super::Result;
use super::address::{Address, shown};

/// ureq sends no single header that is longer than its buffer.
const LONGEST_HEADER: usize = 128 << 10;
const TOO_MANY_HEADERS: &str = "there are too many headers";

pub struct Hop {
    pub address: Address,
    pub method: Method,
    pub headers: HeaderMap,
    pub body: Option<Vec<u8>>,
}

impl Hop {
    pub fn new(request: &Request) -> Result<Self> {
        let method = Method::from_bytes(request.method.as_bytes())
            .map_err(|_| format!("{:?} is not a method", excerpt(&request.method)))?;
        let mut headers = HeaderMap::new();
        for (name, value) in &request.headers {
            if name.len() + value.len() > LONGEST_HEADER {
                return Err(format!("the header {:?} is too long", excerpt(name)));
            }
            let value = HeaderValue::from_bytes(value.as_bytes())
                .map_err(|_| format!("the header {name:?} has a line end or control character"))?;
            let name = HeaderName::from_bytes(name.as_bytes())
                .map_err(|_| format!("{name:?} is not a header's name"))?;
            headers.try_append(name, value).map_err(|_| TOO_MANY_HEADERS)?;
        }
        // Wrong ones would let a body pass for a second request.
        headers.remove(header::CONTENT_LENGTH);
        headers.remove(header::TRANSFER_ENCODING);
        let address = Address::parse(&request.url)?;
        if let Some(credentials) = address.credentials() {
            add_unless_given(&mut headers, header::AUTHORIZATION, credentials.clone())?;
        }
        Ok(Self { address, method, headers, body: request.body.clone() })
    }

    /// Changes the request as browsers do.
    pub fn redirect(&mut self, status: u16, location: &HeaderValue) -> Result<()> {
        let next = self.address.join(location.as_bytes()).map_err(|cause| {
            let location = String::from_utf8_lossy(location.as_bytes());
            format!("it redirects to `{}`, but {cause}", shown(&location))
        })?;
        if !next.has_origin_of(&self.address) {
            for name in
                [header::AUTHORIZATION, header::PROXY_AUTHORIZATION, header::COOKIE, header::HOST]
            {
                self.headers.remove(name);
            }
            // Where Anthropic's API, among others, takes its key.
            self.headers.remove("x-api-key");
        }
        if let Some(credentials) = next.credentials() {
            self.headers.remove(header::AUTHORIZATION);
            add_unless_given(&mut self.headers, header::AUTHORIZATION, credentials.clone())?;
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

pub fn add_unless_given(
    headers: &mut HeaderMap,
    name: HeaderName,
    value: HeaderValue,
) -> Result<()> {
    if !headers.contains_key(&name) {
        headers.try_insert(name, value).map_err(|_| TOO_MANY_HEADERS)?;
    }
    Ok(())
}
