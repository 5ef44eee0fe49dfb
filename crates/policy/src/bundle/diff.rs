//! A unified diff between two bundles, for whoever approves the change. Everything that can alter a
//! decision shows in it: modules, data, the entrypoint and Rego versions.

use std::{
    collections::{BTreeMap, BTreeSet},
    time::{Duration, Instant},
};

use serde_json::Value;
use similar::TextDiff;

use super::Bundle;

/// After this the diff is still right, but no longer the shortest.
const EFFORT: Duration = Duration::from_millis(500);

/// Either side may be no bundle at all. Empty when they are the same.
pub fn diff(old: Option<&Bundle>, new: Option<&Bundle>) -> String {
    let old = old.map(as_files).unwrap_or_default();
    let new = new.map(as_files).unwrap_or_default();
    let names: BTreeSet<_> = old.keys().chain(new.keys()).collect();
    let mut config = TextDiff::configure();
    config.deadline(Instant::now() + EFFORT);
    let mut output = String::new();
    for name in names {
        let side = |prefix: &str, text: Option<&String>| match text {
            Some(text) => (format!("{prefix}/{name}"), text.clone()),
            None => ("/dev/null".to_owned(), String::new()),
        };
        let (old_name, old_text) = side("a", old.get(name));
        let (new_name, new_text) = side("b", new.get(name));
        let diff = config.diff_lines(old_text.as_str(), new_text.as_str());
        output += &diff.unified_diff().header(&old_name, &new_name).to_string();
    }
    output
}

/// The parts that are not modules get names that no module can have, so none can hide them.
fn as_files(bundle: &Bundle) -> BTreeMap<String, String> {
    let mut settings = format!("entrypoint: {}\n", bundle.entrypoint);
    for (module, version) in &bundle.rego_versions {
        settings += &format!("{module}: Rego v{version}\n");
    }
    let mut files = bundle.modules.clone();
    files.insert("./settings".into(), settings);
    if !bundle.data.is_empty() {
        files.insert("./data.json".into(), format!("{:#}\n", Value::Object(bundle.data.clone())));
    }
    files
}
