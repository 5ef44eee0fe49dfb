//! Pages, rendered on the server from the same operations as the API.
//!
//! To add one, put it in its module's `pages()`. `directory/groups.rs` is a short example.
//!
//! ```text
//! page!(Console "/admin/groups", list; create)       // GET shows `list`; a form may post `create`
//!     .needs(&[Permission::UserRead])                // any one of these; operations check for themselves
//!     .nav(Section::People, Icon::Users, "Groups")
//! ```
//!
//! Each function takes a [`frame::Request`] and returns a [`frame::Reply`]. One that shows builds a
//! [`frame::View`] from the components in [`ui`]. An action reads `req.posted`, calls one operation and
//! returns `req.done("…")`. If it fails, the frame logs the refusal and shows the page again, with the
//! reason and what was typed. Link with `req.url`, which keeps the organization, and offer a control
//! only if `req.can` use it. A form that writes back stored values gets `.version(…)`, and its action
//! passes `req.if_match()` on. Markup that no component makes is an `html!` or an askama template; the
//! Content-Security-Policy admits no inline script or style.

mod account;
mod assets;
mod audit;
mod clients;
mod compliance;
mod console;
mod data;
mod directory;
mod docs;
pub mod frame;
mod front_ends;
mod oauth;
pub mod picker;
mod policies;
pub mod sign_in;
mod tenants;
pub mod ui;

use std::sync::LazyLock;

use frame::{Page, Pages};

use crate::http::Table;

/// Within a section of the navigation, entries keep this order.
pub static PAGES: LazyLock<Vec<Page>> = LazyLock::new(|| {
    let modules = [
        sign_in::pages(),
        account::pages(),
        picker::pages(),
        docs::pages(),
        console::overview::pages(),
        tenants::organizations::pages(),
        directory::users::pages(),
        directory::roles::pages(),
        directory::groups::pages(),
        tenants::partners::pages(),
        tenants::projects::pages(),
        data::records::pages(),
        data::storage::pages(),
        audit::pages(),
        tenants::organization::pages(),
        tenants::settings::pages(),
        tenants::security::pages(),
        clients::apps::pages(),
        tenants::billing::pages(),
        policies::pages(),
        compliance::pages(),
        oauth::pages(),
        sign_in::sso::pages(),
        sign_in::sso_settings::pages(),
        clients::services::pages(),
    ];
    modules.into_iter().flatten().collect()
});

pub fn routes(table: &mut Table) {
    table.fallback = &Pages;
    PAGES.iter().for_each(|page| page.register(table));
    assets::routes(table);
    front_ends::routes(table);
}

/// What nearly every page needs.
mod prelude {
    pub use partywall_model::{Error, Result, permissions::Permission};
    pub use partywall_ops::runtime::{etag::Versioned, paging::PageQuery};

    pub(crate) use super::{
        frame::{Page, Reply, Request, Section, View, page},
        ui::*,
    };
}
