//! The types of terms, and what a pattern's variables learn from a match.

use std::collections::BTreeMap;

use super::Checker;
use crate::{
    Place, Value,
    compile::types::Type,
    error::Checked,
    program::{Collection, Comprehension, Term},
};

/// How a variable takes a type from a pattern.
#[derive(Clone, Copy)]
enum Learning {
    /// It must agree with what is known.
    Exact,
    /// It is one more possibility, since the value has several.
    Possible,
}

impl Checker<'_> {
    /// Checks a whole side of a step, and gives its type.
    pub(super) fn side(&mut self, term: &Term, place: Place) -> Checked<Option<Type>> {
        match term {
            Term::Reference(root, keys) => self.reference(*root, keys, place).map(Some),
            Term::Comprehension(comprehension) => self.comprehension(comprehension).map(Some),
            other => Ok(self.type_of(other)),
        }
    }

    fn comprehension(&mut self, comprehension: &Comprehension) -> Checked<Type> {
        self.inner(|checker| {
            checker.body(&comprehension.body)?;
            let head = |at: usize| checker.type_of(&comprehension.head[at]).unwrap_or(Type::Any);
            Ok(match comprehension.collection {
                Collection::Array => Type::list(head(0)),
                Collection::Set => Type::set([head(0)]),
                Collection::Object => Type::map(head(0), head(1)),
            })
        })
    }

    /// `None` while a variable in it has no type.
    pub(super) fn type_of(&self, term: &Term) -> Option<Type> {
        let each = |items: &[Term]| items.iter().map(|item| self.type_of(item)).collect::<Option<Vec<_>>>();
        match term {
            Term::Constant(value) => Some(Type::of(value)),
            Term::Variable(slot) => self.variables[*slot].clone(),
            Term::Literal(Collection::Array, items) => each(items).map(Type::tuple),
            Term::Literal(Collection::Set, items) => {
                Some(Type::set(items.iter().filter_map(|i| self.type_of(i))))
            }
            Term::Literal(Collection::Object, items) => {
                let mut fixed = BTreeMap::new();
                let mut rest = None;
                for member in items.chunks(2) {
                    let value = self.type_of(&member[1])?;
                    match member[0].constant() {
                        Some(key) => drop(fixed.insert(key.clone(), value)),
                        None => rest = Some((self.type_of(&member[0])?, value)),
                    }
                }
                Some(Type::object(fixed, rest))
            }
            Term::Reference(..) | Term::Comprehension(_) => Some(Type::Any),
        }
    }

    pub(super) fn unify(&mut self, a: &Term, left: Option<&Type>, b: &Term, right: Option<&Type>) -> bool {
        match (left, right, a, b) {
            (Some(left), Some(right), ..) => left.meets(right),
            (None, Some(right), ..) => self.fits(a, right),
            (Some(left), None, ..) => self.fits(b, left),
            (_, _, Term::Literal(kind, these), Term::Literal(other_kind, those)) => {
                kind == other_kind
                    && these.len() == those.len()
                    && these.iter().zip(those).all(|(a, b)| {
                        let left = self.type_of(a);
                        let right = self.type_of(b);
                        self.unify(a, left.as_ref(), b, right.as_ref())
                    })
            }
            (_, _, pattern @ Term::Literal(..), other) | (_, _, other, pattern) => {
                self.fits(pattern, &Type::Any)
                    && self.type_of(pattern).is_some_and(|it| self.fits(other, &it))
            }
        }
    }

    /// Whether the term can have this type. Its variables without a type take theirs from it.
    pub(super) fn fits(&mut self, term: &Term, wanted: &Type) -> bool {
        self.fits_by(term, wanted, Learning::Exact)
    }

    fn fits_by(&mut self, term: &Term, wanted: &Type, learning: Learning) -> bool {
        match (term, wanted) {
            (Term::Variable(slot), _) => match (&self.variables[*slot], learning) {
                (Some(known), Learning::Exact) => known.meets(wanted),
                (known, _) => {
                    self.variables[*slot] = Type::union(known.iter().chain([wanted]).cloned());
                    true
                }
            },
            (Term::Constant(value), _) if value.is_collection() && *wanted != Type::Any => {
                self.fits_by(&opened(value), wanted, learning)
            }
            (Term::Literal(_, items), Type::Any) => {
                items.iter().all(|item| self.fits_by(item, wanted, Learning::Possible))
            }
            (Term::Literal(..), Type::OneOf(choices)) => {
                choices.iter().filter(|choice| self.fits_by(term, choice, Learning::Possible)).count() > 0
            }
            (Term::Literal(Collection::Array, items), Type::Array(array)) => {
                let mut items_with_types = items.iter().enumerate().map(|(at, item)| (item, array.at(at)));
                (items.len() == array.fixed.len() || array.rest.is_some())
                    && items_with_types
                        .all(|(item, it)| it.is_some_and(|it| self.fits_by(item, it, learning)))
            }
            (Term::Literal(Collection::Object, items), Type::Object(object)) => {
                (items.len() / 2 == object.fixed.len() || object.rest.is_some())
                    && items.chunks(2).all(|member| {
                        let inner = member[0].constant().map_or(Some(Type::Any), |key| wanted.at(key));
                        inner.is_some_and(|inner| self.fits_by(&member[1], &inner, learning))
                    })
            }
            (Term::Literal(Collection::Set, items), Type::Set(inner)) => {
                items.iter().all(|item| self.fits_by(item, inner, learning))
            }
            (Term::Literal(..), _) => false,
            _ => self.type_of(term).is_some_and(|given| given.meets(wanted)),
        }
    }
}

/// A constant collection as the literal that it was written as, so that each item is checked.
fn opened(value: &Value) -> Term {
    let (collection, keeps_keys) = match value {
        Value::Array(_) => (Collection::Array, false),
        Value::Set(_) => (Collection::Set, false),
        _ => (Collection::Object, true),
    };
    let items =
        value.entries().flat_map(|(key, item)| keeps_keys.then_some(key).into_iter().chain([item.clone()]));
    Term::Literal(collection, items.map(Term::Constant).collect())
}
