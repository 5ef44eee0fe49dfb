//! Who a request says it is from: its credential, its address and its site.

use std::net::IpAddr;

use axum::{
    http::{HeaderMap, HeaderValue, header},
    response::Response,
};
use partywall_model::{Code, Error, Result, security::Network};
use partywall_ops::{RequestInfo, access::Credential};

use super::{Extract, Incoming, Needs, cookies, openapi::Operation};

pub fn header_text<'a>(headers: &'a HeaderMap, name: &str) -> Option<&'a str> {
    headers.get(name)?.to_str().ok()
}

pub fn credential<'a>(request: &RequestInfo, headers: &'a HeaderMap) -> Result<Option<Credential<'a>>> {
    let session = cookies::session(request, headers);
    let authorization = headers.get(header::AUTHORIZATION);
    if let Some(key) = headers.get("x-api-key") {
        if session.is_some() || authorization.is_some() {
            return Err(Code::Unauthenticated
                .with_message("X-API-Key is for servers: send it without a cookie or other credential"));
        }
        return Ok(Some(Credential::ApiKey(key.to_str().unwrap_or_default())));
    }
    match bearer(headers).map(Credential::sent_as_bearer) {
        Some(Credential::ApiKey(_)) if session.is_some() => {
            Err(Code::Unauthenticated.with_message("An API key is for servers: send it without a cookie"))
        }
        sent => Ok(sent.or(session.map(Credential::Session))),
    }
}

fn bearer(headers: &HeaderMap) -> Option<&str> {
    let (scheme, token) = header_text(headers, "authorization")?.split_once(' ')?;
    scheme.eq_ignore_ascii_case("bearer").then(|| token.trim())
}

/// What RFC 6750, section 3, tells a caller whose bearer token `error` refuses.
pub fn bearer_challenge(headers: &HeaderMap, error: &Error) -> Option<HeaderValue> {
    bearer(headers)?;
    let lacking = || error.event.as_ref()?.details.get("permission")?.as_str();
    let challenge = match error.code {
        Code::Unauthenticated => r#"Bearer error="invalid_token""#.to_owned(),
        Code::PermissionDenied => format!(r#"Bearer error="insufficient_scope", scope="{}""#, lacking()?),
        _ => return None,
    };
    HeaderValue::try_from(challenge).ok()
}

/// Leaves the challenge of a route that takes another scheme.
pub fn set_challenge(response: &mut Response, challenge: HeaderValue) {
    let headers = response.headers_mut();
    if headers.get(header::WWW_AUTHENTICATE).is_none_or(|given| given == "Bearer") {
        headers.insert(header::WWW_AUTHENTICATE, challenge);
    }
}

/// The caller of a route that signs out, whom its organization's rules may have shut out.
pub struct SigningOut<T>(pub T);

impl<T: Extract> Extract for SigningOut<T> {
    fn extract(incoming: &mut Incoming) -> Result<Self> {
        T::extract(incoming).map(Self)
    }

    fn needs(needs: &mut Needs) {
        T::needs(needs);
        needs.signs_out = true;
    }

    fn describe(operation: &mut Operation<'_>) {
        T::describe(operation);
    }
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
    if same { Ok(()) } else { Err(Code::CsrfFailed.with_message("This request came from another site")) }
}
