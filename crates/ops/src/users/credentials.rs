//! What an admin can do about another user's credentials.

use partywall_model::{
    ids::UserId,
    role_rules,
    roles::{Roles, permissions_of},
    users::{LinkPurpose, User},
};

use super::{about, authorize, rejecting, roles::check_grant};
use crate::{links, partners::JOINED, prelude::*};

#[derive(Debug, Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct IssuedLink {
    /// Absent if the link went to the user by mail.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub setup_url: Option<String>,
    pub mailed: bool,
}

fn was_never_used(user: &User) -> bool {
    !user.has_password && user.last_sign_in_at.is_none()
}

async fn check_reset(access: &Access, db: &Db, user: &User) -> Result<()> {
    role_rules::can_manage_account(&access.grant, &user.roles)?;
    // Making an assignment locks the user's home, as the transaction of `db` does, so none can slip in.
    let assignments =
        store::partners::assignments_of(&access.ctx.pw.store.read_across(JOINED), &user.tenant_id, &user.id)
            .await?;
    if assignments.iter().any(|assignment| !access.ctx.now.is_past(assignment.expires_at)) {
        role_rules::can_reset_assigned_user(&access.grant)?;
    }
    if was_never_used(user) {
        // An invitation that was never used: sending it again is like making it.
        return check_grant(access, db, &Roles::new(), user).await;
    }
    let held = permissions_of(&user.roles, &store::roles::list(db).await?, true);
    role_rules::can_reset_credentials(&access.grant, &held, &user.project_ids)
}

/// A link with which the user chooses a new password. Earlier links stop working.
pub async fn issue_link(ctx: &Ctx, id: &UserId) -> Result<IssuedLink> {
    let access = authorize(ctx, Permission::UserManage, Action::Update, id).await?;
    let tx = access.write().await?;
    let user = store::users::get(&tx, id).await?.found()?;
    let event = about("user.reset_link", &user);
    rejecting(&event, check_reset(&access, &tx, &user).await)?;
    if !user.active && !user.pending {
        return Err(Code::InvalidState.says("This user is deactivated; activate them first"));
    }
    store::links::delete_for(&tx, Some(id)).await?;
    let purpose = if was_never_used(&user) { LinkPurpose::Setup } else { LinkPurpose::Reset };
    let setup_url = links::issue(&ctx.pw, &tx, access.tenant(), &user, purpose).await?;
    access.commit_data(tx, event).await?;
    Ok(IssuedLink { mailed: setup_url.is_none(), setup_url })
}

/// For a user who lost their device and recovery codes.
pub async fn reset_second_factor(ctx: &Ctx, id: &UserId) -> Result<()> {
    let access = authorize(ctx, Permission::UserManage, Action::Update, id).await?;
    let tx = access.write().await?;
    let user = store::users::get(&tx, id).await?.found()?;
    let event = about("user.reset_totp", &user);
    rejecting(&event, check_reset(&access, &tx, &user).await)?;
    store::second_factors::delete(&tx, id).await?;
    store::sessions::delete_all(&tx, id, None).await?;
    access.commit(tx, event).await
}

pub async fn end_sessions(ctx: &Ctx, id: &UserId) -> Result<()> {
    let access = authorize(ctx, Permission::UserManage, Action::Revoke, id).await?;
    let tx = access.write().await?;
    let user = store::users::get(&tx, id).await?.found()?;
    let event = about("user.end_sessions", &user);
    rejecting(&event, role_rules::can_manage_account(&access.grant, &user.roles))?;
    store::sessions::delete_all(&tx, id, None).await?;
    access.commit(tx, event).await
}
