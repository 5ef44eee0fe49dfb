//! A tenant's machine credentials: OAuth apps and API keys.

use serde::Serialize;
use utoipa::ToSchema;

use crate::{
    Time,
    ids::{ApiKeyId, AppId, TenantId},
    permissions::Permissions,
    projects::ProjectSet,
};

#[derive(Clone, Debug, Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct App {
    pub id: AppId,
    /// The same as `id`.
    pub client_id: AppId,
    pub tenant_id: TenantId,
    pub name: String,
    pub scopes: Permissions,
    pub project_ids: ProjectSet,
    pub redirect_uris: Vec<String>,
    pub active: bool,
    /// Counts secrets. A token made with an earlier one is refused.
    pub secret_version: i64,
    #[serde(skip)]
    pub secret_hash: String,
    pub created_at: Time,
    pub secret_rotated_at: Time,
}

#[derive(Clone, Debug, Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct ApiKey {
    pub id: ApiKeyId,
    pub name: String,
    /// The key's last four characters.
    pub hint: String,
    pub scopes: Permissions,
    pub project_ids: ProjectSet,
    pub created_by: String,
    pub created_at: Time,
    pub expires_at: Option<Time>,
    /// Exact to the minute.
    pub last_used_at: Option<Time>,
}
