//! The console's first page.

use crate::pages::{account::in_plain_words, prelude::*};

pub fn pages() -> Vec<Page> {
    vec![page!(Console "/admin", show).spans().nav(Section::Home, Icon::Home, "Overview")]
}

async fn show(req: &Request) -> Result<Reply> {
    View::new("Overview")
        .with(Card::new("What you may do").with(in_plain_words(&req.viewer()?.me.permissions)))
        .reply()
}
