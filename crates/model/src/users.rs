//! Users and groups. An account belongs to one tenant, its home.

use std::collections::BTreeSet;

use serde::Serialize;
use utoipa::ToSchema;

use crate::{
    Time,
    ids::{GroupId, TenantId, UserId},
    projects::ProjectSet,
    roles::{Role, Roles},
};

#[derive(Clone, Debug, Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct User {
    pub id: UserId,
    pub tenant_id: TenantId,
    pub email: String,
    pub name: String,
    pub external_id: Option<String>,
    #[schema(value_type = Vec<Role>)]
    pub roles: Roles,
    pub project_ids: ProjectSet,
    pub active: bool,
    /// Waits for approval, and is not active until then.
    pub pending: bool,
    pub has_password: bool,
    pub mfa_enabled: bool,
    pub created_at: Time,
    pub last_sign_in_at: Option<Time>,
}

impl User {
    /// An active account without roles or credentials.
    pub fn new(id: UserId, tenant_id: TenantId, email: String, name: String, now: Time) -> Self {
        Self {
            id,
            tenant_id,
            email,
            name,
            external_id: None,
            roles: Roles::new(),
            project_ids: ProjectSet::ALL,
            active: true,
            pending: false,
            has_password: false,
            mfa_enabled: false,
            created_at: now,
            last_sign_in_at: None,
        }
    }

    /// Whether the invitation is still unanswered.
    pub fn was_never_used(&self) -> bool {
        !self.has_password && self.last_sign_in_at.is_none()
    }

    pub fn has_been_able_to_sign_in(&self) -> bool {
        !self.pending && !self.was_never_used()
    }
}

#[derive(Clone, Debug, Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct Group {
    pub id: GroupId,
    pub name: String,
    pub user_ids: BTreeSet<UserId>,
    pub created_at: Time,
}

crate::named_enum!(
    /// Why a one-time link was issued.
    LinkPurpose {
        /// Makes the platform's first `super_admin`.
        FirstAdmin = "first_admin",
        Setup = "setup",
        Reset = "reset",
    }
);
