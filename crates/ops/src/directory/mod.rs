//! A tenant's people: users, groups, roles and invitations.

pub mod groups;
pub mod links;
pub(crate) mod outsiders;
pub mod profile;
pub mod roles;
pub mod users;
