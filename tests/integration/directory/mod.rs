//! A tenant's people: users, groups, roles and invitations.

mod concurrent_changes;
mod import;
mod links;
mod random_changes;
mod role_rules;
mod succession;
