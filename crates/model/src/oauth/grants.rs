//! A grant is one sign-in of a user to one client, for one tenant. It starts as a code and goes on as
//! a family of refresh tokens. Its access tokens name it, so ending it ends them.

use serde::{Deserialize, Serialize};

use super::Scopes;
use crate::{
    Time,
    apps::App,
    ids::{AppId, SessionId, TenantId, UserId},
    roles::Role,
    sessions::SignInMethod,
};

crate::id!(GrantId, "gnt");

#[derive(Clone, Debug)]
pub struct UserGrant {
    pub id: GrantId,
    pub user_id: UserId,
    /// The session that it ends with; none for offline access.
    pub session_id: Option<SessionId>,
    pub client_id: AppId,
    /// The one tenant that its tokens are for.
    pub target: TenantId,
    pub terms: Terms,
    /// Of the one refresh token that is current. None until the code is redeemed.
    pub refresh_hash: Option<String>,
    /// When the latest refresh tokens were spent, newest first.
    pub refreshed_at: Vec<Time>,
    pub created_at: Time,
    pub expires_at: Time,
}

impl UserGrant {
    pub fn is_usable_by(&self, client: &App, now: Time) -> bool {
        self.client_id == client.id
            && self.terms.secret_version == client.secret_version
            && self.expires_at > now
    }
}

/// What was asked for, and how the user had signed in. It never changes.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Terms {
    pub scopes: Scopes,
    /// As the client wrote it, which a refresh may repeat.
    #[serde(default)]
    pub asked_scope: String,
    pub redirect_uri: String,
    pub code_challenge: String,
    pub nonce: Option<String>,
    pub secret_version: i64,
    pub session_id: SessionId,
    pub pinned_role: Option<Role>,
    pub method: SignInMethod,
    pub mfa: bool,
    pub signed_in_at: Time,
    pub provider_auth_time: Option<Time>,
    pub ends_at: Time,
}
