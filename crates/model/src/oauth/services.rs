//! The registry: for which tenants a service is enabled, and what it calls each.

use serde::Serialize;
use utoipa::ToSchema;

use crate::{
    Time,
    ids::{AppId, TenantId},
    tenants::TenantStatus,
};

#[derive(Clone, Debug, Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct Registration {
    pub service_id: AppId,
    pub tenant_id: TenantId,
    pub tenant_name: String,
    pub tenant_slug: String,
    pub tenant_status: TenantStatus,
    /// The service's own id or slug for the tenant.
    pub external_id: String,
    pub enabled: bool,
    pub created_at: Time,
}
