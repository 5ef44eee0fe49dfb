//! Finds data that a bundle holds one directory too deep, as `tar -czf b.tgz folder` puts it.
//!
//! A rule that reads missing data is undefined, so `allow if not blocked` would then allow everyone.

use serde_json::{Map, Value};

use super::{
    faults,
    rules::{Definition, path_of},
    syntax::expressions,
};
use crate::PolicyError;

pub(super) fn check(definitions: &[Definition], data: &Map<String, Value>) -> Result<(), PolicyError> {
    let is_package = |name: &String| definitions.iter().any(|rule| rule.path.first() == Some(name));
    for definition in definitions.iter().filter(|definition| !definition.is_test) {
        let imports = definition.module.imports.iter().map(|import| import.refr.as_ref());
        for reference in imports.chain(expressions(&definition.rule)) {
            let path = path_of(reference);
            let [root, name] = &path[..path.len().min(2)] else { continue };
            if root != "data" || data.contains_key(name) || is_package(name) {
                continue;
            }
            if let Some((folder, _)) = data.iter().find(|(_, inner)| inner.get(name).is_some()) {
                let message = format!(
                    "there is no `data.{name}`, but there is `data.{folder}.{name}`: data goes by its file's \
                     directory, so pack the bundle from inside it, as with `tar -czf b.tgz -C {folder} .`"
                );
                return Err(faults::at(reference.span(), message));
            }
        }
    }
    Ok(())
}
