//! A client for Partywall. The credential decides the tenant, so your code never passes a tenant id.
//!
//! ```no_run
//! use partywall_client::{Client, Tier};
//! use serde_json::json;
//!
//! # async fn example() -> partywall_client::Result<()> {
//! let partywall = Client::from_env()?;
//! println!("{}", partywall.current_organization().await?.name);
//! partywall.people().create(&json!({"name": "Ada"})).await?;
//! for person in partywall.people().list().all().await? {
//!     println!("{}", person.data["name"]);
//! }
//! partywall.storage(Tier::Private).set("sync/cursor", &42).await?;
//! # Ok(())
//! # }
//! ```
//!
//! [`Verifier`] checks the tokens that callers bring to your server, and [`Admin`] manages tenants.

mod access;
mod admin;
mod client;
mod connection;
mod credential;
mod error;
#[cfg(feature = "axum")]
mod extract;
mod paging;
mod records;
mod request;
mod storage;
mod verify;

pub use access::Check;
pub use admin::{Admin, FirstAdmin, NewTenant, ProvisionedTenant, Tenant};
pub use client::{Client, Organization};
pub use connection::Connection;
pub use error::{ApiError, Error, Result};
#[cfg(feature = "axum")]
pub use extract::{Rejection, VerifiedTenant};
pub use paging::{Listing, Page};
pub use records::{Collection, Record};
pub use request::Request;
pub use reqwest::Method;
pub use storage::{Storage, StorageItem, Tier};
pub use verify::{Claims, Verifier};
