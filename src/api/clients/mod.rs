//! The programs that call: apps, services, API keys, and the sites behind forward-auth.

mod apps;
mod services;

use crate::http::Table;

pub fn routes(table: &mut Table) {
    apps::routes(table);
    services::routes(table);
}
