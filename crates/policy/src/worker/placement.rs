//! Finds data that a bundle holds one directory too deep, as `tar -czf b.tgz folder` puts it.
//!
//! A rule that reads missing data is undefined, so `allow if not blocked` would then allow everyone.

use partywall_rego::{Program, Value};
use serde_json::Map;

use crate::PolicyError;

pub(super) fn check(program: &Program, data: &Map<String, serde_json::Value>) -> Result<(), PolicyError> {
    let definitions = program.definitions();
    let is_package = |name: &str| definitions.iter().any(|rule| rule.path[0].as_str() == Some(name));
    for reference in definitions.iter().filter(|rule| !rule.is_test).flat_map(|rule| &rule.uses.data) {
        let Some(name) = reference.name.first().and_then(Value::as_str) else { continue };
        if data.contains_key(name) || is_package(name) {
            continue;
        }
        if let Some((folder, _)) = data.iter().find(|(_, inner)| inner.get(name).is_some()) {
            let message = format!(
                "there is no `data.{name}`, but there is `data.{folder}.{name}`: data goes by its file's \
                 directory, so pack the bundle from inside it, as with `tar -czf b.tgz -C {folder} .`"
            );
            return Err(PolicyError::at(program.file_of(reference.place), reference.place.line, message));
        }
    }
    Ok(())
}
