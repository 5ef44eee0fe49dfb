//! The operations, shared by the API and the pages.
//!
//! An operation takes a [`Ctx`], asks it for an [`access::Access`], and makes its change and its audit
//! entry in one transaction. The front ends cannot reach the store, so they cannot skip any of that.
//!
//! Imports between the folders point one way. docs/architecture.md gives the order.

/// Makes the leave to step around the wall. The reason is for whoever searches for this macro.
macro_rules! cross_tenant {
    ($reason:literal) => {{
        #[allow(clippy::disallowed_methods, reason = $reason)]
        let leave = partywall_model::scope::CrossTenant::new();
        leave
    }};
}

pub mod access;
pub mod audit;
pub mod clients;
pub mod compliance;
pub mod data;
pub mod delivery;
pub mod demo;
pub mod directory;
pub mod jobs;
pub mod lifecycle;
pub mod oauth;
pub mod operator;
pub mod policies;
pub mod runtime;
pub mod sign_in;
pub mod tenants;

mod instance;

pub use access::{Ctx, RequestInfo};
pub use instance::{Config, Partywall};
pub use partywall_store::Location;

/// What nearly every operation needs.
mod prelude {
    pub use partywall_model::permissions::Permission;

    pub use crate::{
        access::{Access, Action, Ctx, RequestInfo},
        runtime::{
            paging::{Page, PageQuery},
            prelude::*,
        },
    };
}
