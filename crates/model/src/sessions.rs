//! Server-side sessions. The browser holds only a random secret, of which the hash is stored.

use serde::Serialize;
use utoipa::ToSchema;

use crate::{
    Time,
    ids::{SessionId, TenantId, UserId},
    roles::Role,
};

crate::named_enum!(SignInMethod { Password = "password", Sso = "sso" });

crate::named_enum!(
    /// Selects configuration, and never affects isolation.
    Environment { Dev = "DEV", Staging = "STAGING", Prod = "PROD" }
);

#[derive(Clone, Debug, Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct Session {
    pub id: SessionId,
    pub user_id: UserId,
    #[serde(skip)]
    pub csrf_token: String,
    pub pinned_tenant_id: Option<TenantId>,
    pub pinned_role: Option<Role>,
    pub method: SignInMethod,
    /// Whether a second factor was shown.
    pub mfa: bool,
    pub environment: Environment,
    pub pack_id: Option<String>,
    pub ip: String,
    pub user_agent: String,
    pub created_at: Time,
    pub expires_at: Time,
}
