//! What an admin can do about another user's credentials.

use partywall_model::{
    ids::UserId,
    role_rules,
    users::{LinkPurpose, User},
};
use partywall_store::Tx;

use super::{about, authorize};
use crate::{
    access::grants::{JOINED, rejecting},
    directory::links,
    prelude::*,
};

#[derive(Debug, Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct IssuedLink {
    /// Absent if the link went to the user by mail.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub setup_url: Option<String>,
    pub mailed: bool,
}

/// Making an assignment locks the user's home, as `tx` does, so none can slip in.
async fn check_reset(access: &Access, tx: &Tx<Db>, user: &User) -> Result<()> {
    let check = |db| async move { links::check_reset(&db, &access.grant, user, access.ctx.now).await };
    tx.look_across(JOINED, check).await
}

/// A link with which the user chooses a new password. Earlier links stop working.
pub async fn issue_link(ctx: &Ctx, id: &UserId) -> Result<IssuedLink> {
    let access = authorize(ctx, Permission::UserManage, Action::Update, id).await?;
    let tx = access.write().await?;
    let user = store::directory::users::get(&tx, id).await?.found()?;
    let event = about(AuditAction::UserResetLink, &user);
    rejecting(&event, check_reset(&access, &tx, &user).await)?;
    if !user.active && !user.pending {
        return Err(Code::InvalidState.with_message("This user is deactivated; activate them first"));
    }
    store::directory::links::delete_for(&tx, Some(id)).await?;
    let purpose = if user.was_never_used() { LinkPurpose::Setup } else { LinkPurpose::Reset };
    let setup_url = links::issue(ctx, &tx, access.tenant(), &user, purpose).await?;
    access.commit_data(tx, event).await?;
    Ok(IssuedLink { mailed: setup_url.is_none(), setup_url })
}

/// For a user who lost their device and recovery codes.
pub async fn reset_second_factor(ctx: &Ctx, id: &UserId) -> Result<()> {
    let access = authorize(ctx, Permission::UserManage, Action::Update, id).await?;
    let tx = access.write().await?;
    let user = store::directory::users::get(&tx, id).await?.found()?;
    let event = about(AuditAction::UserResetTotp, &user);
    rejecting(&event, check_reset(&access, &tx, &user).await)?;
    store::sign_in::totp::delete(&tx, id).await?;
    store::sign_in::sessions::delete_all(&tx, id, None).await?;
    access.commit(tx, event).await
}

pub async fn end_sessions(ctx: &Ctx, id: &UserId) -> Result<()> {
    let access = authorize(ctx, Permission::UserManage, Action::Revoke, id).await?;
    let tx = access.write().await?;
    let user = store::directory::users::get(&tx, id).await?.found()?;
    let event = about(AuditAction::UserEndSessions, &user);
    rejecting(&event, role_rules::can_manage_user(&access.grant, &user))?;
    store::sign_in::sessions::delete_all(&tx, id, None).await?;
    access.commit(tx, event).await
}
