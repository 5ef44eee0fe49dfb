//! The OpenID AuthZEN Authorization API 1.0: an application asks about its own resources.
//!
//! The request names a subject; its tenant, status and roles come from Partywall. A decision is an
//! answer and not a refusal, so nothing here writes to the database.

pub(super) mod request;
pub mod schema;

use std::collections::BTreeSet;

use partywall_model::permissions::Permissions;
use partywall_policy::Decision;
use serde_json::value::{RawValue, to_raw_value};

use self::{
    request::{Batch, Evaluation, Options, Parts, Semantic, object, require_object},
    schema::{ActionName, Actions, Answer, Answers, Metadata, Reason},
};
use super::{
    in_force::{self, InForce},
    question::{Question, Request, describe},
    subjects,
};
use crate::{access::Resource, prelude::*};

pub const EVALUATION_PATH: &str = "/access/v1/evaluation";
pub const EVALUATIONS_PATH: &str = "/access/v1/evaluations";
pub const ACTION_SEARCH_PATH: &str = "/access/v1/search/action";

const MAX_EVALUATIONS: usize = 1000;
/// Defaults are copied into each evaluation, so a small body can stand for a great deal of input.
const MAX_EXPANDED_BYTES: usize = 4 << 20;

pub fn metadata(pw: &Partywall) -> Metadata {
    let base = pw.public_url();
    Metadata {
        policy_decision_point: base.to_owned(),
        access_evaluation_endpoint: format!("{base}{EVALUATION_PATH}"),
        access_evaluations_endpoint: format!("{base}{EVALUATIONS_PATH}"),
        search_action_endpoint: format!("{base}{ACTION_SEARCH_PATH}"),
    }
}

pub async fn evaluate(ctx: &Ctx, body: &RawValue) -> Result<Answer> {
    Asker::new(ctx).await?.one(body).await
}

pub async fn evaluate_batch(ctx: &Ctx, body: &RawValue) -> Result<Answers> {
    let asker = Asker::new(ctx).await?;
    let (defaults, batch): (Parts, Batch) = (object("The body", body)?, object("The body", body)?);
    let options: Option<Options> = batch.options.map(|options| object("options", options)).transpose()?;
    let items = batch.evaluations.unwrap_or_default();
    if items.is_empty() {
        return Ok(Answers::One(asker.one(body).await?));
    }
    text::at_most("evaluations", &items, MAX_EVALUATIONS)?;
    require_object("subject", defaults.subject)?;
    require_object("action", defaults.action)?;
    require_object("resource", defaults.resource)?;
    require_object("context", defaults.context)?;
    let complete = |item| Ok(object::<Parts>("Each of evaluations", item)?.or(defaults));
    let mut evaluations = asker.many(&items.into_iter().map(complete).collect::<Result<Vec<_>>>()?).await?;
    // Deciding has no effects, so deciding all in one round trip and cutting the list gives the same.
    let ends_on = match options.and_then(|options| options.evaluations_semantic).unwrap_or_default() {
        Semantic::ExecuteAll => None,
        Semantic::DenyOnFirstDeny => Some(false),
        Semantic::PermitOnFirstPermit => Some(true),
    };
    if let Some(last) = evaluations.iter().position(|answer| Some(answer.decision) == ends_on) {
        evaluations.truncate(last + 1);
    }
    Ok(Answers::Many { evaluations })
}

/// Tries each action that a permission of the tenant names for the resource's type.
pub async fn search_actions(ctx: &Ctx, body: &RawValue) -> Result<Actions> {
    let asker = Asker::new(ctx).await?;
    let parts: Parts = object("The body", body)?;
    let (subject, resource) = parts.entities()?;
    let Some(subject) = subjects::find(&asker.access, &subject.kind, &subject.id).await? else {
        return Ok(Actions { results: Vec::new() });
    };
    let held = &subject.grant.permissions;
    // An admin's own list does not name the application's permissions; the tenant's roles do.
    let defined = asker.access.state.roles.iter().map(|role| &role.permissions).chain([held]);
    let names: BTreeSet<&str> = defined
        .flat_map(Permissions::names)
        .filter(|name| held.has_named(name))
        .filter_map(|name| name.strip_prefix(&*resource.kind)?.strip_prefix('.'))
        .collect();
    let mut results: Vec<_> = names.into_iter().map(|name| ActionName { name: name.to_owned() }).collect();
    let actions = results.iter().map(to_raw_value).collect::<Result<Vec<_>, _>>().map_err(Error::internal)?;
    let each: Vec<_> = actions.iter().map(|action| Parts { action: Some(action), ..parts }).collect();
    let mut answers = asker.many(&each).await?.into_iter();
    results.retain(|_| answers.next().is_some_and(|answer| answer.decision));
    Ok(Actions { results })
}

/// A caller that may ask, and the policy that its tenant has in force.
struct Asker {
    access: Access,
    own: Option<InForce>,
}

enum Progress {
    Answered(Answer),
    /// The input for the tenant's policy.
    Open(Box<RawValue>),
}

impl Asker {
    async fn new(ctx: &Ctx) -> Result<Self> {
        // The default policy runs on each question, so step 5 is not also spent on the asking.
        let access = ctx.admit().await?.permit(Permission::AccessCheck.as_str(), Action::Read).await?;
        Ok(Self { own: in_force::of(&access).await?, access })
    }

    async fn one(&self, body: &RawValue) -> Result<Answer> {
        let evaluation = object::<Parts>("The body", body)?.complete()?;
        match (self.begin(&Evaluation { request: Request::Whole(body), ..evaluation }).await?, &self.own) {
            (Progress::Answered(answer), _) => Ok(answer),
            (Progress::Open(input), Some(own)) => {
                answer(self.access.ctx.pw.sandbox().decide(&own.policy, input).await)
            }
            (Progress::Open(_), None) => Err(Error::internal("a question was left open without a policy")),
        }
    }

    async fn many(&self, all: &[Parts<'_>]) -> Result<Vec<Answer>> {
        if all.iter().map(Parts::size).sum::<usize>() > MAX_EXPANDED_BYTES {
            return Err(Code::TooLarge
                .says("With their defaults filled in, the evaluations exceed 4 MiB; send fewer"));
        }
        let (mut answers, mut open, mut inputs) = (Vec::with_capacity(all.len()), Vec::new(), Vec::new());
        for (index, parts) in all.iter().enumerate() {
            let progress = match parts.complete() {
                Ok(evaluation) => self.begin(&evaluation).await?,
                Err(error) => Progress::Answered(Answer::denied(error.code, error.message)),
            };
            answers.push(match progress {
                Progress::Answered(answer) => answer,
                Progress::Open(input) => {
                    open.push(index);
                    inputs.push(input);
                    answer(Decision::TimedOut)?
                }
            });
            // Cached subjects never wait, and a long batch must not keep the thread from other tenants.
            tokio::task::coop::consume_budget().await;
        }
        if let Some(own) = &self.own {
            let decisions = self.access.ctx.pw.sandbox().decide_batch(&own.policy, inputs).await;
            for (index, decision) in open.into_iter().zip(decisions) {
                answers[index] = answer(decision)?;
            }
        }
        Ok(answers)
    }

    /// Every step before the tenant's own policy.
    async fn begin(&self, asked: &Evaluation<'_>) -> Result<Progress> {
        let (access, tenant) = (&self.access, &self.access.tenant().id);
        // One answer for all of these, so that it does not tell who exists.
        let unentitled = || {
            let message =
                "The subject is unknown or inactive here, or lacks the permission for this resource";
            Ok(Progress::Answered(Answer::denied(Code::PermissionDenied, message)))
        };
        let subject = subjects::find(access, &asked.subject.kind, &asked.subject.id).await?;
        let Some(subject) = subject.filter(|_| access.state.require_active().is_ok()) else {
            return unentitled();
        };
        let place = asked.resource.whereabouts(tenant, &access.state.projects);
        let Ok(project) = subject.project(&access.state.projects, place.project.as_deref()) else {
            return unentitled();
        };
        let question = Question {
            tenant,
            principal: &subject.principal,
            grant: &subject.grant,
            action: &asked.action,
            permission: &asked.permission,
            resource: Resource {
                kind: &asked.resource.kind,
                id: Some(&asked.resource.id),
                project,
                properties: asked.resource.properties,
            },
            owner: place.other_tenant.as_deref().unwrap_or(tenant.as_str()),
            ip: access.ctx.ip,
            time: access.ctx.now,
            request: Some(asked.request),
        };
        if !question.permission_is_held() || !question.passes_default_policy() {
            return unentitled();
        }
        if !question.is_beyond_policy() {
            access.ctx.pw.policies.samples.offer(&question);
            if self.own.is_some() {
                return question.input().map(Progress::Open);
            }
        }
        Ok(Progress::Answered(Answer::ALLOWED))
    }
}

fn answer(decision: Decision) -> Result<Answer> {
    match decision {
        Decision::Allow => Ok(Answer::ALLOWED),
        Decision::Unavailable(cause) => Err(Code::Unavailable.says(format!("no policy worker: {cause}"))),
        other => Ok(Answer::denied(Code::PolicyDenied, describe(&other).1)),
    }
}

impl Answer {
    const ALLOWED: Self = Self { decision: true, context: None };

    fn denied(reason: Code, message: impl Into<std::borrow::Cow<'static, str>>) -> Self {
        Self { decision: false, context: Some(Reason { reason, message: message.into() }) }
    }
}
