//! Signing in through an organization's identity provider.

use std::time::Duration;

use partywall_model::{
    text,
    time::{DAY, MINUTE},
};
use partywall_ops::{
    oauth::sso::{self, Callback, Progress, Start},
    sessions::SignIn,
};

use crate::{
    http::{credentials::header_text, status_of},
    pages::{
        frame::{local_path, with_query},
        prelude::*,
        sign_in,
    },
};

const TICKET: &str = "sso";
const PATIENCE: Duration = MINUTE.saturating_mul(10);
/// It travels in the cookie, of which a browser keeps 4 KiB.
const MAX_NEXT: usize = 2200;

pub fn pages() -> Vec<Page> {
    vec![
        page!(Public "/sso", ask_for_organization; go),
        page!(Public "/sso/start", start),
        page!(Public "/sso/callback/{organization}", callback),
        page!(Public "/sso/link", ask_for_password; link_account),
        page!(Public "/sso/code", ask_for_code; verify),
    ]
}

/// Shown below the password form. `pins` is set at `/admin/login`.
pub fn other_ways_to_sign_in(req: &Request, pins: bool) -> Html {
    let query = [
        ("organization", sign_in::known_organization(req)),
        ("next", req.next().unwrap_or_default()),
        ("pin", if pins { "true" } else { "" }),
    ];
    button_link(&with_query("/sso", &query), "Use single sign-on")
}

async fn ask_for_organization(req: &Request) -> Result<Reply> {
    let organization = Field::text("organization", "Organization")
        .value(sign_in::known_organization(req))
        .hint("Its short name, such as acme.")
        .attribute("autocapitalize", "none")
        .attribute("autofocus", "");
    let link_it = Field::checkbox("link", "Link an account that I already have", false)
        .hint("Only needed if its email differs from the one at your identity provider.");
    let login = if req.query.has("pin") { "/admin/login" } else { "/login" };
    View::new("Single sign-on")
        .lead("You will sign in at your organization's identity provider.")
        .with(req.form("go", "Continue").field(organization).field(link_it))
        .with(paragraph(link(
            &with_query(login, &[("next", req.next().unwrap_or_default())]),
            "Use a password",
        )))
        .reply()
}

async fn leave(
    req: &Request,
    organization: String,
    link: bool,
    by: fn(&str) -> Result<Reply>,
) -> Result<Reply> {
    if req.next().is_some_and(|next| next.len() > MAX_NEXT) {
        return Err(Error::invalid("The address to return to is too long for single sign-on"));
    }
    let start = Start { organization, next: req.next().map(str::to_owned), pins: req.query.has("pin"), link };
    let (address, ticket) =
        sso::begin(&req.visit, start, header_text(&req.headers, "host").unwrap_or_default()).await?;
    by(&address)?.cookie(req, TICKET, &ticket, PATIENCE)
}

async fn go(req: &Request) -> Result<Reply> {
    leave(req, req.posted.text("organization"), req.posted.has("link"), Reply::onward).await
}

async fn start(req: &Request) -> Result<Reply> {
    leave(req, req.query.text("organization"), false, Reply::redirect).await.or_else(failed)
}

fn failed(error: Error) -> Result<Reply> {
    if error.code.status() >= 500 {
        return Err(error);
    }
    View::new("Single sign-on did not work")
        .lead(html!("{}.", error.public_message()))
        .with(paragraph("If it goes on, tell an admin of your organization."))
        .with(row(parts![primary_link("/sso", "Try again"), button_link("/login", "Use a password")]))
        .status(status_of(&error))
        .reply()
}

fn ticket(req: &Request) -> &str {
    req.cookie(TICKET).unwrap_or_default()
}

async fn callback(req: &Request) -> Result<Reply> {
    if !req.query.has("relayed")
        && let Some(site) = sso::site_of(&req.visit.pw, req.query.get("state")).await?
    {
        return Reply::redirect(&format!("{site}{}", req.here(&[("relayed", "true")])));
    }
    let [code, state, iss, error] = ["code", "state", "iss", "error"].map(|name| req.query.optional(name));
    let answer = Callback { code, state, iss, error };
    match sso::callback(&req.visit, ticket(req), req.param("organization"), &answer, &sign_in::browser(req))
        .await
    {
        Ok(progress) => go_on(req, progress).await,
        Err(error) => failed(error),
    }
}

async fn go_on(req: &Request, progress: Progress) -> Result<Reply> {
    let (reply, ticket) = match progress {
        Progress::SignedIn { session, start } => {
            let reply =
                sign_in::finish(req, *session, start.next.as_deref().and_then(local_path), start.pins)
                    .await?;
            (
                reply.cookie(
                    req,
                    sign_in::ORGANIZATION_COOKIE,
                    &text::fold(&start.organization),
                    DAY * 365,
                )?,
                String::new(),
            )
        }
        Progress::Waiting => {
            let view = View::new("Your account waits for approval").lead(
                "The organization's admins have been told. Sign in again once one of them has approved you.",
            );
            (view.with(row(parts![button_link("/login", "Back to sign-in")])).reply()?, String::new())
        }
        Progress::NeedsPassword { ticket, email } => {
            (Reply::redirect(&with_query("/sso/link", &[("email", &text::clip(&email, 254))]))?, ticket)
        }
        Progress::NeedsCode { ticket } => (Reply::redirect("/sso/code")?, ticket),
    };
    reply.cookie(req, TICKET, &ticket, PATIENCE)
}

async fn ask_for_password(req: &Request) -> Result<Reply> {
    let fields = vec![
        Field::text("email", "Email").value(req.query.get("email")).attribute("autocomplete", "username"),
        Field::password("password", "Password", "current-password").attribute("autofocus", ""),
        Field::one_time_code("Code").hint("If the account has a second factor.").optional(),
    ];
    View::new("Link your account")
        .lead(
            "Show once that this account is yours. From then on, your identity provider signs you in to it.",
        )
        .with(req.form("link_account", "Link and sign in").fields(fields))
        .with(html!(
            "<small>No password? Use the link in your invitation, or ask an admin for a new one.</small>"
        ))
        .reply()
}

async fn link_account(req: &Request) -> Result<Reply> {
    let (email, password) = (req.posted.text("email"), req.posted.raw("password").to_owned());
    let credentials = SignIn { email, password, totp: req.posted.optional("code"), ..SignIn::default() };
    go_on(req, sso::link(&req.visit, ticket(req), credentials, &sign_in::browser(req)).await?).await
}

async fn ask_for_code(req: &Request) -> Result<Reply> {
    View::new("Enter your code")
        .lead("Type the six digits from your authenticator app, or one of your recovery codes.")
        .with(req.form("verify", "Verify").field(Field::one_time_code("Code").attribute("autofocus", "")))
        .with(paragraph(link("/sso", "Start again")))
        .reply()
}

async fn verify(req: &Request) -> Result<Reply> {
    go_on(
        req,
        sso::confirm_code(&req.visit, ticket(req), req.posted.get("code"), &sign_in::browser(req)).await?,
    )
    .await
}
