//! The console, under `/admin`.

mod apps;
mod audit;
mod billing;
mod chart;
pub mod editors;
mod groups;
mod organization;
mod organizations;
mod overview;
mod partners;
mod projects;
mod records;
mod roles;
mod schema_form;
mod security;
mod settings;
pub mod span;
mod storage;
mod users;

use super::prelude::*;

pub fn pages() -> Vec<Page> {
    let modules = [
        overview::pages(),
        organizations::pages(),
        users::pages(),
        roles::pages(),
        groups::pages(),
        partners::pages(),
        projects::pages(),
        records::pages(),
        storage::pages(),
        audit::pages(),
        organization::pages(),
        settings::pages(),
        security::pages(),
        apps::pages(),
        billing::pages(),
    ];
    modules.into_iter().flatten().collect()
}
