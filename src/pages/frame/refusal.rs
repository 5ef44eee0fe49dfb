//! How an error looks in a browser, and the headers of every page.

use axum::{
    http::{HeaderValue, StatusCode},
    response::Response,
};
use futures_util::future::BoxFuture;
use partywall_model::{Code, Error, Result, scope::Selector};

use super::{Reply, Request, View, Viewer, local_path, serve::respond, with_query};
use crate::{
    http::{self, Incoming, Surface},
    pages::{docs, ui::*},
};

const HEADERS: [(&str, &str); 6] = [
    (
        "content-security-policy",
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; \
         form-action 'self'; frame-ancestors 'none'; base-uri 'none'",
    ),
    ("x-frame-options", "DENY"),
    // A set-up link holds its secret in the query, which must not reach another site.
    ("referrer-policy", "same-origin"),
    ("cross-origin-resource-policy", "same-origin"),
    ("permissions-policy", "camera=(), microphone=(), geolocation=()"),
    ("x-robots-tag", "noindex"),
];

pub struct Pages;

impl Surface for Pages {
    fn error<'a>(&'a self, incoming: &'a Incoming, error: Error) -> BoxFuture<'a, Response> {
        Box::pin(async move {
            explain(Request::new(incoming), &error).await.unwrap_or_else(|_| http::error_response(error))
        })
    }

    fn finish(&self, incoming: &Incoming, response: &mut Response) {
        let secure = incoming.request_info.pw.public_url().starts_with("https:");
        let transport = secure.then_some(("strict-transport-security", "max-age=31536000"));
        for (name, value) in HEADERS.into_iter().chain(transport) {
            response.headers_mut().entry(name).or_insert(HeaderValue::from_static(value));
        }
    }
}

/// A title for each code, and what to do about it.
fn advice(code: Code) -> (&'static str, &'static str) {
    match code {
        Code::NotFound => ("Page not found", "Check the address. What it named may have been removed."),
        Code::TenantInactive => ("This organization is not active", "Its data is kept in the meantime."),
        Code::TenantScopeRequired => {
            ("You have no role yet", "You are signed in, and can go on once you have one.")
        }
        Code::MfaRequired => ("A second factor is needed", "Sign out, then sign in again with your code."),
        Code::IpNotAllowed => {
            ("Not from this network", "Connect through a network that the organization admits.")
        }
        Code::CsrfFailed => ("This form has expired", "Go back, reload the page and send the form again."),
        Code::RateLimited => ("Too many requests", "Wait a moment, then try again."),
        Code::Internal | Code::Unavailable => {
            ("Something went wrong", "Try again. If it goes on, tell the operator.")
        }
        _ if code.status() == 403 => ("Access denied", "If you need this, ask an admin of the organization."),
        _ => ("That did not work", ""),
    }
}

/// The step that lifts the refusal, where there is one.
fn detour(req: &Request, error: &Error) -> Option<String> {
    let here = req.here(&[]);
    let next = [("next", local_path(&here).filter(|_| req.path != "/logout").unwrap_or_default())];
    let unenrolled =
        req.ctx.as_ref().and_then(|ctx| ctx.principal().user.as_ref()).is_some_and(|user| !user.mfa_enabled);
    match error.code {
        Code::Unauthenticated => Some(with_query("/login", &next)),
        Code::MfaRequired if unenrolled && req.path != "/account/enrol" => {
            Some(with_query("/account/enrol", &next))
        }
        _ => None,
    }
}

/// Nothing on this page comes from the address, so what is out of reach reads like what never was.
async fn explain(mut req: Request, error: &Error) -> Result<Response> {
    let guarded = if error.code == Code::NotFound { docs::guard(&req).await.err() } else { None };
    if let Some((ctx, refusal)) = req.ctx.as_ref().zip(guarded.as_ref()) {
        ctx.log_refusal(refusal).await;
    }
    let error = guarded.as_ref().unwrap_or(error);
    if let Some(url) = detour(&req, error) {
        let mut reply = Reply::redirect(&url)?;
        if error.code == Code::Unauthenticated && req.request_info.method == "POST" && req.path != "/logout" {
            reply = reply.flash(&req, "Your session had ended. Sign in, and send the form again.")?;
        }
        return respond(&req, reply, StatusCode::OK).await;
    }
    if let Some(ctx) = &mut req.ctx {
        req.viewer = Viewer::of(ctx).await.ok();
        if req.viewer.is_none() {
            ctx.tenant = Selector::Unnamed;
            req.viewer = Viewer::of(ctx).await.ok();
        }
    }
    let (title, advice) = advice(error.code);
    let way_out = match &req.viewer {
        _ if error.message.contains("/admin/login") => {
            primary_link("/admin/login", "Sign in to one organization")
        }
        Some(viewer) if viewer.home() == "/cm" => primary_link(&req.url("/cm"), "Go to the portal"),
        Some(_) => primary_link(&req.url("/admin"), "Go to the overview"),
        None => primary_link("/login", "Go to sign-in"),
    };
    // The API's wording for this one is about a header.
    let reason = (error.code != Code::CsrfFailed)
        .then(|| format!("{}. ", error.public_message().trim_end_matches('.')));
    let request =
        (error.code.status() >= 500).then(|| html!(" · {}", code(req.request_info.request_id.as_str())));
    let reference = link("/docs/troubleshooting", code(error.code.as_str()));
    let view = View::new(title).lead(html!("{}{}", reason, advice)).with(row(parts![way_out])).with(html!(
        "<small>Error {} · {}{}</small>",
        error.code.status().to_string(),
        reference,
        request
    ));
    respond(&req, view.reply()?, http::status_of(error)).await
}
