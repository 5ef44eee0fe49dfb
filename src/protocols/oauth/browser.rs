//! The endpoints that a client sends a browser to. They only redirect; what needs the user's answer
//! is a page.

use std::sync::Arc;

use axum::{
    http::{HeaderMap, StatusCode, header},
    response::Response,
};
use futures_util::future::BoxFuture;
use partywall_model::{Error, Result};
use partywall_ops::{
    Ctx, RequestInfo,
    oauth::{
        authorize,
        authorize::{AuthorizationRequest, Step},
        logout,
        logout::{AskedBy, Logout, LogoutRequest},
    },
};
use serde::Serialize;

use crate::{
    http::{credentials::SigningOut, openapi::Operation, *},
    pages::{frame::Pages, sign_in::form_post},
};

const AUTHORIZE: &str = "/oauth/authorize";
const LOGOUT: &str = "/oauth/logout";

pub fn routes(table: &mut Table) {
    let mut routes = table.group("", Some("OAuth"), &Browser);
    routes.get(AUTHORIZE, "authorize", "Sign a user in, and return to the client with a code", authorize);
    routes.get(LOGOUT, "logout", "Sign the user out, and return to the client", logout);
    // Another site's POST comes without the cookie, which the GET that it leads to has.
    routes.post(
        AUTHORIZE,
        "postAuthorize",
        "The same as GET, from a form",
        async |Form(request): Form<AuthorizationRequest>| redirect(&address(AUTHORIZE, &request)?),
    );
    routes.post(
        LOGOUT,
        "postLogout",
        "The same as GET, from a form",
        async |Form(request): Form<LogoutRequest>| redirect(&address(LOGOUT, &request)?),
    );
}

fn address(path: &str, query: &impl Serialize) -> Result<String> {
    Ok(format!("{path}?{}", serde_urlencoded::to_string(query).map_err(Error::internal)?))
}

struct SeeOther(Response);

impl Reply for SeeOther {
    fn respond(self) -> Result<Response> {
        Ok(self.0)
    }

    fn describe(operation: &mut Operation<'_>) {
        operation.reply("303", "Go on to `Location`", None);
    }
}

fn redirect(to: &str) -> Result<SeeOther> {
    let response = Response::builder().status(StatusCode::SEE_OTHER).header(header::LOCATION, to);
    response.body(axum::body::Body::empty()).map(SeeOther).map_err(Error::internal)
}

/// Where the browser goes for `step`.
pub fn destination(step: &Step, request: &AuthorizationRequest) -> Result<String> {
    match step {
        Step::Return(answer) => Ok(answer.address()),
        Step::SignIn { organization, resume } => {
            let next = Some(address(AUTHORIZE, resume)?);
            address(
                "/login",
                &[("organization", organization), ("email", &resume.login_hint), ("next", &next)],
            )
        }
        Step::Enrol => address("/account/enrol", &[("next", address(AUTHORIZE, request)?)]),
        Step::Choose { .. } | Step::Refused { .. } => address("/oauth/authorize/confirm", request),
    }
}

async fn authorize(
    request_info: Arc<RequestInfo>,
    ctx: Option<Ctx>,
    Query(request): Query<AuthorizationRequest>,
) -> Result<Onward> {
    match authorize::authorize(&request_info, ctx.as_ref(), &request, None).await? {
        Step::Return(answer) if answer.is_form => form_post(&answer).map(Onward),
        step => Ok(Onward(redirect(&destination(&step, &request)?)?.0)),
    }
}

/// A redirect, or a page that sends a form.
struct Onward(Response);

impl Reply for Onward {
    fn respond(self) -> Result<Response> {
        Ok(self.0)
    }

    fn describe(operation: &mut Operation<'_>) {
        SeeOther::describe(operation);
        let page = ("text/html", serde_json::json!({"type": "string"}));
        operation.reply("200", "With `response_mode=form_post`: a page that posts the answer", Some(page));
    }
}

async fn logout(
    request_info: Arc<RequestInfo>,
    SigningOut(ctx): SigningOut<Option<Ctx>>,
    headers: HeaderMap,
    Query(request): Query<LogoutRequest>,
) -> Result<WithCookies<SeeOther>> {
    let browser = cookies::browser(&request_info, &headers);
    let Logout::Done(onward) =
        logout::logout(&request_info, ctx.as_ref(), &browser, &request, AskedBy::Client).await?
    else {
        return Ok(WithCookies(redirect(&address("/oauth/logout/confirm", &request)?)?, Vec::new()));
    };
    let removals = if ctx.is_some() { cookies::close_session(&request_info, &headers)? } else { Vec::new() };
    Ok(WithCookies(redirect(onward.as_deref().unwrap_or("/login"))?, removals))
}

/// Errors are for the user's eyes, but other sites may post here.
struct Browser;

impl Surface for Browser {
    fn error<'a>(&'a self, incoming: &'a Incoming, error: Error) -> BoxFuture<'a, Response> {
        Pages.error(incoming, error)
    }

    fn finish(&self, incoming: &Incoming, response: &mut Response) {
        Pages.finish(incoming, response);
    }

    fn admits_other_sites(&self) -> bool {
        true
    }

    fn describe_errors(&self, operation: &mut Operation<'_>) {
        let page = ("text/html", serde_json::json!({"type": "string"}));
        operation.reply("default", "A page that explains the error", Some(page));
    }
}
