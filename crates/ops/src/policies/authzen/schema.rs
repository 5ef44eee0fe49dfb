//! AuthZEN's replies, and its requests as the OpenAPI document describes them. Names are the
//! specification's, so they are not in camelCase.

use std::{borrow::Cow, collections::HashMap};

use serde_json::Value;

use super::request::Semantic;
use crate::prelude::*;

#[derive(Debug, Serialize, ToSchema)]
#[schema(as = AuthzenDecision)]
pub struct Answer {
    pub decision: bool,
    /// Why not, on a denial.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub context: Option<Reason>,
}

#[derive(Debug, Serialize, ToSchema)]
#[schema(as = AuthzenReason)]
pub struct Reason {
    pub reason: Code,
    #[schema(value_type = String)]
    pub message: Cow<'static, str>,
}

/// A request without `evaluations` is answered like a single one.
#[derive(Debug, Serialize, ToSchema)]
#[serde(untagged)]
#[schema(as = AuthzenDecisions)]
pub enum Answers {
    Many { evaluations: Vec<Answer> },
    One(Answer),
}

#[derive(Debug, Serialize, ToSchema)]
#[schema(as = AuthzenActions)]
pub struct Actions {
    pub results: Vec<ActionName>,
}

#[derive(Debug, Serialize, ToSchema)]
#[schema(as = AuthzenActionName)]
pub struct ActionName {
    pub name: String,
}

#[derive(Debug, Serialize, ToSchema)]
#[schema(as = AuthzenMetadata)]
pub struct Metadata {
    pub policy_decision_point: String,
    pub access_evaluation_endpoint: String,
    pub access_evaluations_endpoint: String,
    pub search_action_endpoint: String,
}

#[derive(ToSchema)]
pub struct AuthzenEntity {
    pub r#type: String,
    pub id: String,
    pub properties: Option<HashMap<String, Value>>,
}

#[derive(ToSchema)]
pub struct AuthzenAction {
    pub name: String,
    pub properties: Option<HashMap<String, Value>>,
}

#[derive(ToSchema)]
pub struct AuthzenEvaluation {
    pub subject: AuthzenEntity,
    pub action: AuthzenAction,
    pub resource: AuthzenEntity,
    pub context: Option<HashMap<String, Value>>,
}

/// What is left out comes from the top of the request.
#[derive(ToSchema)]
pub struct AuthzenBatchItem {
    pub subject: Option<AuthzenEntity>,
    pub action: Option<AuthzenAction>,
    pub resource: Option<AuthzenEntity>,
    pub context: Option<HashMap<String, Value>>,
}

#[derive(ToSchema)]
pub struct AuthzenOptions {
    pub evaluations_semantic: Option<Semantic>,
}

#[derive(ToSchema)]
pub struct AuthzenBatch {
    pub subject: Option<AuthzenEntity>,
    pub action: Option<AuthzenAction>,
    pub resource: Option<AuthzenEntity>,
    pub context: Option<HashMap<String, Value>>,
    pub evaluations: Option<Vec<AuthzenBatchItem>>,
    pub options: Option<AuthzenOptions>,
}

#[derive(ToSchema)]
pub struct AuthzenActionSearch {
    pub subject: AuthzenEntity,
    pub resource: AuthzenEntity,
    pub context: Option<HashMap<String, Value>>,
}
