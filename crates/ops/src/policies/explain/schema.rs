//! The question and the answer of "Why?".

use std::{collections::HashMap, net::IpAddr};

use partywall_model::policies::PolicyId;
use serde_json::{Value, value::RawValue};

use crate::prelude::*;

/// An AuthZEN request, with a few further fields. It serializes as the AuthZEN request alone.
#[derive(Debug, Deserialize, Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct Why {
    pub subject: WhyEntity,
    pub action: WhyAction,
    pub resource: WhyEntity,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub context: Option<HashMap<String, Value>>,
    /// For a collection, the one that guards it; otherwise `{resource.type}.{action.name}`.
    #[serde(skip_serializing_if = "always")]
    pub permission: Option<String>,
    /// The id or ref of the resource's project.
    #[serde(skip_serializing_if = "always")]
    pub project: Option<String>,
    /// A version to ask in place of the active one.
    #[serde(skip_serializing_if = "always")]
    pub policy_id: Option<PolicyId>,
    /// The address that the request comes from. Yours unless given.
    #[serde(skip_serializing_if = "always")]
    #[schema(value_type = Option<String>)]
    pub ip: Option<IpAddr>,
    /// What the policy sees as `input.context.time`. Now unless given.
    #[serde(skip_serializing_if = "always")]
    pub time: Option<Time>,
}

/// Unlike `skip_serializing`, this leaves the field in the OpenAPI document.
fn always<T>(_: &T) -> bool {
    true
}

#[derive(Debug, Deserialize, Serialize, ToSchema)]
pub struct WhyEntity {
    #[serde(rename = "type")]
    pub kind: String,
    pub id: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(value_type = Option<HashMap<String, Value>>)]
    pub properties: Option<Box<RawValue>>,
}

#[derive(Debug, Deserialize, Serialize, ToSchema)]
pub struct WhyAction {
    pub name: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub properties: Option<HashMap<String, Value>>,
}

partywall_model::named_enum!(
    DecisionStage {
        Subject = "subject",
        Organization = "organization",
        Project = "project",
        Permission = "permission",
        DefaultPolicy = "default_policy",
        TenantPolicy = "tenant_policy",
    }
);

#[derive(Debug, Serialize, ToSchema)]
#[schema(as = DecisionStep)]
pub struct Step {
    pub step: DecisionStage,
    pub passed: bool,
    pub detail: String,
}

/// One definition of a rule that the decision consulted.
#[derive(Debug, Serialize, ToSchema)]
#[schema(as = DecisionRule)]
pub struct Rule {
    pub name: String,
    pub file: String,
    pub line: u32,
    /// `held`, `not_held`, `default` or `error`.
    pub outcome: &'static str,
    pub detail: String,
}

#[derive(Debug, Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
#[schema(as = DecisionExplanation)]
pub struct Explanation {
    pub decision: bool,
    pub permission: String,
    pub refused_by: Option<DecisionStage>,
    /// In order, up to the one that refused.
    pub steps: Vec<Step>,
    /// The version of the organization's policy that was asked.
    pub policy_version: Option<i64>,
    /// Only for a caller with `policy.read`, like `output`.
    pub rules: Vec<Rule>,
    /// What the policy printed.
    pub output: Vec<String>,
    /// The policy's input, ready to paste into a test.
    #[schema(value_type = Option<HashMap<String, Value>>)]
    pub input: Option<Box<RawValue>>,
}

impl Explanation {
    pub(super) fn new(permission: &str) -> Self {
        Self {
            decision: false,
            permission: permission.to_owned(),
            refused_by: None,
            steps: Vec::new(),
            policy_version: None,
            rules: Vec::new(),
            output: Vec::new(),
            input: None,
        }
    }

    pub(super) fn passes(&mut self, step: DecisionStage, detail: impl Into<String>) {
        self.steps.push(Step { step, passed: true, detail: detail.into() });
    }

    pub(super) fn stops_at(mut self, step: DecisionStage, detail: impl Into<String>) -> Self {
        self.refused_by = Some(step);
        self.steps.push(Step { step, passed: false, detail: detail.into() });
        self
    }

    /// Returns `passed`.
    pub(super) fn step(&mut self, step: DecisionStage, passed: bool, detail: impl Into<String>) -> bool {
        self.refused_by = (!passed).then_some(step);
        self.steps.push(Step { step, passed, detail: detail.into() });
        passed
    }
}
