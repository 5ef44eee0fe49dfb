//! What a tenant's log hears when people from outside lose something there through a change that was
//! made somewhere else. It is told what happened, and not who in the other tenant did it.

use partywall_model::{
    billing::Meter,
    ids::{TenantId, UserId},
    partners::Assignment,
    tenants::Tenant,
};
use partywall_store::Across;

use crate::{access::meter, prelude::*, runtime::audit_log::Author};

pub async fn tell(ctx: &Ctx, db: &Db, event: Event) -> Result<()> {
    Author::system(ctx.now).record_in(db, [event]).await
}

fn about(action: AuditAction, assignment: &Assignment, reason: &str) -> Event {
    Event::on(action, &assignment.user_id)
        .with("email", &assignment.email)
        .with("previousRoles", &assignment.roles)
        .with("assignedTenantId", &assignment.tenant_id)
        .with("reason", reason)
}

pub fn ended(assignment: &Assignment, reason: &str) -> Event {
    about(AuditAction::AssignmentEnd, assignment, reason)
}

pub fn changed(before: &Assignment, after: &Assignment, reason: &str) -> Event {
    about(AuditAction::AssignmentUpdate, before, reason)
        .with("roles", &after.roles)
        .with("projectIds", &after.project_ids)
        .with("expiresAt", after.expires_at)
}

/// Tells every tenant in which `home`'s people work that its status admits them, or no longer does.
pub async fn tell_of_status(ctx: &Ctx, db: &Across, home: &Tenant) -> Result<()> {
    let is_active = home.status == partywall_model::tenants::TenantStatus::Active;
    let action = if is_active { AuditAction::OutsideAccessResume } else { AuditAction::OutsideAccessSuspend };
    for host in store::tenants::partners::hosts_of(db, &home.id).await? {
        tell(ctx, &db.tenant(&host).await?, Event::on(action, &home.id).with("name", &home.name)).await?;
    }
    Ok(())
}

/// Deletes the `user` tier of `home`'s users, or of one, in other tenants. A legal hold there keeps it.
pub async fn delete_storage(db: &Across, home: &TenantId, user: Option<&UserId>, now: Time) -> Result<()> {
    for (host, user) in store::data::storage::kept_elsewhere(db, home, user).await? {
        let host = db.tenant(&host).await?;
        if store::lifecycle::retention::get(&host).await?.is_some_and(|rules| rules.hold_since.is_some()) {
            continue;
        }
        let (_, config) = store::tenants::get(&host).await?.found()?;
        let bytes = store::data::storage::delete_for_user(&host, &user).await?;
        meter::count(&host, &config, Meter::StorageBytes, -bytes).await?;
        let event = Event::on(AuditAction::StorageDeleteUser, &user).with("bytes", bytes);
        Author::system(now).record(&host, &config.security, [event]).await?;
    }
    Ok(())
}
