//! Tenants, people, access and data.

mod apps;
mod audit;
mod bad_input;
mod billing;
mod grid;
mod import;
mod mail;
mod partners;
mod projects;
mod random_changes;
mod records;
mod role_rules;
mod schema;
mod security;
mod sessions;
mod start;
mod tenants;
