//! Builds the `data` document: each data file is mounted at the path of its directory.
//!
//! A parsed value weighs many times its text, and YAML aliases multiply it again. So values are
//! counted against one allowance for the whole bundle before they are built.

use serde_json::{Map, Value, map::Entry};

use super::{MAX_DATA_DEPTH, MAX_DATA_VALUES, MAX_UNPACKED_BYTES};
use crate::PolicyError;

#[derive(Default)]
pub(super) struct Data {
    root: Map<String, Value>,
    values: usize,
    text_bytes: usize,
}

impl Data {
    pub fn add_json(&mut self, name: &str, text: &str) -> Result<(), PolicyError> {
        if self.values + least_values_in(text) > MAX_DATA_VALUES {
            return Err(too_much(name));
        }
        let value: Value = serde_json::from_str(text).map_err(|e| PolicyError::at(name, e.line(), e))?;
        require_exact_numbers(name, text)?;
        self.mount(name, value)
    }

    pub fn add_yaml(&mut self, name: &str, text: &str) -> Result<(), PolicyError> {
        let mut options = serde_saphyr::options! {
            // Keys count as nodes, hence twice the values.
            budget: serde_saphyr::budget! {
                max_nodes: 2 * MAX_DATA_VALUES,
                max_depth: MAX_DATA_DEPTH,
                max_total_scalar_bytes: MAX_UNPACKED_BYTES,
                max_recorded_anchor_bytes: MAX_UNPACKED_BYTES,
            },
        };
        options.alias_limits.max_total_replayed_events = MAX_DATA_VALUES;
        let value = serde_saphyr::from_str_with_options(text, options).map_err(|error| {
            let cause = error.without_snippet().render_with_formatter(&serde_saphyr::UserMessageFormatter);
            match error.location() {
                Some(location) => PolicyError::at(name, location.line(), cause),
                None => PolicyError::in_file(name, cause),
            }
        })?;
        super::yaml::require_one_reading(name, text)?;
        self.mount(name, value)
    }

    fn mount(&mut self, name: &str, value: Value) -> Result<(), PolicyError> {
        let directories = name.rsplit('/').skip(1);
        let nested = directories.fold(value, |inner, key| Map::from_iter([(key.to_owned(), inner)]).into());
        self.charge(name, &nested, 0)?;
        match nested {
            Value::Object(fields) => merge(&mut self.root, fields)
                .map_err(|path| PolicyError::in_file(name, format!("another file also sets `data.{path}`"))),
            Value::Null => Ok(()),
            _ => Err(PolicyError::in_file(name, "the data at the root must be an object")),
        }
    }

    pub fn into_root(self) -> Map<String, Value> {
        self.root
    }

    fn charge(&mut self, name: &str, value: &Value, depth: usize) -> Result<(), PolicyError> {
        if depth > MAX_DATA_DEPTH {
            return Err(PolicyError::in_file(name, format!("data may nest at most {MAX_DATA_DEPTH} deep")));
        }
        self.values += 1;
        self.text_bytes += match value {
            Value::String(text) => text.len(),
            Value::Object(fields) => fields.keys().map(String::len).sum(),
            _ => 0,
        };
        if self.values > MAX_DATA_VALUES || self.text_bytes > MAX_UNPACKED_BYTES {
            return Err(too_much(name));
        }
        match value {
            Value::Array(items) => items.iter().try_for_each(|item| self.charge(name, item, depth + 1)),
            Value::Object(fields) => fields.values().try_for_each(|item| self.charge(name, item, depth + 1)),
            _ => Ok(()),
        }
    }
}

fn too_much(name: &str) -> PolicyError {
    let mebibytes = MAX_UNPACKED_BYTES >> 20;
    PolicyError::in_file(
        name,
        format!("data may hold at most {MAX_DATA_VALUES} values and {mebibytes} MiB of text"),
    )
}

/// Data is kept with numbers of 64 bits, and OPA would not round a longer one.
fn require_exact_numbers(name: &str, json: &str) -> Result<(), PolicyError> {
    let exactly = |text: &str| partywall_rego::Value::from_json(text).ok();
    let is_rounded = |number: &&str| {
        number.parse::<serde_json::Number>().is_ok_and(|kept| exactly(&kept.to_string()) != exactly(number))
    };
    // No string spans lines.
    for (index, line) in json.lines().enumerate() {
        let plain = line.replace(r"\\", "").replace(r#"\""#, "");
        let outside_strings = plain.split('"').step_by(2);
        let mut words =
            outside_strings.flat_map(|part| part.split([',', ':', '[', ']', '{', '}', ' ', '\t']));
        if let Some(number) = words.find(is_rounded) {
            let message =
                format!("{number} has more digits than data can keep; put it in a rule, or quote it");
            return Err(PolicyError::at(name, index + 1, message));
        }
    }
    Ok(())
}

/// A lower bound on the values in JSON text, from its punctuation outside strings.
fn least_values_in(json: &str) -> usize {
    let mut containers = 0;
    let mut commas = 0;
    let mut quoted = false;
    let mut bytes = json.bytes();
    while let Some(byte) = bytes.next() {
        match byte {
            b'\\' => _ = bytes.next(),
            b'"' => quoted = !quoted,
            b'{' | b'[' if !quoted => containers += 1,
            b',' if !quoted => commas += 1,
            _ => {}
        }
    }
    usize::max(containers, commas)
}

/// Objects merge; any other overlap is an error, which gives its path.
fn merge(into: &mut Map<String, Value>, from: Map<String, Value>) -> Result<(), String> {
    for (key, value) in from {
        match into.entry(key.clone()) {
            Entry::Vacant(place) => _ = place.insert(value),
            Entry::Occupied(place) => match (place.into_mut(), value) {
                (Value::Object(into), Value::Object(from)) => {
                    merge(into, from).map_err(|path| format!("{key}.{path}"))?;
                }
                _ => return Err(key),
            },
        }
    }
    Ok(())
}
