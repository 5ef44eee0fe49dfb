//! SQL, migrations and the two drivers.
//!
//! Each statement is written once, with `?1`, `?2`… for its parameters. On a [`Db`], `?1` is always
//! the tenant of the scope that opened it and is bound here, so a function that takes a `Db` has no
//! way to name another tenant. Statements that span tenants take an [`Across`].

pub mod access;
pub mod audit;
pub mod clients;
pub mod compliance;
pub mod data;
pub mod delivery;
pub mod directory;
pub mod lifecycle;
pub mod oauth;
pub mod operator;
pub mod policies;
pub mod runtime;
pub mod sign_in;
pub mod tables;
pub mod tenants;

mod changes;
mod db;
mod driver;
pub mod limiter;
mod migrate;
mod value;

pub use changes::{Changes, Stamp};
pub use db::{Across, Db, Effect, Location, PoolStatus, Store, Tx};
pub use value::{Json, Param, Row, ToParam};

/// Sorts after any id, to start a list that runs newest first.
pub const LAST_KEY: &str = "~";
