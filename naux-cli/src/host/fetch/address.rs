//! URLs, as programs and servers write them.

use std::net::IpAddr;

use iri_string::types::{UriAbsoluteStr, UriReferenceStr};
use percent_encoding::{AsciiSet, CONTROLS, utf8_percent_encode};
use ureq::http::Uri;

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

/// An absolute `http` or `https` URL.
pub struct Address(Uri);

impl Address {
    pub fn parse(url: &str) -> Result<Self> {
        let scheme = url.trim().split_once("://").map(|(scheme, _)| scheme.to_ascii_lowercase());
        if !matches!(scheme.as_deref(), Some("http" | "https")) {
            return Err("a URL must start with `http://` or `https://`".into());
        }
        let uri: Uri = escape(url).parse().map_err(|_| MALFORMED)?;
        let host = uri.host().filter(|host| !host.is_empty()).ok_or(MALFORMED)?;
        // A port that is no number would count as the default one.
        let ends_with_host = uri.authority().is_some_and(|all| all.as_str().ends_with(host));
        if uri.port().is_none() && !ends_with_host {
            return Err(MALFORMED.into());
        }
        Ok(Self(uri))
    }

    /// Where a `Location` leads from here.
    pub fn join(&self, location: &str) -> Result<Self> {
        let (base, location) = (self.0.to_string(), escape(location));
        let (base, location) = (escape_brackets(&base), escape_brackets(&location));
        let base = UriAbsoluteStr::new(&base).map_err(|_| MALFORMED)?;
        let location = UriReferenceStr::new(&location).map_err(|_| MALFORMED)?;
        Self::parse(&location.resolve_against(base).to_string())
    }

    pub fn uri(&self) -> &Uri {
        &self.0
    }

    pub fn has_origin_of(&self, other: &Self) -> bool {
        self.0.scheme() == other.0.scheme() && self.0.authority() == other.0.authority()
    }

    pub fn is_loopback(&self) -> bool {
        let host = self.0.host().unwrap_or_default().trim_matches(['[', ']']);
        host.eq_ignore_ascii_case("localhost")
            || host.parse().is_ok_and(|ip: IpAddr| ip.is_loopback())
    }
}

/// Also drops the fragment, which is not for the server.
fn escape(url: &str) -> String {
    let url = url.split_once('#').map_or(url, |(url, _)| url);
    utf8_percent_encode(url.trim(), ESCAPED).to_string()
}

/// Queries such as `?ids[]=1` are common, but the grammar has brackets only around a host.
fn escape_brackets(url: &str) -> String {
    let (start, query) = url.split_at(url.find('?').unwrap_or(url.len()));
    start.to_owned() + &query.replace('[', "%5B").replace(']', "%5D")
}
