//! JSON Schemas that users write. They run inside the server, so what could make validation slow is
//! refused: recursion, references that multiply, and patterns that backtrack. Nothing is ever fetched.

use std::sync::Arc;

use serde_json::{Value, value::RawValue};

use crate::runtime::prelude::*;

const MAX_BYTES: usize = 64 * 1024;
const MAX_EXPANDED_NODES: usize = 10_000;
const MAX_EXPANDED_DEPTH: usize = 64;
/// Larger documents are validated off the async threads.
const INLINE_BYTES: usize = 2048;

#[derive(Clone)]
pub struct Schema(Arc<jsonschema::Validator>);

fn unusable(cause: impl std::fmt::Display) -> Error {
    Error::invalid(format!("schema cannot be used: {}", text::clip(&cause.to_string(), 300)))
}

/// Spends `budget` on the schema as it would be with every reference written out.
fn expand(root: &Value, node: &Value, depth: usize, cost: usize, budget: &mut usize) -> Result<()> {
    *budget = budget.checked_sub(cost).filter(|_| depth <= MAX_EXPANDED_DEPTH).ok_or_else(|| {
        unusable(format!(
            "it is recursive, or has over {MAX_EXPANDED_NODES} parts with its references written out"
        ))
    })?;
    match node {
        Value::Array(items) => items.iter().try_for_each(|item| expand(root, item, depth + 1, cost, budget)),
        Value::Object(members) => {
            // These keywords evaluate their siblings a second time.
            let cost = if members.keys().any(|key| key.starts_with("unevaluated")) { cost * 3 } else { cost };
            members.iter().try_for_each(|(key, value)| match (key.as_str(), value.as_str()) {
                ("$ref", Some(target)) => {
                    let local = target
                        .strip_prefix('#')
                        .filter(|path| !path.contains('%'))
                        .and_then(|path| root.pointer(path));
                    let target = local
                        .ok_or_else(|| unusable("$ref must point into the schema, like #/$defs/name"))?;
                    expand(root, target, depth + 1, cost, budget)
                }
                ("$dynamicRef" | "$recursiveRef", Some(_)) => {
                    Err(unusable(format!("{key} is not supported")))
                }
                // These would make a `$ref` mean something other than what is counted here.
                ("$id" | "$schema", Some(_)) if depth > 0 => {
                    Err(unusable(format!("{key} is supported only at the top")))
                }
                _ => expand(root, value, depth + 1, cost, budget),
            })
        }
        _ => Ok(()),
    }
}

impl Schema {
    pub fn compile(source: &RawValue) -> Result<Self> {
        if source.get().len() > MAX_BYTES {
            return Err(unusable("it is larger than 64 KiB"));
        }
        let schema: Value = serde_json::from_str(source.get()).map_err(unusable)?;
        if schema.get("$schema").and_then(Value::as_str).is_some_and(|draft| draft.contains("draft-04")) {
            return Err(unusable("draft 4 is not supported; use draft 6 or later"));
        }
        let mut budget = MAX_EXPANDED_NODES;
        expand(&schema, &schema, 0, 1, &mut budget)?;
        let options = jsonschema::options()
            .should_validate_formats(true)
            .with_pattern_options(jsonschema::PatternOptions::regex());
        Ok(Self(Arc::new(options.build(&schema).map_err(unusable)?)))
    }

    /// `field` is what the request calls the document. Never call this with a transaction open.
    pub async fn validate(&self, field: &'static str, document: &RawValue) -> Result<()> {
        let validator = self.0.clone();
        let text = document.get().to_owned();
        let inline = text.len() <= INLINE_BYTES;
        let work = move || {
            let value: Value = serde_json::from_str(&text).map_err(|error| {
                Error::invalid(format!("{field} cannot be checked against the schema: {error}"))
            })?;
            validator.validate(&value).map_err(|error| {
                let cause = text::clip(&error.to_string(), 300);
                Error::invalid(format!("{field}{} does not fit the schema: {cause}", error.instance_path()))
            })
        };
        if inline { work() } else { tokio::task::spawn_blocking(work).await.map_err(Error::internal)? }
    }
}
