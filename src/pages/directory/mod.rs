//! A tenant's people: users, groups, roles and invitations.

pub mod groups;
pub mod roles;
pub mod users;
