//! What a policy's decisions can depend on, and an input cut down to that.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize, Serializer};
use serde_json::value::{RawValue, to_raw_value};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Reads {
    pub input: Part,
    /// Whether it can ask the clock or draw at random, so that one input may get two answers.
    pub varies: bool,
}

/// How much of a value is read.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) enum Part {
    Whole,
    Members(BTreeMap<String, Part>),
}

impl Part {
    pub const NOTHING: Self = Self::Members(BTreeMap::new());

    /// Adds all that lies under `path`.
    pub fn add(&mut self, path: &[&str]) {
        match (path.split_first(), &mut *self) {
            (None, _) => *self = Self::Whole,
            (Some((name, rest)), Self::Members(members)) => {
                members.entry((*name).to_owned()).or_insert(Self::NOTHING).add(rest);
            }
            (Some(_), Self::Whole) => {}
        }
    }

    /// `value` without the members that are not read. Anything but an object stays as it is.
    pub fn of(&self, value: &RawValue) -> Box<RawValue> {
        to_raw_value(&Narrowed(self, value)).unwrap_or_else(|_| value.to_owned())
    }
}

struct Narrowed<'a>(&'a Part, &'a RawValue);

impl Serialize for Narrowed<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        // Of two members with one name the last counts, as it does when the input is read.
        if let Part::Members(read) = self.0
            && let Ok(members) = serde_json::from_str::<BTreeMap<String, &RawValue>>(self.1.get())
        {
            let kept = |(name, part)| Some((name, Narrowed(part, members.get::<String>(name)?)));
            return serializer.collect_map(read.iter().filter_map(kept));
        }
        self.1.serialize(serializer)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn keeps_what_is_read_however_it_is_written() {
        let mut part = Part::NOTHING;
        [&["a", "b"][..], &["c", "d"], &["c"], &["c", "e"]].iter().for_each(|path| part.add(path));
        for (whole, narrowed) in [
            (r#"{"z": 1, "c": {"x": 1.0}, "a": {"b": [2], "z": 3}}"#, r#"{"a":{"b":[2]},"c":{"x": 1.0}}"#),
            (r#"{"\u0061": {"b": 1, "b": 2}}"#, r#"{"a":{"b":2}}"#),
            (r#"{"a": {"z": 1}}"#, r#"{"a":{}}"#),
            (r#"{"a": ["b"]}"#, r#"{"a":["b"]}"#),
            ("7", "7"),
        ] {
            assert_eq!(part.of(serde_json::from_str(whole).unwrap()).get(), narrowed);
        }
    }
}
