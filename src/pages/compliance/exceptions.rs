//! Exceptions, in the console and the portal.

use partywall_model::compliance::exceptions::{Exception, ExceptionStatus};
use partywall_ops::compliance::exceptions::{self, ExceptionFilter};

use super::{Reason, decision, is_me, lines, packs::Names, posted_decision};
use crate::pages::prelude::*;

pub fn pages() -> Vec<Page> {
    const NEEDS: &[Permission] = &[Permission::ExceptionRead];
    vec![
        page!(Console "/admin/exceptions", list; decide, revoke).needs(NEEDS).nav(
            Section::Compliance,
            Icon::Flag,
            "Exceptions",
        ),
        page!(Portal "/cm/exceptions", list; decide, revoke).needs(NEEDS).nav(
            Section::Portal,
            Icon::Flag,
            "Exceptions",
        ),
    ]
}

fn controls(req: &Request, exception: &Exception) -> Option<Html> {
    let own = is_me(req, &exception.approval.requested_by);
    let approves = req.can(Permission::ExceptionApprove);
    let end = |label| req.form("revoke", label).hidden("id", exception.id.as_str()).quiet();
    match exception.status {
        ExceptionStatus::Pending if own => Some(end("Withdraw").button()),
        ExceptionStatus::Pending if approves => {
            Some(decision(req, exception.id.as_str(), "Approve", Reason::Optional, None))
        }
        ExceptionStatus::Approved if own || approves => Some(
            end("End now").confirm("End this exception?", "From the next run, the requirement must be met."),
        ),
        _ => None,
    }
}

async fn list(req: &Request) -> Result<Reply> {
    let found = exceptions::list(req.ctx()?, &ExceptionFilter::default(), &req.paging()).await?;
    let names = Names::of(req, found.items.iter().map(|each| &each.pack_id)).await;
    let row = |each: &Exception| {
        parts![
            names.requirement(&each.pack_id, &each.requirement),
            html!("{}<small>{}</small>", lines(&each.reason), each.approval.requester()),
            date(each.expires_at),
            pair(html!("<span>{}</span>", status(each.status.as_str())), each.approval.comment.as_ref()),
            controls(req, each),
        ]
    };
    let table = Table::new(&["For", "Reason", "Until", "Status", ""])
        .rows(found.items.iter().map(row))
        .empty("No exceptions", "Ask for one beside a requirement in the portal.")
        .pager(req.pager(&found.next_cursor));
    View::new("Exceptions")
        .lead("An exception excuses one requirement, from its approval until it expires.")
        .with(table)
        .reply()
}

async fn decide(req: &Request) -> Result<Reply> {
    let (verdict, review) = posted_decision(req);
    let exception = exceptions::decide(req.ctx()?, &req.posted.get("id").into(), verdict, review).await?;
    req.done(&format!("The exception is {}.", exception.status))
}

async fn revoke(req: &Request) -> Result<Reply> {
    let exception = exceptions::revoke(req.ctx()?, &req.posted.get("id").into()).await?;
    req.done(&format!("The exception is {}.", exception.status))
}
