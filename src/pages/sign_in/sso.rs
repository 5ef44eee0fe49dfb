//! Signing in through an organization's identity provider.

use partywall_model::{text, time::DAY};
use partywall_ops::{
    oauth::authorize::AuthorizationRequest,
    sign_in::{
        password::SignIn,
        sso,
        sso::{Callback, Demands, Progress, Start},
    },
};

use super::sso_tickets::Attempt;
use crate::{
    http::{credentials::header_text, from_pairs, status_of},
    pages::{
        frame::{local_path, with_query},
        prelude::*,
        sign_in,
    },
};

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
    let link_it = Field::unticked("link", "Link an account that I already have")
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

async fn leave(req: &Request, organization: String, by: fn(&str) -> Result<Reply>) -> Result<Reply> {
    if req.next().is_some_and(|next| next.len() > MAX_NEXT) {
        return Err(Error::invalid("The address to return to is too long for single sign-on"));
    }
    let link = req.posted.has("link");
    let start = Start { organization, next: req.next().map(str::to_owned), pins: req.query.has("pin"), link };
    let host = header_text(&req.headers, "host").unwrap_or_default();
    let departure = sso::begin(&req.request_info, start, &demands(req)?, host).await?;
    Attempt::new(&departure.state, &departure.ticket).keep(req, by(&departure.address)?)
}

/// Those of the authorization request that this sign-in leads on to, if it does.
fn demands(req: &Request) -> Result<Demands> {
    let query = req.next().and_then(|next| next.strip_prefix("/oauth/authorize?")).unwrap_or_default();
    let pairs = form_urlencoded::parse(query.as_bytes()).into_owned().filter(|(_, value)| !value.is_empty());
    from_pairs::<AuthorizationRequest>(&pairs.collect::<Vec<_>>())?.demands(req.request_info.now)
}

async fn go(req: &Request) -> Result<Reply> {
    leave(req, req.posted.text("organization"), Reply::onward).await
}

async fn start(req: &Request) -> Result<Reply> {
    leave(req, req.query.text("organization"), Reply::redirect).await.or_else(failed)
}

fn failed(error: Error) -> Result<Reply> {
    if error.code.status() >= 500 {
        return Err(error);
    }
    View::new("Single sign-on did not work")
        .lead(html!("{}.", error.public_message().trim_end_matches('.')))
        .with(paragraph("If it goes on, tell an admin of your organization."))
        .with(row(parts![primary_link("/sso", "Try again"), button_link("/login", "Use a password")]))
        .status(status_of(&error))
        .reply()
}

async fn callback(req: &Request) -> Result<Reply> {
    if !req.query.has("relayed")
        && let Some(site) = sso::site_of(&req.request_info.pw, req.query.get("state")).await?
    {
        return Reply::redirect(&format!("{site}{}", req.here(&[("relayed", "true")])));
    }
    let answer = Callback {
        code: req.query.optional("code"),
        state: req.query.optional("state"),
        iss: req.query.optional("iss"),
        error: req.query.optional("error"),
        error_description: req.query.optional("error_description"),
    };
    let attempt = Attempt::find(req, req.query.get("state"));
    let slug = req.param("organization");
    match sso::callback(&req.request_info, attempt.ticket, slug, &answer, &sign_in::browser(req)).await {
        Ok(progress) => go_on(req, attempt, progress).await,
        Err(error) => failed(error),
    }
}

async fn go_on(req: &Request, attempt: Attempt<'_>, progress: Progress) -> Result<Reply> {
    let ask = |page: &str, ticket: &str| {
        let reply = Reply::redirect(&with_query(page, &[("attempt", attempt.id)]))?;
        Attempt::new(attempt.id, ticket).keep(req, reply)
    };
    match progress {
        Progress::SignedIn { session, start } => {
            let next = start.next.as_deref().and_then(local_path);
            let reply = sign_in::finish(req, *session, next, start.pins).await?;
            let slug = text::fold(&start.organization);
            attempt.end(req, reply.cookie(req, sign_in::ORGANIZATION_COOKIE, &slug, DAY * 365)?)
        }
        Progress::Waiting => {
            let view = View::new("Your account waits for approval").lead(
                "The organization's admins have been told. Sign in again once one of them has approved you.",
            );
            attempt.end(req, view.with(row(parts![button_link("/login", "Back to sign-in")])).reply()?)
        }
        Progress::NeedsPassword { ticket, email } => {
            ask(&with_query("/sso/link", &[("email", &email)]), &ticket)
        }
        Progress::NeedsCode { ticket } => ask("/sso/code", &ticket),
    }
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
    let email = req.posted.text("email");
    let password = req.posted.raw("password").to_owned();
    let credentials = SignIn { email, password, totp: req.posted.optional("code"), ..SignIn::default() };
    let attempt = Attempt::find(req, req.query.get("attempt"));
    let progress = sso::link(&req.request_info, attempt.ticket, credentials, &sign_in::browser(req)).await?;
    go_on(req, attempt, progress).await
}

async fn ask_for_code(req: &Request) -> Result<Reply> {
    View::new("Enter your code")
        .lead("Type the six digits from your authenticator app, or one of your recovery codes.")
        .with(req.form("verify", "Verify").field(Field::one_time_code("Code").attribute("autofocus", "")))
        .with(paragraph(link("/sso", "Start again")))
        .reply()
}

async fn verify(req: &Request) -> Result<Reply> {
    let attempt = Attempt::find(req, req.query.get("attempt"));
    let code = req.posted.get("code");
    let progress = sso::confirm_code(&req.request_info, attempt.ticket, code, &sign_in::browser(req)).await?;
    go_on(req, attempt, progress).await
}
