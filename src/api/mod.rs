//! The JSON API. A handler parses, calls one operation and renders.

mod audit;
mod clients;
mod compliance;
mod data;
mod delivery;
mod directory;
mod lifecycle;
mod operator;
mod policies;
mod sign_in;
mod tenants;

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

/// As a reader of the reference needs them.
pub const TAG_ORDER: &[&str] = &[
    "Organizations",
    "Sessions",
    "Own account",
    "Users",
    "Roles and groups",
    "Partners",
    "Projects",
    "Settings",
    "Apps",
    "Records",
    "Storage",
    "Billing",
    "Audit",
    "Policies",
    "AuthZEN",
    "Packs",
    "Bindings",
    "Evidence",
    "Exceptions",
    "Runs",
    "Governance",
    "Server",
    "OAuth",
    "Services",
    "Single sign-on",
];

pub fn routes(table: &mut Table) {
    tenants::routes(table);
    sign_in::routes(table);
    delivery::routes(table);
    directory::routes(table);
    clients::routes(table);
    data::routes(table);
    audit::routes(table);
    policies::routes(table);
    compliance::routes(table);
    lifecycle::routes(table);
    operator::routes(table);
}
