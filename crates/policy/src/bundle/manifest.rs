//! An OPA bundle's `.manifest`, of which only the Rego versions matter here: a bundle is a tenant's
//! whole policy, so there are no other bundles for its `roots` to keep apart from.

use std::collections::BTreeMap;

use serde::Deserialize;

use crate::PolicyError;

/// Every pattern is tried on every module, so their number is bounded through the file's size.
const MAX_BYTES: usize = 64 << 10;

#[derive(Deserialize)]
pub(super) struct Manifest {
    rego_version: Option<u8>,
    file_rego_versions: Option<BTreeMap<String, u8>>,
}

impl Manifest {
    pub fn parse(name: &str, text: &str) -> Result<Self, PolicyError> {
        if text.len() > MAX_BYTES {
            return Err(PolicyError::in_file(
                name,
                format!("a manifest may be at most {} KiB", MAX_BYTES >> 10),
            ));
        }
        let manifest: Self = serde_json::from_str(text).map_err(|e| PolicyError::at(name, e.line(), e))?;
        if manifest.by_file().map(|(_, version)| version).chain(&manifest.rego_version).any(|v| *v > 1) {
            return Err(PolicyError::in_file(name, "a Rego version must be 0 or 1"));
        }
        Ok(manifest)
    }

    /// The version stated for a module: by the longest pattern that fits it, or for the whole bundle.
    pub fn version_of(&self, module: &str) -> Option<u8> {
        let rooted = format!("/{module}");
        self.by_file()
            .filter(|(pattern, _)| fits(pattern, &rooted) || fits(pattern, module))
            .max_by_key(|(pattern, _)| pattern.len())
            .map(|(_, version)| *version)
            .or(self.rego_version)
    }

    fn by_file(&self) -> impl Iterator<Item = (&String, &u8)> {
        self.file_rego_versions.iter().flatten()
    }
}

/// Whether `path` fits a pattern in which `*` stands for anything, slashes included.
fn fits(pattern: &str, path: &str) -> bool {
    let Some((start, rest)) = pattern.split_once('*') else { return pattern == path };
    let (middle, end) = rest.rsplit_once('*').unwrap_or(("", rest));
    path.strip_prefix(start)
        .and_then(|path| path.strip_suffix(end))
        .and_then(|path| middle.split('*').try_fold(path, |path, part| Some(path.split_once(part)?.1)))
        .is_some()
}
