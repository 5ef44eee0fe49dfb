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
#[schema(as = AuthzenSearchResults)]
pub struct SearchResults {
    pub page: SearchPage,
    pub results: Vec<Found>,
}

impl SearchResults {
    pub(super) fn new(results: Vec<Found>, next_token: String) -> Self {
        Self { page: SearchPage { next_token, count: results.len() }, results }
    }
}

#[derive(Debug, Serialize, ToSchema)]
#[schema(as = AuthzenPage)]
pub struct SearchPage {
    /// Empty on the last page. Any other page may be short, or even have no results.
    pub next_token: String,
    pub count: usize,
}

#[derive(Debug, Serialize, ToSchema)]
#[schema(as = AuthzenFound)]
pub struct Found {
    pub r#type: String,
    pub id: String,
}

#[derive(Debug, Serialize, ToSchema)]
#[schema(as = AuthzenMetadata)]
pub struct Metadata {
    pub policy_decision_point: String,
    pub access_evaluation_endpoint: String,
    pub access_evaluations_endpoint: String,
    pub search_subject_endpoint: String,
    pub search_resource_endpoint: String,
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

/// What a search is for.
#[derive(ToSchema)]
pub struct AuthzenPattern {
    pub r#type: String,
    pub properties: Option<HashMap<String, Value>>,
}

#[derive(Default, Deserialize, ToSchema)]
pub struct AuthzenPageRequest {
    /// The `next_token` of the page before.
    pub token: Option<String>,
    /// A page never has more than 1,000.
    pub limit: Option<usize>,
}

#[derive(ToSchema)]
pub struct AuthzenSubjectSearch {
    pub subject: AuthzenPattern,
    pub action: AuthzenAction,
    pub resource: AuthzenEntity,
    pub context: Option<HashMap<String, Value>>,
    pub page: Option<AuthzenPageRequest>,
}

#[derive(ToSchema)]
pub struct AuthzenResourceSearch {
    pub subject: AuthzenEntity,
    pub action: AuthzenAction,
    pub resource: AuthzenPattern,
    pub context: Option<HashMap<String, Value>>,
    pub page: Option<AuthzenPageRequest>,
}
