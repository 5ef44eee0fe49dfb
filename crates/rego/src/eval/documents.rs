//! Follows references: into values, and into `data`, where rules, plain data and `with` meet.

use std::collections::BTreeSet;

use super::{Evaluation, Flow, Found, Frame, Patch};
use crate::{
    Value,
    program::{Branch, Kind, Node, RuleId, Term},
    value::{Float, Members},
};

/// What there is at one path under `data`.
#[derive(Clone, Copy)]
struct Spot<'a> {
    node: Option<&'a Node>,
    stored: Option<&'a Value>,
    patch: Option<&'a Patch>,
}

impl<'a> Spot<'a> {
    fn at(self, key: &Value) -> Self {
        let patch = match self.patch {
            Some(Patch::Parts(parts)) => parts.get(key),
            _ => None,
        };
        Self {
            node: self.node.and_then(|node| node.children.get(key)),
            stored: self.stored.and_then(|stored| stored_at(stored, key)),
            patch,
        }
    }

    fn keys(self) -> BTreeSet<Value> {
        let mut keys: BTreeSet<_> =
            self.stored.iter().flat_map(|value| value.entries()).map(|(key, _)| key).collect();
        keys.extend(self.node.iter().flat_map(|node| node.children.keys().cloned()));
        if let Some(Patch::Parts(parts)) = self.patch {
            keys.extend(parts.keys().cloned());
        }
        keys
    }
}

/// OPA reads plain data by a path of strings, so there `1` and `"1"` are the same key.
fn stored_at<'a>(stored: &'a Value, key: &Value) -> Option<&'a Value> {
    match (stored, key) {
        (Value::Object(members), Value::Number(number)) => members.get(&Value::from(&*number.text())),
        (Value::Array(items), Value::String(text)) => {
            items.get(usize::try_from(text.parse::<i64>().ok()?).ok()?)
        }
        _ => stored.get(key),
    }
}

impl<'p> Evaluation<'p> {
    /// Calls `found` for each value that the keys lead to. A key with unbound variables is a search.
    pub(super) fn in_value(
        &mut self,
        frame: &mut Frame,
        value: &Value,
        keys: &[Term],
        found: Found<'_, 'p>,
    ) -> Flow {
        let Some((key, rest)) = keys.split_first() else { return found(self, frame, value) };
        let inner = match key {
            Term::Constant(key) => value.get(key),
            _ => match frame.value_of(key)? {
                Some(key) => value.get(&key),
                None => {
                    return value.entries().try_for_each(|(candidate, inner)| {
                        frame.tentatively(|frame| match frame.matches(key, &candidate)? {
                            true => self.in_value(frame, inner, rest, found),
                            false => Ok(()),
                        })
                    });
                }
            },
        };
        inner.map_or(Ok(()), |inner| self.in_value(frame, inner, rest, found))
    }

    pub(super) fn in_data(&mut self, frame: &mut Frame, keys: &[Term], found: Found<'_, 'p>) -> Flow {
        let program = self.program;
        let patch = self.world.data.clone();
        let root = Spot { node: Some(&program.root), stored: Some(&program.data), patch: patch.as_ref() };
        self.in_spot(frame, root, keys, found)
    }

    fn in_spot(&mut self, frame: &mut Frame, spot: Spot<'_>, keys: &[Term], found: Found<'_, 'p>) -> Flow {
        let is_value =
            matches!(spot.patch, Some(Patch::Whole(_))) || spot.node.is_some_and(|n| n.rule.is_some());
        let Some((key, rest)) = keys.split_first().filter(|_| !is_value) else {
            if let Some(id) = spot.node.and_then(|node| node.rule) {
                self.check_keys(frame, id, keys)?;
            }
            let value = self.document(spot, keys)?;
            return value.map_or(Ok(()), |value| self.in_value(frame, &value, keys, found));
        };
        if let Some(key) = frame.value_of(key)? {
            return self.in_spot(frame, spot.at(&key), rest, found);
        }
        spot.keys().iter().try_for_each(|candidate| {
            frame.tentatively(|frame| match frame.matches(key, candidate)? {
                true => self.in_spot(frame, spot.at(candidate), rest, found),
                false => Ok(()),
            })
        })
    }

    /// OPA hands the keys that are asked for to the rule's body. There `1.0` is no index of an array,
    /// though it equals a key that the rule gives.
    fn check_keys(&self, frame: &Frame, id: RuleId, keys: &[Term]) -> Flow {
        let rule = &self.program.rules[id];
        if !matches!(rule.kind, Kind::Set | Kind::Keyed) {
            return Ok(());
        }
        for key in keys {
            let Some(Value::Number(number)) = frame.value_of(key)? else { continue };
            let is_whole_with_a_point = number.as_int().is_none() && Float::of(&number).is_integer();
            let mut branches = rule.definitions.iter().flat_map(|at| &self.program.definitions[*at].branches);
            if is_whole_with_a_point && branches.any(Branch::indexes_by_its_head) {
                let why = format!("OPA may not find the key {number} in this rule; pass it through `round`");
                return Err(frame.place.failure(why));
            }
        }
        Ok(())
    }

    /// All that is at the spot, or at least the part that the `wanted` keys lead to.
    fn document(&mut self, spot: Spot<'_>, wanted: &[Term]) -> Flow<Option<Value>> {
        let node = match (spot.patch, spot.node) {
            (Some(patch @ Patch::Whole(_)), _) | (Some(patch), None) => {
                return Ok(Some(patch.over(spot.stored)));
            }
            (None, None) => return Ok(spot.stored.cloned()),
            (_, Some(node)) => node,
        };
        if let Some(id) = node.rule {
            return match self.program.rules[id].kind {
                Kind::Function(_) => Ok(None),
                Kind::Keyed if !node.children.is_empty() => self.keyed_with_children(node, wanted),
                _ => self.rule_value(id),
            };
        }
        let mut members = Members::new();
        for key in spot.keys() {
            if let Some(value) = self.document(spot.at(&key), &[])? {
                members.insert(key, value);
            }
        }
        Ok(Some(members.into()))
    }
}
