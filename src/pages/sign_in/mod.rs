//! Signing in and out. `/login` opens a session for every organization that the user reaches;
//! `/admin/login` pins it to one, and to one role.

mod choose;
mod form_post;
mod guarded;
mod setup;
pub mod sso;
pub mod sso_settings;
pub mod sso_tickets;

use std::time::Duration;

pub use form_post::form_post;
use guarded::pin;
use partywall_model::{Code, roles::Roles, text, time::DAY};
use partywall_ops::{
    access::Browser,
    sign_in::{password, password::SignIn, sessions, sessions::SignedIn},
};

use super::{
    frame::{uses_console, with_query},
    prelude::*,
};
use crate::http::{
    cookies::{self, SessionCookie},
    credentials::header_text,
};

pub const ORGANIZATION_COOKIE: &str = "organization";

pub fn pages() -> Vec<Page> {
    vec![
        page!(Public "/", start),
        page!(Public "/login", show; password, second_factor, pin),
        page!(Public "/admin/login", show; password, second_factor),
        page!(Step "/logout", confirm_sign_out; sign_out).signs_out(),
        choose::page(),
        setup::page(),
    ]
}

async fn start(req: &Request) -> Result<Reply> {
    Reply::redirect(if cookies::session(&req.request_info, &req.headers).is_some() {
        "/account/start"
    } else {
        "/login"
    })
}

/// With the session that waits for its organization to be chosen.
pub fn browser(req: &Request) -> Browser<'_> {
    let mut browser = cookies::browser(&req.request_info, &req.headers);
    browser.secrets.extend(req.cookie(choose::COOKIE));
    browser
}

fn pins(req: &Request) -> bool {
    req.path() == "/admin/login"
}

/// The organization's slug from a link, or else from the last sign-in on this device.
pub fn known_organization(req: &Request) -> &str {
    let linked =
        ["organization", "org"].into_iter().map(|name| req.query.get(name)).find(|slug| !slug.is_empty());
    linked.or(req.cookie(ORGANIZATION_COOKIE)).unwrap_or_default()
}

async fn show(req: &Request) -> Result<Reply> {
    if guarded::is_asked_for(req) {
        return guarded::show(req).await;
    }
    let ticket = req.posted.get("ticket");
    if password::resume(&req.request_info, ticket, String::new()).is_ok() {
        return ask_for_code(req, ticket);
    }
    let known = known_organization(req);
    let email = req.query.get("email");
    let mut fields = vec![
        Field::text("organization", "Organization")
            .value(known)
            .hint("Its short name, such as acme.")
            .attribute("autocapitalize", "none")
            .attribute("spellcheck", "false"),
        // Not of type `email`, with which browsers refuse or rewrite addresses that are not ASCII.
        Field::text("email", "Email")
            .value(email)
            .attribute("inputmode", "email")
            .attribute("autocomplete", "username")
            .attribute("autocapitalize", "none"),
        Field::password("password", "Password", "current-password"),
    ];
    let first_empty = [known, email, ""].iter().take_while(|value| !value.is_empty()).count();
    let focused = fields.remove(first_empty).attribute("autofocus", "");
    fields.insert(first_empty, focused);
    let view = if pins(req) {
        View::new("Sign in to the console").lead("This session will be for one organization and one role.")
    } else {
        View::new("Sign in")
    };
    view.with(req.form("password", "Sign in").fields(fields))
        .with(sso::other_ways_to_sign_in(req, pins(req)))
        .with(html!("<small>Forgot your password? An admin of your organization can send you a link to reset it.</small>"))
        .reply()
}

fn ask_for_code(req: &Request, ticket: &str) -> Result<Reply> {
    let code = Field::one_time_code("Code").attribute("autofocus", "");
    View::new("Enter your code")
        .lead("Type the six digits from your authenticator app, or one of your recovery codes.")
        .with(req.form("second_factor", "Verify").hidden("ticket", ticket).field(code))
        .with(paragraph(link(&req.here(&[]), "Start again")))
        .reply()
}

async fn password(req: &Request) -> Result<Reply> {
    let input = SignIn {
        organization: req.posted.text("organization"),
        email: req.posted.text("email"),
        password: req.posted.raw("password").to_owned(),
        ..SignIn::default()
    };
    match attempt(req, input.clone()).await {
        Err(error) if error.code == Code::MfaRequired => {
            ask_for_code(req, &password::suspend(&req.request_info, &input)?)
        }
        other => other,
    }
}

async fn second_factor(req: &Request) -> Result<Reply> {
    if !req.posted.has("code") {
        return Err(Error::invalid("Type the code"));
    }
    attempt(req, password::resume(&req.request_info, req.posted.get("ticket"), req.posted.text("code"))?)
        .await
}

async fn attempt(req: &Request, input: SignIn) -> Result<Reply> {
    let slug = text::fold(&input.organization);
    let signed_in = password::sign_in(&req.request_info, input, &browser(req)).await?;
    finish(req, signed_in, req.next(), pins(req)).await?.cookie(req, ORGANIZATION_COOKIE, &slug, DAY * 365)
}

/// Every way of signing in ends here: it sets the cookie and leads on to `next`, which must have
/// passed `local_path`, by way of enrolling a second factor and pinning the session where needed.
pub async fn finish(req: &Request, signed_in: SignedIn, next: Option<&str>, pins: bool) -> Result<Reply> {
    let SignedIn { secret, info, ctx } = signed_in;
    let choosing = with_query(choose::PATH, &[("next", next.unwrap_or_default())]);
    let reply = if info.must_enrol {
        let then = if pins { &choosing } else { next.unwrap_or_default() };
        Reply::redirect(&with_query("/account/enrol", &[("next", then)]))?
    } else if pins && !choose::pin_if_obvious(&ctx).await? {
        return choose::hold(req, Reply::redirect(&choosing)?, &secret);
    } else {
        go_on(next.unwrap_or_else(|| landing(req, &info.roles)))?
    };
    open_session(req, reply, &secret, info.expires_at)
}

/// A site behind forward-auth serves the sign-in pages, and neither console nor portal.
fn landing(req: &Request, roles: &Roles) -> &'static str {
    let own_host = req.request_info.pw.public_url().split_once("://").map(|(_, host)| host);
    match header_text(&req.headers, "host") {
        host if host != own_host => "/",
        _ if uses_console(roles) || roles.is_empty() => "/admin",
        _ => "/cm",
    }
}

fn open_session(req: &Request, reply: Reply, secret: &str, until: partywall_model::Time) -> Result<Reply> {
    let cookies = SessionCookie::Pages.open(&req.request_info, &req.headers, secret, until)?;
    reply.with_cookies(cookies).cookie(req, choose::COOKIE, "", Duration::ZERO)
}

/// From a form to a path on this site. The OAuth endpoints redirect to other sites in turn.
pub fn go_on(next: &str) -> Result<Reply> {
    if next.starts_with("/oauth/") { Reply::onward(next) } else { Reply::redirect(next) }
}

async fn confirm_sign_out(req: &Request) -> Result<Reply> {
    View::new("Sign out")
        .lead("This ends your session on this device.")
        .with(req.form("sign_out", "Sign out"))
        .reply()
}

async fn sign_out(req: &Request) -> Result<Reply> {
    sessions::sign_out(req.ctx()?, &browser(req)).await?;
    signed_out(req, "You are signed out.")
}

pub fn signed_out(req: &Request, message: &str) -> Result<Reply> {
    close_session(req, Reply::redirect("/login")?)?.flash(req, message)
}

pub fn close_session(req: &Request, reply: Reply) -> Result<Reply> {
    Ok(reply.with_cookies(cookies::close_session(&req.request_info, &req.headers)?))
}
