//! URLs, as programs and servers write them. No grammar is enforced beyond what a request needs:
//! real addresses have brackets and bare percent signs.

use std::borrow::Cow;
use std::net::{IpAddr, Ipv4Addr};

use base64::prelude::{BASE64_STANDARD, Engine};
use percent_encoding::{AsciiSet, CONTROLS, percent_decode_str, percent_encode};
use ureq::http::{HeaderValue, Uri};

use super::Result;

/// What no URL may hold as it is, beside all that is not ASCII.
const ESCAPED: &AsciiSet = &CONTROLS
    .add(b' ')
    .add(b'"')
    .add(b'<')
    .add(b'>')
    .add(b'\\')
    .add(b'^')
    .add(b'`')
    .add(b'{')
    .add(b'|')
    .add(b'}');
const MALFORMED: &str = "it is not a valid URL";
/// The most that a [`Uri`] holds.
const LONGEST_URL: usize = 65_534;

/// An absolute `http` or `https` URL.
pub struct Address {
    /// Without user info, so that no message of the client can have it.
    uri: Uri,
    credentials: Option<HeaderValue>,
}

impl Address {
    pub fn parse(url: &str) -> Result<Self> {
        if url.len() > LONGEST_URL {
            return Err("the URL is too long".into());
        }
        let url = escape(url.trim().as_bytes());
        let is_http = |scheme: &str| ["http", "https"].contains(&&*scheme.to_ascii_lowercase());
        let (scheme, rest) = (url.split_once("://").filter(|(scheme, _)| is_http(scheme)))
            .ok_or("a URL must start with `http://` or `https://`")?;
        let (authority, target) = rest.split_at(rest.find(['/', '?']).unwrap_or(rest.len()));
        let (user_info, place) = authority.rsplit_once('@').unwrap_or(("", authority));
        let place = place.strip_suffix(':').unwrap_or(place);
        let target = target.strip_prefix('/').unwrap_or(target);
        let uri: Uri = format!("{scheme}://{place}/{target}").parse().map_err(|_| MALFORMED)?;
        let host = uri.host().filter(|host| !host.is_empty()).ok_or(MALFORMED)?;
        // A port that is no number would count as the default one.
        if uri.port().is_none() && place != host {
            return Err(MALFORMED.into());
        }
        Ok(Self { uri, credentials: basic_credentials(user_info) })
    }

    /// Where a `Location` leads from here, by RFC 3986 5.2.
    pub fn join(&self, location: &[u8]) -> Result<Self> {
        let (location, path) = (escape(location), self.uri.path());
        let (scheme, place) = (self.scheme(), self.place());
        let folder = path.rsplit_once('/').map_or("", |(folder, _)| folder);
        let mut next = Self::parse(&match location.as_bytes() {
            _ if has_scheme(&location) => location,
            [b'/', b'/', ..] => format!("{scheme}:{location}"),
            [b'/', ..] => format!("{scheme}://{place}{location}"),
            [b'?', ..] => format!("{scheme}://{place}{path}{location}"),
            [] => self.uri.to_string(),
            _ => format!("{scheme}://{place}{folder}/{location}"),
        })?;
        let path = without_dot_segments(next.uri.path());
        let query = next.uri.query().map_or(String::new(), |query| format!("?{query}"));
        let url = format!("{}://{}{path}{query}", next.scheme(), next.place());
        next.uri = url.parse().map_err(|_| MALFORMED)?;
        Ok(next)
    }

    pub fn uri(&self) -> &Uri {
        &self.uri
    }

    /// The user info, as an `Authorization` header has it.
    pub fn credentials(&self) -> Option<&HeaderValue> {
        self.credentials.as_ref()
    }

    pub fn scheme(&self) -> &str {
        self.uri.scheme_str().unwrap_or_default()
    }

    /// The host, and the port if it is given.
    pub fn place(&self) -> &str {
        self.uri.authority().map_or("", |authority| authority.as_str())
    }

    /// Without the brackets of an IPv6 address.
    pub fn host(&self) -> &str {
        self.uri.host().unwrap_or_default().trim_matches(['[', ']'])
    }

    fn port(&self) -> u16 {
        self.uri.port_u16().unwrap_or(if self.scheme() == "https" { 443 } else { 80 })
    }

    /// The host as an address, also in the short, octal and hex forms that resolvers take.
    pub fn ip(&self) -> Option<IpAddr> {
        self.host().parse().ok().or_else(|| loose_ipv4(self.host()).map(IpAddr::V4))
    }

    pub fn has_origin_of(&self, other: &Self) -> bool {
        (self.scheme(), self.port()) == (other.scheme(), other.port())
            && self.host().eq_ignore_ascii_case(other.host())
    }

    pub fn is_loopback(&self) -> bool {
        self.host().eq_ignore_ascii_case("localhost")
            || self.host().parse().is_ok_and(|ip: IpAddr| ip.is_loopback())
    }
}

/// A URL for messages and events: without its user info, and cut short if it is too long.
pub fn shown(url: &str) -> Cow<'_, str> {
    if url.len() <= LONGEST_URL && !url.contains('@') {
        return url.into();
    }
    let is_scheme = |slashes: &usize| !url[..*slashes].contains('@');
    let start = url.find("://").filter(is_scheme).map_or(0, |slashes| slashes + "://".len());
    let (scheme, rest) = url.split_at(start);
    // A password with a bare `/`, `?` or `#` is a likely reason for a URL to be invalid.
    let end = Address::parse(url).ok().and_then(|_| rest.find(['/', '?', '#']));
    let rest = &rest[rest[..end.unwrap_or(rest.len())].rfind('@').map_or(0, |at| at + 1)..];
    let (scheme, excerpt) = (naux_ir::suggest::excerpt(scheme), naux_ir::suggest::excerpt(rest));
    format!("{scheme}{}", if url.len() > LONGEST_URL { &excerpt } else { rest }).into()
}

/// Also drops the fragment, which is not for the server.
fn escape(url: &[u8]) -> String {
    let end = memchr::memchr(b'#', url).unwrap_or(url.len());
    percent_encode(url[..end].trim_ascii(), ESCAPED).to_string()
}

fn has_scheme(reference: &str) -> bool {
    let is_of_scheme = |each: char| each.is_ascii_alphanumeric() || "+-.".contains(each);
    reference.starts_with(|first: char| first.is_ascii_alphabetic())
        && reference.trim_start_matches(is_of_scheme).starts_with(':')
}

fn without_dot_segments(path: &str) -> String {
    let mut kept = Vec::new();
    for segment in path.split('/').skip(1) {
        match segment {
            "." => {}
            ".." => drop(kept.pop()),
            _ => kept.push(segment),
        }
    }
    if path.ends_with("/.") || path.ends_with("/..") {
        kept.push("");
    }
    format!("/{}", kept.join("/"))
}

fn basic_credentials(user_info: &str) -> Option<HeaderValue> {
    if user_info.is_empty() {
        return None;
    }
    let (user, password) = user_info.split_once(':').unwrap_or((user_info, ""));
    let pair: Vec<u8> = percent_decode_str(&format!("{user}:{password}")).collect();
    format!("Basic {}", BASE64_STANDARD.encode(pair)).try_into().ok()
}

/// As `inet_aton` reads it: the last of up to four numbers fills the bytes that are left.
fn loose_ipv4(host: &str) -> Option<Ipv4Addr> {
    let number = |part: &str| match part.as_bytes() {
        [b'0', b'x' | b'X', ..] => u32::from_str_radix(&part[2..], 16).ok(),
        [b'0', ..] => u32::from_str_radix(part, 8).ok(),
        _ => part.parse().ok(),
    };
    let mut numbers = host.split('.').map(number).collect::<Option<Vec<_>>>()?;
    let mut octets = numbers.pop().filter(|_| numbers.len() < 4)?.to_be_bytes();
    for (octet, number) in octets.iter_mut().zip(numbers) {
        *octet = u8::try_from(number).ok().filter(|_| *octet == 0)?;
    }
    Some(octets.into())
}
