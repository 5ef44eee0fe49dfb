//! Decisions about your own resources, over OpenID AuthZEN.

use reqwest::Method;
use serde::Deserialize;
use serde_json::{Value, json};

use crate::{Client, Request, Result};

/// May this user do this? The permission asked for is `{resource_type}.{action}`.
#[derive(Clone, Debug, Default)]
pub struct Check<'a> {
    /// A user's id or, among the tenant's own users, an external id or an email.
    pub user: &'a str,
    pub action: &'a str,
    pub resource_type: &'a str,
    pub resource_id: &'a str,
    /// An object, which the tenant's policy sees as `input.resource.properties`.
    pub properties: Option<Value>,
}

#[derive(Deserialize)]
struct Decision {
    decision: bool,
}

impl Client {
    /// Reads current state, the tenant's policy included. Needs the scope `access.check`.
    pub async fn check(&self, check: Check<'_>) -> Result<bool> {
        let properties = check.properties.unwrap_or_else(|| json!({}));
        let question = json!({
            "subject": {"type": "user", "id": check.user},
            "action": {"name": check.action},
            "resource": {"type": check.resource_type, "id": check.resource_id, "properties": properties},
        });
        let request = Request::new(self, Method::POST, &["access", "v1", "evaluation"]);
        Ok(request.json(&question).repeatable().send::<Decision>().await?.decision)
    }
}
