//! Tenants' policies, and the approvals that changes to them wait for.
//!
//! A tenant's policy is a series of versions that never change. At most one is active.

pub mod approvals;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use self::approvals::Approval;
use crate::permissions::Permission;

crate::id!(PolicyId, "pol");

crate::named_enum!(PolicyStatus {
    Pending = "pending",
    Active = "active",
    /// It was active, until another version took its place.
    Superseded = "superseded",
    Rejected = "rejected",
    Withdrawn = "withdrawn",
});

#[derive(Clone, Debug, Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct PolicyVersion {
    pub id: PolicyId,
    pub version: i64,
    pub status: PolicyStatus,
    pub description: Option<String>,
    /// The earlier version that this one brings back.
    pub restores: Option<i64>,
    /// Null for a version that removes the organization's policy.
    pub entrypoint: Option<String>,
    /// How many `test_` rules it has. All passed, or it would have been refused.
    pub test_count: i64,
    pub approval: Approval,
}

crate::named_enum!(PolicyTestResult {
    Passed = "passed",
    Failed = "failed",
    Error = "error",
    TimedOut = "timed_out",
    /// An earlier test used up the time or the memory.
    NotRun = "not_run",
});

/// One `test_` rule, and how it fared.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct PolicyTest {
    pub name: String,
    pub file: String,
    pub line: u32,
    pub result: PolicyTestResult,
    /// Its error, then what it printed.
    pub output: Vec<String>,
}

/// Whether a tenant's policy has no say over the operations that `permission` guards, so that a bad
/// policy can always be found out and mended, and shields nobody.
pub const fn is_beyond_policy(permission: Permission, by_platform_staff: bool) -> bool {
    use Permission::*;
    match permission {
        TenantManage | UserRead | UserManage | UserApprove | RoleManage | AuditRead | AccessCheck => true,
        PolicyRead | PolicyCreate | PolicyUpdate | PolicyApprove | ExceptionApprove => true,
        TenantUpdate | SecurityManage | BillingRead | DocsAdmin => by_platform_staff,
        _ => false,
    }
}
