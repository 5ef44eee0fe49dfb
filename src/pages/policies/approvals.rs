//! What waits for a compliance manager.

use partywall_ops::{
    compliance::{bindings, exceptions},
    policies::{
        approvals::{self, Approval, ApprovalKind, Review, Verdict},
        versions,
    },
};

use crate::pages::{compliance, prelude::*};

pub fn pages() -> Vec<Page> {
    vec![
        page!(Console "/admin/approvals", list; approve, reject)
            .needs(&[Permission::PolicyRead, Permission::PolicyApprove, Permission::ExceptionApprove])
            .nav(Section::Governance, Icon::Check, "Approvals"),
    ]
}

async fn list(req: &Request) -> Result<Reply> {
    let found = approvals::pending(req.ctx()?, &req.paging()).await?;
    let mut rows = Vec::new();
    for approval in &found.items {
        let (path, content) = particulars(req, approval).await?;
        rows.push(parts![
            path.map_or_else(
                || Html::text(&approval.summary),
                |path| link(&req.url(&path), &approval.summary)
            ),
            badge(Tone::Plain, &sentence_case(approval.kind.as_str())),
            pair(approval.requester(), time(approval.requested_at)),
            row(vec![controls(req, approval, &content)?])
        ]);
    }
    let table = Table::new(&["Change", "Kind", "Asked by", ""])
        .rows(rows)
        .empty(
            "Nothing waits",
            "Changes to the policy or to what PROD requires, and requests for exceptions, show here.",
        )
        .pager(req.pager(&found.next_cursor));
    View::new("Approvals")
        .lead("Nothing here has any effect until a compliance manager approves it. Nobody approves their own request.")
        .with(table)
        .reply()
}

/// The page that shows a change whole, and what to show of it to whoever decides.
async fn particulars(req: &Request, approval: &Approval) -> Result<(Option<String>, Html)> {
    Ok(match approval.kind {
        ApprovalKind::Policy => (Some(format!("/admin/policies/{}", approval.id)), Html::default()),
        ApprovalKind::Exception => (None, Html::default()),
        ApprovalKind::Binding => match bindings::get_change(req.ctx()?, &approval.id.as_str().into()).await {
            Ok(change) => {
                let binding = bindings::get(req.ctx()?, &change.pack_id).await?;
                (
                    Some(format!("/admin/packs/{}", change.pack_id)),
                    compliance::proposed(req, &change, &binding).await?,
                )
            }
            // A policy may hide the pack, and must not close the queue through which it is mended.
            Err(error) if error.code.is_refusal() => (None, paragraph(muted("You may not read this pack."))),
            Err(error) => return Err(error),
        },
    })
}

/// The buttons for whoever may decide, on a page with the actions `approve` and `reject`.
pub(super) fn controls(req: &Request, approval: &Approval, content: &Html) -> Result<Html> {
    if !req.can(approval.kind.permission()) {
        return Ok(Html::default());
    }
    let form = |action, label| {
        let form = req.form(action, label).hidden("kind", approval.kind.as_str()).hidden("id", &approval.id);
        form.with(paragraph(&approval.summary))
            .with(content.clone())
            .field(Field::area("comment", "Comment").optional().attribute("maxlength", "2000"))
    };
    let is_own = approval.requested_by == req.ctx()?.principal().id;
    let approve = (!is_own).then(|| form("approve", "Approve").dialog("Approve"));
    Ok(html!("{}{}", form("reject", "Reject").danger().dialog("Reject"), approve))
}

async fn decide(req: &Request, verdict: Verdict, message: &str) -> Result<Reply> {
    let ctx = req.ctx()?;
    let id = req.posted.get("id");
    let review = Review { comment: req.posted.optional("comment") };
    match ApprovalKind::parse(req.posted.get("kind")).ok_or_else(Error::not_found)? {
        ApprovalKind::Policy => drop(versions::decide(ctx, &id.into(), verdict, review).await?),
        ApprovalKind::Binding => drop(bindings::decide(ctx, &id.into(), verdict, review).await?),
        ApprovalKind::Exception => drop(exceptions::decide(ctx, &id.into(), verdict, review).await?),
    }
    req.done(message)
}

async fn approve(req: &Request) -> Result<Reply> {
    decide(req, Verdict::Approve, "Approved, and in effect.").await
}

async fn reject(req: &Request) -> Result<Reply> {
    decide(req, Verdict::Reject, "Rejected.").await
}
