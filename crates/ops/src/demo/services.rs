//! The service that the shipped proxy configurations name.

use serde_json::json;

use super::{Stage, input};
use crate::{
    clients::{registry, services},
    prelude::*,
    runtime::etag::IfMatch,
};

pub(super) async fn seed(stage: &Stage<'_>) -> Result<()> {
    let operator = stage.operator();
    let new = json!({
        "name": "Example backend",
        "slug": "backend",
        "scopes": ["edm.read", "edm.write", "storage.read", "storage.write"],
        "redirectUris": ["http://localhost:8000/"],
    });
    let service = services::create(&operator, input(new)?).await?.app;
    for (slug, external_id) in [("acme", "customer-1001"), ("globex", "customer-1002")] {
        let change = input(json!({"externalId": external_id}))?;
        registry::put(&operator, &service.id, &stage.tenant(slug).await?, change, IfMatch::NONE).await?;
    }
    Ok(())
}
