//! A tenant's identity provider, and the accounts that are linked to it.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::{
    Time,
    projects::ProjectSet,
    roles::{Role, Roles},
};

crate::named_enum!(
    /// What becomes of someone whom the provider vouches for, and who has no account.
    NewUsers {
        /// Gets an account that waits for someone with `user.approve`.
        Approval = "approval",
        /// Gets an account with the default roles at once.
        Automatic = "automatic",
        Refused = "refused",
    }
);

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct SsoSettings {
    pub issuer: String,
    pub client_id: String,
    pub new_users: NewUsers,
    #[schema(value_type = Vec<Role>)]
    pub default_roles: Roles,
    pub default_project_ids: ProjectSet,
    /// If any are listed, a new user needs a verified email in one of them. It only narrows.
    pub allowed_domains: Vec<String>,
    /// Whether signing in at the provider counts as a second factor.
    pub trust_mfa: bool,
}

impl SsoSettings {
    pub fn admits_email(&self, email: &str, verified: bool) -> bool {
        let domain = email.rsplit_once('@').map_or("", |(_, domain)| domain);
        self.allowed_domains.is_empty() || (verified && self.admits_domain(domain))
    }

    pub fn admits_domain(&self, domain: &str) -> bool {
        self.allowed_domains.is_empty()
            || self.allowed_domains.iter().any(|allowed| allowed.eq_ignore_ascii_case(domain))
    }
}

#[derive(Clone, Debug, Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct SsoIdentity {
    pub issuer: String,
    pub subject: String,
    pub created_at: Time,
}

/// What a provider says of someone, and may later change.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct SsoProfile {
    pub email: Option<String>,
    pub name: Option<String>,
}
