//! One version: what it changes, its source, its tests and its dry run.

use partywall_model::policies::{PolicyId, PolicyStatus, PolicyVersion};
use partywall_ops::{
    policies::{
        approvals::{Review, Verdict},
        dry_run::{self, SampledRequest},
        versions::{self, DiffQuery, PolicyDetail, PolicyFilter, PolicyNote},
    },
    runtime::etag::ABSENT,
};

use super::{READERS, approvals, description_field, proposed, test_table, versions::purpose};
use crate::pages::{frame::with_query, prelude::*};

pub fn pages() -> Vec<Page> {
    vec![page!(Console "/admin/policies/{id}", show; approve, reject, withdraw, roll_back).needs(READERS)]
}

fn id(req: &Request) -> PolicyId {
    req.param("id").into()
}

async fn show(req: &Request) -> Result<Reply> {
    let detail = versions::get(req.ctx()?, &id(req)).await?;
    let policy = &detail.policy;
    let approval = &detail.policy.approval;
    let may_try = [Permission::PolicyCreate, Permission::PolicyUpdate, Permission::PolicyApprove]
        .into_iter()
        .any(|each| req.can(each));
    let (shown, content) = match req.query.get("view") {
        "source" => ("source", source(&detail)),
        "tests" => ("tests", test_table(&detail.tests).into()),
        "dry-run" if may_try => ("dry-run", trial(req).await?),
        _ => ("", changes(req, policy).await?),
    };
    let views = [("Changes", ""), ("Dry run", "dry-run"), ("Source", "source"), ("Tests", "tests")];
    let views = views.into_iter().filter(|(_, view)| may_try || *view != "dry-run");
    let tab = |(label, view)| (label, req.here(&[("view", view), ("against", "")]), view == shown);
    let about = facts(vec![
        ("Status", status(policy.status.as_str())),
        ("Proposed", pair(approval.requester(), time(approval.requested_at))),
        ("Decided", approval.decider().map(|decider| pair(decider, approval.decided_at.map(time))).into()),
        ("Comment", approval.comment.clone().into()),
        ("Restores", policy.restores.map(|earlier| format!("Version {earlier}")).into()),
        ("Entrypoint", policy.entrypoint.as_deref().map(code).into()),
        ("Tests", policy.entrypoint.as_ref().map(|_| format!("{} passed", number(policy.test_count))).into()),
    ]);
    View::new(&format!("Version {}", policy.version))
        .lead(purpose(policy))
        .action(controls(req, policy).await?)
        .with(Card::new("Review").with(about))
        .with(tabs(views.map(tab).collect()))
        .with(content)
        .reply()
}

async fn controls(req: &Request, policy: &PolicyVersion) -> Result<Html> {
    let about_this =
        |path, name, label| button_link(&with_query(&req.url(path), &[(name, policy.id.as_str())]), label);
    let mut controls = Html::default();
    if policy.entrypoint.is_some() {
        controls.push(
            req.can(Permission::AccessCheck).then(|| about_this("/admin/why", "policy", "Try a decision")),
        );
        controls.push(
            req.can(Permission::PolicyCreate)
                .then(|| about_this("/admin/policies/new", "from", "Edit a copy")),
        );
    }
    if policy.status == PolicyStatus::Superseded && req.can(Permission::PolicyUpdate) {
        let replaces = super::versions::in_force(req).await?.map_or(ABSENT, |active| active.version);
        let form = req.form("roll_back", "Propose rollback").version(replaces).field(description_field());
        controls.push(
            form.with(paragraph("This comes back as a new version, approved like any other."))
                .dialog("Roll back to this"),
        );
    }
    if policy.status == PolicyStatus::Pending {
        if policy.approval.requested_by == req.ctx()?.principal().id {
            controls.push(
                req.form("withdraw", "Withdraw")
                    .danger()
                    .confirm("Withdraw this version?", "It will no longer wait for approval."),
            );
        } else {
            controls.push(approvals::controls(req, &policy.approval, &Html::default())?);
        }
    }
    Ok(controls)
}

async fn changes(req: &Request, policy: &PolicyVersion) -> Result<Html> {
    let against = req.query.optional("against").map(|id| id.as_str().into());
    let compared = versions::diff(req.ctx()?, &policy.id, &DiffQuery { against }).await?;
    let others = versions::list(req.ctx()?, &PolicyFilter::default(), &PageQuery::default()).await?.items;
    let choice = |other: &PolicyVersion| {
        Choice::new(other.id.as_str(), &format!("Version {} ({})", other.version, other.status))
    };
    let usual = if policy.status == PolicyStatus::Pending {
        "The version in force"
    } else {
        "The version in force before it"
    };
    let choices: Vec<_> = [Choice::new("", usual)]
        .into_iter()
        .chain(others.iter().filter(|other| other.id != policy.id).map(choice))
        .collect();
    let picker = (choices.len() > 1)
        .then(|| req.filters(vec![Field::select("against", "Compare with", choices).optional()]));
    let from =
        compared.from_version.map_or("having no policy".to_owned(), |version| format!("version {version}"));
    if compared.diff.is_empty() {
        return Ok(stack(parts![picker, empty("No difference", &format!("It is the same as {from}."))]));
    }
    let line = |line: &str| match line.as_bytes().first() {
        Some(b'+') => html!(r#"<span class="added">{}</span>"#, line),
        Some(b'-') => html!(r#"<span class="removed">{}</span>"#, line),
        _ => html!("<span>{}</span>", line),
    };
    let diff = html!(
        r#"<pre class="diff" tabindex="0">{}</pre>"#,
        revealed(&compared.diff).lines().map(line).collect::<Html>()
    );
    Ok(stack(parts![picker, Card::new(&format!("Changes from {from}")).with(diff)]))
}

/// Spells out characters that hide or reorder text, so that what is approved is what was read.
fn revealed(source: &str) -> String {
    let hides = |c: char| {
        (c.is_control() && !"\n\t".contains(c))
            || matches!(c, '\u{ad}' | '\u{61c}' | '\u{200b}'..='\u{200f}' | '\u{2028}'..='\u{202e}' | '\u{2060}'..='\u{2069}' | '\u{feff}')
    };
    let mut shown = String::with_capacity(source.len());
    for letter in source.chars() {
        if hides(letter) { shown.extend(letter.escape_unicode()) } else { shown.push(letter) }
    }
    shown
}

fn source(detail: &PolicyDetail) -> Html {
    if detail.modules.is_empty() {
        return empty("No source", "This version removes the policy, so that roles alone decide.");
    }
    let data = (!detail.data.is_empty())
        .then(|| ("Data".to_owned(), format!("{:#}", serde_json::json!(detail.data))));
    let files = detail.modules.clone().into_iter().chain(data);
    stack(files.map(|(name, text)| Card::new(&name).with(pre(&revealed(&text))).into()).collect())
}

async fn trial(req: &Request) -> Result<Html> {
    let result = dry_run::run(req.ctx()?, &id(req)).await?;
    if result.sampled == 0 {
        return Ok(empty(
            "No recent requests",
            "This server has seen none from the organization in the last day, or since it started.",
        ));
    }
    let card = |title, requests: &[SampledRequest]| {
        let row = |request: &SampledRequest| {
            let who = pair(request.email.as_ref().unwrap_or(&request.subject), request.roles.join(", "));
            let what = pair(&request.resource_type, request.resource_id.clone());
            let tone = if request.decision == "allow" { Tone::Good } else { Tone::Bad };
            parts![
                who,
                pair(&request.action, &request.permission),
                what,
                time(request.time),
                badge(tone, &sentence_case(request.decision))
            ]
        };
        let table =
            Table::new(&["Who", "Action", "Resource", "When", "Decision"]).rows(requests.iter().map(row));
        (!requests.is_empty()).then(|| Card::new(title).with(table))
    };
    let denied = result.newly_denied.len();
    let allowed = result.newly_allowed.len();
    let summary = format!(
        "Of {}, this version would deny {denied} that the policy in force allows, and allow {allowed} that it denies.",
        count(result.sampled, "recent request")
    );
    let summary = notice(if denied == 0 { Tone::Good } else { Tone::Warn }, summary);
    Ok(stack(parts![
        summary,
        card("Would now be denied", &result.newly_denied),
        card("Would now be allowed", &result.newly_allowed)
    ]))
}

async fn decide(req: &Request, verdict: Verdict, outcome: &str) -> Result<Reply> {
    let policy =
        versions::decide(req.ctx()?, &id(req), verdict, Review { comment: req.posted.optional("comment") })
            .await?;
    req.done(&format!("Version {} {outcome}.", policy.version))
}

async fn approve(req: &Request) -> Result<Reply> {
    decide(req, Verdict::Approve, "is in force").await
}

async fn reject(req: &Request) -> Result<Reply> {
    decide(req, Verdict::Reject, "is rejected").await
}

async fn withdraw(req: &Request) -> Result<Reply> {
    req.done(&format!("Version {} is withdrawn.", versions::withdraw(req.ctx()?, &id(req)).await?.version))
}

async fn roll_back(req: &Request) -> Result<Reply> {
    let note = PolicyNote { description: req.posted.optional("description") };
    proposed(req, &versions::roll_back(req.ctx()?, &id(req), note, &req.if_match()).await?)
}
