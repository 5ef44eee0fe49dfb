//! SQL, migrations and the two drivers.
//!
//! Each statement is written once, with `?1`, `?2`… for its parameters. On a [`Db`], `?1` is always
//! the tenant of the scope that opened it and is bound here, so a function that takes a `Db` has no
//! way to name another tenant. Statements that span tenants take an [`Across`].

pub mod api_keys;
pub mod apps;
pub mod audit;
pub mod billing;
pub mod collections;
pub mod compliance;
pub mod directory;
pub mod governance;
pub mod groups;
pub mod installation;
pub mod links;
pub mod makers;
pub mod notifications;
pub mod oauth;
pub mod partners;
pub mod policies;
pub mod projects;
pub mod records;
pub mod roles;
pub mod second_factors;
pub mod sessions;
pub mod settings;
pub mod storage;
pub mod tables;
pub mod tenants;
pub mod throttles;
pub mod users;

mod changes;
mod db;
mod driver;
pub mod locks;
mod migrate;
mod value;

pub use changes::{Changes, Stamp};
pub use db::{Across, Db, Effect, Location, PoolStatus, Store, Tx};
pub use value::{Json, Param, Row, ToParam};

/// Sorts after any id, to start a list that runs newest first.
pub const LAST_KEY: &str = "~";
