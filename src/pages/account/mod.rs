//! The reader's own account, the same in the console and the portal.

mod notifications;
mod profile;
mod second_factor;

use partywall_model::sessions::Environment;
use partywall_ops::{
    sign_in::{sessions, sessions::SessionChange},
    tenants::organization,
};
pub use profile::in_plain_words;

use super::{compliance, prelude::*};
use crate::http::{Download, Reply as _};

pub fn pages() -> Vec<Page> {
    let own = [
        page!(Account "/account/start", start),
        page!(Account "/account/logo", logo),
        page!(Account "/account/context", context; choose),
    ];
    own.into_iter().chain([profile::page(), notifications::page()]).chain(second_factor::pages()).collect()
}

/// Leads to the console or the portal, whichever is the reader's.
async fn start(req: &Request) -> Result<Reply> {
    Reply::redirect(&req.url(req.viewer()?.home()))
}

async fn logo(req: &Request) -> Result<Reply> {
    let (media_type, image) = organization::logo(req.ctx()?).await?;
    Download { media_type, name: None, body: image.into() }.respond().map(Reply::from)
}

async fn context(req: &Request) -> Result<Reply> {
    let environments =
        Environment::ALL.iter().map(|each| Choice::new(each.as_str(), each.as_str())).collect();
    let mut packs = vec![Choice::new("", "The first that is active")];
    if req.can(Permission::PackRead) {
        packs.extend(compliance::pack_choices(req).await?);
    }
    let pack = req.session().and_then(|session| session.pack_id.as_deref());
    let form = req
        .form("choose", "Save")
        .field(Field::select("environment", "Environment", environments).value(req.environment().as_str()))
        .field((packs.len() > 1).then(|| Field::select("pack", "Pack", packs).values(pack).optional()));
    View::new("Environment and pack")
        .lead(
            "These select which configuration your session works with. They never change what you can reach.",
        )
        .with(Card::new("This session").with(form))
        .reply()
}

async fn choose(req: &Request) -> Result<Reply> {
    let environment = Environment::parse(req.posted.get("environment"))
        .ok_or_else(|| Error::invalid("Choose an environment"))?;
    let change = SessionChange { environment: Some(environment), pack_id: Some(req.posted.optional("pack")) };
    sessions::choose(req.ctx()?, change).await?;
    req.done_at(req.viewer()?.home(), &format!("You now work in {environment}."))
}
