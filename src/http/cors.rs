//! Which other sites' scripts may read a reply: those of the client whose token made the request.
//! Cookies never cross, since no reply allows credentials.
//!
//! A preflight names no client. Answering only for registered origins would tell anyone which sites
//! the tenants run, so every preflight gets the same answer, and the request itself is what counts.

use axum::{
    http::{HeaderMap, HeaderValue, Method, StatusCode, header},
    response::Response,
};

use super::{Incoming, credentials::header_text};

pub const ANY: HeaderValue = HeaderValue::from_static("*");

/// The request's `Origin`, if it is one of `origins`.
pub fn registered(request: &HeaderMap, origins: &[String]) -> Option<HeaderValue> {
    request.get(header::ORIGIN).filter(|origin| origins.iter().any(|known| known == *origin)).cloned()
}

pub fn allow(response: &mut Response, origin: Option<HeaderValue>) {
    let Some(origin) = origin else { return };
    let headers = response.headers_mut();
    headers.insert(header::ACCESS_CONTROL_ALLOW_ORIGIN, origin);
    headers.insert(
        header::ACCESS_CONTROL_EXPOSE_HEADERS,
        HeaderValue::from_static("etag, retry-after, www-authenticate, x-request-id"),
    );
    headers.append(header::VARY, HeaderValue::from_static("origin"));
}

pub fn finish(incoming: &Incoming, response: &mut Response) {
    let request = &incoming.parts.headers;
    if !request.contains_key(header::ORIGIN) {
        return;
    }
    if incoming.parts.method == Method::OPTIONS && response.status() == StatusCode::METHOD_NOT_ALLOWED {
        *response.status_mut() = StatusCode::NO_CONTENT;
        *response.body_mut() = axum::body::Body::empty();
        response.headers_mut().extend([
            (header::ACCESS_CONTROL_ALLOW_ORIGIN, ANY),
            (header::ACCESS_CONTROL_ALLOW_METHODS, HeaderValue::from_static("GET, POST, PUT, PATCH, DELETE")),
            (
                header::ACCESS_CONTROL_ALLOW_HEADERS,
                HeaderValue::from_static(
                    "authorization, content-type, idempotency-key, if-match, x-request-id",
                ),
            ),
            (header::ACCESS_CONTROL_MAX_AGE, HeaderValue::from_static("7200")),
        ]);
        return;
    }
    // A script must be able to tell that its token has expired, though that token names no site any more.
    let has_expired =
        response.status() == StatusCode::UNAUTHORIZED && header_text(request, "authorization").is_some();
    match &incoming.ctx {
        Some(ctx) => allow(response, registered(request, &ctx.principal().origins)),
        None => allow(response, has_expired.then_some(ANY)),
    }
}
