//! Groups and their members.

use partywall_model::users::{Group, User};
use partywall_ops::directory::{
    groups,
    groups::{GroupChange, NewGroup},
    users,
    users::UserFilter,
};

use crate::pages::prelude::*;

const MEMBERS_AT_ONCE: usize = 50;

pub fn pages() -> Vec<Page> {
    vec![
        page!(Console "/admin/groups", list; create).needs(&[Permission::UserRead]).nav(
            Section::People,
            Icon::Users,
            "Groups",
        ),
        page!(Console "/admin/groups/{id}", show; rename, add, remove, delete).needs(&[Permission::UserRead]),
    ]
}

async fn list(req: &Request) -> Result<Reply> {
    let found = groups::list(req.ctx()?, &req.paging()).await?;
    let row = |group: &Group| {
        let href = req.url(&format!("/admin/groups/{}", group.id));
        parts![link(&href, &group.name), count(group.user_ids.len(), "member"), date(group.created_at)]
    };
    let table = Table::new(&["Name", "Members", "Created"])
        .rows(found.items.iter().map(row))
        .empty("No groups yet", "Make one for a team, such as hr, that a policy should treat differently.")
        .pager(req.pager(&found.next_cursor));
    let new = || req.form("create", "Create").field(Field::text("name", "Name")).dialog("New group");
    View::new("Groups")
        .lead("Named sets of users, for policies and tokens to refer to. A group grants nothing by itself.")
        .action(req.can(Permission::UserManage).then(new))
        .with(table)
        .reply()
}

async fn create(req: &Request) -> Result<Reply> {
    let new = NewGroup { name: req.posted.text("name"), user_ids: Default::default() };
    let group = groups::create(req.ctx()?, new).await?;
    req.done_at(&format!("/admin/groups/{}", group.id), "The group is created. Add its members.")
}

async fn show(req: &Request) -> Result<Reply> {
    let ctx = req.ctx()?;
    let manages = req.can(Permission::UserManage);
    let group = groups::get(ctx, &req.param("id").into()).await?;
    let mut rest = group.user_ids.iter().filter(|id| id.as_str() > req.query.get("cursor"));
    let mut members = Vec::new();
    for id in rest.by_ref().take(MEMBERS_AT_ONCE).collect::<Vec<_>>() {
        members.push(users::get(ctx, id).await?);
    }
    let next = rest.next().and(members.last()).map(|last| last.id.to_string());
    let row = |user: &User| {
        let remove = || req.form("remove", "Remove").hidden("user", user.id.as_str()).button();
        parts![pair(&user.name, &user.email), role_badges(&user.roles), manages.then(remove)]
    };
    let table = Table::new(&["Member", "Roles", ""]).rows(members.iter().map(row)).pager(req.pager(&next));
    let view = View::new(&group.name).with(table.empty("No members", "Nobody is in this group yet."));
    if !manages {
        return view.reply();
    }
    view.action(
        req.form("delete", "Delete")
            .danger()
            .confirm("Delete this group?", "Policies that name it will no longer match its members."),
    )
    .action(
        req.form("rename", "Save")
            .version(group.version())
            .field(Field::text("name", "Name").value(&group.name))
            .quiet()
            .dialog("Rename"),
    )
    .action(req.form("add", "Add").field(Field::text("email", "Email")).dialog("Add member"))
    .reply()
}

async fn rename(req: &Request) -> Result<Reply> {
    let change = GroupChange { name: Some(req.posted.text("name")), user_ids: None };
    groups::update(req.ctx()?, &req.param("id").into(), change, &req.if_match()).await?;
    req.done("The group is renamed.")
}

async fn add(req: &Request) -> Result<Reply> {
    let id = groups::get(req.ctx()?, &req.param("id").into()).await?.id;
    let email = partywall_model::text::fold(req.posted.get("email"));
    let filter = UserFilter { q: Some(email.clone()), ..UserFilter::default() };
    let found = users::list(req.ctx()?, &filter, &PageQuery::largest(None)).await?.items;
    let user = found.into_iter().find(|user| partywall_model::text::fold(&user.email) == email);
    let user = user.ok_or_else(|| Error::invalid("No user of this organization has this email"))?;
    groups::add_member(req.ctx()?, &id, &user.id).await?;
    req.done(&format!("{} is added.", user.name))
}

async fn remove(req: &Request) -> Result<Reply> {
    groups::remove_member(req.ctx()?, &req.param("id").into(), &req.posted.get("user").into()).await?;
    req.done("The member is removed.")
}

async fn delete(req: &Request) -> Result<Reply> {
    groups::delete(req.ctx()?, &req.param("id").into(), &req.if_match()).await?;
    req.done_at("/admin/groups", "The group is deleted.")
}
