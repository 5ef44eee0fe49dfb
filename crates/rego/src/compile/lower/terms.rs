//! Terms with their names resolved and their calls taken out.

use super::{Lowerer, Output};
use crate::{
    Place,
    builtins::TEMPLATE,
    compile::scope::Meaning,
    error::Checked,
    program::{Action, Callee, Collection, Comprehension, Root, Term},
    syntax::{self, Shape, Statement},
};

impl Lowerer<'_> {
    pub(super) fn terms(&mut self, terms: &[syntax::Term], out: &mut Output) -> Checked<Vec<Term>> {
        terms.iter().map(|term| self.term(term, out)).collect()
    }

    pub(super) fn term(&mut self, term: &syntax::Term, out: &mut Output) -> Checked<Term> {
        Ok(match &term.shape {
            Shape::Scalar(value) => Term::Constant(value.clone()),
            Shape::Name(name) => match self.scopes.resolve(name) {
                Meaning::Variable(slot) => Term::Variable(slot),
                Meaning::Document(path) => {
                    let root = if path[0] == "input" { Root::Input } else { Root::Data };
                    let keys = path[1..].iter().map(|key| Term::Constant(key.as_str().into()));
                    Term::Reference(root, keys.collect())
                }
            },
            Shape::Reference(start, keys) => {
                let start = self.term(start, out)?;
                let keys = self.terms(keys, out)?;
                self.look_into(start, keys, out)
            }
            Shape::Call(name, arguments) => {
                let callee = self.callee_with_value(name, arguments.len(), term.place)?;
                let arguments = self.terms(arguments, out)?;
                self.call_for_value(callee, arguments, out)
            }
            Shape::Literal(collection, items) => self.literal(*collection, items, out)?,
            Shape::Comprehension(collection, head, body) => {
                Term::Comprehension(Box::new(self.comprehension(*collection, head, body, term.place)?))
            }
            Shape::Template(parts) => {
                let parts = self.shown(parts)?;
                self.call_for_value(Callee::Builtin(&TEMPLATE), vec![parts], out)
            }
        })
    }

    fn call_for_value(&mut self, callee: Callee, arguments: Vec<Term>, out: &mut Output) -> Term {
        let result = Term::Variable(self.scopes.fresh(""));
        out.push(Action::Call { callee, arguments, output: Some(result.clone()) });
        result
    }

    fn literal(&mut self, collection: Collection, items: &[syntax::Term], out: &mut Output) -> Checked<Term> {
        let items = match collection {
            Collection::Object => by_key(items),
            _ => items.iter().collect(),
        };
        let items = items.into_iter().map(|item| self.term(item, out)).collect::<Checked<Vec<_>>>()?;
        Ok(match items.iter().map(|item| item.constant().cloned()).collect() {
            Some(constants) => Term::Constant(collection.of(constants)),
            None => Term::Literal(collection, items),
        })
    }

    fn comprehension(
        &mut self,
        collection: Collection,
        head: &[syntax::Term],
        body: &[Statement],
        place: Place,
    ) -> Checked<Comprehension> {
        self.scopes.enter(body);
        let mut inner = Output::new(place);
        self.statements(body, &mut inner)?;
        let head = head.iter().map(|term| self.result(term, &mut inner)).collect::<Checked<_>>()?;
        self.scopes.leave()?;
        Ok(Comprehension { collection, head, body: inner.steps, is_shown: false })
    }

    /// An array with a set for each term, which is empty where the term is undefined.
    pub(super) fn shown(&mut self, terms: &[syntax::Term]) -> Checked<Term> {
        let mut sets = Vec::new();
        for term in terms {
            let set = self.comprehension(Collection::Set, std::slice::from_ref(term), &[], term.place)?;
            sets.push(Term::Comprehension(Box::new(Comprehension { is_shown: true, ..set })));
        }
        Ok(Term::Literal(Collection::Array, sets))
    }
}

/// An object's items in the order in which OPA evaluates them. Of two equal keys the last stays.
fn by_key(items: &[syntax::Term]) -> Vec<&syntax::Term> {
    let mut members: Vec<_> = items.chunks(2).rev().collect();
    members.sort_by_key(|member| (member[0].scalar().is_none(), member[0].scalar(), member[0].path()));
    members.dedup_by(|a, b| a[0].scalar().is_some() && a[0].scalar() == b[0].scalar());
    members.into_iter().flatten().collect()
}
