//! The OpenID provider's grants and scopes, the service registry, and single sign-on.

mod addresses;
mod grants;
mod scopes;
mod services;
mod sso;

pub use addresses::is_public_address;
pub use grants::{GrantId, Terms, UserGrant};
pub use scopes::{AskedScopes, IdentityScope, Scopes};
pub use services::Registration;
pub use sso::{NewUsers, SsoIdentity, SsoProfile, SsoSettings};
