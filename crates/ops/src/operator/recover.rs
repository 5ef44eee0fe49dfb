//! The way back in for an operator who is locked out. Whoever holds the database and the master key
//! can do anything already, so nothing is authorized here, and no route leads here. It is audited.

use partywall_model::{
    scope::CrossTenant,
    tenants::{Tenant, TenantKind, TenantStatus},
    users::{LinkPurpose, User},
};
use partywall_store::Effect;

use crate::{
    directory::{links, users},
    prelude::*,
    runtime::audit_log::Author,
};

const OPERATOR: CrossTenant = cross_tenant!("the operator names a tenant at the database's own command line");

pub struct Recovery {
    /// A slug.
    pub organization: String,
    /// The only admin, unless given.
    pub email: Option<String>,
    pub reset_mfa: bool,
    pub unlock: bool,
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Recovered {
    pub organization: String,
    /// `None` if the link makes the first `super_admin`.
    pub email: Option<String>,
    pub setup_url: String,
    pub needs_second_factor: bool,
    /// The organization has rules that `unlock` would clear.
    pub still_locked: bool,
}

/// `None` while the platform has no admin at all.
async fn account(db: &Db, tenant: &Tenant, email: Option<&str>) -> Result<Option<User>> {
    let mut admins = store::directory::users::holding(db, &tenant.kind.admin_role()).await?;
    if admins.is_empty() && tenant.kind == TenantKind::Platform {
        return Ok(None);
    }
    admins.retain(|admin| admin.active);
    let found = match email {
        Some(email) => store::directory::users::by_email(db, email).await?.filter(|user| user.active),
        None => admins.first().filter(|_| admins.len() == 1).cloned(),
    };
    found.map(Some).ok_or_else(|| {
        let emails: Vec<_> = admins.iter().map(|admin| admin.email.as_str()).collect();
        Error::invalid(format!(
            "Name an active account of {} with --email; its admins are {}",
            tenant.slug,
            emails.join(", ")
        ))
    })
}

/// Earlier links stop working. The link is never mailed: mail may be what is broken.
pub async fn recover(pw: &Partywall, recovery: Recovery) -> Result<Recovered> {
    let slug = text::fold(&recovery.organization);
    let id = store::tenants::id_by_slug(&pw.store.read_across(OPERATOR), &slug).await?;
    let id = id.ok_or_else(|| Error::invalid(format!("No organization has the slug `{slug}`")))?;
    let tx = pw.store.write(&OPERATOR.enter(&id)).await?;
    let (tenant, mut config) = store::tenants::get(&tx).await?.found()?;
    if tenant.status != TenantStatus::Active {
        return Err(
            Code::InvalidState.with_message(format!("{slug} is {}, so no link would work", tenant.status))
        );
    }
    let user = account(&tx, &tenant, recovery.email.as_deref()).await?;
    let mut events = vec![match &user {
        Some(user) => users::about(AuditAction::UserRecover, user)
            .with("secondFactorRemoved", recovery.reset_mfa && user.mfa_enabled),
        None => Event::new(AuditAction::UserRecover).with("link", LinkPurpose::FirstAdmin),
    }];
    if recovery.unlock {
        let before = config.security.clone();
        config.security.unlock();
        store::tenants::update(&tx, &tenant, &config).await?;
        events.push(Event::on(AuditAction::SecurityUnlock, &id).change(before, &config.security));
    }
    if let Some(user) = user.as_ref().filter(|_| recovery.reset_mfa) {
        store::sign_in::totp::delete(&tx, &user.id).await?;
        store::sign_in::sessions::delete_all(&tx, &user.id, None).await?;
    }
    store::directory::links::delete_for(&tx, user.as_ref().map(|user| &user.id)).await?;
    let purpose = if user.is_some() { LinkPurpose::Reset } else { LinkPurpose::FirstAdmin };
    let setup_url = links::store_link(pw, &tx, user.as_ref(), purpose, Some(links::SEEN_BY_OPERATOR)).await?;
    Author::system(pw.now()).record(&tx, &config.security, events).await?;
    tx.commit(Effect::Access).await?;
    Ok(Recovered {
        needs_second_factor: !recovery.reset_mfa && user.as_ref().is_some_and(|user| user.mfa_enabled),
        still_locked: config.security.clone().unlock(),
        organization: tenant.slug,
        email: user.map(|user| user.email),
        setup_url,
    })
}
