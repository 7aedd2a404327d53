//! Which proxy a request goes through, by the variables as curl reads them.

use std::net::IpAddr;

use ipnet::IpNet;

use super::Result;
use super::address::Address;

/// curl's, for a proxy that names no port and is not reached by TLS.
const DEFAULT_PORT: u16 = 1080;

/// Gives the value of an environment variable.
pub type Variables = dyn Fn(&str) -> Option<String> + Send + Sync;

pub enum Route {
    Direct,
    /// The proxy gets the request itself, with the whole URL as its target.
    Forward(Address),
    /// By `CONNECT` or SOCKS.
    Tunnel(ureq::Proxy),
}

impl Route {
    /// The way to `target`, and the variable that names its proxy.
    pub fn to(target: &Address, variables: &Variables) -> Result<(Self, Option<&'static str>)> {
        let first_set = |names: &[&'static str]| {
            let value = |name| variables(name).filter(|value| !value.trim().is_empty());
            names.iter().find_map(|&name| Some((name, value(name)?)))
        };
        let is_plain = target.scheme() == "http";
        // Under CGI, any client can set `HTTP_PROXY` with a header.
        let own: &[_] = if is_plain { &["http_proxy"] } else { &["https_proxy", "HTTPS_PROXY"] };
        let proxy = first_set(own).or_else(|| first_set(&["all_proxy", "ALL_PROXY"]));
        let (_, exempt) = first_set(&["no_proxy", "NO_PROXY"]).unwrap_or_default();
        // To a proxy, loopback would be its own machine.
        let Some((name, url)) = proxy.filter(|_| !target.is_loopback() && !lists(&exempt, target))
        else {
            return Ok((Self::Direct, None));
        };
        // The value is not quoted, as it may have a password.
        let unusable = || format!("`{name}` is not the URL of an HTTP, HTTPS or SOCKS proxy");
        Ok((Self::through(url.trim(), is_plain).ok_or_else(unusable)?, Some(name)))
    }

    fn through(url: &str, is_plain: bool) -> Option<Self> {
        let (scheme, rest) = url.split_once("://").unwrap_or(("http", url));
        let scheme = scheme.to_ascii_lowercase();
        let (user_info, place) = rest.rsplit_once('@').unwrap_or(("", rest));
        let place = Address::parse(&format!("http://{place}")).ok()?;
        let default_port = if scheme == "https" { 443 } else { DEFAULT_PORT };
        let (host, port) = (place.uri().host()?, place.uri().port_u16().unwrap_or(default_port));
        let url = format!("{scheme}://{}{host}:{port}", escape_user_info(user_info));
        match &*scheme {
            "http" | "https" if is_plain => Address::parse(&url).ok().map(Self::Forward),
            _ => ureq::Proxy::new(&url).ok().map(Self::Tunnel),
        }
    }
}

/// With its `@`, and so that no character of a password can be taken for the end of it.
fn escape_user_info(user_info: &str) -> String {
    use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};

    const ESCAPED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'%');
    let escape = |part| utf8_percent_encode(part, ESCAPED);
    match user_info.split_once(':') {
        Some((user, password)) => format!("{}:{}@", escape(user), escape(password)),
        None if user_info.is_empty() => String::new(),
        None => format!("{}@", escape(user_info)),
    }
}

/// Whether the value of `no_proxy` has the target's host.
fn lists(exempt: &str, target: &Address) -> bool {
    let entries = exempt.split(|each: char| each == ',' || each.is_whitespace());
    let (ip, is_name) = (target.ip(), target.host().parse::<IpAddr>().is_err());
    entries.filter(|entry| !entry.is_empty()).any(|entry| {
        entry == "*"
            || ip.is_some_and(|ip| has_address(entry, ip))
            || is_name && has_name(entry, target.host())
    })
}

fn has_address(entry: &str, ip: IpAddr) -> bool {
    let entry = entry.replace(['[', ']'], "");
    entry.parse() == Ok(ip) || entry.parse().is_ok_and(|range: IpNet| range.contains(&ip))
}

/// A name stands for its subdomains too.
fn has_name(entry: &str, host: &str) -> bool {
    let dotted = |name: &str| format!(".{}", name.trim_matches('.').to_ascii_lowercase());
    dotted(host).ends_with(&dotted(entry.strip_prefix("*.").unwrap_or(entry)))
}
