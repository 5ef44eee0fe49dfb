//! What is known of a value before the policy runs.

use std::{collections::BTreeMap, fmt, rc::Rc};

use crate::{Value, builtins::Signature};

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Type {
    Any,
    /// By its name.
    Scalar(&'static str),
    Array(Rc<ArrayType>),
    Object(Rc<ObjectType>),
    Set(Rc<Type>),
    /// Two or more, sorted, none of them `Any` or `OneOf`.
    OneOf(Rc<Vec<Type>>),
}

#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct ArrayType {
    pub fixed: Vec<Type>,
    /// The type of any further items.
    pub rest: Option<Type>,
}

#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct ObjectType {
    pub fixed: BTreeMap<Value, Type>,
    /// The types of any further keys, and of their values.
    pub rest: Option<(Type, Type)>,
}

impl Type {
    pub const STRING: Self = Self::Scalar("string");
    const NUMBER: Self = Self::Scalar("number");

    pub fn list(item: Type) -> Self {
        Self::Array(Rc::new(ArrayType { fixed: Vec::new(), rest: Some(item) }))
    }

    /// An empty literal may stand for any array.
    pub fn tuple(fixed: Vec<Type>) -> Self {
        Self::Array(Rc::new(ArrayType { rest: fixed.is_empty().then_some(Self::Any), fixed }))
    }

    pub fn object(fixed: BTreeMap<Value, Type>, rest: Option<(Type, Type)>) -> Self {
        let rest = rest.or_else(|| fixed.is_empty().then_some((Self::Any, Self::Any)));
        Self::Object(Rc::new(ObjectType { fixed, rest }))
    }

    pub fn map(key: Type, value: Type) -> Self {
        Self::object(BTreeMap::new(), Some((key, value)))
    }

    pub fn set(items: impl IntoIterator<Item = Type>) -> Self {
        Self::Set(Rc::new(Self::union(items).unwrap_or(Self::Any)))
    }

    pub fn union(types: impl IntoIterator<Item = Type>) -> Option<Self> {
        let mut choices: Vec<_> = types.into_iter().flat_map(|each| each.choices().to_vec()).collect();
        choices.sort();
        choices.dedup();
        match choices[..] {
            [] => None,
            [Self::Any, ..] => Some(Self::Any),
            [_] => choices.pop(),
            _ => Some(Self::OneOf(Rc::new(choices))),
        }
    }

    pub fn choices(&self) -> &[Type] {
        match self {
            Self::OneOf(choices) => choices,
            single => std::slice::from_ref(single),
        }
    }

    pub fn of(value: &Value) -> Self {
        match value {
            Value::Array(items) => Self::tuple(items.iter().map(Self::of).collect()),
            Value::Set(items) => Self::set(items.iter().map(Self::of)),
            Value::Object(members) => Self::object(
                members.iter().map(|(key, value)| (key.clone(), Self::of(value))).collect(),
                None,
            ),
            scalar => Self::Scalar(scalar.type_name()),
        }
    }

    pub fn declared(signature: &Signature) -> Self {
        match signature {
            Signature::Any => Self::Any,
            Signature::Scalar(name) => Self::Scalar(name),
            Signature::List(item) => Self::list(Self::declared(item)),
            Signature::Tuple(items) => Self::tuple(items.iter().map(Self::declared).collect()),
            Signature::Set(item) => Self::set([Self::declared(item)]),
            Signature::Map(key, value) => Self::map(Self::declared(key), Self::declared(value)),
            Signature::Record(fields) => {
                let fixed = fields.iter().map(|(name, field)| (Value::from(*name), Self::declared(field)));
                Self::object(fixed.collect(), Some((Self::Any, Self::Any)))
            }
            Signature::OneOf(choices) => Self::union(choices.iter().map(Self::declared)).unwrap_or(Self::Any),
        }
    }

    /// `None` for a scalar.
    pub fn keys(&self) -> Option<Type> {
        match self {
            Self::Any => Some(Self::Any),
            Self::Scalar(_) => None,
            Self::Array(_) => Some(Self::NUMBER),
            Self::Set(item) => Some(Self::clone(item)),
            Self::Object(object) => Self::union(
                object.fixed.keys().map(Self::of).chain(object.rest.iter().map(|rest| rest.0.clone())),
            ),
            Self::OneOf(choices) => Self::union(choices.iter().filter_map(Self::keys)),
        }
    }

    pub fn values(&self) -> Option<Type> {
        match self {
            Self::Array(array) => Self::union(array.fixed.iter().chain(&array.rest).cloned()),
            Self::Object(object) => {
                Self::union(object.fixed.values().chain(object.rest.iter().map(|rest| &rest.1)).cloned())
            }
            Self::OneOf(choices) => Self::union(choices.iter().filter_map(Self::values)),
            other => other.keys(),
        }
    }

    /// The type at this key. `None` where there can be nothing.
    pub fn at(&self, key: &Value) -> Option<Type> {
        let admits = |keys: &Type| *keys == Self::Any || keys.choices().contains(&Self::of(key));
        match self {
            Self::Any => Some(Self::Any),
            Self::Scalar(_) => None,
            Self::Array(array) => array.at(usize::try_from(key.as_int()?).ok()?).cloned(),
            Self::Set(item) => admits(item).then(|| Self::of(key)),
            Self::Object(object) => {
                let further = object.rest.as_ref().filter(|(keys, _)| admits(keys));
                object.fixed.get(key).or(further.map(|(_, values)| values)).cloned()
            }
            Self::OneOf(choices) => Self::union(choices.iter().filter_map(|choice| choice.at(key))),
        }
    }

    /// Whether one value could have both types.
    pub fn meets(&self, other: &Type) -> bool {
        match (self, other) {
            (Self::Any, _) | (_, Self::Any) => true,
            (Self::OneOf(choices), other) | (other, Self::OneOf(choices)) => {
                choices.iter().any(|choice| choice.meets(other))
            }
            (Self::Scalar(a), Self::Scalar(b)) => a == b,
            (Self::Set(a), Self::Set(b)) => a.meets(b),
            (Self::Array(a), Self::Array(b)) => {
                let fixed = 0..a.fixed.len().max(b.fixed.len());
                fixed.into_iter().all(|at| a.at(at).zip(b.at(at)).is_some_and(|(a, b)| a.meets(b)))
                    && a.rest.as_ref().zip(b.rest.as_ref()).is_none_or(|(a, b)| a.meets(b))
            }
            (Self::Object(a), Self::Object(b)) => {
                let mut fixed = a.fixed.keys().chain(b.fixed.keys());
                fixed.all(|key| match (self.at(key), other.at(key)) {
                    (Some(a), Some(b)) => a.meets(&b),
                    // An open object is made of rules, and one of them may be undefined.
                    (Some(_), None) => a.rest.is_some(),
                    (None, _) => b.rest.is_some(),
                }) && a.rest.as_ref().zip(b.rest.as_ref()).is_none_or(|(a, b)| a.1.meets(&b.1))
            }
            _ => false,
        }
    }
}

impl ArrayType {
    pub fn at(&self, index: usize) -> Option<&Type> {
        self.fixed.get(index).or(self.rest.as_ref())
    }
}

impl fmt::Display for Type {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Any => f.write_str("any"),
            Self::Scalar(name) => f.write_str(name),
            Self::Set(item) => write!(f, "set<{item}>"),
            Self::OneOf(choices) => {
                f.write_str(&choices.iter().map(Self::to_string).collect::<Vec<_>>().join(" or "))
            }
            Self::Array(array) => {
                let rest = array.rest.iter().map(|item| format!("{item}…"));
                write!(
                    f,
                    "[{}]",
                    array.fixed.iter().map(Self::to_string).chain(rest).collect::<Vec<_>>().join(", ")
                )
            }
            Self::Object(object) => {
                let fixed = object.fixed.iter().map(|(key, value)| format!("{key}: {value}"));
                let rest = object.rest.iter().map(|(key, value)| format!("{key}: {value}…"));
                write!(f, "{{{}}}", fixed.chain(rest).collect::<Vec<_>>().join(", "))
            }
        }
    }
}
