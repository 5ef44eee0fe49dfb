//! A tenant's machine credentials: OAuth apps and API keys.

use serde::Serialize;
use utoipa::ToSchema;

use crate::{
    Time,
    ids::{ApiKeyId, AppId, TenantId},
    permissions::Permissions,
    projects::ProjectSet,
    security::Network,
};

crate::named_enum!(
    /// How a client's access tokens are signed.
    AccessTokenAlg { Es256 = "ES256", Rs256 = "RS256" }
);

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
    pub access_token_alg: AccessTokenAlg,
    /// From these, a service's own secret and tokens pass every organization's IP allowlist.
    pub server_addresses: Vec<Network>,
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

    /// Whether a code may be sent to `uri`.
    pub fn may_return_to(&self, uri: &str) -> bool {
        self.redirect_uris.iter().any(|registered| self.matches(registered, uri))
    }

    pub fn may_return_after_logout_to(&self, uri: &str) -> bool {
        let mut registered = self.post_logout_redirect_uris.iter().chain(&self.redirect_uris);
        registered.any(|registered| self.matches(registered, uri))
    }

    /// Exactly, but a native app listens on whichever port is free (RFC 8252, section 7.3).
    fn matches(&self, registered: &str, uri: &str) -> bool {
        let but_for_the_port = || on_loopback(uri).is_some_and(|own| on_loopback(registered) == Some(own));
        registered == uri || (self.public && but_for_the_port())
    }

    /// The sites whose scripts may read replies to this client: those of its redirect addresses.
    pub fn origins(&self) -> Vec<String> {
        let origins = self.redirect_uris.iter().filter_map(|uri| Some(url::Url::parse(uri).ok()?.origin()));
        origins.filter(url::Origin::is_tuple).map(|origin| origin.ascii_serialization()).collect()
    }
}

/// What comes before and after the port of an address on this device.
fn on_loopback(uri: &str) -> Option<(&str, &str)> {
    let starts = ["http://127.0.0.1", "http://[::1]", "http://localhost"];
    let start = starts.into_iter().find(|start| uri.starts_with(start))?;
    let rest = &uri[start.len()..];
    let (port, path) = rest.split_at(rest.find(['/', '?']).unwrap_or(rest.len()));
    let is_port = |text: &str| !text.starts_with('+') && text.parse::<u16>().is_ok();
    (port.is_empty() || port.strip_prefix(':').is_some_and(is_port)).then_some((start, path))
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
