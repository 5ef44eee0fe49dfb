//! What Partywall knows of a tenant's own state, for Rego criteria.
//!
//! Whoever reads a run reads these, including portal users, who may not list users or keys. So
//! facts are counts and ages, and name nobody.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct Facts {
    pub users: UserFacts,
    /// Those that have not expired.
    pub api_keys: Vec<KeyFacts>,
    /// Engagements and assignments that have not expired.
    pub outside_access: Vec<OutsideAccess>,
    pub security: SecurityFacts,
    /// Null where no criterion is Rego, since verifying reads the whole log.
    pub audit_chain_valid: Option<bool>,
}

/// Of the tenant's own active accounts.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct UserFacts {
    pub active: usize,
    pub with_second_factor: usize,
    /// Those who may manage users, through any role.
    pub admins: usize,
    pub admins_without_second_factor: usize,
    pub compliance_managers: usize,
    pub idle: Vec<IdleUsers>,
}

/// So many accounts last signed in, or were made, so many whole days ago.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct IdleUsers {
    pub days: i64,
    pub count: usize,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct KeyFacts {
    pub age_days: i64,
    /// Since its last use or, without one, since it was made.
    pub idle_days: i64,
    pub expires_in_days: Option<i64>,
}

crate::named_enum!(OutsideAccessKind { Engagement = "engagement", Assignment = "assignment" });

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct OutsideAccess {
    pub kind: OutsideAccessKind,
    pub expires_in_days: Option<i64>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct SecurityFacts {
    pub mfa_required: bool,
    pub has_ip_allowlist: bool,
    pub pinned_sessions_only: bool,
    pub session_lifetime_minutes: u32,
    pub audit_retention_days: u32,
}
