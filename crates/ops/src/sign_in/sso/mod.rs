//! Single sign-on: each tenant may have one OpenID provider.
//!
//! The provider speaks for an issuer and a subject, within that tenant only. An email address is never
//! taken as proof: an account that exists is linked only by someone who also shows its password.

mod accounts;
mod claims;
mod flow;
mod id_token;
mod provider;
mod relay;
mod settings;

pub use flow::{Callback, Departure, Progress, Start, begin, callback, confirm_code, link};
use partywall_model::scope::CrossTenant;
pub use provider::Demands;
pub(crate) use provider::Providers;
pub use relay::site_of;
pub use settings::{SsoChange, SsoConnection, get, identity_of, put, redirect_uri, remove, unlink};

const SIGNING_IN: CrossTenant = cross_tenant!("whoever signs in has no scope yet, and names its home itself");
