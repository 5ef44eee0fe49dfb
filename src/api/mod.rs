//! The JSON API. A handler parses, calls one operation and renders.

mod apps;
mod audit;
mod billing;
mod compliance;
mod governance;
mod health;
mod partners;
mod policies;
mod projects;
mod records;
mod sessions;
mod storage;
mod tenants;
mod users;

use crate::http::Table;

/// Writes under these paths give nobody access, so they ignore parameters that they do not know.
pub const GRANT_NOTHING: &[&str] = &[
    "/access",
    "/api/v1/billing",
    "/api/v1/bindings",
    "/api/v1/evidence",
    "/api/v1/exceptions/{id}/reject",
    "/api/v1/exceptions/{id}/revoke",
    "/api/v1/me",
    "/api/v1/notifications",
    "/api/v1/organizations",
    "/api/v1/packs",
    "/api/v1/policies/explain",
    "/api/v1/policies/test",
    "/api/v1/policies/{id}/reject",
    "/api/v1/policies/{id}/withdraw",
    "/api/v1/projects",
    "/api/v1/records",
    "/api/v1/retention",
    "/api/v1/runs",
    "/api/v1/session",
    "/api/v1/setting-sections",
    "/api/v1/settings",
    "/api/v1/setup",
    "/api/v1/signing-keys",
    "/api/v1/storage",
    "/api/v1/tenants/{id}/legal-hold",
    "/api/v1/users/{id}/reject",
    "/oauth",
];

pub fn routes(table: &mut Table) {
    tenants::routes(table);
    sessions::routes(table);
    users::routes(table);
    partners::routes(table);
    projects::routes(table);
    apps::routes(table);
    records::routes(table);
    storage::routes(table);
    billing::routes(table);
    audit::routes(table);
    policies::routes(table);
    compliance::routes(table);
    governance::routes(table);
    health::routes(table);
}
