//! `/auth/forward`, which a reverse proxy asks about each request.

use std::sync::Arc;

use axum::{
    http::{HeaderMap, HeaderValue, StatusCode, header},
    response::Response,
};
use futures_util::future::BoxFuture;
use partywall_model::{Code, Error, Result, roles::Role};
use partywall_ops::{
    RequestInfo,
    clients::{
        forward_auth,
        forward_auth::{Guard, NextStep, Original, Passage, Refusal},
    },
};

use crate::{
    http::{credentials::header_text, *},
    pages::frame::with_query,
};

/// Of the headers that a backend trusts, or must not see.
const RESERVED_STARTS: [&str; 5] = ["x-tenant-", "x-user-id", "x-roles", "x-project-id", "x-api-key"];

pub fn routes(table: &mut Table) {
    let summary = "For a reverse proxy: check a request, and get the headers to hand on";
    table.group("", Some("OAuth"), &Proxy).get("/auth/forward", "forwardAuth", summary, check);
}

async fn check(
    request_info: Arc<RequestInfo>,
    headers: HeaderMap,
    ExactQuery(guard): ExactQuery<Guard>,
) -> Result<Response> {
    if headers.keys().any(|name| is_look_alike(name.as_str())) {
        return Err(Error::denied("A header's name imitates one that the proxy sets"));
    }
    let text = |name| header_text(&headers, name);
    // Read as bytes, so that a stray one cannot hide the selectors in the query.
    let uri =
        headers.get("x-forwarded-uri").map(|uri| String::from_utf8_lossy(uri.as_bytes())).unwrap_or_default();
    let Some(credential) = credentials::credential(&request_info, &headers)? else {
        if !is_preflight(&headers) {
            return Err(Error::unauthenticated());
        }
        forward_auth::check_preflight(&request_info.pw, &guard).await?;
        return admit(&headers, None);
    };
    let original = Original {
        credential,
        method: text("x-forwarded-method"),
        uri: &uri,
        origin: text("origin"),
        fetch_site: text("sec-fetch-site"),
        own_origin: text("x-forwarded-proto")
            .zip(text("x-forwarded-host"))
            .map(|(scheme, host)| format!("{scheme}://{host}")),
        is_upgrade: headers.contains_key(header::SEC_WEBSOCKET_KEY),
    };
    match forward_auth::check(&request_info, &guard, original).await {
        Ok(passage) => admit(&headers, Some(&passage)),
        Err(Refusal { error, step: Some(step) }) if is_browser(&headers) => {
            Ok(lead_on(error, &page_for(&step, guard.service.as_deref(), &headers)))
        }
        Err(refusal) => Err(refusal.error),
    }
}

fn is_preflight(headers: &HeaderMap) -> bool {
    header_text(headers, "x-forwarded-method") == Some("OPTIONS")
        && headers.contains_key(header::ORIGIN)
        && headers.contains_key(header::ACCESS_CONTROL_REQUEST_METHOD)
}

/// Each header is sent even when it is empty, so that it replaces whatever the client sent under its name.
fn admit(request: &HeaderMap, passage: Option<&Passage>) -> Result<Response> {
    let told = |value: fn(&Passage) -> Option<String>| passage.and_then(value).unwrap_or_default();
    Response::builder()
        .header(header::AUTHORIZATION, told(|each| Some(format!("Bearer {}", each.token))))
        .header("x-tenant-id", told(|each| Some(each.tenant_id.to_string())))
        .header("x-tenant-slug", told(|each| Some(each.tenant_slug.clone())))
        .header("x-tenant-external-id", told(|each| each.tenant_external_id.clone()))
        .header("x-user-id", told(|each| each.user_id.clone()))
        .header(
            "x-roles",
            told(|each| Some(each.roles.iter().map(Role::as_str).collect::<Vec<_>>().join(","))),
        )
        .header("x-project-id", told(|each| each.project_id.as_ref().map(ToString::to_string)))
        // No proxy can take one cookie out of the header reliably, so the rest is handed back to it.
        .header(header::COOKIE, cookies::of_others(request))
        .body(axum::body::Body::empty())
        .map_err(Error::internal)
}

fn is_browser(request: &HeaderMap) -> bool {
    header_text(request, "accept").is_some_and(|accept| accept.contains("text/html"))
}

/// Always at one of the few paths that a guarded site passes to Partywall.
fn page_for(step: &NextStep, service: Option<&str>, request: &HeaderMap) -> String {
    let service = ("service", service.unwrap_or_default());
    let page = match step {
        NextStep::SignIn => "/login".to_owned(),
        NextStep::Enrol => "/account/enrol".to_owned(),
        NextStep::ChooseTenant => with_query("/login", &[("step", "choose"), service]),
        NextStep::Pin(tenant) => {
            with_query("/login", &[("step", "pin"), ("tenantId", tenant.as_str()), service])
        }
    };
    with_query(&page, &[("next", header_text(request, "x-forwarded-uri").unwrap_or("/"))])
}

/// nginx redirects to the `Location` of a 401. Caddy and Traefik pass a refusal on as it is, and a
/// browser follows `Refresh` even then.
fn lead_on(error: Error, page: &str) -> Response {
    let mut response = error_response(Code::Unauthenticated.with_message(error.message));
    for (name, value) in [(header::REFRESH, format!("0; url={page}")), (header::LOCATION, page.to_owned())] {
        response.headers_mut().extend(HeaderValue::try_from(value).map(|value| (name, value)));
    }
    response
}

/// Many frameworks read `X_Tenant_Id` as `X-Tenant-Id`, and not every proxy removes it.
fn is_look_alike(name: &str) -> bool {
    let plain = name.replace(|c: char| !c.is_ascii_alphanumeric(), "-");
    plain != name && RESERVED_STARTS.iter().any(|start| plain.starts_with(start))
}

/// Every refusal is a 401 or a 403, since nginx makes a 500 of any other.
struct Proxy;

impl Surface for Proxy {
    fn error<'a>(&'a self, incoming: &'a Incoming, error: Error) -> BoxFuture<'a, Response> {
        let request = &incoming.parts.headers;
        let mut response = if error.code == Code::Unauthenticated && is_browser(request) {
            lead_on(error, &page_for(&NextStep::SignIn, None, request))
        } else {
            error_response(error)
        };
        if response.status().is_client_error() && response.status() != StatusCode::UNAUTHORIZED {
            *response.status_mut() = StatusCode::FORBIDDEN;
        }
        Box::pin(async { response })
    }
}
