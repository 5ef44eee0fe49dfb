//! Finds calls to functions that do not exist here.
//!
//! regorus notices one only when evaluation reaches it, which could be months after the upload. So
//! every call in the syntax tree is resolved the way that regorus would: through the module's
//! imports, in its package, by full path, and last among the builtins.

use std::collections::HashSet;

use regorus::unstable::{BUILTINS, Expr, Module};

use super::{
    faults,
    rules::{Definition, path_of},
    syntax::expressions,
};
use crate::{PolicyError, Purpose};

/// Builtins whose result no input determines. The clock is not here, since it can be pinned.
pub(super) const RANDOM: [(&str, u8); 2] = [("rand.intn", 2), ("uuid.rfc4122", 1)];

/// Refused even should another crate in the build turn on the regorus features that hold them.
const NEVER: [&str; 3] = ["http.send", "opa.runtime", "test.sleep"];

pub(super) fn check(definitions: &[Definition], purpose: Purpose) -> Result<(), PolicyError> {
    let functions: HashSet<_> = definitions.iter().filter(|d| d.is_function).map(|d| &d.path[..]).collect();
    for definition in definitions {
        let callees = expressions(&definition.rule).into_iter().filter_map(|expr| match expr {
            Expr::Call { fcn, .. } => Some(fcn),
            _ => None,
        });
        for callee in callees {
            let path = path_of(callee);
            if functions.contains(&resolve(&definition.module, &path)[..]) {
                continue;
            }
            let name = path.join(".");
            if NEVER.contains(&name.as_str()) || !(name == "print" || BUILTINS.contains_key(name.as_str())) {
                let message =
                    format!("`{name}` is neither defined in this policy nor a builtin available here");
                return Err(faults::at(callee.span(), message));
            }
            if purpose == Purpose::Reproducible && RANDOM.iter().any(|(random, _)| *random == name) {
                return Err(faults::at(callee.span(), not_reproducible(&name)));
            }
        }
    }
    Ok(())
}

pub(super) fn not_reproducible(name: &str) -> String {
    format!("`{name}` is random, and this result must be reproducible")
}

/// Where under `data` a function called by this path would be defined.
fn resolve(module: &Module, path: &[String]) -> Vec<String> {
    let Some((first, rest)) = path.split_first() else { return Vec::new() };
    let imported = module.imports.iter().find_map(|import| {
        let target = path_of(&import.refr);
        let alias = import.r#as.as_ref().map(|alias| alias.text()).or(target.last().map(String::as_str));
        (alias == Some(first) && target.first()? == "data").then(|| [&target[1..], rest].concat())
    });
    match imported {
        Some(target) => target,
        None if first == "data" => rest.to_vec(),
        None => [&path_of(&module.package.refr), path].concat(),
    }
}
