//! Moving a user to another tenant. The old account is deleted and a new one made under the same id,
//! so nothing that the old tenant controlled (password, sessions, links, groups) comes along.

use partywall_model::{
    ids::{TenantId, UserId},
    role_rules,
    roles::{Role, Roles},
    users::User,
};
use partywall_store::Effect;

use super::{Elsewhere, InvitedUser, about, add_account, authorize, remove_account};
use crate::{access::grants::rejecting, prelude::*, runtime::etag::IfMatch};

#[derive(Debug, Deserialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct Move {
    pub to_tenant_id: TenantId,
    #[schema(value_type = Vec<Role>)]
    pub roles: Roles,
}

pub async fn move_to_tenant(ctx: &Ctx, id: &UserId, to: Move, if_match: &IfMatch) -> Result<InvitedUser> {
    let source = authorize(ctx, Permission::TenantManage, Action::Update, id).await?;
    let target = ctx.naming(&to.to_tenant_id).authorize(Permission::TenantManage, Action::Update).await?;
    let tx = source.write_across(cross_tenant!("a move joins two tenants, both authorized above")).await?;
    let from_db = tx.tenant(&source.tenant().id).await?;
    let to_db = tx.tenant(&to.to_tenant_id).await?;
    let before = store::directory::users::get(&from_db, id).await?.found()?;
    if_match.check_against(Some(&before))?;
    if before.tenant_id == to.to_tenant_id {
        return Err(Code::InvalidState
            .with_message("The user is already in this organization; change their roles instead"));
    }
    let user = User {
        roles: to.roles,
        active: before.active || before.pending,
        ..User::new(id.clone(), to.to_tenant_id.clone(), before.email.clone(), before.name.clone(), ctx.now)
    };
    let left = about(AuditAction::UserMove, &before).with("direction", "out");
    let rules = async {
        let tenant = (target.tenant().kind, &store::directory::roles::list(&to_db).await?[..]);
        role_rules::validate_role_change(
            &target.grant,
            (&Roles::new(), &user.roles),
            tenant,
            target.recipient(id),
        )?;
        let elsewhere = Elsewhere::read(&tx, &source, id).await?;
        Box::pin(remove_account(&source, &from_db, &before, Some(&elsewhere))).await
    };
    rejecting(&left, rules.await)?;
    // Only the platform's entry names both tenants.
    let arrived = Event::on(AuditAction::UserMove, id)
        .with("direction", "in")
        .with("email", &user.email)
        .with("roles", &user.roles);
    let whole = about(AuditAction::UserMove, &before)
        .with("roles", &user.roles)
        .change(&before.tenant_id, &user.tenant_id);
    let moved = add_account(ctx, &to_db, (target.tenant(), &target.state.config), user, None).await?;
    source.record(&from_db, [left]).await?;
    target.record(&to_db, [arrived]).await?;
    source.record(&tx.tenant(&ctx.pw.platform).await?, [whole]).await?;
    tx.commit(Effect::Access).await?;
    Ok(moved)
}
