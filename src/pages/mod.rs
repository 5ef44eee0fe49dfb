//! Pages, rendered on the server from the same operations as the API.
//!
//! To add one, put it in its module's `pages()`. `console/groups.rs` is a short example.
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
mod compliance;
mod console;
mod docs;
pub mod export;
pub mod frame;
mod front_ends;
mod oauth;
pub mod picker;
mod policies;
pub mod sign_in;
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
        console::pages(),
        policies::pages(),
        compliance::pages(),
        oauth::pages(),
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
    pub use partywall_ops::{paging::PageQuery, versions::Versioned};

    pub(crate) use super::{
        frame::{Page, Reply, Request, Section, View, page},
        ui::*,
    };
}
