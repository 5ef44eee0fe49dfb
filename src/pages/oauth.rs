//! What a user is asked on the way to a client, and when a client signs them out.

use partywall_model::{
    Code,
    ids::TenantId,
    oauth::{IdentityScope, Scopes},
};
use partywall_ops::oauth::{
    authorize::{self, Answer, AuthorizationRequest, Step},
    logout::{self, AskedBy, Logout, LogoutRequest},
};
use serde::de::DeserializeOwned;

use crate::{
    http::{from_pairs, status_of},
    pages::{frame::with_query, prelude::*, sign_in},
    protocols::oauth::destination,
};

pub fn pages() -> Vec<Page> {
    vec![
        page!(Step "/oauth/authorize/confirm", ask; choose),
        page!(Step "/oauth/logout/confirm", ask_to_sign_out; sign_out).signs_out(),
    ]
}

fn asked<T: DeserializeOwned>(req: &Request) -> Result<T> {
    let filled = req.query.iter().filter(|(_, value)| !value.is_empty());
    from_pairs(&filled.map(|(name, value)| (name.to_owned(), value.to_owned())).collect::<Vec<_>>())
}

async fn step(req: &Request, chosen: Option<TenantId>) -> Result<(AuthorizationRequest, Step)> {
    let request = asked(req)?;
    let step = authorize::authorize(&req.request_info, Some(req.ctx()?), &request, chosen.as_ref()).await?;
    Ok((request, step))
}

async fn ask(req: &Request) -> Result<Reply> {
    let (request, step) = step(req, None).await?;
    show(req, &request, step)
}

async fn choose(req: &Request) -> Result<Reply> {
    let (request, step) = step(req, Some(req.posted.get("organization").into())).await?;
    show(req, &request, step)
}

fn in_words(scopes: &Scopes) -> Html {
    let identity = scopes.identity.iter().map(|scope| match scope {
        IdentityScope::OpenId => "Know who you are, and your roles",
        IdentityScope::Profile => "See your name",
        IdentityScope::Email => "See your email address",
        IdentityScope::OfflineAccess => "Go on after you sign out, for up to 30 days",
    });
    let permissions =
        scopes.permissions.names().map(|name| Permission::parse(name).map_or(name, |known| known.meaning()));
    list(identity.chain(permissions).map(Html::text))
}

fn show(req: &Request, request: &AuthorizationRequest, step: Step) -> Result<Reply> {
    let email = req.ctx()?.principal().user.as_ref().map_or("", |user| &user.email);
    let next = req.here(&[]).replacen("/confirm", "", 1);
    let switch = with_query("/login", &[("next", &next)]);
    match step {
        Step::Choose { decline, .. } | Step::Refused { decline, .. } if req.query.has("declined") => {
            return_to_client(req, &decline)
        }
        Step::Choose { client, scopes, tenants, decline } => {
            let choices =
                tenants.iter().map(|tenant| Choice::new(tenant.id.as_str(), &tenant.name)).collect();
            let field = Field::radios("organization", "Organization", choices)
                .values(tenants.first().map(|tenant| tenant.id.as_str()));
            let form = req.form("choose", "Continue").field(field);
            View::new(&format!("Continue to {client}"))
                .lead(html!("You are signed in as {}.", email))
                .with(
                    form.with(paragraph(
                        "In that organization alone, and as far as your roles allow, it may:",
                    ))
                    .with(in_words(&scopes)),
                )
                .with(row(parts![
                    button_link(&way_back(req, &decline), "Cancel"),
                    button_link(&switch, "Use another account")
                ]))
                .reply()
        }
        Step::Refused { client, error, decline } => {
            let reason = match error.code {
                Code::CrossTenantAccessDenied => "It is not for an organization that this account works in",
                _ => error.public_message(),
            };
            View::new(&format!("You cannot use {client}"))
                .lead(html!("You are signed in as {}. {}.", email, reason))
                .with(row(parts![
                    primary_link(&switch, "Use another account"),
                    button_link(&way_back(req, &decline), "Go back")
                ]))
                .status(status_of(&error))
                .reply()
        }
        Step::Return(answer) => return_to_client(req, &answer),
        other => Reply::redirect(&destination(&other, request)?),
    }
}

/// A link cannot post, so that of a form leads to this page first.
fn way_back(req: &Request, decline: &Answer) -> String {
    if decline.is_form { req.here(&[("declined", "true")]) } else { decline.address() }
}

fn return_to_client(req: &Request, answer: &Answer) -> Result<Reply> {
    if answer.is_form {
        return sign_in::form_post(answer).map(Reply::from);
    }
    if req.request_info.method == "POST" {
        Reply::onward(&answer.address())
    } else {
        Reply::redirect(&answer.address())
    }
}

async fn ask_to_sign_out(req: &Request) -> Result<Reply> {
    View::new("Sign out?")
        .lead("An application asks to end your session on this device. Others that you signed in to with it are signed out too.")
        .with(req.form("sign_out", "Sign out"))
        .reply()
}

async fn sign_out(req: &Request) -> Result<Reply> {
    let request: LogoutRequest = asked(req)?;
    match logout::logout(&req.request_info, Some(req.ctx()?), &sign_in::browser(req), &request, AskedBy::User)
        .await?
    {
        Logout::Done(Some(onward)) => sign_in::close_session(req, Reply::onward(&onward)?),
        _ => sign_in::signed_out(req, "You are signed out."),
    }
}
