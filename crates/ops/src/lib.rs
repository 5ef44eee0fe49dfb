//! The operations, shared by the API and the pages.
//!
//! An operation takes a [`Ctx`], asks it for an [`access::Access`], and makes its change and its audit
//! entry in one transaction. The front ends cannot reach the store, so they cannot skip any of that.

/// Makes the leave to step around the wall. The reason is for whoever searches for this macro.
macro_rules! cross_tenant {
    ($reason:literal) => {{
        #[allow(clippy::disallowed_methods, reason = $reason)]
        let leave = partywall_model::scope::CrossTenant::new();
        leave
    }};
}

pub mod access;
pub mod api_keys;
pub mod apps;
pub mod assignments;
pub mod audit;
pub mod billing;
pub mod collections;
pub mod compliance;
pub mod crypto;
pub mod demo;
pub mod governance;
pub mod groups;
pub mod jobs;
pub mod links;
pub mod mail;
pub mod notifications;
pub mod oauth;
pub mod organization;
pub mod paging;
pub mod partners;
pub mod policies;
pub mod profile;
pub mod projects;
pub mod records;
pub mod recovery;
pub mod roles;
pub mod second_factors;
pub mod security;
pub mod sessions;
pub mod settings;
pub mod signing_keys;
pub mod storage;
pub mod tenants;
pub mod tokens;
pub mod users;
pub mod versions;

mod cache;
mod clock;
mod instance;
mod outsiders;
mod schemas;

pub use access::{Ctx, Visit};
pub use instance::{Config, Partywall};
pub use partywall_store::Location;

/// What nearly every operation needs.
mod prelude {
    pub use partywall_model::{
        Code, Error, Result, Time, audit::Event, error::Found, permissions::Permission, text,
    };
    pub use partywall_store::{self as store, Db};
    pub use serde::{Deserialize, Serialize};
    pub use utoipa::ToSchema;

    pub use crate::{
        Ctx, Partywall, Visit,
        access::{Access, Action},
        paging::{Page, PageQuery},
    };
}
