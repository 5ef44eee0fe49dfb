//! Refuses imports that regorus would confuse.
//!
//! In Rego an import belongs to its file. regorus keeps one table of them for each package, so a name
//! that means two things there would mean one of them everywhere, and could turn a denial into an allow.

use std::collections::HashMap;

use regorus::unstable::{Module, Ref};

use super::{
    faults,
    rules::{Definition, path_of},
};
use crate::PolicyError;

pub(super) fn check(modules: &[Ref<Module>], definitions: &[Definition]) -> Result<(), PolicyError> {
    // By package and name, the path that is meant. A rule's name means that rule.
    let mut meanings: HashMap<Vec<String>, Vec<String>> = HashMap::new();
    for rule in definitions {
        let named: Vec<_> =
            rule.path.iter().take(path_of(&rule.module.package.refr).len() + 1).cloned().collect();
        meanings.insert(named.clone(), [vec!["data".to_owned()], named].concat());
    }
    for module in modules {
        for import in &module.imports {
            let target = path_of(&import.refr);
            let alias = import.r#as.as_ref().map(|alias| alias.text()).or(target.last().map(String::as_str));
            let is_document = target.first().is_some_and(|root| root == "input" || root == "data");
            let Some(alias) = alias.filter(|_| is_document) else { continue };
            let named = [path_of(&module.package.refr), vec![alias.to_owned()]].concat();
            let meant = meanings.entry(named).or_insert_with(|| target.clone());
            if *meant != target {
                let message = format!(
                    "`{alias}` also stands for `{}` in this package, and here its files share their imports; \
                     choose another name with `as`",
                    meant.join(".")
                );
                return Err(faults::at(import.refr.span(), message));
            }
        }
    }
    Ok(())
}
