//! Step 5 of every request: the default policy, then the tenant's own, which can only narrow.

use partywall_policy::Decision;

use super::{
    in_force,
    question::{Question, describe},
};
use crate::{
    access::{Admitted, Resource},
    prelude::*,
};

pub async fn check(
    caller: &Admitted,
    permission: &str,
    action: Action,
    resource: Resource<'_>,
) -> Result<()> {
    let question = question(caller, permission, action, resource);
    require_default_policy(&question)?;
    if matches!(action, Action::Revoke | Action::ListRevocable) || question.is_beyond_policy() {
        return Ok(());
    }
    let engines = &caller.ctx.pw.policies;
    engines.samples.offer(&question);
    let Some(own) = in_force::of(caller).await? else { return Ok(()) };
    match engines.sandbox.decide(&own.policy, question.input()?).await {
        Decision::Allow => Ok(()),
        decision => Err(refusal(&question, own.version, &decision)),
    }
}

/// For each resource, whether it may be read. If the policy could not judge one of them the whole
/// list is refused, since leaving it out would pass an incomplete list off as complete.
///
/// An error on one item only hides that item, or a filter could probe it. A policy that fails
/// whatever the item is found out by also asking it about a blank one.
pub async fn readable(
    caller: &Admitted,
    permission: &str,
    kind: &str,
    resources: &[Resource<'_>],
) -> Result<Vec<bool>> {
    // A list is of one kind in one tenant, so the default policy's answer for one item holds for all.
    let blank =
        question(caller, permission, Action::Read, Resource { kind, id: Some(""), ..Resource::default() });
    require_default_policy(&blank)?;
    if blank.is_beyond_policy() {
        return Ok(vec![true; resources.len()]);
    }
    let engines = &caller.ctx.pw.policies;
    let each = || resources.iter().map(|resource| Question { resource: *resource, ..blank });
    for question in each() {
        if !engines.samples.offer(&question) {
            break;
        }
    }
    let Some(own) = in_force::of(caller).await? else { return Ok(vec![true; resources.len()]) };
    let inputs = each().chain([blank]).map(|question| question.input()).collect::<Result<_>>()?;
    let decisions = engines.sandbox.decide_batch(&own.policy, inputs).await;
    let allowed: Vec<bool> = decisions.iter().take(resources.len()).map(Decision::is_allow).collect();
    let broken =
        decisions.last().filter(|last| matches!(last, Decision::Error(_)) && !allowed.contains(&true));
    match decisions.iter().find(|decision| !decision.is_judgement()).or(broken) {
        Some(failure) => Err(refusal(&blank, own.version, failure)),
        None => Ok(allowed),
    }
}

fn question<'a>(
    caller: &'a Admitted,
    permission: &'a str,
    action: Action,
    resource: Resource<'a>,
) -> Question<'a> {
    let tenant = &caller.tenant().id;
    Question {
        tenant,
        principal: caller.ctx.principal(),
        grant: &caller.grant,
        action: match action {
            Action::Read | Action::ListRevocable => "read",
            Action::Create => "create",
            Action::Update => "update",
            Action::Delete | Action::Revoke => "delete",
        },
        permission,
        resource,
        owner: tenant.as_str(),
        ip: caller.ctx.ip,
        time: caller.ctx.now,
        request: None,
    }
}

fn require_default_policy(question: &Question<'_>) -> Result<()> {
    if question.passes_default_policy() {
        return Ok(());
    }
    Err(Code::PolicyDenied
        .with_message(format!("The default policy needs {} in this organization", question.permission))
        .audited_as(Event::new(AuditAction::AccessDenied).with("permission", question.permission)))
}

fn refusal(question: &Question<'_>, version: i64, decision: &Decision) -> Error {
    if let Decision::Unavailable(cause) = decision {
        return Code::Unavailable.with_message(format!("no policy worker: {cause}"));
    }
    let (name, sentence) = describe(decision);
    // The path already names what exists. The id of a record that was refused creation names nothing,
    // and would keep a flood of such refusals from being counted as one.
    let event = Event::new(AuditAction::AccessDenied)
        .with("permission", question.permission)
        .with("action", question.action)
        .with("resourceType", question.resource.kind)
        .with("policyVersion", version)
        .with("decision", name);
    Code::PolicyDenied
        .with_message(format!("{sentence}; an admin can look up why under Policies in the console"))
        .audited_as(event)
}
