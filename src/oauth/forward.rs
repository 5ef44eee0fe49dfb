//! `/auth/forward`, which a reverse proxy asks about each request.

use std::sync::Arc;

use axum::{
    http::{HeaderMap, HeaderValue, StatusCode, header},
    response::Response,
};
use futures_util::future::BoxFuture;
use partywall_model::{Error, Result};
use partywall_ops::{
    Visit,
    oauth::forward::{self, Guard, Original},
};

use crate::http::{credentials::header_text, *};

/// Of the headers that a backend trusts, or must not see.
const RESERVED_STARTS: [&str; 5] = ["x-tenant-", "x-user-id", "x-roles", "x-project-id", "x-api-key"];

pub fn routes(table: &mut Table) {
    let summary = "For a reverse proxy: check a request, and get the headers to hand on";
    table.group("", Some("OAuth"), &Proxy).get("/auth/forward", "forwardAuth", summary, check);
}

async fn check(
    visit: Arc<Visit>,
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
    let original = Original {
        credential: credentials::credential(&visit, &headers)?.ok_or_else(Error::unauthenticated)?,
        method: text("x-forwarded-method"),
        uri: &uri,
        origin: text("origin"),
        own_origin: text("x-forwarded-proto")
            .zip(text("x-forwarded-host"))
            .map(|(scheme, host)| format!("{scheme}://{host}")),
        is_upgrade: headers.contains_key(header::SEC_WEBSOCKET_KEY),
    };
    let passage = forward::check(&visit, &guard, original).await?;
    let roles: Vec<&str> = passage.roles.iter().map(|role| role.as_str()).collect();
    // Each is sent even when it is empty, so that it replaces whatever the client sent under its name.
    Response::builder()
        .header(header::AUTHORIZATION, format!("Bearer {}", passage.token))
        .header("x-tenant-id", passage.tenant_id.as_str())
        .header("x-tenant-slug", passage.tenant_slug)
        .header("x-tenant-external-id", passage.tenant_external_id.unwrap_or_default())
        .header("x-user-id", passage.user_id.unwrap_or_default())
        .header("x-roles", roles.join(","))
        .header("x-project-id", passage.project_id.as_ref().map_or("", |id| id.as_str()))
        // No proxy can take one cookie out of the header reliably, so the rest is handed back to it.
        .header(header::COOKIE, cookies::of_others(&headers))
        .body(axum::body::Body::empty())
        .map_err(Error::internal)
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
        let (request, mut response) = (&incoming.parts.headers, error_response(error));
        if response.status() != StatusCode::UNAUTHORIZED {
            if response.status().is_client_error() {
                *response.status_mut() = StatusCode::FORBIDDEN;
            }
        } else if header_text(request, "accept").is_some_and(|accept| accept.contains("text/html")) {
            let next = header_text(request, "x-forwarded-uri").unwrap_or("/");
            let sign_in = format!(
                "/login?next={}",
                form_urlencoded::byte_serialize(next.as_bytes()).collect::<String>()
            );
            // Caddy and Traefik pass a refusal on as it is, and a browser follows `Refresh` even then.
            for (name, value) in [(header::REFRESH, format!("0; url={sign_in}")), (header::LOCATION, sign_in)]
            {
                response.headers_mut().extend(HeaderValue::try_from(value).map(|value| (name, value)));
            }
        }
        Box::pin(async { response })
    }
}
