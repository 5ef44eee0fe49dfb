//! Compliance in the console, and the portal. Runs and exceptions have the same pages in both.

mod evidence;
mod exceptions;
mod pack;
mod packs;
mod portal;
mod report;
mod runs;
mod trend;

pub use pack::proposed;
use partywall_model::compliance::packs::Pack;
use partywall_ops::{
    compliance::progress,
    policies::approvals::{Review, Verdict},
};

use super::{assets, prelude::*};

pub fn pages() -> Vec<Page> {
    let modules = [
        portal::pages(),
        packs::pages(),
        pack::pages(),
        runs::pages(),
        report::pages(),
        evidence::pages(),
        exceptions::pages(),
    ];
    modules.into_iter().flatten().collect()
}

/// The packs that a session may choose, by id and name.
pub async fn pack_choices(req: &Request) -> Result<Vec<Choice>> {
    let packs = progress::active_packs(req.ctx()?, req.environment()).await?;
    Ok(packs.iter().map(|pack| Choice::new(pack.id.as_str(), &pack.name)).collect())
}

/// For the badge in the header. A page that names a pack is about that one.
pub async fn current_pack(req: &Request) -> Result<Option<Pack>> {
    progress::current_pack(req.ctx()?, Some(req.query.get("packId"))).await
}

/// A path below the portal or the console, whichever the reader is in.
fn beside(req: &Request, path: &str) -> String {
    format!("{}{path}", if req.path().starts_with("/cm") { "/cm" } else { "/admin" })
}

/// For the pages that upload or print.
fn script() -> Html {
    html!(r#"<script type="module" src="/assets/compliance.js?v={}"></script>"#, assets::VERSION.to_string())
}

/// Text whose line breaks are its author's.
fn lines(text: &str) -> Html {
    html!(r#"<p class="lines">{}</p>"#, text)
}

/// Whether whoever rejects must say why.
#[derive(PartialEq)]
enum Reason {
    Required,
    Optional,
}

/// The buttons with which one decides about `id`, for a page that has the action `decide`.
/// `version` is for what can be decided more than once.
fn decision(req: &Request, id: &str, yes: &str, reason: Reason, version: Option<i64>) -> Html {
    let form = |verdict: &str, label: &str| {
        let form = req.form("decide", label).hidden("id", id).hidden("verdict", verdict);
        match version {
            Some(version) => form.version(version),
            None => form,
        }
    };
    let comment = Field::area("comment", "Comment");
    let reject =
        form("reject", "Reject").field(if reason == Reason::Required { comment } else { comment.optional() });
    row(parts![reject.danger().dialog("Reject"), form("approve", yes).button()])
}

fn posted_decision(req: &Request) -> (Verdict, Review) {
    let verdict = if req.posted.get("verdict") == "approve" { Verdict::Approve } else { Verdict::Reject };
    (verdict, Review { comment: req.posted.optional("comment") })
}

fn is_me(req: &Request, id: &str) -> bool {
    req.ctx().is_ok_and(|ctx| ctx.principal().id == id)
}
