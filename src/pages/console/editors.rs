//! Fields that several forms share: roles, permissions and projects.

use partywall_model::{
    permissions::Permissions,
    projects::{Project, ProjectSet},
    role_rules,
    role_rules::Recipient,
    roles::{HeldIn, Role, Roles},
    scope::Grant,
};
use partywall_ops::{directory::roles, tenants::projects};

use crate::pages::prelude::*;

/// Follows the two roles' names, in the script.
const CONFLICT: &str = "cannot go together: whoever manages users could approve their own work through \
                        an account of their making. Give one of them to someone else.";

/// The role editor. It marks what cannot be held together and disables what the reader may not give;
/// the operation checks both again.
pub async fn role_editor(req: &Request, held: &Roles, recipient: Recipient) -> Result<Field> {
    let ctx = req.ctx()?;
    let grant = ctx.admit().await?.grant;
    let known = roles::list(ctx, &PageQuery::largest(None)).await?.items;
    let choices = known.iter().map(|role| {
        let choice = role_choice(&role.name, &role.permissions);
        // A disabled box is not sent, which would take away a role that the user has.
        match why_not(&grant, role, recipient).filter(|_| !held.contains(&role.name)) {
            Some(reason) => Choice { disabled: true, ..choice.hint(&reason) },
            None => choice,
        }
    });
    Ok(role_field(choices.collect()).values(held.iter().map(Role::as_str)))
}

fn why_not(grant: &Grant, role: &roles::RoleInfo, recipient: Recipient) -> Option<String> {
    if role.built_in {
        return role_rules::can_assign_role(grant, &role.name, &[], recipient)
            .err()
            .map(|error| error.to_string());
    }
    grant.permissions.first_missing(&role.permissions).map(|missing| format!("You lack {missing} yourself"))
}

/// The role editor for another organization, whose custom roles the reader does not see from here.
pub fn built_in_role_editor(offered: impl Fn(&Role) -> bool) -> Field {
    let roles = Role::built_in().filter(|role| offered(role));
    role_field(roles.map(|role| role_choice(role, &role.permissions(&[], HeldIn::Home))).collect())
}

fn role_field(choices: Vec<Choice>) -> Field {
    Field::checkboxes("roles", "Roles", choices).attribute("data-conflict", CONFLICT)
}

fn role_choice(role: &Role, permissions: &Permissions) -> Choice {
    let manages = permissions.first_of(&[Permission::UserManage, Permission::UserApprove]).is_some();
    let side = match (manages, permissions.first_of(Permission::APPROVALS).is_some()) {
        (true, false) => "manages",
        (false, true) => "approves",
        _ => "",
    };
    let listed = || partywall_model::text::clip(&permissions.names().collect::<Vec<_>>().join(", "), 90);
    Choice {
        side,
        ..Choice::new(role.as_str(), role.title()).hint(&role.summary().map_or_else(listed, str::to_owned))
    }
}

pub fn posted_roles(req: &Request) -> Roles {
    req.posted.all("roles").into_iter().map(Role::parse).collect()
}

/// The built-in permissions that the reader may pass on, and a line for the application's own.
pub fn permission_editor(req: &Request, label: &str, held: &Permissions) -> Vec<Field> {
    let offered = |each: &&Permission| {
        held.has(**each) || req.can(**each) && !Permission::NEVER_DELEGATED.contains(each)
    };
    let choices = Permission::ALL
        .iter()
        .filter(offered)
        .map(|each| Choice::new(each.as_str(), each.as_str()).hint(each.meaning()));
    let custom: Vec<&str> = held.names().filter(|name| Permission::parse(name).is_none()).collect();
    vec![
        Field::checkboxes("permissions", label, choices.collect()).values(held.names()),
        Field::text("custom", "Your application's own permissions")
            .value(&custom.join(" "))
            .hint("Such as invoice.send, separated by spaces.")
            .optional(),
    ]
}

pub fn posted_permissions(req: &Request) -> Result<Permissions> {
    Permissions::parse([req.posted.all("permissions"), req.posted.words("custom")].concat())
}

/// The reader's projects. Pages carry their refs, never their ids.
pub struct Projects(pub Vec<Project>);

impl Projects {
    pub async fn of(req: &Request) -> Result<Self> {
        let mut all = Vec::new();
        let mut cursor = None;
        while req.can(Permission::ProjectRead) && !req.viewer()?.spans() {
            let page = match projects::list(req.ctx()?, &PageQuery::largest(cursor)).await {
                // A policy that times out must not close the pages that manage users.
                Err(error) if error.code == partywall_model::Code::PolicyDenied => break,
                page => page?,
            };
            all.extend(page.items);
            cursor = page.next_cursor;
            if cursor.is_none() {
                break;
            }
        }
        Ok(Self(all))
    }

    pub fn choices(&self) -> Vec<Choice> {
        self.0.iter().map(|project| Choice::new(&project.reference, &project.name)).collect()
    }

    pub fn describe(&self, set: &ProjectSet) -> Html {
        let Some(ids) = set.listed() else { return "All projects".into() };
        let names: Vec<&str> =
            self.0.iter().filter(|each| ids.contains(&each.id)).map(|each| &*each.name).collect();
        if names.len() == ids.len() { badges(names) } else { count(ids.len(), "project").into() }
    }

    /// Read back by `posted_projects`.
    pub fn editor(&self, set: &ProjectSet) -> Vec<Field> {
        let all = Field::checkbox("all_projects", "All projects, present and future", set.is_all());
        let listed =
            self.0.iter().filter(|each| !set.is_all() && set.contains(&each.id)).map(|each| &*each.reference);
        let some = Field::checkboxes("projects", "Only these projects", self.choices())
            .values(listed)
            .attribute("data-unless", "all");
        if self.0.is_empty() { vec![all] } else { vec![all, some] }
    }
}

pub fn posted_projects(req: &Request) -> ProjectSet {
    if req.posted.has("all_projects") {
        return ProjectSet::ALL;
    }
    ProjectSet::only(req.posted.all("projects").into_iter().map(Into::into))
}

pub fn expiry_field() -> Field {
    Field::input("date", "expires", "Last day")
        .hint("It ends at midnight, UTC. Leave this empty for no end.")
        .optional()
}
