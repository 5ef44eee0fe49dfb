//! A tenant's policy as text and data, within stated limits.
//!
//! Making a bundle never parses Rego: that is for the sandbox. It does unpack archives and parse
//! JSON and YAML in the caller's process, so each of those is bounded before it is read. The work
//! is synchronous; for an upload, call it where blocking is allowed.

mod archive;
mod data;
mod diff;
mod directory;
mod files;
mod manifest;
mod yaml;

use std::{collections::BTreeMap, path::Path};

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

pub use self::diff::diff;
use self::files::Files;
use crate::PolicyError;

/// The rule that decides, unless a bundle names another.
pub const DEFAULT_ENTRYPOINT: &str = "partywall.authz.allow";
/// The most that an archive may weigh.
pub const MAX_PACKED_BYTES: usize = 1 << 20;
/// The most that modules and data may weigh together.
pub const MAX_UNPACKED_BYTES: usize = 4 << 20;
/// The most modules and data files.
pub const MAX_FILES: usize = 500;
/// The most values in the data, containers included.
pub const MAX_DATA_VALUES: usize = 100_000;
/// How deep the data may nest, directories included.
pub const MAX_DATA_DEPTH: usize = 24;

/// Rego modules, the data that they read, and the rule that gives the answer.
///
/// The serialized form is for storing a bundle. Deserializing checks no limit, so make one from a
/// request with a constructor.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Bundle {
    modules: BTreeMap<String, String>,
    data: Map<String, Value>,
    entrypoint: String,
    /// For the modules whose version a manifest states. Any other is read as v1 or, failing that, v0.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    rego_versions: BTreeMap<String, u8>,
}

impl Bundle {
    /// From modules by file name. The entrypoint may be written `a.b.c`, `data.a.b.c` or `a/b/c`.
    pub fn from_modules(
        modules: impl IntoIterator<Item = (impl AsRef<str>, impl AsRef<str>)>,
        data_json: Option<&str>,
        entrypoint: Option<&str>,
    ) -> Result<Self, PolicyError> {
        let mut files = Files::default();
        for (name, source) in modules {
            files.add_module(name.as_ref(), source.as_ref())?;
        }
        if let Some(json) = data_json {
            files.add_root_data(json)?;
        }
        files.into_bundle(entrypoint)
    }

    /// From an OPA bundle: a gzipped tar of modules, data files by directory and a `.manifest`.
    pub fn from_archive(packed: &[u8], entrypoint: Option<&str>) -> Result<Self, PolicyError> {
        archive::read(packed)?.into_bundle(entrypoint)
    }

    /// From a directory laid out like an OPA bundle. Those of version control are passed over.
    pub fn from_directory(root: &Path, entrypoint: Option<&str>) -> Result<Self, PolicyError> {
        directory::read(root)?.into_bundle(entrypoint)
    }

    /// Sources by file name.
    pub fn modules(&self) -> &BTreeMap<String, String> {
        &self.modules
    }

    pub fn data(&self) -> &Map<String, Value> {
        &self.data
    }

    /// Dotted and without `data.`, like [`DEFAULT_ENTRYPOINT`].
    pub fn entrypoint(&self) -> &str {
        &self.entrypoint
    }

    /// A unified diff from `older`, or from nothing, to this bundle. Empty when they are the same.
    pub fn diff_from(&self, older: Option<&Self>) -> String {
        diff(older, Some(self))
    }

    pub(crate) fn rego_version(&self, module: &str) -> Option<u8> {
        self.rego_versions.get(module).copied()
    }
}

fn normalize_entrypoint(given: Option<&str>) -> Result<String, PolicyError> {
    let given = given.unwrap_or(DEFAULT_ENTRYPOINT);
    let dotted = given.trim().trim_start_matches('/').replace('/', ".");
    let path = dotted.strip_prefix("data.").unwrap_or(&dotted);
    let is_name =
        |part: &str| !part.is_empty() && part.chars().all(|c| c.is_ascii_alphanumeric() || "_-".contains(c));
    if path.len() > 255 || !path.split('.').all(is_name) {
        return Err(PolicyError::new(format!(
            "the entrypoint must be a package and a rule, like `{DEFAULT_ENTRYPOINT}`, not `{given}`"
        )));
    }
    Ok(path.to_owned())
}
