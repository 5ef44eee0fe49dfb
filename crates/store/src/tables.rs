//! The second layer of the wall: every table's keys start with `tenant_id`, and references between
//! tables include it. These are the exceptions. A test holds the schema to this list.

use partywall_model::{Result, ids::TenantId};

use crate::Db;

/// Tables without a `tenant_id`, and why. They hold nothing that belongs to a tenant.
pub const GLOBAL: &[(&str, &str)] = &[
    ("migrations", "the schema's version"),
    ("meta", "the installation's data key, sealed with the master key"),
    ("signing_keys", "one issuer signs for every tenant"),
    ("throttles", "sign-in attempts are counted by hash, whether or not the tenant exists"),
    ("job_leases", "background work runs on one node at a time"),
    ("setting_sections", "definitions that the platform makes for every tenant"),
    ("platform_packs", "definitions that the platform makes for every tenant"),
    ("change_clock", "orders changes of access between nodes (PostgreSQL only)"),
    ("change_slots", "says which caches are out of date, by hash (PostgreSQL only)"),
];

/// Tables with a `tenant_id` that also have a key or reference beyond it, and why. Row security
/// covers them like any other.
pub const JOINING: &[(&str, &str)] = &[
    ("tenants", "slugs are unique, and the platform lists tenants by name"),
    ("directory", "finds the tenant of a client id or user id before anyone is authorized"),
    ("engagements", "joins a customer and a partner"),
    ("service_tenants", "joins a service of the platform and a tenant, whose external id is unique there"),
    ("oauth_grants", "joins a user's home, the client's tenant and the tenant that its tokens are for"),
    ("assignments", "joins a user's home and a further tenant"),
];

/// Whose rows a query on `table` sees when its tenant condition is left out: a probe of row security.
pub async fn visible_tenants(db: &Db, table: &'static str) -> Result<Vec<TenantId>> {
    db.all(&format!("SELECT DISTINCT tenant_id FROM {table} WHERE ?1 IS NOT NULL ORDER BY 1"), &[], |row| {
        row.take()
    })
    .await
}
