//! JSON as text, and changing a value by paths such as `a/b/0`.

use std::{collections::BTreeMap, sync::Arc};

use serde::de::IgnoredAny;

use super::{Builtin, Call, Failure, Outcome, builtin, call::fail, signature::*};
use crate::{Value, value::JsonStyle};

const PATH: Signature = OneOf(&[STRING, ARRAY]);
const OBJECT_AND_PATHS: &[Signature] = &[OBJECT, OneOf(&[List(&PATH), Set(&PATH)])];
const OPTIONS: Signature = Record(&[("indent", STRING), ("prefix", STRING), ("pretty", BOOLEAN)]);

pub(super) static ALL: &[Builtin] = &[
    builtin("json.marshal", &[ANY], STRING, |call| Ok(call.value(0).to_json()?.into())),
    builtin("json.marshal_with_options", &[ANY, OPTIONS], STRING, marshal_with_options),
    builtin("json.unmarshal", &[STRING], ANY, |call| Ok(Value::from_json(call.text(0)?)?)),
    builtin("json.is_valid", &[STRING], BOOLEAN, is_valid),
    builtin("json.filter", OBJECT_AND_PATHS, ANY, |call| Ok(Paths::of(&call)?.kept(call.value(0)))),
    builtin("json.remove", OBJECT_AND_PATHS, ANY, |call| Ok(Paths::of(&call)?.removed(call.value(0)))),
    builtin("json.patch", &[ANY, List(&Record(&[("op", STRING), ("path", ANY)]))], ANY, patch),
];

fn marshal_with_options(call: Call) -> Outcome {
    let options = call.object(1)?;
    let mut prefix = "";
    let mut indent = "\t";
    let mut is_pretty = !options.is_empty();
    for (name, value) in options {
        match (name.as_str(), value) {
            (Some("prefix"), Value::String(text)) => prefix = text,
            (Some("indent"), Value::String(text)) => indent = text,
            (Some("pretty"), Value::Bool(flag)) => is_pretty = *flag,
            _ => return fail("the options are `pretty`, a boolean, and `indent` and `prefix`, two strings"),
        }
    }
    let text = call.value(0).to_json_in(JsonStyle { lines: is_pretty.then_some((prefix, indent)) })?;
    Ok(if is_pretty { format!("{prefix}{text}") } else { text }.into())
}

fn is_valid(call: Call) -> Outcome {
    Ok(call.value(0).as_str().is_some_and(|text| serde_json::from_str::<IgnoredAny>(text).is_ok()).into())
}

/// An array of keys, or a JSON pointer whose first slash may be left out.
fn keys_of(path: &Value) -> Outcome<Vec<Value>> {
    match path {
        Value::Array(keys) => Ok(keys.to_vec()),
        Value::String(text) if text.is_empty() => Ok(Vec::new()),
        Value::String(text) => {
            let keys = text.trim_start_matches('/').split('/');
            Ok(keys.map(|key| key.replace("~1", "/").replace("~0", "~").into()).collect())
        }
        _ => fail("a path is a string or an array"),
    }
}

/// Several paths as one tree.
#[derive(Default)]
struct Paths {
    ends_here: bool,
    below: BTreeMap<Value, Paths>,
}

impl Paths {
    fn of(call: &Call) -> Outcome<Self> {
        call.object(0)?;
        let mut root = Self::default();
        for path in call.items(1)? {
            let end =
                keys_of(path)?.into_iter().fold(&mut root, |paths, key| paths.below.entry(key).or_default());
            end.ends_here = true;
        }
        // An empty path names nothing.
        root.ends_here = false;
        Ok(root)
    }

    fn kept(&self, value: &Value) -> Value {
        self.rebuilt(value, |paths, inner| {
            paths.map(|it| if it.ends_here { inner.clone() } else { it.kept(inner) })
        })
    }

    fn removed(&self, value: &Value) -> Value {
        self.rebuilt(value, |paths, inner| match paths {
            None => Some(inner.clone()),
            Some(paths) => (!paths.ends_here).then(|| paths.removed(inner)),
        })
    }

    /// The collection with each member as `member` gives it. An index is named as a string.
    fn rebuilt(&self, value: &Value, member: fn(Option<&Self>, &Value) -> Option<Value>) -> Value {
        let members = value.entries().filter_map(|(key, inner)| {
            let name = if matches!(value, Value::Array(_)) { key.to_string().into() } else { key.clone() };
            Some((key, member(self.below.get(&name), inner)?))
        });
        match value {
            Value::Array(_) => Value::array(members.map(|(_, inner)| inner)),
            Value::Set(_) => Value::set(members.map(|(_, inner)| inner)),
            Value::Object(_) => Value::object(members),
            scalar => scalar.clone(),
        }
    }
}

/// RFC 6902, and a set's member is named by itself.
fn patch(call: Call) -> Outcome {
    let mut document = call.value(0).clone();
    for operation in call.array(1)? {
        let field = |name: &str| {
            operation.get(&name.into()).ok_or_else(|| Failure::from(format!("an operation lacks `{name}`")))
        };
        let path = keys_of(field("path")?)?;
        match field("op")?.as_str() {
            Some("add") => add(&mut document, &path, field("value")?.clone())?,
            Some("remove") => drop(take(&mut document, &path)?),
            Some("replace") if path.is_empty() => document = field("value")?.clone(),
            Some("replace") => {
                take(&mut document, &path)?;
                add(&mut document, &path, field("value")?.clone())?;
            }
            Some("move") => {
                let moved = take(&mut document, &keys_of(field("from")?)?)?;
                add(&mut document, &path, moved)?;
            }
            Some("copy") => {
                let copied = reach(&mut document, &keys_of(field("from")?)?, |found| Ok(found.clone()))?;
                add(&mut document, &path, copied)?;
            }
            Some("test") if reach(&mut document, &path, |found| Ok(found.equals(field("value")?)?))? => {}
            Some("test") => return fail("a `test` does not hold"),
            _ => return fail("`op` is one of add, remove, replace, move, copy and test"),
        }
    }
    Ok(document)
}

const NOWHERE: &str = "a path leads nowhere";

/// An index up to `last`.
fn index_of(key: &Value, last: Option<usize>) -> Outcome<usize> {
    let text = key.unquoted();
    let index = text.parse::<usize>().ok().filter(|index| index.to_string() == text && Some(*index) <= last);
    Ok(index.ok_or(NOWHERE)?)
}

fn reach<T>(value: &mut Value, path: &[Value], change: impl FnOnce(&mut Value) -> Outcome<T>) -> Outcome<T> {
    let Some((key, rest)) = path.split_first() else { return change(value) };
    match value {
        Value::Object(members) => reach(Arc::make_mut(members).get_mut(key).ok_or(NOWHERE)?, rest, change),
        Value::Array(items) => {
            let index = index_of(key, items.len().checked_sub(1))?;
            reach(&mut Arc::make_mut(items)[index], rest, change)
        }
        Value::Set(items) => {
            let mut item = Arc::make_mut(items).take(key).ok_or(NOWHERE)?;
            let result = reach(&mut item, rest, change);
            Arc::make_mut(items).insert(item);
            result
        }
        _ => fail(NOWHERE),
    }
}

fn add(document: &mut Value, path: &[Value], value: Value) -> Outcome<()> {
    let Some((key, to_parent)) = path.split_last() else {
        *document = value;
        return Ok(());
    };
    reach(document, to_parent, |parent| {
        match parent {
            Value::Object(members) => drop(Arc::make_mut(members).insert(key.clone(), value)),
            Value::Set(items) if *key == value => drop(Arc::make_mut(items).insert(value)),
            Value::Array(items) if key.as_str() == Some("-") => Arc::make_mut(items).push(value),
            Value::Array(items) => {
                let index = index_of(key, Some(items.len()))?;
                Arc::make_mut(items).insert(index, value);
            }
            _ => return fail(NOWHERE),
        }
        Ok(())
    })
}

fn take(document: &mut Value, path: &[Value]) -> Outcome {
    let (key, to_parent) = path.split_last().ok_or("the whole document cannot be removed")?;
    reach(document, to_parent, |parent| match parent {
        Value::Object(members) => Ok(Arc::make_mut(members).remove(key).ok_or(NOWHERE)?),
        Value::Set(items) => Ok(Arc::make_mut(items).take(key).ok_or(NOWHERE)?),
        Value::Array(items) => {
            let index = index_of(key, items.len().checked_sub(1))?;
            Ok(Arc::make_mut(items).remove(index))
        }
        _ => fail(NOWHERE),
    })
}
