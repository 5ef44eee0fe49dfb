//! Takes AuthZEN's questions through the same steps as a request of the subject's own.

use std::borrow::Cow;

use partywall_model::ids::ProjectId;
use partywall_policy::Decision;
use serde_json::value::RawValue;

use super::{
    request::{Evaluation, Parts, object},
    schema::{Answer, Reason},
};
use crate::{
    access::{
        Resource,
        policy::{
            in_force,
            in_force::InForce,
            question::{Question, Request, describe},
            subjects,
        },
    },
    prelude::*,
};

/// Defaults are copied into each evaluation, so a small body can stand for a great deal of input.
pub(super) const MAX_EXPANDED_BYTES: usize = 4 << 20;

/// A caller that may ask, and the policy that its tenant has in force.
pub(super) struct Asker {
    pub access: Access,
    own: Option<InForce>,
}

enum Progress {
    Answered(Answer),
    /// The input for the tenant's policy.
    Open(Box<RawValue>),
}

enum Verdict {
    BeforeThePolicy(Answer),
    ByThePolicy(Decision),
}

impl Asker {
    pub async fn new(ctx: &Ctx) -> Result<Self> {
        // The default policy runs on each question, so step 5 is not also spent on the asking.
        let access = ctx.admit().await?.permit(Permission::AccessCheck.as_str(), Action::Read).await?;
        Ok(Self { own: in_force::of(&access).await?, access })
    }

    pub async fn one(&self, body: &RawValue) -> Result<Answer> {
        let evaluation = object::<Parts>("The body", body)?.complete()?;
        let evaluation = Evaluation { request: Request::Whole(body), ..evaluation };
        match self.begin(&evaluation, None).await? {
            Progress::Answered(answer) => Ok(answer),
            Progress::Open(input) => answer(self.access.ctx.pw.sandbox().decide(self.policy()?, input).await),
        }
    }

    /// An item that is malformed is denied, and the others are still answered.
    pub async fn many(&self, all: &[Parts<'_>]) -> Result<Vec<Answer>> {
        if all.iter().map(Parts::size).sum::<usize>() > MAX_EXPANDED_BYTES {
            return Err(Code::TooLarge
                .with_message("With their defaults filled in, the evaluations exceed 4 MiB; send fewer"));
        }
        let mut begun = Vec::with_capacity(all.len());
        for parts in all {
            begun.push(match parts.complete() {
                Ok(evaluation) => self.begin(&evaluation, None).await?,
                Err(error) => Progress::Answered(Answer::denied(error.code, error.message)),
            });
            // Cached subjects never wait, and a long batch must not keep the thread from other tenants.
            tokio::task::coop::consume_budget().await;
        }
        let to_answer = |verdict| match verdict {
            Verdict::BeforeThePolicy(answer) => Ok(answer),
            Verdict::ByThePolicy(decision) => answer(decision),
        };
        self.finish(begun).await?.into_iter().map(to_answer).collect()
    }

    /// Which are allowed, each given with the project that its resource is stored in. If the policy
    /// could not judge one, the whole is refused, lest an incomplete list pass for a complete one.
    pub async fn allowed(&self, all: &[(Parts<'_>, Option<&ProjectId>)]) -> Result<Vec<bool>> {
        let mut begun = Vec::with_capacity(all.len());
        for (parts, project) in all {
            begun.push(self.begin(&parts.complete()?, *project).await?);
            tokio::task::coop::consume_budget().await;
        }
        let is_allowed = |verdict| match verdict {
            Verdict::BeforeThePolicy(answer) => Ok(answer.decision),
            Verdict::ByThePolicy(Decision::Unavailable(cause)) => Err(no_worker(&cause)),
            Verdict::ByThePolicy(decision) if decision.is_judgement() => Ok(decision.is_allow()),
            Verdict::ByThePolicy(failure) => Err(Code::PolicyDenied.with_message(describe(&failure).1)),
        };
        self.finish(begun).await?.into_iter().map(is_allowed).collect()
    }

    fn policy(&self) -> Result<&partywall_policy::Policy> {
        let own = self.own.as_ref().ok_or_else(|| Error::internal("a question is open without a policy"))?;
        Ok(&own.policy)
    }

    /// Every step before the tenant's own policy.
    async fn begin(&self, asked: &Evaluation<'_>, stored_in: Option<&ProjectId>) -> Result<Progress> {
        let access = &self.access;
        let tenant = &access.tenant().id;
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
        let named = stored_in.map(ProjectId::as_str).or(place.project.as_deref());
        let Ok(project) = subject.project(&access.state.projects, named) else {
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

    /// Puts those that are open to the tenant's policy, in one batch.
    async fn finish(&self, begun: Vec<Progress>) -> Result<Vec<Verdict>> {
        let mut answers = Vec::with_capacity(begun.len());
        let mut inputs = Vec::new();
        for progress in begun {
            match progress {
                Progress::Answered(answer) => answers.push(Some(answer)),
                Progress::Open(input) => {
                    answers.push(None);
                    inputs.push(input);
                }
            }
        }
        let mut decisions = Vec::new().into_iter();
        if !inputs.is_empty() {
            decisions = self.access.ctx.pw.sandbox().decide_batch(self.policy()?, inputs).await.into_iter();
        }
        let verdict = |answer| match answer {
            Some(answer) => Verdict::BeforeThePolicy(answer),
            None => Verdict::ByThePolicy(decisions.next().unwrap_or(Decision::TimedOut)),
        };
        Ok(answers.into_iter().map(verdict).collect())
    }
}

fn no_worker(cause: &str) -> Error {
    Code::Unavailable.with_message(format!("no policy worker: {cause}"))
}

fn answer(decision: Decision) -> Result<Answer> {
    match decision {
        Decision::Allow => Ok(Answer::ALLOWED),
        Decision::Unavailable(cause) => Err(no_worker(&cause)),
        other => Ok(Answer::denied(Code::PolicyDenied, describe(&other).1)),
    }
}

impl Answer {
    const ALLOWED: Self = Self { decision: true, context: None };

    fn denied(reason: Code, message: impl Into<Cow<'static, str>>) -> Self {
        Self { decision: false, context: Some(Reason { reason, message: message.into() }) }
    }
}
