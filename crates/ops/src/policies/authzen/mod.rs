//! The OpenID AuthZEN Authorization API 1.0: an application asks about its own resources.
//!
//! The request names a subject; its tenant, status and roles come from Partywall. A decision is an
//! answer and not a refusal, so nothing here writes to the database.

mod asker;
pub(super) mod request;
pub mod schema;
pub mod search;
mod search_page;

use serde_json::value::RawValue;

use self::{
    asker::Asker,
    request::{Batch, Options, Parts, Semantic, object, require_object},
    schema::{Answer, Answers, Metadata},
};
use crate::prelude::*;

pub const EVALUATION_PATH: &str = "/access/v1/evaluation";
pub const EVALUATIONS_PATH: &str = "/access/v1/evaluations";
pub const SUBJECT_SEARCH_PATH: &str = "/access/v1/search/subject";
pub const RESOURCE_SEARCH_PATH: &str = "/access/v1/search/resource";
pub const ACTION_SEARCH_PATH: &str = "/access/v1/search/action";

const MAX_EVALUATIONS: usize = 1000;

pub fn metadata(pw: &Partywall) -> Metadata {
    let base = pw.public_url();
    Metadata {
        policy_decision_point: base.to_owned(),
        access_evaluation_endpoint: format!("{base}{EVALUATION_PATH}"),
        access_evaluations_endpoint: format!("{base}{EVALUATIONS_PATH}"),
        search_subject_endpoint: format!("{base}{SUBJECT_SEARCH_PATH}"),
        search_resource_endpoint: format!("{base}{RESOURCE_SEARCH_PATH}"),
        search_action_endpoint: format!("{base}{ACTION_SEARCH_PATH}"),
    }
}

pub async fn evaluate(ctx: &Ctx, body: &RawValue) -> Result<Answer> {
    Asker::new(ctx).await?.one(body).await
}

pub async fn evaluate_batch(ctx: &Ctx, body: &RawValue) -> Result<Answers> {
    let asker = Asker::new(ctx).await?;
    let defaults: Parts = object("The body", body)?;
    let batch: Batch = object("The body", body)?;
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
