//! Ids, entities, roles and scope resolution. Everything here is pure: no I/O and no HTTP.

pub mod apps;
pub mod audit;
pub mod billing;
pub mod compliance;
pub mod error;
pub mod ids;
pub mod json;
pub mod names;
pub mod notifications;
pub mod oauth;
pub mod partners;
pub mod permissions;
pub mod policies;
pub mod projects;
pub mod records;
pub mod role_rules;
pub mod roles;
pub mod scope;
pub mod security;
pub mod sessions;
pub mod settings;
pub mod tenants;
pub mod text;
pub mod time;
pub mod users;

pub use error::{Code, Error, Result};
pub use time::Time;
