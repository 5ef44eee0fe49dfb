//! The two ways in which one tenant's people work in another.

use serde::Serialize;
use utoipa::ToSchema;

use crate::{
    Time,
    ids::{TenantId, UserId},
    projects::ProjectSet,
    roles::{Role, Roles},
    scope::Membership,
};

/// A customer's consent that a partner may work in it.
#[derive(Clone, Debug, Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct Engagement {
    /// The customer.
    pub tenant_id: TenantId,
    pub tenant_name: String,
    pub partner_tenant_id: TenantId,
    pub partner_name: String,
    /// The ceiling for every assignment.
    pub project_ids: ProjectSet,
    /// The most that the partner may assign. Null means both partner roles.
    #[schema(value_type = Option<Vec<Role>>)]
    pub roles: Option<Roles>,
    pub expires_at: Option<Time>,
    pub created_at: Time,
}

impl Engagement {
    pub fn highest_role(&self) -> Option<Role> {
        highest_allowed_by(self.roles.as_ref())
    }
}

fn highest_allowed_by(ceiling: Option<&Roles>) -> Option<Role> {
    match ceiling {
        None => Some(Role::PartnerAdmin),
        Some(roles) => roles.iter().find(|role| role.is_partner()).cloned(),
    }
}

/// The partner roles that `highest` includes.
pub fn up_to(highest: Option<Role>) -> Roles {
    match highest {
        Some(Role::PartnerAdmin) => [Role::PartnerAdmin, Role::PartnerUser].into(),
        Some(_) => [Role::PartnerUser].into(),
        None => Roles::new(),
    }
}

/// What bounds an assignment of partner staff.
pub struct Ceiling {
    pub roles_at_home: Roles,
    /// The rest is the engagement's.
    pub roles: Option<Roles>,
    pub projects: ProjectSet,
    pub expires_at: Option<Time>,
}

impl Ceiling {
    fn allowed_roles(&self) -> Roles {
        let is_admin = !self.roles_at_home.is_disjoint(&[Role::PartnerAdmin, Role::TenantAdmin].into());
        let by_home = if is_admin {
            Some(Role::PartnerAdmin)
        } else {
            self.roles_at_home.first().map(|_| Role::PartnerUser)
        };
        &up_to(by_home) & &up_to(highest_allowed_by(self.roles.as_ref()))
    }
}

/// A user's roles in a tenant that is not its home.
#[derive(Clone, Debug, Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct Assignment {
    pub tenant_id: TenantId,
    pub tenant_name: String,
    pub user_id: UserId,
    pub email: String,
    pub name: String,
    pub home_tenant_id: TenantId,
    pub home_name: String,
    #[schema(value_type = Vec<Role>)]
    pub roles: Roles,
    pub project_ids: ProjectSet,
    pub expires_at: Option<Time>,
    pub created_at: Time,
}

impl Assignment {
    /// The assignment as far as `ceiling` allows it today. A `partner_admin` above it is a `partner_user`.
    #[must_use]
    pub fn within(self, ceiling: &Ceiling) -> Self {
        let allowed = ceiling.allowed_roles();
        let roles = if self.roles.is_subset(&allowed) { self.roles } else { allowed };
        let project_ids = self.project_ids.intersect(&ceiling.projects);
        let expires_at = [self.expires_at, ceiling.expires_at].into_iter().flatten().min();
        Self { roles, project_ids, expires_at, ..self }
    }

    pub fn is_wider_than(&self, before: &Self) -> bool {
        let roles_before = &before.roles | &up_to(highest_allowed_by(Some(&before.roles)));
        !self.roles.is_subset(&roles_before) || !before.project_ids.covers(&self.project_ids)
    }
}

impl From<Assignment> for Membership {
    fn from(assignment: Assignment) -> Self {
        let Assignment { tenant_id, roles, project_ids, expires_at, .. } = assignment;
        Self { tenant: tenant_id, roles, projects: project_ids, expires_at }
    }
}
