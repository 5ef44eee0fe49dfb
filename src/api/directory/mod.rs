//! A tenant's people: users, groups, roles and invitations.

mod users;

use crate::http::Table;

pub fn routes(table: &mut Table) {
    users::routes(table);
}
