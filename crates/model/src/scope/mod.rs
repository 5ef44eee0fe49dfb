//! Which tenant and project a request is for. This is the first layer of the wall.
//!
//! The store opens a tenant's rows only to a [`TenantScope`], and there are two ways to make one:
//! [`resolve`], which the authorization step calls, and [`CrossTenant`], for work that has no caller
//! yet or spans tenants. Clippy refuses both unless the call site states its reason.

#[cfg(test)]
mod tests;

use crate::{
    Code, Error, Result, Time,
    error::Found,
    ids::TenantId,
    permissions::Permissions,
    projects::{Project, ProjectSet},
    roles::{self, CustomRole, HeldIn, Role, Roles},
    tenants::TenantKind,
    users::User,
};

/// Proof that a request may work in one tenant.
#[derive(Clone, Debug)]
pub struct TenantScope(TenantId);

impl TenantScope {
    pub fn id(&self) -> &TenantId {
        &self.0
    }
}

/// Leave to step around the wall.
#[derive(Clone, Copy, Debug)]
pub struct CrossTenant(());

impl CrossTenant {
    #[expect(clippy::new_without_default, reason = "`default` would hide the call from the lint")]
    pub const fn new() -> Self {
        Self(())
    }

    pub fn enter(self, tenant: &TenantId) -> TenantScope {
        TenantScope(tenant.clone())
    }
}

/// The tenant or project that a request names. It selects, and never grants.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub enum Selector {
    #[default]
    Unnamed,
    Named(String),
    All,
}

impl Selector {
    /// Adds one more place where the request names `field`. All of them must agree.
    pub fn and(&mut self, field: &str, value: &str) -> Result<()> {
        let named = if value == "all" { Self::All } else { Self::Named(value.to_owned()) };
        if *self != Self::Unnamed && *self != named {
            return Err(Error::invalid(format!("The request names two different values for {field}")));
        }
        *self = named;
        Ok(())
    }
}

/// Roles in one tenant: the caller's home, or an assignment.
#[derive(Clone, Debug)]
pub struct Membership {
    pub tenant: TenantId,
    pub roles: Roles,
    pub projects: ProjectSet,
    pub expires_at: Option<Time>,
}

/// What the database says of a caller now.
#[derive(Clone, Debug)]
pub struct Caller {
    pub home: TenantId,
    pub home_kind: TenantKind,
    /// Only tenants where it holds a role. An app or key has one, without roles.
    pub memberships: Vec<Membership>,
    /// The one tenant of an access token, an API key or a pinned session.
    pub bound_to: Option<TenantId>,
    pub pinned_role: Option<Role>,
    pub powers: Powers,
    /// For partner staff, what they hold at home, which is the most that they hold in a client.
    pub ceiling_in_clients: Option<Permissions>,
}

/// Where a caller's permissions come from.
#[derive(Clone, Debug)]
pub enum Powers {
    /// A signed-in user, or the admin token.
    Roles,
    /// An app or a key acting for itself.
    Scopes(Permissions),
    /// An app acting for a user: what both may do, in the projects of both.
    Delegated(Permissions, ProjectSet),
}

/// How a caller comes to be in a tenant.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Standing {
    Member,
    /// By assignment from another tenant.
    Outsider,
    /// By a platform role, outside the platform tenant.
    Staff,
}

/// What a caller holds in one tenant.
#[derive(Clone, Debug)]
pub struct Grant {
    pub roles: Roles,
    pub permissions: Permissions,
    pub projects: ProjectSet,
    pub standing: Standing,
}

impl Caller {
    /// Unpinned, and acting by its roles.
    pub fn new(home: &TenantId, home_kind: TenantKind, memberships: Vec<Membership>) -> Self {
        Self {
            home: home.clone(),
            home_kind,
            memberships,
            bound_to: None,
            pinned_role: None,
            powers: Powers::Roles,
            ceiling_in_clients: None,
        }
    }

    /// `custom` are the roles that the user's home defines.
    pub fn of_user(
        user: &User,
        home_kind: TenantKind,
        custom: &[CustomRole],
        assignments: impl IntoIterator<Item = Membership>,
    ) -> Self {
        let at_home = Membership {
            tenant: user.tenant_id.clone(),
            roles: user.roles.clone(),
            projects: user.project_ids.clone(),
            expires_at: None,
        };
        let memberships = [at_home].into_iter().chain(assignments).filter(|each| !each.roles.is_empty());
        let ceiling_in_clients = (home_kind == TenantKind::Partner)
            .then(|| roles::permissions_of(&user.roles, custom, HeldIn::Home));
        Self { ceiling_in_clients, ..Self::new(&user.tenant_id, home_kind, memberships.collect()) }
    }

    pub fn membership(&self, tenant: &TenantId, now: Time) -> Option<&Membership> {
        self.live(now).find(|membership| membership.tenant == *tenant)
    }

    fn live(&self, now: Time) -> impl Iterator<Item = &Membership> {
        self.memberships.iter().filter(move |membership| !now.is_past(membership.expires_at))
    }

    fn uses(&self, role: &Role) -> bool {
        self.pinned_role.as_ref().is_none_or(|pinned| pinned == role)
    }

    fn platform_roles(&self) -> impl Iterator<Item = &Role> {
        let at_platform =
            |each: &&Membership| self.home_kind == TenantKind::Platform && each.tenant == self.home;
        self.memberships
            .iter()
            .filter(at_platform)
            .flat_map(|each| &each.roles)
            .filter(|role| role.is_platform())
    }

    pub fn is_platform_staff(&self) -> bool {
        self.platform_roles().any(|role| self.uses(role))
    }

    /// Every role held in `tenant`, also those that a pin sets aside.
    pub fn held_roles(&self, tenant: &TenantId, now: Time) -> Roles {
        let own = self.membership(tenant, now).into_iter().flat_map(|membership| &membership.roles);
        own.chain(self.platform_roles()).cloned().collect()
    }

    pub fn reaches(&self, tenant: &TenantId, now: Time) -> bool {
        let is_member = self.membership(tenant, now).is_some_and(|membership| {
            self.pinned_role.as_ref().is_none_or(|pinned| membership.roles.contains(pinned))
        });
        self.bound_to.as_ref().is_none_or(|bound| bound == tenant) && (is_member || self.is_platform_staff())
    }

    /// The tenants that the caller reaches, or `None` for every one.
    pub fn reach(&self, now: Time) -> Option<Vec<TenantId>> {
        let candidates: Vec<&TenantId> = match &self.bound_to {
            Some(bound) => vec![bound],
            None if self.is_platform_staff() => return None,
            None => self.live(now).map(|membership| &membership.tenant).collect(),
        };
        Some(candidates.into_iter().filter(|tenant| self.reaches(tenant, now)).cloned().collect())
    }

    /// The tenants that `tenantId=all` covers, or `None` for every one.
    pub fn span(&self, now: Time) -> Result<Option<Vec<TenantId>>> {
        match self.reach(now) {
            None => Ok(None),
            Some(mut tenants) if self.home_kind == TenantKind::Partner && self.bound_to.is_none() => {
                tenants.retain(|tenant| *tenant != self.home);
                tenants.sort();
                Ok(Some(tenants))
            }
            Some(_) => Err(Error::cross_tenant()),
        }
    }

    /// What the caller holds in the tenant of `scope`, whose own roles are `custom`.
    pub fn grant(&self, scope: &TenantScope, custom: &[CustomRole], now: Time) -> Grant {
        let at_home = *scope.id() == self.home;
        let mut roles = self.held_roles(scope.id(), now);
        roles.retain(|role| self.uses(role));
        let projects = match self.membership(scope.id(), now) {
            Some(membership) if !roles.contains(&Role::SuperAdmin) => membership.projects.clone(),
            _ => ProjectSet::ALL,
        };
        let standing = match (at_home, self.is_platform_staff()) {
            (true, _) => Standing::Member,
            (false, true) => Standing::Staff,
            (false, false) => Standing::Outsider,
        };
        let held_in = if at_home { HeldIn::Home } else { HeldIn::Client };
        let mut from_roles = roles::permissions_of(&roles, custom, held_in);
        if let Some(ceiling) = self.ceiling_in_clients.as_ref().filter(|_| !at_home) {
            from_roles = from_roles.intersect(ceiling);
        }
        let (permissions, projects) = match &self.powers {
            Powers::Roles => (from_roles, projects),
            Powers::Scopes(scopes) => (scopes.clone(), projects),
            Powers::Delegated(scopes, ceiling) => (from_roles.intersect(scopes), projects.intersect(ceiling)),
        };
        Grant { roles, permissions, projects, standing }
    }
}

/// Decides which tenant a request is for, without knowing whether that tenant exists.
pub fn resolve(caller: &Caller, selector: &Selector, now: Time) -> Result<TenantScope> {
    let tenant = match (selector, &caller.bound_to) {
        (Selector::Named(id), _) => TenantId::from(id.as_str()),
        (Selector::All, _) => {
            caller.span(now)?;
            return Err(Error::invalid(
                "tenantId=all works only on lists of users, projects, records, runs and audit entries",
            ));
        }
        (Selector::Unnamed, _) if caller.live(now).next().is_none() => {
            return Err(
                Code::TenantScopeRequired.with_message("You hold no role in any organization; ask an admin")
            );
        }
        (Selector::Unnamed, Some(bound)) => bound.clone(),
        (Selector::Unnamed, None) => {
            let must_name = caller.is_platform_staff() || caller.home_kind == TenantKind::Partner;
            if must_name || !caller.reaches(&caller.home, now) {
                return Err(Code::TenantRequired.with_message("Name the organization with tenantId"));
            }
            caller.home.clone()
        }
    };
    if caller.reaches(&tenant, now) { Ok(TenantScope(tenant)) } else { Err(Error::cross_tenant()) }
}

impl Grant {
    /// Whether this holds every permission and project of `other`.
    pub fn covers(&self, other: &Self) -> bool {
        self.permissions.first_missing(&other.permissions).is_none() && self.projects.covers(&other.projects)
    }

    /// The projects, among the tenant's `all`, that a list covers.
    pub fn select_projects<'a>(&self, all: &'a [Project], selector: &Selector) -> Result<Vec<&'a Project>> {
        let mut own = all.iter().filter(|project| self.projects.contains(&project.id));
        match selector {
            Selector::Named(name) => Ok(vec![own.find(|project| project.is_named(name)).found()?]),
            Selector::Unnamed if own.clone().nth(1).is_some() => Err(project_required()),
            Selector::Unnamed | Selector::All => Ok(own.collect()),
        }
    }

    /// The one project that anything but a list is for.
    pub fn select_project<'a>(&self, all: &'a [Project], selector: &Selector) -> Result<&'a Project> {
        if *selector == Selector::All {
            return Err(Error::invalid("projectId=all works only on lists"));
        }
        self.select_projects(all, selector)?.pop().ok_or_else(project_required)
    }

    /// Guards collections, storage and settings that belong to no project.
    pub fn require_tenant_wide(&self) -> Result<()> {
        if self.standing != Standing::Member && !self.projects.is_all() {
            return Err(Error::denied("Your access is limited to projects, and this belongs to none"));
        }
        Ok(())
    }
}

fn project_required() -> Error {
    Code::ProjectRequired.with_message("Name one of your projects with projectId")
}
