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
