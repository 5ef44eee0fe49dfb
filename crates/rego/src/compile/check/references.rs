//! The types of references. One that can lead nowhere is refused.

use super::Checker;
use crate::{
    Place,
    compile::types::Type,
    error::Checked,
    program::{Kind, Node, Root, Term, dotted},
};

impl Checker<'_> {
    pub(super) fn reference(&mut self, root: Root, keys: &[Term], place: Place) -> Checked<Type> {
        match root {
            Root::Input => self.look_into(Type::Any, keys, place),
            Root::Variable(slot) => {
                let start = self.variables[slot].get_or_insert(Type::Any).clone();
                self.look_into(start, keys, place)
            }
            Root::Data => self.data_reference(keys, place),
        }
    }

    fn data_reference(&mut self, keys: &[Term], place: Place) -> Checked<Type> {
        let mut node = &self.program.root;
        for (depth, key) in keys.iter().enumerate() {
            if node.rule.is_some() {
                return self.look_into(self.node_type(node, place)?, &keys[depth..], place);
            }
            let names = node.children.keys().map(Type::of).chain([Type::STRING]);
            let must_be_name = depth < 2 || matches!(key, Term::Variable(_));
            if must_be_name && !self.fits(key, &Type::union(names).unwrap_or(Type::Any)) {
                return place.refuse("a package is looked into by name, so this key must be a string");
            }
            match key.constant().and_then(|key| node.children.get(key)) {
                Some(child) => node = child,
                None => return self.look_into(Type::Any, &keys[depth + 1..], place),
            }
        }
        self.node_type(node, place)
    }

    fn node_type(&self, node: &Node, place: Place) -> Checked<Type> {
        if let Some(rule) = node.rule.map(|id| &self.program.rules[id])
            && matches!(rule.kind, Kind::Function(_))
        {
            let name = dotted(&rule.path);
            return place.refuse(format!("`{name}` is a function, not a value; call it with its arguments"));
        }
        Ok(self.document_type(node))
    }

    fn document_type(&self, node: &Node) -> Type {
        let fixed = node.children.iter().map(|(key, child)| (key.clone(), self.document_type(child)));
        match node.rule {
            Some(id) if node.children.is_empty() => {
                self.rules.get(&id).map_or(Type::Any, |rule| rule.value.clone())
            }
            Some(id) => {
                let values = self.rules.get(&id).and_then(|rule| rule.value.values()).unwrap_or(Type::Any);
                Type::object(fixed.collect(), Some((Type::Any, values)))
            }
            None => Type::object(fixed.collect(), Some((Type::STRING, Type::Any))),
        }
    }

    fn look_into(&mut self, start: Type, keys: &[Term], place: Place) -> Checked<Type> {
        keys.iter().try_fold(start, |outer, key| {
            let inner = match key.constant().filter(|key| !key.is_collection()) {
                Some(key) => outer.at(key),
                None => outer.keys().filter(|keys| self.fits(key, keys)).and_then(|_| outer.values()),
            };
            inner.ok_or_else(|| {
                let key = key.constant().map_or("such a key".to_owned(), |key| format!("the key {key}"));
                place.fault(format!("this is always undefined: {outer} never has {key}; check the reference"))
            })
        })
    }
}
