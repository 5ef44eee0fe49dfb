//! Tenants, their settings and their projects and partners.

pub mod billing;
pub mod organization;
pub mod organizations;
pub mod partners;
pub mod projects;
pub mod security;
pub mod settings;
