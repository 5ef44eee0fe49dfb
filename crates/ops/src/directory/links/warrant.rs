//! Whoever is handed a link can use it, so it is good only while they could issue it again.
//!
//! That is checked when the link is used, which covers every way of losing a right. The changes that take
//! rights away also delete such links, so that regaining the right does not bring them back.

use partywall_model::{role_rules, scope::Grant, users::User};
use partywall_store::{Across, Tx};

use super::SEEN_BY_OPERATOR;
use crate::{
    access::{Principal, RIGHTS, current_grant},
    prelude::*,
};

/// Whether `actor` may have a link to the account of `user`, or remove its second factor.
pub async fn check_reset(db: &Across, actor: &Grant, user: &User, now: Time) -> Result<()> {
    role_rules::can_reset_user(
        actor,
        user,
        &store::directory::roles::list(&db.tenant(&user.tenant_id).await?).await?,
    )?;
    let assignments = store::tenants::partners::assignments_of(db, &user.tenant_id, &user.id).await?;
    if assignments.iter().any(|assignment| !now.is_past(assignment.expires_at)) {
        role_rules::can_reset_assigned_user(actor)?;
    }
    Ok(())
}

fn manages_users(grant: &Grant) -> bool {
    grant.permissions.has(Permission::UserManage)
}

pub async fn may_still_issue(db: &Across, issuer: &str, user: &User, now: Time) -> Result<bool> {
    if [SEEN_BY_OPERATOR, Principal::ADMIN_TOKEN].contains(&issuer) {
        return Ok(true);
    }
    let grant = current_grant(db, issuer, &user.tenant_id, now).await?;
    let Some(grant) = grant.filter(manages_users) else { return Ok(false) };
    Ok(check_reset(db, &grant, user, now).await.unless_refused()?.is_some())
}

/// After a change to the rights of `issuer`, deletes the links in this tenant that it could not issue now.
pub async fn end_unwarranted(ctx: &Ctx, tx: &Tx<Db>, issuer: &str) -> Result<()> {
    tx.look_across(RIGHTS, |db| async move { end_unwarranted_in(&db, tx, issuer, ctx.now).await }).await
}

pub async fn end_unwarranted_in(db: &Across, here: &Db, issuer: &str, now: Time) -> Result<()> {
    let users = store::directory::users::with_link_seen_by(here, issuer).await?;
    if users.is_empty() {
        return Ok(());
    }
    let Some(grant) = current_grant(db, issuer, here.tenant(), now).await?.filter(manages_users) else {
        return store::directory::links::delete_seen_by(here, issuer).await;
    };
    let custom = store::directory::roles::list(here).await?;
    for user in users {
        if role_rules::can_reset_user(&grant, &user, &custom).is_err() {
            store::directory::links::delete_seen(here, &user.id).await?;
        }
    }
    Ok(())
}
