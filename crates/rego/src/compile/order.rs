//! Sorts a body's steps so that each variable is bound before it is read.
//!
//! Steps keep their written order, but one that must wait runs in a later pass, as in OPA. The order
//! shows in what an array comprehension gives. A variable that nothing binds is "unsafe".

use std::collections::BTreeSet;

use crate::{
    Place,
    error::Checked,
    program::{Action, Branch, Collection, Comprehension, Slot, Step, Term},
};

type Slots = BTreeSet<Slot>;

pub(super) fn branch(branch: &mut Branch, place: Place) -> Checked {
    let sorter = Sorter { variables: &branch.variables };
    let mut bound = Slots::new();
    branch.parameters.iter().for_each(|parameter| add_pattern(parameter, &mut bound));
    sorter.require(&variables_in(&branch.parameters), &bound, place)?;
    sorter.body(&mut branch.body, &mut bound)?;
    sorter.require(&variables_in(branch.keys.iter().chain([&branch.value])), &bound, branch.value_place)
}

struct Sorter<'a> {
    variables: &'a [String],
}

/// A step with the variables that it names.
struct Waiting {
    step: Step,
    own: Slots,
    /// Those of the enclosing body that its inner bodies use.
    captured: Slots,
}

impl Sorter<'_> {
    fn body(&self, body: &mut Vec<Step>, bound: &mut Slots) -> Checked {
        let in_body: Slots = body.iter().flat_map(|step| variables_in(step.terms())).collect();
        let mut waiting: Vec<_> = std::mem::take(body)
            .into_iter()
            .map(|step| Waiting {
                own: variables_in(step.terms()),
                captured: &inner_variables(&step) & &in_body,
                step,
            })
            .collect();
        while !waiting.is_empty() {
            let before = waiting.len();
            for mut next in std::mem::take(&mut waiting) {
                if !next.missing(bound).is_empty() {
                    waiting.push(next);
                    continue;
                }
                self.inner_bodies(&mut next.step, bound)?;
                bound.extend(next.own);
                body.push(next.step);
            }
            if waiting.len() == before {
                return self.blame(&waiting, bound);
            }
        }
        Ok(())
    }

    /// Names a variable that the author wrote, since ours only wait for theirs.
    fn blame(&self, stuck: &[Waiting], bound: &Slots) -> Checked {
        let mut missing =
            stuck.iter().flat_map(|next| next.missing(bound).into_iter().map(move |slot| (next, slot)));
        let Some((next, slot)) = missing.find(|(_, slot)| !self.variables[*slot].is_empty()) else {
            return stuck[0].step.place.refuse("this can never be evaluated; split it into assignments");
        };
        if next.step.is_negated {
            let name = &self.variables[slot];
            return next.step.place.refuse(format!(
                "`{name}` is unsafe: `not` cannot search for it; bind it above, or negate a rule that searches"
            ));
        }
        self.require(&[slot].into(), bound, next.step.place)
    }

    fn require(&self, needed: &Slots, bound: &Slots, place: Place) -> Checked {
        match needed.difference(bound).next() {
            Some(slot) => place.refuse(format!(
                "`{}` is unsafe: nothing gives it a value; check its spelling, or bind it with `:=` or `some … in`",
                self.variables[*slot]
            )),
            None => Ok(()),
        }
    }

    fn inner_bodies(&self, step: &mut Step, bound: &Slots) -> Checked {
        let place = step.place;
        let terms = match &mut step.action {
            Action::Every { key, value, body, .. } => {
                return self.body(body, &mut (bound | &[*key, *value].into()));
            }
            Action::Not(body) => return self.body(body, &mut bound.clone()),
            Action::Test(term) => vec![term],
            Action::Unify(a, b) | Action::Equal(a, b) => vec![a, b],
            Action::Call { arguments, output, .. } => arguments.iter_mut().chain(output).collect(),
        };
        terms.into_iter().try_for_each(|term| self.comprehensions_in(term, bound, place))
    }

    fn comprehensions_in(&self, term: &mut Term, bound: &Slots, place: Place) -> Checked {
        match term {
            Term::Literal(_, inner) | Term::Reference(_, inner) => {
                inner.iter_mut().try_for_each(|term| self.comprehensions_in(term, bound, place))
            }
            Term::Comprehension(comprehension) => self.comprehension(comprehension, bound, place),
            Term::Constant(_) | Term::Variable(_) => Ok(()),
        }
    }

    fn comprehension(&self, comprehension: &mut Comprehension, outer: &Slots, place: Place) -> Checked {
        if comprehension.is_shown {
            let mut written = variables_in(comprehension.body.iter().flat_map(Step::terms));
            written.retain(|slot| !self.variables[*slot].is_empty());
            self.require(&written, outer, place)?;
        }
        let mut bound = outer.clone();
        self.body(&mut comprehension.body, &mut bound)?;
        self.require(&variables_in(&comprehension.head), &bound, place)
    }
}

impl Waiting {
    /// What other steps must bind before this one can run.
    fn missing(&self, bound: &Slots) -> Slots {
        let mut known = &self.own & bound;
        if !self.step.is_negated {
            add_outputs(&self.step, &mut known);
        }
        &(&self.own - &known) | &(&self.captured - bound)
    }
}

fn add_outputs(step: &Step, known: &mut Slots) {
    let before = known.clone();
    for term in step.all_terms() {
        if let Term::Reference(_, keys) = term
            && term.variable().is_none_or(|root| before.contains(&root))
        {
            keys.iter().for_each(|key| add_pattern(key, known));
        }
    }
    match &step.action {
        Action::Unify(a, b) => loop {
            let count = known.len();
            add_unified(a, b, known);
            if known.len() == count {
                break;
            }
        },
        Action::Call { arguments, output: Some(output), .. } if variables_in(arguments).is_subset(known) => {
            add_pattern(output, known);
        }
        _ => {}
    }
}

fn add_unified(a: &Term, b: &Term, known: &mut Slots) {
    if let (Term::Literal(kind, left), Term::Literal(other_kind, right)) = (a, b)
        && kind == other_kind
        && *kind != Collection::Set
    {
        return left.iter().zip(right).for_each(|(a, b)| add_unified(a, b, known));
    }
    for (source, pattern) in [(a, b), (b, a)] {
        let has_unknown_key = matches!(pattern, Term::Literal(Collection::Object, items)
            if items.iter().step_by(2).any(|key| key.constant().is_none()));
        // OPA pairs two written objects by their keys as they are written.
        let is_unpaired = has_unknown_key && source.constant().is_some();
        if !is_unpaired && variables_in([source]).is_subset(known) {
            add_pattern(pattern, known);
        }
    }
}

/// Adds the variables that matching a value with this pattern binds.
fn add_pattern(pattern: &Term, slots: &mut Slots) {
    match pattern {
        Term::Variable(slot) => drop(slots.insert(*slot)),
        Term::Literal(Collection::Array, items) => items.iter().for_each(|item| add_pattern(item, slots)),
        Term::Literal(Collection::Object, items) => {
            items.iter().skip(1).step_by(2).for_each(|value| add_pattern(value, slots));
        }
        _ => {}
    }
}

/// Not those inside a comprehension.
fn variables_in<'t>(terms: impl IntoIterator<Item = &'t Term>) -> Slots {
    let mut parts = Vec::new();
    terms.into_iter().for_each(|term| term.add_parts(&mut parts));
    parts.into_iter().filter_map(Term::variable).collect()
}

fn inner_variables(step: &Step) -> Slots {
    let mut steps = Vec::new();
    step.add_steps(&mut steps);
    let mut slots = variables_in(steps[1..].iter().flat_map(|inner| inner.terms()));
    for term in steps.iter().flat_map(|step| step.all_terms()) {
        if let Term::Comprehension(comprehension) = term {
            slots.extend(variables_in(&comprehension.head));
        }
    }
    slots
}
