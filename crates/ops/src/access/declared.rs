//! A collection as a request meets it.

use std::sync::OnceLock;

use partywall_model::records::Collection;
use serde_json::value::RawValue;

use crate::{prelude::*, runtime::schemas::Schema};

/// A collection with its schema, compiled when it is first needed.
pub(crate) struct Declared {
    pub collection: Collection,
    schema: OnceLock<Result<Schema>>,
}

impl Declared {
    pub fn new(collection: Collection) -> Self {
        Self { collection, schema: OnceLock::new() }
    }

    pub async fn validate(&self, data: &RawValue) -> Result<()> {
        let Some(source) = &self.collection.schema else { return Ok(()) };
        self.schema.get_or_init(|| Schema::compile(source)).clone()?.validate("data", data).await
    }
}
