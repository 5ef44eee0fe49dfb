//! One user, and all that an admin can do about them.

use partywall_model::{ids::UserId, role_rules, role_rules::Recipient, users::User};
use partywall_ops::directory::{
    users,
    users::{Move, RoleChange, UserChange},
};

use super::{
    assignments::{self, assign, unassign},
    hand_over, standing,
};
use crate::pages::{
    account::in_plain_words,
    console::editors::{Projects, built_in_role_editor, posted_projects, posted_roles, role_editor},
    frame::with_query,
    picker,
    prelude::*,
};

pub fn page() -> Page {
    page!(Console "/admin/users/{id}", show; edit, set_roles, set_projects, approve, reject, set_active, new_link,
        reset_second_factor, end_sessions, relocate, delete, assign, unassign)
    .needs(&[Permission::UserRead])
}

pub fn id(req: &Request) -> UserId {
    req.param("id").into()
}

async fn show(req: &Request) -> Result<Reply> {
    let ctx = req.ctx()?;
    let user = users::get(ctx, &id(req)).await?;
    let projects = Projects::of(req).await?;
    let may_manage = role_rules::can_manage_user(&ctx.admit().await?.grant, &user).is_ok();
    let manages = may_manage && req.can(Permission::UserManage);
    let is_self = user.id.as_str() == ctx.principal().id;
    let mut view = View::new(&user.name).lead(&user.email);
    let mut account = Card::new("Account").with(facts(vec![
        ("Status", standing(&user)),
        ("Second factor", if user.mfa_enabled { "On" } else { "Off" }.into()),
        ("Last sign-in", user.last_sign_in_at.map_or(muted("Never"), time)),
        ("Created", date(user.created_at)),
        ("Id", code(user.id.as_str())),
        ("External id", user.external_id.as_deref().map(code).into()),
    ]));
    let mut access = Card::new("Access").with(facts(vec![
        ("Roles", role_badges(&user.roles)),
        ("Projects", projects.describe(&user.project_ids)),
    ]));
    access = access.with(disclosure(
        "What this allows",
        in_plain_words(&users::get_roles(ctx, &user.id).await?.value.permissions),
    ));
    if manages && user.was_never_used() {
        access = access.note("A link that was passed on by hand stops working if you give them more here.");
    }
    if req.can(Permission::AuditRead) {
        view = view.action(button_link(
            &req.url(&with_query("/admin/audit", &[("actorId", user.id.as_str())])),
            "Activity",
        ));
    }
    if user.pending && may_manage && req.can(Permission::UserApprove) {
        view = view
            .action(
                req.form("reject", "Reject")
                    .danger()
                    .confirm("Reject this user?", "Their account is removed."),
            )
            .action(
                req.form("approve", "Approve")
                    .version(user.version())
                    .field(role_editor(req, &user.roles, Recipient::Another).await?)
                    .dialog("Approve user"),
            );
    }
    if manages {
        let details = req
            .form("edit", "Save")
            .version(user.version())
            .field(Field::text("name", "Name").value(&user.name))
            .field(Field::text("external_id", "External id").values(user.external_id.as_deref()).optional());
        account = account.action(details.quiet().dialog("Edit details"));
        access = access
            .action(
                req.form("set_projects", "Save")
                    .version(user.version())
                    .fields(projects.editor(&user.project_ids))
                    .quiet()
                    .dialog("Edit projects"),
            )
            .action(
                req.form("set_roles", "Save")
                    .version(user.version())
                    .field(
                        role_editor(
                            req,
                            &user.roles,
                            if is_self { Recipient::Oneself } else { Recipient::Another },
                        )
                        .await?,
                    )
                    .quiet()
                    .dialog("Edit roles"),
            );
    }
    let controls = if manages && !user.pending { controls(req, &user).await? } else { Vec::new() };
    view.with(columns(parts![account, access, assignments::card(req, manages).await?], controls)).reply()
}

async fn controls(req: &Request, user: &User) -> Result<Vec<Html>> {
    let reset = || {
        req.form("reset_second_factor", "Reset second factor").quiet().confirm(
            "Reset their second factor?",
            "Their sessions end, and their password alone signs them in until they enrol again.",
        )
    };
    let credentials = Card::new("Credentials")
        .note("For someone who is locked out, or whose device is lost.")
        .with(row(parts![
            user.active.then(|| req
                .form("new_link", if user.has_password { "Reset password" } else { "New set-up link" })
                .button()),
            user.mfa_enabled.then(reset),
            req.form("end_sessions", "End sessions").button(),
        ]));
    let switch = if user.active {
        req.form("set_active", "Deactivate").danger().confirm(
            "Deactivate this user?",
            "They are signed out at once, and cannot sign in until you activate them.",
        )
    } else {
        req.form("set_active", "Activate").version(user.version()).hidden("active", "true").button()
    };
    let mut relocation = None;
    if req.can(Permission::TenantManage) && req.viewer()?.everywhere {
        let form = req
            .form("relocate", "Move")
            .with(paragraph("Their password, second factor, sessions, groups and assignments stay behind. They get a new set-up link."))
            .with(picker::field(req, "to", "To organization").await?)
            .field(built_in_role_editor(|_| true));
        relocation = Some(form.quiet().dialog("Move user"));
    }
    let delete = req
        .form("delete", "Delete")
        .danger()
        .confirm("Delete this user?", "This cannot be undone. The audit log keeps what they did.");
    let membership = Card::new("Membership")
        .note("Deactivating can be undone; deleting cannot.")
        .with(row(parts![relocation, switch, delete]));
    Ok(parts![credentials, membership])
}

async fn update(req: &Request, change: UserChange, message: &str) -> Result<Reply> {
    users::update(req.ctx()?, &id(req), change, &req.if_match()).await?;
    req.done(message)
}

async fn edit(req: &Request) -> Result<Reply> {
    let name = Some(req.posted.text("name"));
    let external_id = Some(req.posted.optional("external_id"));
    update(req, UserChange { name, external_id, ..UserChange::default() }, "The details are saved.").await
}

async fn set_projects(req: &Request) -> Result<Reply> {
    update(
        req,
        UserChange { project_ids: Some(posted_projects(req)), ..UserChange::default() },
        "The projects are saved.",
    )
    .await
}

async fn set_active(req: &Request) -> Result<Reply> {
    let active = req.posted.has("active");
    let message = if active { "The user is active again." } else { "The user is deactivated." };
    update(req, UserChange { active: Some(active), ..UserChange::default() }, message).await
}

fn role_change(req: &Request) -> RoleChange {
    RoleChange { role: None, roles: Some(posted_roles(req)) }
}

async fn set_roles(req: &Request) -> Result<Reply> {
    users::set_roles(req.ctx()?, &id(req), role_change(req), &req.if_match()).await?;
    req.done("The roles are saved.")
}

async fn approve(req: &Request) -> Result<Reply> {
    let user = users::approve(req.ctx()?, &id(req), role_change(req), &req.if_match()).await?;
    req.done(&format!("{} is approved.", user.name))
}

async fn reject(req: &Request) -> Result<Reply> {
    let user = users::reject(req.ctx()?, &id(req)).await?;
    req.done_at("/admin/users", &format!("{} is rejected.", user.name))
}

async fn new_link(req: &Request) -> Result<Reply> {
    let issued = users::issue_link(req.ctx()?, &id(req)).await?;
    hand_over(req, "The new link is made", issued.setup_url, req.path())
}

async fn reset_second_factor(req: &Request) -> Result<Reply> {
    users::reset_second_factor(req.ctx()?, &id(req)).await?;
    req.done("The second factor is reset.")
}

async fn end_sessions(req: &Request) -> Result<Reply> {
    users::end_sessions(req.ctx()?, &id(req)).await?;
    req.done("Their sessions have ended.")
}

async fn relocate(req: &Request) -> Result<Reply> {
    let to = Move { to_tenant_id: picker::posted(req, "to")?, roles: posted_roles(req) };
    let moved = users::move_to_tenant(req.ctx()?, &id(req), to, &req.if_match()).await?;
    hand_over(req, &format!("{} is moved", moved.user.name), moved.setup_url, "/admin/users")
}

async fn delete(req: &Request) -> Result<Reply> {
    users::delete(req.ctx()?, &id(req), &req.if_match()).await?;
    req.done_at("/admin/users", "The user is deleted.")
}
