//! What `with` has put in place of parts of a document.

use std::{collections::BTreeMap, sync::Arc};

use crate::{Value, value::Members};

#[derive(Clone)]
pub(super) enum Patch {
    Whole(Value),
    Parts(Arc<BTreeMap<Value, Patch>>),
}

impl Patch {
    /// The `earlier` patch, and then `value` at `path`.
    pub fn adding(earlier: Option<&Patch>, path: &[Value], value: Value) -> Self {
        let Some((key, rest)) = path.split_first() else { return Self::Whole(value) };
        let mut parts = match earlier {
            Some(Self::Whole(whole)) => {
                return Self::Whole(Self::adding(None, path, value).over(Some(whole)));
            }
            Some(Self::Parts(parts)) => BTreeMap::clone(parts),
            None => BTreeMap::new(),
        };
        parts.insert(key.clone(), Self::adding(parts.get(key), rest, value));
        Self::Parts(Arc::new(parts))
    }

    /// The document with this patch. Whatever stands in the way of a path becomes an object.
    pub fn over(&self, document: Option<&Value>) -> Value {
        let parts = match self {
            Self::Whole(value) => return value.clone(),
            Self::Parts(parts) => parts,
        };
        let mut members = match document {
            Some(Value::Object(members)) => Members::clone(members),
            _ => Members::new(),
        };
        for (key, part) in parts.iter() {
            members.insert(key.clone(), part.over(members.get(key)));
        }
        members.into()
    }
}
