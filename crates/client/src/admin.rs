//! The operator's client. It is a type of its own, so that the admin token cannot stand in for an app's.

use reqwest::Method;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use crate::{Client, Connection, Listing, Request, Result, connection::variable};

/// Acts as `super_admin`, in every tenant.
#[derive(Clone)]
pub struct Admin(Client);

#[derive(Clone, Debug, Deserialize)]
#[serde(rename_all = "camelCase")]
#[non_exhaustive]
pub struct Tenant {
    pub id: String,
    pub name: String,
    pub slug: String,
    pub kind: String,
    pub status: String,
    pub plan: String,
    pub region: String,
    pub user_count: i64,
    pub created_at: String,
}

#[derive(Clone, Default, Serialize)]
pub struct NewTenant<'a> {
    pub name: &'a str,
    pub slug: &'a str,
    /// `customer` unless given.
    pub kind: Option<&'a str>,
    pub plan: Option<&'a str>,
    pub region: Option<&'a str>,
    pub admin: FirstAdmin<'a>,
}

#[derive(Clone, Default, Serialize)]
pub struct FirstAdmin<'a> {
    pub email: &'a str,
    pub name: &'a str,
    /// Without one, the admin gets a one-time link.
    pub password: Option<&'a str>,
}

#[derive(Clone, Deserialize)]
#[non_exhaustive]
pub struct ProvisionedTenant {
    #[serde(flatten)]
    pub tenant: Tenant,
    /// The first admin's `id` and `email` and, if there is one, `setupUrl`.
    pub admin: Value,
}

impl Admin {
    pub fn new(connection: Connection, admin_token: &str) -> Result<Self> {
        Client::token(connection, admin_token).map(Self)
    }

    /// Reads `PARTYWALL_URL` and `PARTYWALL_ADMIN_TOKEN`.
    pub fn from_env() -> Result<Self> {
        Self::new(Connection::from_env()?, &variable("PARTYWALL_ADMIN_TOKEN")?)
    }

    /// The tenant and its first admin, in one transaction.
    pub async fn create_tenant(&self, new: &NewTenant<'_>) -> Result<ProvisionedTenant> {
        self.request(Method::POST, &["tenants"]).json(new).creating().send().await
    }

    pub fn tenants(&self) -> Listing<Tenant> {
        self.0.tenants()
    }

    pub async fn tenant(&self, id: &str) -> Result<Tenant> {
        self.request(Method::GET, &["tenants", id]).send().await
    }

    /// Only `active` admits the tenant's users, apps and keys.
    pub async fn set_status(&self, id: &str, status: &str) -> Result<Tenant> {
        self.request(Method::PATCH, &["tenants", id]).json(&json!({"status": status})).send().await
    }

    /// Works inside one tenant, whose audit log notes it.
    pub fn for_tenant(&self, id: &str) -> Client {
        self.0.for_tenant(id)
    }

    /// Any route under `/api/v1`, by the segments of its path.
    pub fn request(&self, method: Method, path: &[&str]) -> Request {
        self.0.request(method, path)
    }
}
