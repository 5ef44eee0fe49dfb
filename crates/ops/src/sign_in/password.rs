//! Signing in with a password and, where the user has one, a second factor.

use std::sync::Arc;

use partywall_model::{
    audit::Actor, ids::TenantId, roles::Role, sessions::SignInMethod, time::MINUTE, users::User,
};
use partywall_store::Effect;

use super::{
    sessions::{Pin, Proof, SIGNING_IN, SignedIn},
    throttle::Attempt,
    totp,
};
use crate::{
    access::Browser,
    prelude::*,
    runtime::{audit_log::standalone, ticket},
};

#[derive(Clone, Default, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct SignIn {
    /// The slug of the user's home.
    pub organization: String,
    pub email: String,
    pub password: String,
    /// A code from the user's authenticator, or a recovery code.
    pub totp: Option<String>,
    /// Pins the session to this tenant.
    pub tenant_id: Option<TenantId>,
    /// Pins the session to this role.
    pub role: Option<Role>,
}

pub async fn sign_in(request: &Arc<RequestInfo>, input: SignIn, browser: &Browser<'_>) -> Result<SignedIn> {
    let pw = &request.pw;
    let home =
        store::tenants::id_by_slug(&pw.store.read_across(SIGNING_IN), &text::fold(&input.organization))
            .await?;
    // An unknown organization costs the same work: its attempt is looked up and logged in the platform.
    let known = home.is_some();
    let home = home.unwrap_or_else(|| pw.platform.clone());
    let db = pw.store.read(&SIGNING_IN.enter(&home));
    let user = store::directory::users::by_email(&db, &input.email).await?.filter(|_| known);
    match prove(request, &input, &db, user.as_ref()).await {
        Ok((user, hash)) => {
            let proof = Proof {
                method: SignInMethod::Password,
                mfa: user.mfa_enabled,
                password_hash: Some(&hash),
                provider_auth_time: None,
                browser,
            };
            super::sessions::open(
                request,
                &home,
                &user.id,
                proof,
                Pin { tenant: input.tenant_id, role: input.role },
            )
            .await
        }
        Err(error) => {
            if matches!(error.code, Code::Unauthenticated | Code::RateLimited) {
                // What was typed is left out: people put passwords in the wrong field.
                let event = Event {
                    target: user.as_ref().map(|user| user.id.to_string()),
                    ..Event::new(AuditAction::SessionCreate)
                };
                let actor = Actor { email: user.map(|user| user.email), ..Actor::default() };
                standalone::log_refusal(pw, &home, request.author(actor), event.with("reason", error.code))
                    .await;
            }
            Err(error)
        }
    }
}

/// The user and the hash that its password matched.
pub(crate) async fn prove<'a>(
    request: &RequestInfo,
    input: &SignIn,
    db: &Db,
    user: Option<&'a User>,
) -> Result<(&'a User, String)> {
    let pw = &request.pw;
    let attempt = Attempt::begin(request, &input.organization, &input.email).await?;
    let hash = store::directory::users::password_hash(db, user.map_or(&"".into(), |user| &user.id)).await?;
    let matches = pw.passwords.verify(input.password.clone(), hash.clone()).await?;
    let Some((user, hash)) = user.filter(|user| matches && user.active).zip(hash) else {
        return Err(Code::Unauthenticated
            .with_message("The organization, email or password is wrong, or the account is not active"));
    };
    let code = input.totp.as_deref().filter(|code| !code.trim().is_empty());
    if let Some(code) = code.filter(|_| user.mfa_enabled) {
        let tx = pw.store.write(&SIGNING_IN.enter(&user.tenant_id)).await?;
        totp::spend_code(request, &tx, &user.id, code).await?;
        tx.commit(Effect::Data).await?;
    }
    attempt.succeeded(pw).await?;
    if user.mfa_enabled && code.is_none() {
        return Err(Code::MfaRequired
            .with_message("Send the code from your authenticator app, or a recovery code, as totp"));
    }
    Ok((user, hash))
}

const TICKET: &str = "sign-in ticket";

/// Seals a sign-in that lacks only its code, so that a page can ask for that in a second step
/// without handing the password back to the browser.
pub fn suspend(request: &RequestInfo, input: &SignIn) -> Result<String> {
    ticket::seal(&request.pw, TICKET, request.now + MINUTE * 5, input)
}

pub fn resume(request: &RequestInfo, sealed: &str, code: String) -> Result<SignIn> {
    let input: SignIn = ticket::open(&request.pw, TICKET, sealed)
        .ok_or_else(|| Code::Unauthenticated.with_message("This took too long; sign in again"))?;
    Ok(SignIn { totp: Some(code), ..input })
}
