//! What every feature stands on. Nothing here knows of a caller.

pub(crate) mod audit_log;
pub(crate) mod cache;
pub mod clock;
pub mod crypto;
pub mod egress;
pub mod etag;
pub mod paging;
pub(crate) mod schemas;
pub mod signing_keys;
pub(crate) mod ticket;

use self::prelude::*;

/// For work that would keep a thread from other requests.
pub(crate) async fn off_thread<T: Send + 'static>(
    work: impl FnOnce() -> Result<T> + Send + 'static,
) -> Result<T> {
    tokio::task::spawn_blocking(work).await.map_err(Error::internal)?
}

/// The part of the crate's prelude that knows of no caller.
pub(crate) mod prelude {
    pub use partywall_model::{
        Code, Error, Result, Time,
        audit::{AuditAction, Event},
        error::{Found, OrNone},
        text,
    };
    pub use partywall_store::{self as store, Db};
    pub use serde::{Deserialize, Serialize};
    pub use utoipa::ToSchema;

    pub use crate::Partywall;
}
