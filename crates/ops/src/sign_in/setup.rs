//! Redeeming a one-time link, which sets a password.

use std::sync::Arc;

use partywall_model::{
    audit::Actor,
    roles::Role,
    scope::CrossTenant,
    users::{LinkPurpose, User},
};
use partywall_store::{Across, Effect, directory::links::Link};

use crate::{
    access::{RIGHTS, TenantState},
    directory::{
        links::{self, SEEN_BY_OPERATOR, store_link},
        users,
    },
    prelude::*,
    runtime::crypto::Secret,
};

const BY_LINK: CrossTenant =
    cross_tenant!("a link is looked up in the tenant that it names, by someone not signed in");

/// A link for the first `super_admin`, while there is none.
pub async fn first_admin_link(pw: &Partywall) -> Result<Option<String>> {
    let tx = pw.store.write(&BY_LINK.enter(&pw.platform)).await?;
    if !store::directory::users::holding(&tx, &Role::SuperAdmin).await?.is_empty() {
        return Ok(None);
    }
    let url = store_link(pw, &tx, None, LinkPurpose::FirstAdmin, Some(SEEN_BY_OPERATOR)).await?;
    tx.commit(Effect::Data).await?;
    Ok(Some(url))
}

#[derive(Debug, Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct LinkInfo {
    pub purpose: LinkPurpose,
    /// The slug to sign in with.
    pub organization: String,
    pub organization_name: String,
    pub email: Option<String>,
}

#[derive(Deserialize, ToSchema)]
pub struct Redemption {
    /// The `token` of the link.
    pub token: String,
    pub password: String,
    /// Only for the first admin's link.
    pub email: Option<String>,
    /// Only for the first admin's link.
    pub name: Option<String>,
}

fn spent() -> Error {
    Error::invalid(
        "This link has been used, has expired, has been withdrawn or is incomplete; ask an admin for a new one",
    )
}

async fn look_up(request: &RequestInfo, db: &Db, secret: &Secret) -> Result<(Link, Option<User>)> {
    let link = store::directory::links::get(db, &secret.hash, request.now).await?.ok_or_else(spent)?;
    let user = match &link.user_id {
        Some(id) => Some(
            store::directory::users::get(db, id)
                .await?
                .filter(|user| user.active || user.pending)
                .ok_or_else(spent)?,
        ),
        None if store::directory::users::holding(db, &Role::SuperAdmin).await?.is_empty() => None,
        None => return Err(spent()),
    };
    Ok((link, user))
}

async fn require_warrant(db: Across, link: &Link, user: Option<&User>, now: Time) -> Result<()> {
    let (Some(issuer), Some(user)) = (&link.seen_by, user) else { return Ok(()) };
    if Box::pin(links::may_still_issue(&db, issuer, user, now)).await? { Ok(()) } else { Err(spent()) }
}

async fn open(request: &RequestInfo, token: &str) -> Result<(Secret, Arc<TenantState>, LinkInfo)> {
    let secret = Secret::parse(Secret::LINK, token.trim()).ok_or_else(spent)?;
    let scope = BY_LINK.enter(&secret.tenant);
    let (link, user) = look_up(request, &request.pw.store.read(&scope), &secret).await?;
    require_warrant(request.pw.store.read_across(RIGHTS), &link, user.as_ref(), request.now).await?;
    let state = TenantState::of(&request.pw, &scope).await?.ok_or_else(spent)?;
    state.require_active()?;
    state.require_visitors_address(request)?;
    let organization = state.tenant.slug.clone();
    let organization_name = state.tenant.name.clone();
    Ok((
        secret,
        state,
        LinkInfo {
            purpose: link.purpose,
            organization,
            organization_name,
            email: user.map(|user| user.email),
        },
    ))
}

/// What a link is for, without using it up.
pub async fn inspect(request: &RequestInfo, token: &str) -> Result<LinkInfo> {
    open(request, token).await.map(|(_, _, info)| info)
}

/// Sets the password and ends the user's sessions. It does not sign in, so it skips no second factor.
pub async fn redeem(request: &RequestInfo, redemption: Redemption) -> Result<LinkInfo> {
    let pw = &request.pw;
    let (secret, state, info) = open(request, &redemption.token).await?;
    let hash = pw.passwords.hash(redemption.password).await?;
    let tx = pw.store.write(&BY_LINK.enter(&secret.tenant)).await?;
    let (link, owner) = look_up(request, &tx, &secret).await?;
    tx.look_across(RIGHTS, |db| require_warrant(db, &link, owner.as_ref(), request.now)).await?;
    store::directory::links::delete_for(&tx, owner.as_ref().map(|user| &user.id)).await?;
    let (user, event) = match owner {
        Some(user) => {
            store::directory::users::set_password_hash(&tx, &user.id, &hash).await?;
            store::sign_in::sessions::delete_all(&tx, &user.id, None).await?;
            let event = Event::on(AuditAction::UserSetPassword, &user.id).with("link", info.purpose);
            (user, event)
        }
        None => {
            let email = text::email(&redemption.email.unwrap_or_default())?;
            let name = text::name(&redemption.name.unwrap_or_default())?;
            let mut user = User::new(pw.new_id(), secret.tenant.clone(), email, name, request.now);
            user.roles.insert(Role::SuperAdmin);
            users::insert_account(&tx, &state.config, &user, Some(&hash)).await?;
            let event = users::created(&user);
            (user, event)
        }
    };
    request.author(Actor::user(&user)).record(&tx, &state.config.security, [event]).await?;
    tx.commit(Effect::Access).await?;
    Ok(LinkInfo { email: Some(user.email), ..info })
}
