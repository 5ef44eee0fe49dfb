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
    pub post_logout_redirect_uris: Vec<String>,
    /// Runs in a browser or on a device, so it has no secret and acts for users only.
    pub public: bool,
    /// Only a service has one.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub slug: Option<String>,
    pub active: bool,
    /// Counts secrets. A token made with an earlier one is refused.
    pub secret_version: i64,
    #[serde(skip)]
    pub secret_hash: String,
    pub created_at: Time,
    pub secret_rotated_at: Time,
}

impl App {
    /// Whether this is the operator's own product, which serves many tenants.
    pub fn is_service(&self) -> bool {
        self.slug.is_some()
    }

    /// The sites whose scripts may read replies to this client: those of its redirect addresses.
    pub fn origins(&self) -> Vec<String> {
        let origins = self.redirect_uris.iter().filter_map(|uri| Some(url::Url::parse(uri).ok()?.origin()));
        origins.filter(url::Origin::is_tuple).map(|origin| origin.ascii_serialization()).collect()
    }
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
