//! One call of a builtin, and its arguments as the types that it needs.

use std::{collections::BTreeSet, fmt::Display};

use num_bigint::BigInt;

use super::{Host, Outcome};
use crate::{
    Place, Value,
    value::{Float, Members, Number},
};

pub(crate) enum Failure {
    Undefined,
    Error(String),
}

impl<T: Display> From<T> for Failure {
    fn from(why: T) -> Self {
        Self::Error(why.to_string())
    }
}

pub(super) fn fail<T>(why: impl Display) -> Outcome<T> {
    Err(why.into())
}

pub(super) fn text_in(value: &Value) -> Outcome<&str> {
    value.as_str().ok_or_else(|| format!("needs strings, but got {}", value.type_name()).into())
}

pub(super) fn number_in(value: &Value) -> Outcome<&Number> {
    match value {
        Value::Number(number) => Ok(number),
        other => fail(format!("needs numbers, but got {}", other.type_name())),
    }
}

/// Go's strings may hold any bytes. Ours may not, so that is an error here.
pub(super) fn utf8(bytes: Vec<u8>) -> Outcome {
    Ok(String::from_utf8(bytes).map_err(|_| "the result is not UTF-8 text")?.into())
}

pub(super) struct Call<'a, 'p> {
    pub host: &'a mut Host<'p>,
    pub place: Place,
    pub arguments: &'a [Value],
}

impl<'a> Call<'a, '_> {
    pub fn value(&self, at: usize) -> &'a Value {
        &self.arguments[at]
    }

    pub fn wrong<T>(&self, at: usize, wanted: &str) -> Outcome<T> {
        fail(format!("argument {} must be {wanted}, but is {}", at + 1, self.value(at).type_name()))
    }

    pub fn text(&self, at: usize) -> Outcome<&'a str> {
        self.value(at).as_str().map_or_else(|| self.wrong(at, "a string"), Ok)
    }

    pub fn number(&self, at: usize) -> Outcome<&'a Number> {
        number_in(self.value(at)).or_else(|_| self.wrong(at, "a number"))
    }

    pub fn float(&self, at: usize) -> Outcome<Float> {
        self.number(at).map(Float::of)
    }

    /// One that is written as an integer.
    pub fn int(&self, at: usize) -> Outcome<i64> {
        self.number(at)?.as_int().map_or_else(|| self.wrong(at, "an integer without a point"), Ok)
    }

    /// One without a fraction, however it is written, as exact as OPA's arithmetic is.
    pub fn whole(&self, at: usize) -> Outcome<BigInt> {
        match self.number(at)? {
            Number::Int(int) => Ok((*int).into()),
            other => match Float::of(other) {
                float if float.is_integer() => Ok(float.truncated()),
                _ => self.wrong(at, "a whole number"),
            },
        }
    }

    pub fn array(&self, at: usize) -> Outcome<&'a [Value]> {
        match self.value(at) {
            Value::Array(items) => Ok(items),
            _ => self.wrong(at, "an array"),
        }
    }

    pub fn set(&self, at: usize) -> Outcome<&'a BTreeSet<Value>> {
        match self.value(at) {
            Value::Set(items) => Ok(items),
            _ => self.wrong(at, "a set"),
        }
    }

    pub fn object(&self, at: usize) -> Outcome<&'a Members> {
        match self.value(at) {
            Value::Object(members) => Ok(members),
            _ => self.wrong(at, "an object"),
        }
    }

    /// The items of an array or a set.
    pub fn items(&self, at: usize) -> Outcome<Vec<&'a Value>> {
        items_in(self.value(at)).map_or_else(|| self.wrong(at, "an array or a set"), Ok)
    }

    pub fn texts(&self, at: usize) -> Outcome<Vec<&'a str>> {
        self.items(at)?.into_iter().map(text_in).collect()
    }

    /// Random bits, the same for the same arguments.
    pub fn draw(&mut self) -> Outcome<u128> {
        let random =
            self.host.environment.random.ok_or("it is random, and this result must be reproducible")?;
        Ok(*self.host.draws.entry(self.arguments.to_vec()).or_insert_with(random))
    }
}

pub(super) fn items_in(value: &Value) -> Option<Vec<&Value>> {
    match value {
        Value::Array(items) => Some(items.iter().collect()),
        Value::Set(items) => Some(items.iter().collect()),
        _ => None,
    }
}
