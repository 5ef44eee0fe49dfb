//! From whom a provider vouches for to an account of that tenant.

use partywall_model::{
    audit::Actor,
    oauth::{NewUsers, SsoIdentity, SsoSettings},
    role_rules,
    users::User,
};
use partywall_store::{Effect, oauth::sso as stored};

use super::{SIGNING_IN, provider::Vouched};
use crate::{access::TenantState, notifications, prelude::*, users};

/// The linked account, or a new one. `None` where the email belongs to an account that is not linked.
pub async fn find_or_make(
    visit: &Visit,
    home: &TenantState,
    settings: &SsoSettings,
    vouched: &Vouched,
) -> Result<Option<User>> {
    let pw = &visit.pw;
    let tx = pw.store.write(&SIGNING_IN.enter(&home.tenant.id)).await?;
    if let Some(id) = stored::user_of(&tx, &settings.issuer, &vouched.subject).await? {
        return store::users::get(&tx, &id).await?.found().map(Some);
    }
    let email = vouched.email.as_deref().and_then(|email| text::email(email).ok());
    let email = email
        .ok_or_else(|| Error::denied("The identity provider gave no email address for you; ask an admin"))?;
    let no_account = || Error::denied("You have no account in this organization; ask an admin for one");
    if !settings.admits_email(&email, vouched.email_verified) {
        return Err(no_account());
    }
    if store::users::by_email(&tx, &email).await?.is_some() {
        return Ok(None);
    }
    if settings.new_users == NewUsers::Refused {
        return Err(no_account());
    }
    // A custom role may have grown, or gone, since it was made the default.
    let (roles, custom) = (&settings.default_roles, store::roles::list(&tx).await?);
    let sound = role_rules::validate_roles_exist(roles, &custom)
        .and(role_rules::validate_default_roles(roles, &custom))
        .is_ok();
    let pending = !sound || settings.new_users == NewUsers::Approval;
    let name = vouched
        .name
        .as_deref()
        .and_then(|name| text::name(name).ok())
        .unwrap_or_else(|| text::clip(&email, 199));
    let user = User {
        roles: if sound { roles.clone() } else { Default::default() },
        project_ids: settings.default_project_ids.clone(),
        active: !pending,
        pending,
        ..User::new(pw.new_id(), home.tenant.id.clone(), email, name, visit.now)
    };
    users::insert_account(&tx, &home.config, &user, None).await?;
    if pending {
        notifications::user_waits(visit, &tx, &home.tenant, &user).await?;
    }
    let linked = link_within(visit, &tx, &user, &settings.issuer, &vouched.subject).await?;
    let events = [users::created(&user).with("method", "sso"), linked];
    visit.author(Actor::user(&user)).record(&tx, &home.config.security, events).await?;
    tx.commit(Effect::Access).await?;
    Ok(Some(user))
}

async fn link_within(visit: &Visit, db: &Db, user: &User, issuer: &str, subject: &str) -> Result<Event> {
    let identity =
        SsoIdentity { issuer: issuer.to_owned(), subject: subject.to_owned(), created_at: visit.now };
    if !stored::link(db, &user.id, &identity).await? {
        return Err(
            Code::AlreadyExists.says("This identity is linked to another account; ask an admin to unlink it")
        );
    }
    Ok(users::about("sso.link", user).with("issuer", issuer).with("subject", subject))
}

/// For someone who has shown both the identity and the password whose hash is `proven`.
pub async fn link(
    visit: &Visit,
    home: &TenantState,
    (user, proven): (&User, &str),
    issuer: &str,
    subject: &str,
) -> Result<()> {
    let tx = visit.pw.store.write(&SIGNING_IN.enter(&home.tenant.id)).await?;
    if store::users::password_hash(&tx, &user.id).await?.as_deref() != Some(proven) {
        return Err(Error::unauthenticated());
    }
    let event = link_within(visit, &tx, user, issuer, subject).await?;
    visit.author(Actor::user(user)).record(&tx, &home.config.security, [event]).await?;
    tx.commit(Effect::Data).await
}
