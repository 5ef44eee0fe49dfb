//! Groups: named sets of a tenant's own users, for its policies to refer to.

use std::collections::BTreeSet;

use partywall_model::{
    ids::{GroupId, UserId},
    users::Group,
};
use partywall_store::Tx;

use crate::prelude::*;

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
    action: &'static str,
    before: &Group,
    change: GroupChange,
) -> Result<Group> {
    let group = Group {
        name: text::line("name", change.name.as_ref().unwrap_or(&before.name), 100)?,
        user_ids: change.user_ids.unwrap_or_else(|| before.user_ids.clone()),
        ..before.clone()
    };
    let (added, removed) = (&group.user_ids - &before.user_ids, &before.user_ids - &group.user_ids);
    for user in &added {
        store::users::get(&tx, user).await?.found()?;
    }
    if !store::groups::put(&tx, &group).await? {
        return Err(Code::AlreadyExists.says("There is already a group of this name; choose another"));
    }
    let event =
        Event::on(action, &group.id).with("name", &group.name).with("added", added).with("removed", removed);
    access.commit(tx, event).await?;
    Ok(group)
}

pub async fn create(ctx: &Ctx, new: NewGroup) -> Result<Group> {
    let access = ctx.authorize(Permission::UserManage, Action::Create).await?;
    let empty = Group { id: ctx.pw.new_id(), name: new.name, user_ids: BTreeSet::new(), created_at: ctx.now };
    let change = GroupChange { name: None, user_ids: Some(new.user_ids) };
    save(&access, access.write().await?, "group.create", &empty, change).await
}

pub async fn update(ctx: &Ctx, id: &GroupId, change: GroupChange) -> Result<Group> {
    let access = ctx.authorize_on(Permission::UserManage, Action::Update, id.as_str()).await?;
    let tx = access.write().await?;
    let before = store::groups::get(&tx, id).await?.found()?;
    save(&access, tx, "group.update", &before, change).await
}

/// By name.
pub async fn list(ctx: &Ctx, page: &PageQuery) -> Result<Page<Group>> {
    let access = ctx.authorize(Permission::UserRead, Action::Read).await?;
    let pager = access.pager("groups", page)?;
    Ok(pager.page(store::groups::list(&access.read(), pager.after(), pager.fetch()).await?, |group| {
        group.name.clone()
    }))
}

pub async fn get(ctx: &Ctx, id: &GroupId) -> Result<Group> {
    let access = ctx.authorize_on(Permission::UserRead, Action::Read, id.as_str()).await?;
    store::groups::get(&access.read(), id).await?.found()
}

pub async fn delete(ctx: &Ctx, id: &GroupId) -> Result<()> {
    let access = ctx.authorize_on(Permission::UserManage, Action::Delete, id.as_str()).await?;
    let tx = access.write().await?;
    let group = store::groups::get(&tx, id).await?.found()?;
    store::groups::delete(&tx, id).await?;
    access
        .commit(tx, Event::on("group.delete", id).with("name", &group.name).with("removed", &group.user_ids))
        .await
}
