//! Who a request says it is from: its credential, its address and its site.

use std::net::IpAddr;

use axum::http::{HeaderMap, HeaderValue, header};
use cookie::{Cookie, SameSite};
use partywall_model::{Code, Error, Result, Time, security::Network};
use partywall_ops::{Visit, access::Credential};

pub const SESSION_COOKIE: &str = "session";

pub fn header_text<'a>(headers: &'a HeaderMap, name: &str) -> Option<&'a str> {
    headers.get(name)?.to_str().ok()
}

/// The first cookie of this name. Other sites' cookies may hold any bytes, so each is read alone.
pub fn cookie<'a>(headers: &'a HeaderMap, name: &str) -> Option<&'a str> {
    let pairs =
        headers.get_all(header::COOKIE).iter().flat_map(|line| line.as_bytes().split(|byte| *byte == b';'));
    let mut cookies = pairs.filter_map(|pair| Cookie::parse(std::str::from_utf8(pair).ok()?).ok());
    cookies.find(|cookie| cookie.name() == name)?.value_raw().filter(|value| !value.is_empty())
}

/// A `Set-Cookie` value that scripts cannot read, or with `None` one that removes the cookie.
pub fn set_cookie(visit: &Visit, name: &str, value: Option<(&str, Time)>) -> Result<HeaderValue> {
    let (value, until) = value.unwrap_or(("", visit.now));
    let cookie = Cookie::build((name, value))
        .path("/")
        .http_only(true)
        .same_site(SameSite::Lax)
        .secure(visit.pw.public_url().starts_with("https:"))
        .max_age(cookie::time::Duration::seconds(until.seconds() - visit.now.seconds()));
    HeaderValue::try_from(cookie.to_string()).map_err(Error::internal)
}

pub fn credential(headers: &HeaderMap) -> Result<Option<Credential<'_>>> {
    let (session, authorization) = (cookie(headers, SESSION_COOKIE), headers.get(header::AUTHORIZATION));
    if let Some(key) = headers.get("x-api-key") {
        if session.is_some() || authorization.is_some() {
            return Err(Code::Unauthenticated
                .says("X-API-Key is for servers: send it without a cookie or other credential"));
        }
        return Ok(Some(Credential::ApiKey(key.to_str().unwrap_or_default())));
    }
    let scheme = authorization.and_then(|value| value.to_str().ok()?.split_once(' '));
    let bearer =
        scheme.filter(|(scheme, _)| scheme.eq_ignore_ascii_case("bearer")).map(|(_, token)| token.trim());
    Ok(bearer.map(Credential::Bearer).or(session.map(Credential::Session)))
}

/// The nearest address that is not a trusted proxy. What lies beyond it is the client's own word.
pub fn client_address(peer: IpAddr, headers: &HeaderMap, proxies: &[Network]) -> Result<IpAddr> {
    let lines = headers.get_all("x-forwarded-for").iter().rev();
    let mut hops = lines.flat_map(|line| line.as_bytes().rsplit(|byte| *byte == b','));
    let mut address = peer;
    while proxies.iter().any(|proxy| proxy.contains(address)) {
        let Some(hop) = hops.next() else { break };
        let hop = std::str::from_utf8(hop).unwrap_or_default().trim();
        let parsed = hop.parse().or_else(|_| hop.parse::<std::net::SocketAddr>().map(|socket| socket.ip()));
        address = parsed.map_err(|_| Error::invalid("X-Forwarded-For does not hold an IP address"))?;
    }
    Ok(address)
}

/// Guards writes that have no session yet, and so no CSRF token, such as signing in.
pub fn require_same_site(headers: &HeaderMap, public_url: &str) -> Result<()> {
    let own = |origin: &str| {
        origin == public_url || origin.split_once("://").map(|(_, host)| host) == header_text(headers, "host")
    };
    let same = match header_text(headers, "sec-fetch-site") {
        Some(site) => site == "same-origin" || site == "none",
        None => header_text(headers, "origin").is_none_or(own),
    };
    if same { Ok(()) } else { Err(Code::CsrfFailed.says("This request came from another site")) }
}
