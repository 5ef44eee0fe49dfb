//! The policy in force, and every version that was proposed.

use partywall_model::policies::{PolicyStatus, PolicyVersion};
use partywall_ops::policies::versions::{self, PolicyFilter, PolicyNote};

use super::{READERS, description_field, path_of, proposed};
use crate::pages::prelude::*;

pub fn pages() -> Vec<Page> {
    vec![page!(Console "/admin/policies", list; clear).needs(READERS).nav(
        Section::Governance,
        Icon::Shield,
        "Policies",
    )]
}

/// The active version, unless it is one that removed the policy.
pub(super) async fn in_force(req: &Request) -> Result<Option<PolicyVersion>> {
    let active = PolicyFilter { status: Some(PolicyStatus::Active) };
    let found = versions::list(req.ctx()?, &active, &PageQuery::default()).await?;
    Ok(found.items.into_iter().find(|policy| policy.entrypoint.is_some()))
}

pub(super) fn purpose(policy: &PolicyVersion) -> String {
    match (&policy.description, policy.restores, &policy.entrypoint) {
        (Some(description), ..) => description.clone(),
        (None, _, None) => "Removes the policy".to_owned(),
        (None, Some(earlier), _) => format!("Restores version {earlier}"),
        (None, None, _) => String::new(),
    }
}

async fn list(req: &Request) -> Result<Reply> {
    let found = versions::list(req.ctx()?, &PolicyFilter::default(), &req.paging()).await?;
    let active = in_force(req).await?;
    let named =
        |policy: &PolicyVersion| link(&req.url(&path_of(policy)), format!("Version {}", policy.version));
    let row = |policy: &PolicyVersion| {
        let approval = &policy.approval;
        let decided = approval.decider().map(|decider| pair(decider, approval.decided_at.map(time)));
        let asked = pair(approval.requester(), time(approval.requested_at));
        parts![pair(named(policy), purpose(policy)), status(policy.status.as_str()), asked, decided]
    };
    let table = Table::new(&["Version", "Status", "Proposed", "Decided"])
        .rows(found.items.iter().map(row))
        .empty(
            "No policy yet",
            "Write one to narrow what roles allow, such as: only the group hr may write people.",
        )
        .pager(req.pager(&found.next_cursor));
    let summary = match &active {
        Some(active) => {
            html!("{} is in force. Every request must pass it, after its roles allow it.", named(active))
        }
        None => html!("No policy is in force, so roles alone decide."),
    };
    let remove = |active: &PolicyVersion| {
        let form = req.form("clear", "Propose removal").version(active.version).field(description_field());
        form.with(paragraph("Once this is approved, roles alone decide.")).danger().dialog("Remove policy")
    };
    let writes = req.can(Permission::PolicyCreate);
    let edit = if active.is_some() { "Edit policy" } else { "Write a policy" };
    View::new("Policies")
        .lead("Your own rules, in Rego. They can only narrow what roles allow, and a compliance manager approves each change.")
        .action(active.as_ref().filter(|_| req.can(Permission::PolicyUpdate)).map(remove))
        .action(writes.then(|| button_link(&req.url("/admin/policies/upload"), "Upload bundle")))
        .action(writes.then(|| primary_link(&req.url("/admin/policies/new"), edit)))
        .with(notice(Tone::Info, summary))
        .with(table)
        .with(disclosure("The default policy, which every request passes first", pre(partywall_policy::default_policy::SOURCE)))
        .reply()
}

async fn clear(req: &Request) -> Result<Reply> {
    let note = PolicyNote { description: req.posted.optional("description") };
    proposed(req, &versions::clear(req.ctx()?, note, &req.if_match()).await?)
}
