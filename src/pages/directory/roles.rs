//! The built-in roles, and the organization's own.

use partywall_model::permissions::Permissions;
use partywall_ops::directory::{
    roles,
    roles::{NewRole, RoleInfo, RolePermissions},
};

use crate::pages::{
    account::in_plain_words,
    console::editors::{permission_editor, posted_permissions},
    frame::with_query,
    prelude::*,
};

pub fn pages() -> Vec<Page> {
    vec![
        page!(Console "/admin/roles", list; create).needs(&[Permission::UserRead]).nav(
            Section::People,
            Icon::Tag,
            "Roles",
        ),
        page!(Console "/admin/roles/{id}", show; update, delete).needs(&[Permission::UserRead]),
    ]
}

/// One page holds them all, since the number of custom roles is limited.
async fn all(req: &Request) -> Result<Vec<RoleInfo>> {
    Ok(roles::list(req.ctx()?, &PageQuery::largest(None)).await?.items)
}

async fn list(req: &Request) -> Result<Reply> {
    let (built_in, custom): (Vec<_>, Vec<_>) = all(req).await?.into_iter().partition(|role| role.built_in);
    let name = |role: &RoleInfo| link(&req.url(&format!("/admin/roles/{}", role.id)), &role.title);
    let custom = Table::new(&["Role", "Permissions"])
        .rows(custom.iter().map(|role| parts![name(role), badges(role.permissions.names())]))
        .empty(
            "No custom roles",
            "Combine built-in permissions with your application's own, such as invoice.send.",
        );
    let built_in = Table::new(&["Role", "May", "API name"])
        .rows(built_in.iter().map(|role| parts![name(role), role.name.summary(), code(role.name.as_str())]));
    let new = || {
        let form = req
            .form("create", "Create")
            .field(Field::text("name", "Name").hint("In lower case, such as accountant."));
        form.fields(permission_editor(req, "Permissions", &Permissions::default())).dialog("New role")
    };
    View::new("Roles")
        .lead("A user may do whatever any of their roles allows.")
        .action(req.can(Permission::RoleManage).then(new))
        .with(Card::new("Custom roles").with(custom))
        .with(Card::new("Built-in roles").with(built_in))
        .reply()
}

async fn create(req: &Request) -> Result<Reply> {
    roles::create(
        req.ctx()?,
        NewRole { name: req.posted.text("name"), permissions: posted_permissions(req)? },
    )
    .await?;
    req.done("The role is created.")
}

async fn show(req: &Request) -> Result<Reply> {
    let role = roles::get(req.ctx()?, &req.param("id").into()).await?;
    let holders = req.url(&with_query("/admin/users", &[("role", role.name.as_str())]));
    let view = View::new(&role.title)
        .lead(role.name.summary())
        .action(button_link(&holders, "Who holds it"))
        .with(Card::new("What it allows").with(in_plain_words(&role.permissions)));
    if role.built_in || !req.can(Permission::RoleManage) {
        return view.reply();
    }
    view.action(req.form("delete", "Delete").danger().confirm("Delete this role?", "This cannot be undone."))
        .action(
            req.form("update", "Save")
                .version(role.version())
                .fields(permission_editor(req, "Permissions", &role.permissions))
                .dialog("Edit permissions"),
        )
        .reply()
}

async fn update(req: &Request) -> Result<Reply> {
    let change = RolePermissions { name: None, permissions: posted_permissions(req)? };
    roles::update(req.ctx()?, &req.param("id").into(), change, &req.if_match()).await?;
    req.done("The role is saved, and holds for everyone who has it.")
}

async fn delete(req: &Request) -> Result<Reply> {
    roles::delete(req.ctx()?, &req.param("id").into(), &req.if_match()).await?;
    req.done_at("/admin/roles", "The role is deleted.")
}
