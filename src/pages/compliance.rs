//! Compliance in the console, and the portal.

use super::prelude::*;

pub fn pages() -> Vec<Page> {
    vec![page!(Portal "/cm", home).nav(Section::Portal, Icon::Home, "Overview")]
}

async fn home(_req: &Request) -> Result<Reply> {
    View::new("Compliance portal")
        .with(empty("Nothing to assess yet", "Packs that your organization takes on will show here."))
        .reply()
}

/// The packs that a session may choose, by id and name, for the badge in the header.
pub async fn pack_choices(_req: &Request) -> Result<Vec<Choice>> {
    Ok(Vec::new())
}
