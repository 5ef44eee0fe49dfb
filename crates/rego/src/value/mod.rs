//! Rego's values: JSON's, with sets, and with any value as an object's key.

mod float;
mod json;
mod number;
mod text;

use std::{
    cmp::Ordering,
    collections::{BTreeMap, BTreeSet},
    sync::Arc,
};

pub(crate) use self::{
    float::{Digits, Float},
    json::JsonStyle,
    number::Number,
    text::quote,
};

pub(crate) type Members = BTreeMap<Value, Value>;

/// The variants stand in the order in which Rego sorts them. A clone is cheap.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Value {
    Null,
    Bool(bool),
    Number(Number),
    String(Arc<str>),
    Array(Arc<Vec<Value>>),
    Object(Arc<BTreeMap<Value, Value>>),
    Set(Arc<BTreeSet<Value>>),
}

impl Value {
    pub fn array(items: impl IntoIterator<Item = impl Into<Value>>) -> Self {
        Self::Array(Arc::new(items.into_iter().map(Into::into).collect()))
    }

    pub fn set(items: impl IntoIterator<Item = impl Into<Value>>) -> Self {
        Self::Set(Arc::new(items.into_iter().map(Into::into).collect()))
    }

    pub fn object(members: impl IntoIterator<Item = (impl Into<Value>, impl Into<Value>)>) -> Self {
        Self::Object(Arc::new(members.into_iter().map(|(key, value)| (key.into(), value.into())).collect()))
    }

    pub fn as_str(&self) -> Option<&str> {
        match self {
            Self::String(text) => Some(text),
            _ => None,
        }
    }

    /// The number, if it is written as an integer that fits. `1.0` is not.
    pub(crate) fn as_int(&self) -> Option<i64> {
        match self {
            Self::Number(number) => number.as_int(),
            _ => None,
        }
    }

    pub(crate) fn is_collection(&self) -> bool {
        matches!(self, Self::Array(_) | Self::Object(_) | Self::Set(_))
    }

    pub(crate) fn type_name(&self) -> &'static str {
        match self {
            Self::Null => "null",
            Self::Bool(_) => "boolean",
            Self::Number(_) => "number",
            Self::String(_) => "string",
            Self::Array(_) => "array",
            Self::Object(_) => "object",
            Self::Set(_) => "set",
        }
    }

    /// What `self[key]` is.
    pub fn get(&self, key: &Value) -> Option<&Value> {
        match self {
            Self::Array(items) => items.get(usize::try_from(key.as_int()?).ok()?),
            Self::Object(members) => members.get(key),
            Self::Set(items) => items.get(key),
            _ => None,
        }
    }

    /// Each key with its value. A set's members are their own keys, and a scalar has none.
    pub(crate) fn entries(&self) -> Box<dyn Iterator<Item = (Value, &Value)> + '_> {
        match self {
            Self::Array(items) => Box::new(items.iter().enumerate().map(|(at, item)| (at.into(), item))),
            Self::Object(members) => Box::new(members.iter().map(|(key, value)| (key.clone(), value))),
            Self::Set(items) => Box::new(items.iter().map(|item| (item.clone(), item))),
            _ => Box::new(std::iter::empty()),
        }
    }

    /// As `cmp`, but fails on two numbers that OPA compares wrongly.
    pub(crate) fn compare(&self, other: &Value) -> Result<Ordering, String> {
        match (self, other) {
            (Self::Number(a), Self::Number(b)) => a.compare(b),
            (Self::Array(a), Self::Array(b)) => compare_each(a.iter(), b.iter()),
            (Self::Set(a), Self::Set(b)) => compare_each(a.iter(), b.iter()),
            (Self::Object(a), Self::Object(b)) => compare_each(flattened(a), flattened(b)),
            _ => Ok(self.cmp(other)),
        }
    }

    pub(crate) fn equals(&self, other: &Value) -> Result<bool, String> {
        Ok(self.compare(other)?.is_eq())
    }
}

fn flattened(members: &Members) -> impl Iterator<Item = &Value> {
    members.iter().flat_map(|(key, value)| [key, value])
}

fn compare_each<'a>(
    mut left: impl Iterator<Item = &'a Value>,
    mut right: impl Iterator<Item = &'a Value>,
) -> Result<Ordering, String> {
    loop {
        let order = match (left.next(), right.next()) {
            (Some(a), Some(b)) => a.compare(b)?,
            (a, b) => return Ok(a.is_some().cmp(&b.is_some())),
        };
        if order.is_ne() {
            return Ok(order);
        }
    }
}

macro_rules! convert {
    ($($from:ty => $make:expr),* $(,)?) => {$(
        impl From<$from> for Value {
            fn from(value: $from) -> Self {
                $make(value)
            }
        }
    )*};
}

convert! {
    bool => Self::Bool,
    Number => Self::Number,
    i64 => |n| Self::Number(Number::Int(n)),
    usize => |n| Self::from(n as i64),
    num_bigint::BigInt => |n| Self::Number(Number::from(n)),
    &str => |text| Self::String(Arc::from(text)),
    String => |text| Self::String(Arc::from(text)),
    &Value => Self::clone,
    Members => |members| Self::Object(Arc::new(members)),
    BTreeSet<Value> => |items| Self::Set(Arc::new(items)),
    Vec<Value> => |items| Self::Array(Arc::new(items)),
}
