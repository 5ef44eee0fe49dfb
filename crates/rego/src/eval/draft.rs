//! A rule's value while its definitions are adding to it.

use std::collections::{BTreeMap, BTreeSet};

use crate::{Value, program::Kind};

#[derive(Default)]
pub(super) enum Draft {
    #[default]
    Empty,
    Whole(Value),
    Set(BTreeSet<Value>),
    Object(BTreeMap<Value, Draft>),
}

impl Draft {
    /// What a rule of this kind is when no definition holds.
    pub fn of(kind: Kind) -> Self {
        match kind {
            Kind::Set => Self::Set(BTreeSet::new()),
            Kind::Keyed => Self::Object(BTreeMap::new()),
            Kind::Single | Kind::Function(_) => Self::Empty,
        }
    }

    /// The draft at `key`. `None` if this one is no object in the making.
    fn at(&mut self, key: Value) -> Option<&mut Draft> {
        if matches!(self, Self::Empty) {
            *self = Self::Object(BTreeMap::new());
        }
        match self {
            Self::Object(members) => Some(members.entry(key).or_default()),
            _ => None,
        }
    }

    /// Adds one result. `None` if that contradicts an earlier one.
    pub fn add(&mut self, kind: Kind, keys: Vec<Value>, value: Value) -> Option<()> {
        let draft = keys.into_iter().try_fold(self, Self::at)?;
        match (&mut *draft, kind) {
            (Self::Empty, Kind::Set) => *draft = Self::Set([value].into()),
            (Self::Empty, _) => *draft = Self::Whole(value),
            (Self::Set(items), Kind::Set) => drop(items.insert(value)),
            (Self::Whole(earlier), _) if kind != Kind::Set && *earlier == value => {}
            _ => return None,
        }
        Some(())
    }

    pub fn finish(self) -> Option<Value> {
        match self {
            Self::Empty => None,
            Self::Whole(value) => Some(value),
            Self::Set(items) => Some(items.into()),
            Self::Object(members) => Some(Value::object(
                members.into_iter().filter_map(|(key, draft)| Some((key, draft.finish()?))),
            )),
        }
    }
}
