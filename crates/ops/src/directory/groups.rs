//! Groups: named sets of a tenant's own users, for its policies to refer to.

use std::collections::BTreeSet;

use partywall_model::{
    ids::{GroupId, UserId},
    projects::ProjectSet,
    role_rules,
    users::Group,
};
use partywall_store::Tx;

use crate::{prelude::*, runtime::etag::IfMatch};

#[derive(Debug, Default, Deserialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct NewGroup {
    pub name: String,
    #[serde(default)]
    pub user_ids: BTreeSet<UserId>,
}

#[derive(Debug, Default, Deserialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct GroupChange {
    pub name: Option<String>,
    /// Replaces the members.
    pub user_ids: Option<BTreeSet<UserId>>,
}

async fn save(
    access: &Access,
    tx: Tx<Db>,
    action: AuditAction,
    before: &Group,
    change: GroupChange,
) -> Result<Group> {
    let group = Group {
        name: text::line("name", change.name.as_ref().unwrap_or(&before.name), 100)?,
        user_ids: change.user_ids.unwrap_or_else(|| before.user_ids.clone()),
        ..before.clone()
    };
    let added = &group.user_ids - &before.user_ids;
    let removed = &before.user_ids - &group.user_ids;
    if group.name != before.name {
        // Policies know a group by its name, in every project.
        role_rules::can_change_within(&access.grant, &ProjectSet::ALL)?;
    }
    for user in added.union(&removed) {
        let user = store::directory::users::get(&tx, user).await?.found()?;
        role_rules::can_change_within(&access.grant, &user.project_ids)?;
    }
    if !store::directory::groups::put(&tx, &group).await? {
        return Err(Code::AlreadyExists.with_message("There is already a group of this name; choose another"));
    }
    let event =
        Event::on(action, &group.id).with("name", &group.name).with("added", added).with("removed", removed);
    access.commit(tx, event).await?;
    Ok(group)
}

pub async fn create(ctx: &Ctx, new: NewGroup) -> Result<Group> {
    let access = ctx.authorize(Permission::UserManage, Action::Create).await?;
    let name = text::line("name", &new.name, 100)?;
    let empty = Group { id: ctx.pw.new_id(), name, user_ids: BTreeSet::new(), created_at: ctx.now };
    let change = GroupChange { name: None, user_ids: Some(new.user_ids) };
    save(&access, access.write().await?, AuditAction::GroupCreate, &empty, change).await
}

pub async fn update(ctx: &Ctx, id: &GroupId, change: GroupChange, if_match: &IfMatch) -> Result<Group> {
    let access = ctx.authorize_on(Permission::UserManage, Action::Update, id.as_str()).await?;
    let tx = access.write().await?;
    let before = store::directory::groups::get(&tx, id).await?.found()?;
    if_match.check_against(Some(&before))?;
    save(&access, tx, AuditAction::GroupUpdate, &before, change).await
}

pub async fn add_member(ctx: &Ctx, id: &GroupId, user: &UserId) -> Result<Group> {
    change_members(ctx, id, |members| {
        members.insert(user.clone());
        Ok(())
    })
    .await
}

pub async fn remove_member(ctx: &Ctx, id: &GroupId, user: &UserId) -> Result<Group> {
    change_members(ctx, id, |members| members.remove(user).found()).await
}

/// Starts from the members as the transaction finds them, so it is safe beside another change.
async fn change_members(
    ctx: &Ctx,
    id: &GroupId,
    edit: impl FnOnce(&mut BTreeSet<UserId>) -> Result<()>,
) -> Result<Group> {
    let access = ctx.authorize_on(Permission::UserManage, Action::Update, id.as_str()).await?;
    let tx = access.write().await?;
    let before = store::directory::groups::get(&tx, id).await?.found()?;
    let mut members = before.user_ids.clone();
    edit(&mut members)?;
    save(&access, tx, AuditAction::GroupUpdate, &before, GroupChange { name: None, user_ids: Some(members) })
        .await
}

/// By name.
pub async fn list(ctx: &Ctx, page: &PageQuery) -> Result<Page<Group>> {
    let access = ctx.authorize(Permission::UserRead, Action::Read).await?;
    let pager = access.pager("groups", page)?;
    Ok(pager
        .page(store::directory::groups::list(&access.read(), pager.after(), pager.fetch()).await?, |group| {
            group.name.clone()
        }))
}

pub async fn get(ctx: &Ctx, id: &GroupId) -> Result<Group> {
    let access = ctx.authorize_on(Permission::UserRead, Action::Read, id.as_str()).await?;
    store::directory::groups::get(&access.read(), id).await?.found()
}

pub async fn delete(ctx: &Ctx, id: &GroupId, if_match: &IfMatch) -> Result<()> {
    let access = ctx.authorize_on(Permission::UserManage, Action::Delete, id.as_str()).await?;
    let tx = access.write().await?;
    let group = store::directory::groups::get(&tx, id).await?.found()?;
    if_match.check_against(Some(&group))?;
    role_rules::can_change_within(&access.grant, &ProjectSet::ALL)?;
    store::directory::groups::delete(&tx, id).await?;
    access
        .commit(
            tx,
            Event::on(AuditAction::GroupDelete, id)
                .with("name", &group.name)
                .with("removed", &group.user_ids),
        )
        .await
}
