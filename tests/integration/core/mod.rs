//! Tenants, people, access and data.

mod apps;
mod audit;
mod bad_input;
mod billing;
mod concurrent_changes;
mod grid;
mod import;
mod links;
mod mail;
mod one_party;
mod open_forms;
mod outsiders;
mod partners;
mod projects;
mod random_changes;
mod records;
mod role_rules;
mod schema;
mod security;
mod sessions;
mod start;
mod succession;
mod tenants;
