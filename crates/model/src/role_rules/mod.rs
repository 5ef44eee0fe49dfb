//! Who may give what to whom. Every path that changes an account, a role, an app or a key calls
//! these inside the transaction that makes the change.

#[cfg(test)]
mod tests;

use crate::{
    Code, Error, Result,
    permissions::{Permission, Permissions},
    projects::ProjectSet,
    roles::{CustomRole, HeldIn, Role, Roles, permissions_of, rank_of},
    scope::{Grant, Standing},
    tenants::TenantKind,
    text,
    users::User,
};

const MANAGES_USERS: &[Permission] = &[Permission::UserManage, Permission::UserApprove];

pub fn validate_roles_exist(roles: &Roles, custom: &[CustomRole]) -> Result<()> {
    let is_unknown =
        |role: &&Role| matches!(role, Role::Custom(name) if custom.iter().all(|each| each.name != *name));
    match roles.iter().find(is_unknown) {
        Some(role) => Err(Error::invalid(format!(
            "There is no role `{}`; use a built-in role, such as staff, or one that the organization has defined",
            text::clip(role.as_str(), 80)
        ))),
        None => Ok(()),
    }
}

/// Nobody both manages users and approves, since they could then approve their own work through
/// an account of their making.
pub fn validate_role_exclusivity(roles: &Roles, custom: &[CustomRole]) -> Result<()> {
    let holder = |of: &[Permission]| {
        roles.iter().find(|role| {
            **role != Role::SuperAdmin && role.permissions(custom, HeldIn::Home).first_of(of).is_some()
        })
    };
    match (holder(MANAGES_USERS), holder(Permission::APPROVALS)) {
        (Some(manager), Some(approver)) => Err(Code::RoleConflict.with_message(format!(
            "{manager} and {approver} cannot be held by one person: whoever manages users may not also \
             approve. Remove one of them, or give {approver} to someone else"
        ))),
        _ => Ok(()),
    }
}

/// Whether a user whose home is of `home_kind` may hold `roles` there, or by assignment elsewhere.
pub fn validate_role_placement(roles: &Roles, home_kind: TenantKind, held_in: HeldIn) -> Result<()> {
    let at_home = held_in == HeldIn::Home;
    for role in roles {
        let reason = if role.is_platform() && !(at_home && home_kind == TenantKind::Platform) {
            "is a platform role: only the platform's own users hold it, at home"
        } else if role.is_partner() && home_kind != TenantKind::Partner {
            "is a partner role: only a partner's users hold it"
        } else if !role.is_partner() && home_kind == TenantKind::Partner && !at_home {
            "cannot go to partner staff: in a client they hold partner_admin or partner_user"
        } else {
            continue;
        };
        return Err(Code::RoleConflict.with_message(format!("{role} {reason}")));
    }
    Ok(())
}

/// Whom an actor gives a role to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Recipient {
    Oneself,
    Another,
}

/// Whether `actor` may give `role` to a user of the tenant that it acts in.
pub fn can_assign_role(
    actor: &Grant,
    role: &Role,
    custom: &[CustomRole],
    recipient: Recipient,
) -> Result<()> {
    // A platform role reaches every tenant, which no list of permissions in one tenant matches.
    let needed_rank = if role.is_platform() { Role::SuperAdmin.rank() } else { role.rank() };
    if needed_rank > rank_of(&actor.roles) {
        return Err(Error::denied(format!("You cannot assign {role}: it is above your own rank")));
    }
    if *role == Role::ComplianceManager
        && actor.roles.contains(&Role::TenantAdmin)
        && recipient == Recipient::Another
    {
        return Ok(());
    }
    match actor.permissions.first_missing(&role.permissions(custom, HeldIn::Home)) {
        Some(missing) => Err(Error::denied(format!("You cannot assign {role}: you do not hold {missing}"))),
        None => Ok(()),
    }
}

/// Every rule for giving a user of the tenant the roles `after` in place of `before`.
pub fn validate_role_change(
    actor: &Grant,
    (before, after): (&Roles, &Roles),
    (kind, custom): (TenantKind, &[CustomRole]),
    recipient: Recipient,
) -> Result<()> {
    validate_roles_exist(after, custom)?;
    validate_role_exclusivity(after, custom)?;
    after.difference(before).try_for_each(|role| can_assign_role(actor, role, custom, recipient))?;
    validate_role_placement(after, kind, HeldIn::Home)
}

pub fn can_grant_projects(actor: &Grant, projects: &ProjectSet) -> Result<()> {
    if actor.projects.covers(projects) {
        return Ok(());
    }
    Err(Error::denied("You can grant only projects that you have yourself; list them in projectIds"))
}

/// Whether `actor` may change or end something that holds in `projects`.
pub fn can_change_within(actor: &Grant, projects: &ProjectSet) -> Result<()> {
    if actor.projects.covers(projects) {
        return Ok(());
    }
    Err(Error::denied("You are limited to certain projects, and this reaches beyond them"))
}

/// A `super_admin` has every project, so a limit on one would only seem to hold.
pub fn validate_limit(user: &User) -> Result<()> {
    if user.roles.contains(&Role::SuperAdmin) && !user.project_ids.is_all() {
        return Err(Error::invalid("A super_admin has every project, so projectIds must be null"));
    }
    Ok(())
}

pub fn can_manage_user(actor: &Grant, user: &User) -> Result<()> {
    can_manage_account(actor, &user.roles)?;
    can_change_within(actor, &user.project_ids)
}

/// Whether `actor` may hold a link to the account, or take away its second factor.
pub fn can_reset_user(actor: &Grant, user: &User, custom: &[CustomRole]) -> Result<()> {
    can_manage_user(actor, user)?;
    if user.was_never_used() {
        // Sending an invitation again is like making it.
        return user
            .roles
            .iter()
            .try_for_each(|role| can_assign_role(actor, role, custom, Recipient::Another));
    }
    can_reset_credentials(actor, &permissions_of(&user.roles, custom, HeldIn::Home), &user.project_ids)
}

/// By rank alone.
pub fn can_manage_account(actor: &Grant, account: &Roles) -> Result<()> {
    let is_staff = account.iter().any(Role::is_platform);
    let needed_rank = if is_staff { Role::SuperAdmin.rank() } else { rank_of(account) };
    if needed_rank > rank_of(&actor.roles) {
        return Err(Error::denied("You cannot manage an account above your own rank"));
    }
    Ok(())
}

/// Whoever resets a credential can use it, so they must hold all that it opens.
pub fn can_reset_credentials(actor: &Grant, held: &Permissions, projects: &ProjectSet) -> Result<()> {
    let missing = actor.permissions.first_missing(held);
    match missing.or((!actor.projects.covers(projects)).then_some("further projects")) {
        Some(more) => {
            Err(Error::denied(format!("You cannot reset credentials that hold more than you do: {more}")))
        }
        None => Ok(()),
    }
}

/// A user with assignments opens other tenants too, so only someone who could make those may reset it.
pub fn can_reset_assigned_user(actor: &Grant) -> Result<()> {
    if actor.roles.contains(&Role::SuperAdmin) || actor.roles.contains(&Role::PartnerAdmin) {
        return Ok(());
    }
    Err(Error::denied(
        "This account also has access elsewhere; a super_admin or its partner_admin can reset it",
    ))
}

fn can_delegate(actor: &Grant, permissions: &Permissions) -> Result<()> {
    if let Some(permission) = permissions.first_of(Permission::NEVER_DELEGATED) {
        return Err(Error::denied(format!("{permission} is never delegated")));
    }
    match actor.permissions.first_missing(permissions) {
        Some(missing) => Err(Error::denied(format!("You cannot grant {missing}: you do not hold it"))),
        None => Ok(()),
    }
}

/// Whether `actor` may define a custom role with these permissions.
pub fn can_define_role(actor: &Grant, permissions: &Permissions) -> Result<()> {
    can_delegate(actor, permissions)?;
    match (permissions.first_of(MANAGES_USERS), permissions.first_of(Permission::APPROVALS)) {
        (Some(manages), Some(approves)) => Err(Code::RoleConflict.with_message(format!(
            "One role cannot hold both {manages} and {approves}; split it into two roles"
        ))),
        _ => Ok(()),
    }
}

/// Whether `actor` may make an app or a key with these scopes.
pub fn can_make_credential(actor: &Grant, scopes: &Permissions, projects: &ProjectSet) -> Result<()> {
    // It would keep working after the outsider's access ends.
    if actor.standing == Standing::Outsider {
        return Err(Error::denied("Only the organization's own people make its apps and keys"));
    }
    if let Some(permission) = scopes.first_of(Permission::APPROVALS) {
        return Err(Error::denied(format!("{permission} is for people, never for an app or key")));
    }
    can_delegate(actor, scopes)?;
    can_grant_projects(actor, projects)
}

/// Whether `roles` may go, unseen, to whoever an identity provider vouches for.
pub fn validate_default_roles(roles: &Roles, custom: &[CustomRole]) -> Result<()> {
    let held = permissions_of(roles, custom, HeldIn::Home);
    let too_much = held.first_of(MANAGES_USERS).or(held.first_of(Permission::APPROVALS));
    if too_much.is_some() || roles.iter().any(Role::is_platform) {
        return Err(Code::RoleConflict.with_message(
            "A default role may not manage users, approve, or be a platform role; choose a lesser one",
        ));
    }
    Ok(())
}

/// The other active users with all projects who hold the roles that the tenant must keep.
#[derive(Clone, Copy, Debug)]
pub struct Others {
    pub admins: Holders,
    pub compliance_managers: Holders,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Holders {
    /// Those who have been able to sign in.
    pub successors: i64,
    /// Those whose invitation is unanswered.
    pub invited: i64,
}

/// Whether the tenant can do without what `before` loses. `after` is `None` for a user who is
/// deleted or moved away.
pub fn validate_succession(
    kind: TenantKind,
    before: &User,
    after: Option<&User>,
    others: Others,
) -> Result<()> {
    let admin = kind.admin_role();
    let is_admin = |user: &User| user.active && user.roles.contains(&admin) && user.project_ids.is_all();
    // One who never could sign in leaves the tenant no worse off, as long as some admin is left.
    let could_sign_in = before.has_been_able_to_sign_in();
    let has_successor = others.admins.successors > 0 || (!could_sign_in && others.admins.invited > 0);
    if is_admin(before) && !after.is_some_and(is_admin) && !has_successor {
        return Err(Code::LastAdmin.with_message(format!(
            "{} is the last active {admin} with all projects; first make someone else {admin} who can sign in",
            before.email
        )));
    }
    // Deactivation is no loss here: a compromised account must always be closable.
    let holds_role = |user: &User| user.roles.contains(&Role::ComplianceManager);
    let keeps_duty =
        |user: &User| holds_role(user) && (user.project_ids.is_all() || !before.project_ids.is_all());
    let leaves = could_sign_in && holds_role(before) && !after.is_some_and(keeps_duty);
    if leaves && others.compliance_managers.successors == 0 {
        return Err(Code::LastComplianceManager.with_message(format!(
            "{} is the last compliance_manager; first make someone else compliance_manager who can sign in and has all projects",
            before.email
        )));
    }
    Ok(())
}
