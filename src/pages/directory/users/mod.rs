//! The list of users, and inviting one.

mod assignments;
mod detail;
mod import;

use partywall_model::{
    role_rules::Recipient,
    roles::{Role, Roles},
    users::User,
};
use partywall_ops::directory::{
    users,
    users::{NewUser, UserFilter},
};

use crate::pages::{
    console::{
        editors::{Projects, posted_projects, posted_roles, role_editor},
        span::Organizations,
    },
    frame::with_query,
    prelude::*,
};

pub fn pages() -> Vec<Page> {
    let list = page!(Console "/admin/users", list; invite).needs(&[Permission::UserRead]).spans();
    vec![list.nav(Section::People, Icon::Person, "Users"), import::page(), detail::page()]
}

fn standing(user: &User) -> Html {
    match user {
        User { pending: true, .. } => badge(Tone::Warn, "Waits for approval"),
        User { active: false, .. } => badge(Tone::Plain, "Deactivated"),
        User { has_password: false, last_sign_in_at: None, .. } => badge(Tone::Info, "Invited"),
        _ => status("active"),
    }
}

async fn list(req: &Request) -> Result<Reply> {
    let flag = |name| req.query.get(name).parse::<bool>().ok();
    let role = req.query.optional("role").map(|name| Role::parse(&name));
    let filter =
        UserFilter { q: req.query.optional("q"), role, active: flag("active"), pending: flag("pending") };
    let found = users::list(req.ctx()?, &filter, &req.paging()).await?;
    let organizations =
        Organizations::of(req, found.items.iter().map(|user| &user.tenant_id).collect()).await?;
    let row = |user: &User| {
        let href = organizations.url(&format!("/admin/users/{}", user.id), &user.tenant_id);
        parts![
            pair(link(&href, &user.name), &user.email),
            organizations.name(&user.tenant_id),
            role_badges(&user.roles),
            standing(user),
            date_or(user.last_sign_in_at, "Never"),
        ]
    };
    let managers = filter.role == Some(Role::ComplianceManager);
    let (title, advice) = match filter {
        UserFilter { q: Some(_), .. } => ("Nobody matches", "Try part of a name or an email."),
        UserFilter { pending: Some(true), .. } => {
            ("Nobody waits", "People who ask for access will show here.")
        }
        _ if managers => {
            ("No compliance manager", "Policy changes and exceptions wait until someone has this role.")
        }
        _ => ("Nobody here", "No user fits this view."),
    };
    let table = Table::new(&["User", "Organization", "Roles", "Status", "Last sign-in"])
        .rows(found.items.iter().map(row))
        .empty(title, advice)
        .pager(req.pager(&found.next_cursor));
    let duties = "They approve policies and exceptions, and so may not manage users. The last one keeps the role until there is another.";
    let mut view = View::new("Users")
        .with(views(req))
        .with(managers.then(|| notice(Tone::Info, duties)))
        .with(req.filters(vec![Field::input("search", "q", "Name, email or id")]))
        .with(table);
    if req.can(Permission::UserManage) && !req.viewer()?.spans() {
        view = view
            .action(button_link(&req.url("/admin/users/import"), "Import CSV"))
            .action(invitation(req).await?);
    }
    view.reply()
}

fn views(req: &Request) -> Html {
    let views = [
        ("Everyone", ""),
        ("Waiting", "?pending=true"),
        ("Compliance managers", "?role=compliance_manager"),
        ("Deactivated", "?active=false&pending=false"),
    ];
    let filters = req.query.iter().filter(|(name, _)| ["active", "pending", "role"].contains(name));
    let current = with_query("", &filters.collect::<Vec<_>>());
    tabs(
        views
            .map(|(label, query)| (label, req.url(&format!("/admin/users{query}")), query == current))
            .into(),
    )
}

async fn invitation(req: &Request) -> Result<Html> {
    let form = req
        .form("invite", "Invite")
        .field(Field::text("name", "Name"))
        .field(
            Field::text("email", "Email").attribute("inputmode", "email").attribute("autocapitalize", "none"),
        )
        .field(role_editor(req, &Roles::new(), Recipient::Another).await?)
        .fields(Projects::of(req).await?.editor(&req.viewer()?.me.project_ids));
    Ok(form.dialog("Invite user"))
}

async fn invite(req: &Request) -> Result<Reply> {
    let new = NewUser {
        email: req.posted.text("email"),
        name: req.posted.text("name"),
        roles: posted_roles(req),
        project_ids: posted_projects(req),
        ..NewUser::default()
    };
    if new.roles.is_empty() {
        return Err(Error::invalid("Choose at least one role"));
    }
    let invited = users::create(req.ctx()?, new).await?;
    hand_over(req, &format!("{} is invited", invited.user.name), invited.setup_url, "/admin/users")
}

/// Shows a one-time link for the admin to pass on, unless it went by mail.
pub fn hand_over(req: &Request, title: &str, link: Option<String>, then: &str) -> Result<Reply> {
    let Some(link) = link else {
        return req.done_at(then, &format!("{title}. A link is on its way by mail."));
    };
    let card = Card::new("Pass this link on")
        .note("No mail server is set up, so send it yourself. It works once, and is not shown again.")
        .with(copyable("Link to choose a password", &link))
        .with(row(parts![primary_link(&req.url(then), "Done")]));
    View::new(title).with(card).reply()
}
