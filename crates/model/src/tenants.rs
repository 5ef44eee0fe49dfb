//! Tenants: the isolation boundary, which people see as "Organization".

use serde::Serialize;
use serde_json::value::RawValue;
use utoipa::ToSchema;

use crate::{Time, billing::Entitlements, ids::TenantId, roles::Role, security::Security};

pub const PLATFORM_SLUG: &str = "platform";

crate::named_enum!(TenantKind { Customer = "customer", Partner = "partner", Platform = "platform" });

impl TenantKind {
    /// The role that such a tenant must never be without.
    pub fn admin_role(self) -> Role {
        match self {
            Self::Customer => Role::TenantAdmin,
            Self::Partner => Role::PartnerAdmin,
            Self::Platform => Role::SuperAdmin,
        }
    }
}

crate::named_enum!(TenantStatus {
    Provisioning = "provisioning",
    Active = "active",
    Suspended = "suspended",
    Archived = "archived",
    Deleted = "deleted",
});

#[derive(Clone, Debug, Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct Tenant {
    pub id: TenantId,
    pub name: String,
    pub slug: String,
    pub kind: TenantKind,
    pub status: TenantStatus,
    pub plan: String,
    pub region: String,
    pub user_count: i64,
    pub has_logo: bool,
    pub created_at: Time,
    pub status_changed_at: Time,
}

/// What a tenant's row holds besides its public face. Each part has a permission of its own.
#[derive(Clone, Debug)]
pub struct TenantConfig {
    pub settings: Box<RawValue>,
    pub security: Security,
    pub entitlements: Entitlements,
    pub billing_portal_url: Option<String>,
}
