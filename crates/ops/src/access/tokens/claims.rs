//! What an access token says.

use std::collections::BTreeSet;

use partywall_model::{
    ids::{ApiKeyId, AppId, SessionId, TenantId, TokenId},
    oauth::{GrantId, Scopes},
    projects::ProjectSet,
    roles::Roles,
};

use crate::{access::Admitted, prelude::*};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Claims {
    pub iss: String,
    pub sub: String,
    pub aud: String,
    pub exp: i64,
    pub iat: i64,
    pub jti: TokenId,
    /// None only where forward-auth names no service.
    #[serde(with = "client_id")]
    pub client_id: Option<AppId>,
    pub app_id: Option<AppId>,
    /// The client's secret at the time; rotating it ends the token.
    pub secret_version: i64,
    pub tenant_id: TenantId,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub tenant_external_id: Option<String>,
    pub scope: Scopes,
    pub entitlements: BTreeSet<String>,
    #[serde(flatten)]
    pub user: Option<UserClaims>,
    #[serde(flatten)]
    pub basis: Basis,
}

/// RFC 9068 requires a `client_id`, so forward-auth names itself where it names no service.
mod client_id {
    use partywall_model::ids::AppId;
    use serde::{Deserialize, Deserializer, Serializer};

    const FORWARD_AUTH: &str = "forward-auth";

    pub fn serialize<S: Serializer>(id: &Option<AppId>, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(id.as_ref().map_or(FORWARD_AUTH, AppId::as_str))
    }

    pub fn deserialize<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Option<AppId>, D::Error> {
        Ok(Option::<AppId>::deserialize(deserializer)?.filter(|id| id.as_str() != FORWARD_AUTH))
    }
}

impl Claims {
    pub fn expires_at(&self) -> Time {
        Time::from_millis(self.exp.saturating_mul(1000))
    }

    /// With the scope and roles that its holder has now.
    pub fn as_of_now(&self, holder: &Admitted) -> Self {
        let scope =
            Scopes { permissions: holder.grant.permissions.clone(), identity: self.scope.identity.clone() };
        Self { scope, user: self.user.as_ref().map(|_| UserClaims::of(holder)), ..self.clone() }
    }

    /// The service that the token was made for.
    pub fn service(&self) -> Option<&AppId> {
        self.client_id.as_ref().filter(|client| client.as_str() == self.aud)
    }
}

/// For the token's reader. Partywall itself reads these from current state.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct UserClaims {
    pub roles: Roles,
    pub groups: Vec<String>,
    pub project_ids: ProjectSet,
}

impl UserClaims {
    pub fn of(admitted: &Admitted) -> Self {
        Self {
            roles: admitted.grant.roles.clone(),
            groups: admitted.ctx.principal().groups_in(&admitted.tenant().id).to_vec(),
            project_ids: admitted.grant.projects.clone(),
        }
    }
}

/// What a token rests on besides its client. When any of it ends, the token does.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Basis {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub grant_id: Option<GrantId>,
    /// The session, key or token that forward-auth took in exchange.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub sid: Option<SessionId>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub key_id: Option<ApiKeyId>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub source: Option<Source>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Source {
    pub jti: TokenId,
    pub client_id: AppId,
    pub secret_version: i64,
}

impl Basis {
    pub fn is_user(&self) -> bool {
        self.grant_id.is_some() || self.sid.is_some()
    }

    pub fn is_forwarded(&self) -> bool {
        self.sid.is_some() || self.key_id.is_some() || self.source.is_some()
    }

    /// Anyone can ask forward-auth for a token, so an app or a key must not become the service by it.
    pub fn acting_app(&self, client: Option<&AppId>) -> Option<AppId> {
        match &self.source {
            Some(source) => Some(source.client_id.clone()),
            None => client.filter(|_| self.key_id.is_none()).cloned(),
        }
    }
}
