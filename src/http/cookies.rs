//! Cookies. They ignore ports, and a site behind forward-auth shares its host with the sign-in pages,
//! so the pages' cookies have names that no application uses. Under https they also start with
//! `__Host-`, which a browser takes from no other subdomain.
//!
//! `POST /sessions` sets one named just `session`, as Flask and others do. That counts as Partywall's
//! only while it holds a session's secret.

use axum::http::{HeaderMap, HeaderValue, header};
use cookie::{Cookie, SameSite};
use partywall_model::{Error, Result, Time};
use partywall_ops::{RequestInfo, access, access::Browser};

use super::credentials::header_text;

/// With the prefix for the pages, and without it for the API.
const SESSION: &str = "session";
const SECURE_PREFIX: &str = "__Host-partywall_";
const PLAIN_PREFIX: &str = "partywall_";

fn is_secure(request: &RequestInfo) -> bool {
    request.pw.public_url().starts_with("https:")
}

fn prefix(request: &RequestInfo) -> &'static str {
    if is_secure(request) { SECURE_PREFIX } else { PLAIN_PREFIX }
}

/// Other programs' cookies may hold any bytes, so each is read alone.
fn pairs(headers: &HeaderMap) -> impl Iterator<Item = &[u8]> {
    let lines = headers.get_all(header::COOKIE).iter();
    lines.flat_map(|line| line.as_bytes().split(|byte| *byte == b';')).map(<[u8]>::trim_ascii)
}

fn parse(pair: &[u8]) -> Option<(&str, &str)> {
    let cookie = Cookie::parse(std::str::from_utf8(pair).ok()?).ok()?;
    cookie.name_raw().zip(cookie.value_raw())
}

/// The pages' cookies by their short names, oldest first.
pub fn own<'a>(
    request: &RequestInfo,
    headers: &'a HeaderMap,
) -> impl Iterator<Item = (&'a str, &'a str)> + use<'a> {
    let prefix = prefix(request);
    let filled = pairs(headers).filter_map(parse).filter(|(_, value)| !value.is_empty());
    filled.filter_map(move |(name, value)| Some((name.strip_prefix(prefix)?, value)))
}

pub fn get<'a>(request: &RequestInfo, headers: &'a HeaderMap, name: &str) -> Option<&'a str> {
    own(request, headers).find(|(each, _)| *each == name).map(|(_, value)| value)
}

/// The request's cookies without Partywall's, as one header.
pub fn of_others(headers: &HeaderMap) -> Vec<u8> {
    let is_own = |(name, value): (&str, &str)| {
        name.starts_with(SECURE_PREFIX)
            || name.starts_with(PLAIN_PREFIX)
            || access::is_secret(value.trim_matches('"'))
    };
    let kept = pairs(headers).filter(|pair| !pair.is_empty() && !parse(pair).is_some_and(is_own));
    kept.collect::<Vec<_>>().join(&b"; "[..])
}

fn line(request: &RequestInfo, full_name: &str, value: Option<(&str, Time)>) -> Result<HeaderValue> {
    let (value, until) = value.unwrap_or(("", request.now));
    let cookie = Cookie::build((full_name, value))
        .path("/")
        .http_only(true)
        .same_site(SameSite::Lax)
        .secure(is_secure(request))
        .max_age(cookie::time::Duration::seconds(until.seconds() - request.now.seconds()));
    HeaderValue::try_from(cookie.to_string()).map_err(Error::internal)
}

/// A `Set-Cookie` value for one of the pages' cookies, or with `None` one that removes it.
pub fn set(request: &RequestInfo, name: &str, value: Option<(&str, Time)>) -> Result<HeaderValue> {
    line(request, &format!("{}{name}", prefix(request)), value)
}

/// The two cookies that can hold a session.
#[derive(Clone, Copy, PartialEq)]
pub enum SessionCookie {
    Pages,
    Api,
}

impl SessionCookie {
    /// Where a request has both, the first counts.
    const BOTH: [Self; 2] = [Self::Pages, Self::Api];

    fn read<'a>(self, request: &RequestInfo, headers: &'a HeaderMap) -> Option<&'a str> {
        let prefix = if self == Self::Pages { prefix(request) } else { "" };
        let mut named =
            pairs(headers).filter_map(parse).filter(|(name, _)| name.strip_prefix(prefix) == Some(SESSION));
        named.find_map(|(_, value)| access::is_secret(value).then_some(value))
    }

    fn write(self, request: &RequestInfo, value: Option<(&str, Time)>) -> Result<HeaderValue> {
        match self {
            Self::Pages => set(request, SESSION, value),
            Self::Api => line(request, SESSION, value),
        }
    }

    /// The `Set-Cookie` values that make this the browser's only session cookie.
    pub fn open(
        self,
        request: &RequestInfo,
        headers: &HeaderMap,
        secret: &str,
        until: Time,
    ) -> Result<Vec<HeaderValue>> {
        let other =
            Self::BOTH.into_iter().filter(|each| *each != self && each.read(request, headers).is_some());
        let removals = other.map(|other| other.write(request, None));
        [self.write(request, Some((secret, until)))].into_iter().chain(removals).collect()
    }
}

/// The `Set-Cookie` values that remove the request's session cookies.
pub fn close_session(request: &RequestInfo, headers: &HeaderMap) -> Result<Vec<HeaderValue>> {
    let held = SessionCookie::BOTH.into_iter().filter(|each| each.read(request, headers).is_some());
    held.map(|each| each.write(request, None)).collect()
}

pub fn session<'a>(request: &RequestInfo, headers: &'a HeaderMap) -> Option<&'a str> {
    SessionCookie::BOTH.into_iter().find_map(|each| each.read(request, headers))
}

pub fn browser<'a>(request: &RequestInfo, headers: &'a HeaderMap) -> Browser<'a> {
    Browser {
        user_agent: header_text(headers, "user-agent").unwrap_or_default(),
        secrets: SessionCookie::BOTH.into_iter().filter_map(|each| each.read(request, headers)).collect(),
    }
}
