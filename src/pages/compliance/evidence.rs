//! The console's review of evidence.

use partywall_model::compliance::evidence::{Evidence, EvidenceStatus};
use partywall_ops::compliance::evidence::{self, EvidenceFilter};

use super::{Reason, decision, is_me, packs::Names, posted_decision};
use crate::pages::prelude::*;

pub fn pages() -> Vec<Page> {
    let page = page!(Console "/admin/evidence", list; decide, remove).needs(&[Permission::EvidenceRead]);
    vec![page.nav(Section::Compliance, Icon::File, "Evidence")]
}

pub(super) fn file(req: &Request, evidence: &Evidence) -> Html {
    let href = req.url(&format!("/api/v1/evidence/{}/content", evidence.id));
    pair(html!(r#"<a class="file" href="{}" download>{}</a>"#, href, &evidence.name), bytes(evidence.size))
}

pub(super) fn review(evidence: &Evidence) -> Html {
    pair(html!("<span>{}</span>", status(evidence.status.as_str())), evidence.comment.as_ref())
}

async fn list(req: &Request) -> Result<Reply> {
    let wanted = req.query.get("status");
    let filter = EvidenceFilter { status: EvidenceStatus::parse(wanted), ..EvidenceFilter::default() };
    let found = evidence::list(req.ctx()?, &filter, &req.paging()).await?;
    let names = Names::of(req, found.items.iter().map(|each| &each.pack_id)).await;
    let reviews = req.can(Permission::EvidenceReview);
    let controls = |each: &Evidence| {
        if each.status == EvidenceStatus::Pending && !is_me(req, &each.submitted_by) {
            return decision(req, each.id.as_str(), "Accept", Reason::Required, Some(each.version()));
        }
        let form = req.form("remove", "Delete").hidden("id", each.id.as_str()).quiet();
        form.confirm(
            "Delete this file?",
            "It will count in no later run. Past runs keep its name and its hash.",
        )
    };
    let row = |each: &Evidence| {
        parts![
            file(req, each),
            names.requirement(&each.pack_id, &each.requirement),
            pair(date(each.submitted_at), each.submitter()),
            review(each),
            reviews.then(|| controls(each)),
        ]
    };
    let tab = |(label, status)| (label, req.here(&[("status", status), ("cursor", "")]), status == wanted);
    let views = [("All", ""), ("To review", "pending"), ("Accepted", "accepted"), ("Rejected", "rejected")];
    let table = Table::new(&["File", "For", "Submitted", "Review", ""])
        .rows(found.items.iter().map(row))
        .empty("No evidence here", "Files that are submitted in the portal, or through the API, show here.")
        .pager(req.pager(&found.next_cursor));
    View::new("Evidence")
        .lead("Files submitted for requirements. A rejected one never counts, and nobody accepts their own.")
        .action(
            req.can(Permission::EvidenceSubmit).then(|| button_link(&req.url("/cm"), "Submit in the portal")),
        )
        .with(tabs(views.map(tab).into()))
        .with(table)
        .reply()
}

async fn decide(req: &Request) -> Result<Reply> {
    let (verdict, review) = posted_decision(req);
    let id = req.posted.get("id").into();
    let file = evidence::review(req.ctx()?, &id, verdict, review, &req.if_match()).await?;
    req.done(&format!("{} is {}.", file.name, file.status))
}

async fn remove(req: &Request) -> Result<Reply> {
    evidence::delete(req.ctx()?, &req.posted.get("id").into()).await?;
    req.done("The file is deleted.")
}
