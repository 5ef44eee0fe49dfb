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
    pub expires_at: Option<Time>,
    pub created_at: Time,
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
    /// The assignment as far as an engagement allows it today, however the ceiling has changed.
    #[must_use]
    pub fn within(self, ceiling: &ProjectSet, until: Option<Time>) -> Self {
        let expires_at = [self.expires_at, until].into_iter().flatten().min();
        Self { project_ids: self.project_ids.intersect(ceiling), expires_at, ..self }
    }
}

impl From<Assignment> for Membership {
    fn from(assignment: Assignment) -> Self {
        let Assignment { tenant_id, roles, project_ids, expires_at, .. } = assignment;
        Self { tenant: tenant_id, roles, projects: project_ids, expires_at }
    }
}
