//! Server-side sessions. The browser holds only a random secret, of which the hash is stored.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::{
    Time,
    ids::{SessionId, TenantId, UserId},
    roles::Role,
};

crate::named_enum!(SignInMethod { Password = "password", Sso = "sso" });

/// Every rule about a way of signing in is a `match` here, so that a new way must answer each.
impl SignInMethod {
    /// Whether it opens a tenant that requires single sign-on.
    pub fn satisfies_required_sso(self) -> bool {
        match self {
            Self::Password => false,
            Self::Sso => true,
        }
    }

    /// Its name in an ID token's `amr`.
    pub fn amr(self) -> &'static str {
        match self {
            Self::Password => "pwd",
            Self::Sso => "fed",
        }
    }

    /// When the user last proved who they are, if that is known. A provider may sign someone in
    /// from a session of its own, however old.
    pub fn authenticated_at(self, signed_in_at: Time, provider_auth_time: Option<Time>) -> Option<Time> {
        match self {
            Self::Password => Some(signed_in_at),
            Self::Sso => provider_auth_time,
        }
    }
}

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
    /// When the identity provider authenticated the user, if it said.
    #[serde(skip)]
    pub provider_auth_time: Option<Time>,
    /// What the same browser held before this sign-in. Signing out ends those too.
    #[serde(skip)]
    pub earlier: Vec<SessionRef>,
}

/// Where to find a session, which may be another user's.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct SessionRef {
    pub home: TenantId,
    pub id: SessionId,
}

impl Session {
    pub fn authenticated_at(&self) -> Option<Time> {
        self.method.authenticated_at(self.created_at, self.provider_auth_time)
    }

    /// Whether `id` is this session, or one that its browser held before.
    pub fn is_or_follows(&self, id: &SessionId) -> bool {
        self.id == *id || self.earlier.iter().any(|earlier| earlier.id == *id)
    }
}
