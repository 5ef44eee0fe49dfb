//! What every feature stands on. Nothing here knows of a caller.

pub(crate) mod audit_log;
pub(crate) mod cache;
pub(crate) mod clock;
pub mod crypto;
pub(crate) mod egress;
pub mod etag;
pub mod paging;
pub(crate) mod schemas;
pub mod signing_keys;
