//! JSON as text. A tenant's documents are checked, patched and filtered one level at a time and
//! never become numbers in memory, so every digit and escape comes back as it was sent.

use std::{borrow::Cow, fmt};

use indexmap::IndexMap;
use serde::{Deserialize, Deserializer, de};
use serde_json::value::{RawValue, to_raw_value};

use crate::{Error, Result, text};

pub const MAX_DEPTH: usize = 64;
pub const MAX_BYTES: usize = 1 << 20;

fn malformed(error: serde_json::Error) -> Error {
    Error::invalid(format!("The body is not valid JSON: {error}"))
}

/// An object's members in order, repeated keys included.
pub struct Members<'a>(pub Vec<(Cow<'a, str>, &'a RawValue)>);

/// Borrowed, unless it has escapes.
#[derive(Deserialize)]
struct Key<'a>(#[serde(borrow)] Cow<'a, str>);

impl<'de> Deserialize<'de> for Members<'de> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct Visitor;
        impl<'de> de::Visitor<'de> for Visitor {
            type Value = Members<'de>;

            fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.write_str("an object")
            }

            fn visit_map<A: de::MapAccess<'de>>(self, mut map: A) -> Result<Self::Value, A::Error> {
                let mut members = Vec::with_capacity(8);
                while let Some((Key(key), value)) = map.next_entry()? {
                    members.push((key, value));
                }
                Ok(Members(members))
            }
        }
        deserializer.deserialize_map(Visitor)
    }
}

pub fn is_object(value: &RawValue) -> bool {
    value.get().starts_with('{')
}

/// Accepts a body that every reader will understand alike, and returns its members.
pub fn check_object(body: &[u8]) -> Result<Members<'_>> {
    let body = body.strip_prefix("\u{feff}".as_bytes()).unwrap_or(body);
    if !body.trim_ascii_start().starts_with(b"{") {
        serde_json::from_slice::<&RawValue>(body).map_err(malformed)?;
        return Err(Error::invalid("The body must be a JSON object"));
    }
    check_members(serde_json::from_slice(body).map_err(malformed)?, 1)
}

fn check_members(members: Members<'_>, depth: usize) -> Result<Members<'_>> {
    if members.0.len() > 1 {
        let mut keys: Vec<&str> = members.0.iter().map(|(key, _)| &**key).collect();
        keys.sort_unstable();
        if let Some([key, _]) = keys.windows(2).find(|pair| pair[0] == pair[1]) {
            return Err(Error::invalid(format!("The key `{}` appears twice", text::clip(key, 80))));
        }
    }
    for (key, value) in &members.0 {
        check_text(key)?;
        // serde_json gives keys of this form a meaning of their own.
        if key.starts_with("$serde_json::private::") {
            return Err(Error::invalid("Keys that start with `$serde_json::private::` are reserved"));
        }
        check_value(value, depth + 1)?;
    }
    Ok(members)
}

fn check_value(value: &RawValue, depth: usize) -> Result<()> {
    let text = value.get();
    match text.as_bytes().first() {
        Some(b'{' | b'[') if depth > MAX_DEPTH => {
            Err(Error::invalid(format!("The body is nested more than {MAX_DEPTH} levels deep")))
        }
        Some(b'{') => check_members(serde_json::from_str(text).map_err(malformed)?, depth).map(drop),
        Some(b'[') => {
            let items: Vec<&RawValue> = serde_json::from_str(text).map_err(malformed)?;
            items.into_iter().try_for_each(|item| check_value(item, depth + 1))
        }
        Some(b'"') if text.contains("\\u") => {
            check_text(&serde_json::from_str::<String>(text).map_err(malformed)?)
        }
        _ => Ok(()),
    }
}

pub fn check_text(text: &str) -> Result<()> {
    if text.contains('\0') {
        return Err(Error::invalid("Text must not contain the NUL character (U+0000)"));
    }
    Ok(())
}

/// RFC 7396. What the patch does not touch keeps its text and its place.
pub fn merge_patch(target: Option<&RawValue>, patch: &RawValue) -> Result<Box<RawValue>> {
    if !is_object(patch) {
        return Ok(patch.to_owned());
    }
    let mut merged: IndexMap<Cow<'_, str>, Option<Box<RawValue>>> = IndexMap::new();
    if let Some(target) = target.filter(|target| is_object(target)) {
        let Members(members) = serde_json::from_str(target.get()).map_err(Error::internal)?;
        merged.extend(members.into_iter().map(|(key, value)| (key, Some(value.to_owned()))));
    }
    let Members(changes) = serde_json::from_str(patch.get()).map_err(malformed)?;
    for (key, change) in changes {
        let slot = merged.entry(key).or_default();
        *slot = if change.get() == "null" { None } else { Some(merge_patch(slot.as_deref(), change)?) };
    }
    merged.retain(|_, value| value.is_some());
    to_raw_value(&merged).map_err(Error::internal)
}

/// Whether `field` is the string `wanted`, or a number, boolean or null written as `wanted`.
/// A field with dots names a nested member, unless a key is spelled that way.
pub fn field_matches(document: &RawValue, field: &str, wanted: &str) -> bool {
    let Ok(Members(members)) = serde_json::from_str(document.get()) else { return false };
    let member = |name: &str| members.iter().find(|(key, _)| key == name).map(|(_, value)| *value);
    if let Some(value) = member(field) {
        return match value.get().as_bytes().first() {
            Some(b'"') => serde_json::from_str(value.get()).is_ok_and(|Key(text)| text == wanted),
            Some(b'{' | b'[') => false,
            _ => value.get() == wanted,
        };
    }
    field
        .split_once('.')
        .is_some_and(|(head, rest)| member(head).is_some_and(|inner| field_matches(inner, rest, wanted)))
}

/// For `#[serde(default, deserialize_with)]`: tells a field set to null from one left out.
pub fn present<'de, D: Deserializer<'de>, T: Deserialize<'de>>(field: D) -> Result<Option<T>, D::Error> {
    T::deserialize(field).map(Some)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn raw(text: &str) -> &RawValue {
        serde_json::from_str(text).unwrap()
    }

    #[test]
    fn a_patch_keeps_what_it_does_not_touch() {
        for (target, patch, expected) in [
            (r#"{"n":1.10,"big":1e999,"a":1}"#, r#"{"a":null}"#, r#"{"n":1.10,"big":1e999}"#),
            (r#"{"a":{"b":1,"c":2}}"#, r#"{"a":{"b":null,"d":3}}"#, r#"{"a":{"c":2,"d":3}}"#),
            (r#"{"a":[1,2]}"#, r#"{"a":[null]}"#, r#"{"a":[null]}"#),
            (r#"{"a":1,"e":null}"#, r#"{"a":{"b":{"c":null}}}"#, r#"{"a":{"b":{}},"e":null}"#),
        ] {
            assert_eq!(merge_patch(Some(raw(target)), raw(patch)).unwrap().get(), expected);
        }
    }

    #[test]
    fn nesting_stops_at_the_limit() {
        let nested = |depth: usize| format!(r#"{{"a":{}{}}}"#, "[".repeat(depth - 1), "]".repeat(depth - 1));
        assert!(check_object(nested(MAX_DEPTH).as_bytes()).is_ok());
        assert!(check_object(nested(MAX_DEPTH + 1).as_bytes()).is_err());
    }
}
