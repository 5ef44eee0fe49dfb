//! From whom a provider vouches for to an account of that tenant.

use partywall_model::{
    audit::Actor,
    oauth::{NewUsers, SsoIdentity, SsoSettings},
    role_rules,
    users::User,
};
use partywall_store::{Effect, Tx, sign_in::sso as stored};

use super::{SIGNING_IN, claims::ExternalIdentity};
use crate::{access::TenantState, delivery::notifications, directory::users, prelude::*};

/// The linked account, or a new one. `None` where the email belongs to an account that is not linked.
pub async fn find_or_make(
    request: &RequestInfo,
    home: &TenantState,
    settings: &SsoSettings,
    identity: &ExternalIdentity,
) -> Result<Option<User>> {
    let pw = &request.pw;
    let tx = pw.store.write(&SIGNING_IN.enter(&home.tenant.id)).await?;
    if let Some(id) = stored::user_of(&tx, &settings.issuer, &identity.subject).await? {
        let user = store::directory::users::get(&tx, &id).await?.found()?;
        return follow(request, home, tx, settings, user, identity).await.map(Some);
    }
    let email = identity.email_or_login_name().map(str::to_owned);
    let email = email
        .ok_or_else(|| Error::denied("The identity provider gave no email address for you; ask an admin"))?;
    let no_account = || Error::denied("You have no account in this organization; ask an admin for one");
    if !identity.is_in_allowed_domains(settings) {
        return Err(no_account());
    }
    if store::directory::users::by_email(&tx, &email).await?.is_some() {
        return Ok(None);
    }
    if settings.new_users == NewUsers::Refused {
        return Err(no_account());
    }
    // A custom role may have grown, or gone, since it was made the default.
    let roles = &settings.default_roles;
    let custom = store::directory::roles::list(&tx).await?;
    let sound = role_rules::validate_roles_exist(roles, &custom)
        .and(role_rules::validate_default_roles(roles, &custom))
        .is_ok();
    let pending = !sound || settings.new_users == NewUsers::Approval;
    let name = identity.profile.name.clone().unwrap_or_else(|| text::clip(&email, 199));
    let user = User {
        roles: if sound { roles.clone() } else { Default::default() },
        project_ids: settings.default_project_ids.clone(),
        active: !pending,
        pending,
        ..User::new(pw.new_id(), home.tenant.id.clone(), email, name, request.now)
    };
    users::insert_account(&tx, &home.config, &user, None).await?;
    if pending {
        notifications::user_waits(request, &tx, &home.tenant, &user).await?;
    }
    let linked = link_within(request, &tx, &user, &settings.issuer, identity).await?;
    let events = [users::created(&user).with("method", "sso"), linked];
    request.author(Actor::user(&user)).record(&tx, &home.config.security, events).await?;
    tx.commit(Effect::Access).await?;
    Ok(Some(user))
}

/// Takes over what has changed at the provider since it last spoke. What has only been set otherwise
/// here, such as the address of an account that was linked by hand, stays.
async fn follow(
    request: &RequestInfo,
    home: &TenantState,
    tx: Tx<Db>,
    settings: &SsoSettings,
    before: User,
    identity: &ExternalIdentity,
) -> Result<User> {
    let last_said = stored::profile_of(&tx, &before.id).await?;
    let mut said = last_said.clone();
    let mut user = before.clone();
    if let Some(name) = &identity.profile.name
        && last_said.name.as_ref() != Some(name)
    {
        said.name = Some(name.clone());
        user.name.clone_from(name);
        store::directory::users::update(&tx, &user).await?;
    }
    if let Some(email) = &identity.profile.email
        && last_said.email.as_ref() != Some(email)
        && identity.is_in_allowed_domains(settings)
        && store::directory::users::by_email(&tx, email).await?.is_none_or(|holder| holder.id == user.id)
    {
        said.email = Some(email.clone());
        user.email.clone_from(email);
    }
    if said == last_said {
        return Ok(user);
    }
    stored::set_profile(&tx, &user.id, &said).await?;
    if user.email != before.email {
        store::directory::users::set_email(&tx, &user.id, &user.email).await?;
        // They went to the old address.
        store::directory::links::delete_for(&tx, Some(&user.id)).await?;
    }
    let profile = |user: &User| serde_json::json!({"email": user.email, "name": user.name});
    if profile(&user) != profile(&before) {
        let event = users::about(AuditAction::UserUpdate, &user)
            .with("method", "sso")
            .change(profile(&before), profile(&user));
        request.author(Actor::user(&user)).record(&tx, &home.config.security, [event]).await?;
    }
    tx.commit(Effect::Access).await?;
    Ok(user)
}

async fn link_within(
    request: &RequestInfo,
    db: &Db,
    user: &User,
    issuer: &str,
    identity: &ExternalIdentity,
) -> Result<Event> {
    let subject = &identity.subject;
    let link = SsoIdentity { issuer: issuer.to_owned(), subject: subject.clone(), created_at: request.now };
    if !stored::link(db, &user.id, &link).await? {
        return Err(Code::AlreadyExists
            .with_message("This identity is linked to another account; ask an admin to unlink it"));
    }
    stored::set_profile(db, &user.id, &identity.profile).await?;
    Ok(users::about(AuditAction::SsoLink, user).with("issuer", issuer).with("subject", subject))
}

/// For someone who has shown both the identity and the password whose hash is `proven`.
pub async fn link(
    request: &RequestInfo,
    home: &TenantState,
    (user, proven): (&User, &str),
    issuer: &str,
    identity: &ExternalIdentity,
) -> Result<()> {
    let tx = request.pw.store.write(&SIGNING_IN.enter(&home.tenant.id)).await?;
    if store::directory::users::password_hash(&tx, &user.id).await?.as_deref() != Some(proven) {
        return Err(Error::unauthenticated());
    }
    let event = link_within(request, &tx, user, issuer, identity).await?;
    request.author(Actor::user(user)).record(&tx, &home.config.security, [event]).await?;
    tx.commit(Effect::Data).await
}
