//! The variables of one running definition, and matching values with patterns.

use std::collections::BTreeSet;

use super::{Flow, Stop};
use crate::{
    Place, Value,
    program::{Collection, Slot, Term},
};

pub(super) struct Frame {
    values: Vec<Option<Value>>,
    /// The slots that are bound, in the order in which they were.
    trail: Vec<Slot>,
    /// The statement that is running.
    pub place: Place,
    /// The furthest statement that has run, with the number of steps from it to the end.
    pub furthest: Option<(usize, Place)>,
}

impl Frame {
    pub fn new(slots: usize, place: Place) -> Self {
        Self { values: vec![None; slots], trail: Vec::new(), place, furthest: None }
    }

    pub fn get(&self, slot: Slot) -> Option<&Value> {
        self.values[slot].as_ref()
    }

    pub fn bind(&mut self, slot: Slot, value: Value) {
        self.values[slot] = Some(value);
        self.trail.push(slot);
    }

    /// Runs `work`, and then takes back what it bound.
    pub fn tentatively<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> T {
        let mark = self.trail.len();
        let place = self.place;
        let result = work(self);
        self.trail.drain(mark..).for_each(|slot| self.values[slot] = None);
        self.place = place;
        result
    }

    /// `None` while a variable in it is unbound.
    pub fn value_of(&self, term: &Term) -> Flow<Option<Value>> {
        Ok(match term {
            Term::Constant(value) => Some(value.clone()),
            Term::Variable(slot) => self.get(*slot).cloned(),
            Term::Literal(collection, items) => {
                let values =
                    items.iter().map(|item| self.value_of(item)).collect::<Flow<Option<Vec<_>>>>()?;
                values.map(|values| self.collected(*collection, values)).transpose()?
            }
            Term::Reference(..) | Term::Comprehension(_) => None,
        })
    }

    /// As [`Collection::of`], but an object must not get two values for one key.
    pub fn collected(&self, collection: Collection, items: Vec<Value>) -> Flow<Value> {
        if collection != Collection::Object {
            return Ok(collection.of(items));
        }
        let object = collection.of(items.clone());
        match items.chunks(2).find(|member| object.get(&member[0]) != Some(&member[1])) {
            Some(_) => Err(self.place.failure("this object gets two values for one key")),
            None => Ok(object),
        }
    }

    /// The value of a term whose variables the compiler found to be bound by now.
    pub fn known(&self, term: &Term) -> Flow<Value> {
        self.value_of(term)?.ok_or_else(|| self.unbound())
    }

    pub fn unbound(&self) -> Stop {
        self.place.failure("a variable has no value yet; assign it on a line above")
    }

    fn equal(&self, a: &Value, b: &Value) -> Flow<bool> {
        a.equals(b).map_err(|why| self.place.failure(why))
    }

    /// Binds the pattern's variables so that it is the value, if that can be done.
    pub fn matches(&mut self, pattern: &Term, value: &Value) -> Flow<bool> {
        match (pattern, value) {
            (Term::Constant(wanted), _) => self.equal(wanted, value),
            (Term::Variable(slot), _) => match self.get(*slot) {
                Some(bound) => self.equal(bound, value),
                None => {
                    self.bind(*slot, value.clone());
                    Ok(true)
                }
            },
            (Term::Literal(Collection::Array, patterns), Value::Array(items)) => {
                Ok(patterns.len() == items.len() && self.all_match(patterns, items)?)
            }
            (Term::Literal(Collection::Object, items), Value::Object(members)) => {
                let mut keys = BTreeSet::new();
                for member in items.chunks(2) {
                    let key = self.known(&member[0])?;
                    match members.get(&key) {
                        Some(inner) if self.matches(&member[1], inner)? => keys.insert(key),
                        _ => return Ok(false),
                    };
                }
                Ok(keys.len() == members.len())
            }
            (Term::Literal(Collection::Set, _), _) => self.equal(&self.known(pattern)?, value),
            _ => Ok(false),
        }
    }

    pub fn all_match(&mut self, patterns: &[Term], values: &[Value]) -> Flow<bool> {
        for (pattern, value) in patterns.iter().zip(values) {
            if !self.matches(pattern, value)? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Matches two terms, each of which may have unbound variables.
    pub fn unifies(&mut self, a: &Term, b: &Term) -> Flow<bool> {
        let mut open = Vec::new();
        if !self.unifies_or_waits(a, b, &mut open)? {
            return Ok(false);
        }
        while !open.is_empty() {
            let bound = self.trail.len();
            for (a, b) in std::mem::take(&mut open) {
                if !self.unifies_or_waits(a, b, &mut open)? {
                    return Ok(false);
                }
            }
            if !open.is_empty() && self.trail.len() == bound {
                return Err(self.unbound());
            }
        }
        Ok(true)
    }

    /// Adds to `open` the pairs of which neither side is known yet.
    fn unifies_or_waits<'t>(
        &mut self,
        a: &'t Term,
        b: &'t Term,
        open: &mut Vec<(&'t Term, &'t Term)>,
    ) -> Flow<bool> {
        for (source, pattern) in [(b, a), (a, b)] {
            if let Some(value) = self.value_of(source)? {
                return self.matches(pattern, &value);
            }
        }
        let (Term::Literal(kind, these), Term::Literal(other_kind, those)) = (a, b) else {
            open.push((a, b));
            return Ok(true);
        };
        if kind != other_kind || these.len() != those.len() {
            return Ok(false);
        }
        for (a, b) in these.iter().zip(those) {
            if !self.unifies_or_waits(a, b, open)? {
                return Ok(false);
            }
        }
        Ok(true)
    }
}
