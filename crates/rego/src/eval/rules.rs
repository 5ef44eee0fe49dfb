//! Computes a rule's value from its definitions.

use std::collections::BTreeSet;

use super::{Attempt, Evaluation, Flow, Frame, Stop, draft::Draft, was_stopped};
use crate::{
    Definition, Place, Value,
    program::{Branch, Kind, Node, RuleId, Term},
};

/// What is done with each result of a definition. Returning [`Stop::Enough`] ends that definition.
type Taker<'a> = &'a mut dyn FnMut(&Branch, &Frame) -> Flow;

/// How many of a definition's results are needed.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Needed {
    First,
    All,
}

/// Where a definition's results go.
struct Target<'a> {
    draft: &'a mut Draft,
    /// The keys before the definition's own.
    at: &'a [Value],
    needed: Needed,
}

fn conflict(definition: &Definition) -> Stop {
    let name = definition.name();
    definition.place.failure(format!("`{name}` gets two different values; make its conditions exclusive"))
}

impl Evaluation<'_> {
    /// The value of a rule that is no function. It is computed once.
    pub(super) fn rule_value(&mut self, id: RuleId) -> Flow<Option<Value>> {
        if let Some(known) = self.world.known.get(&id) {
            return Ok(known.clone());
        }
        let value = match self.program.rules[id].kind {
            Kind::Single | Kind::Function(_) => self.single_value(id, &[])?,
            kind => {
                let mut draft = Draft::of(kind);
                self.add_rule(id, &[], &mut draft)?;
                draft.finish()
            }
        };
        self.world.known.insert(id, value.clone());
        Ok(value)
    }

    /// The one value of a rule, or of a function for these arguments.
    pub(super) fn single_value(&mut self, id: RuleId, arguments: &[Value]) -> Flow<Option<Value>> {
        let rule = &self.program.rules[id];
        // Then one definition that holds settles it, whatever the others do: in OPA too.
        let one_settles = rule.is_uniform && !rule.may_conflict;
        let mut draft = Draft::Empty;
        let needed = if rule.is_uniform { Needed::First } else { Needed::All };
        let mut failure = None;
        for index in &rule.definitions {
            match self.add_definition(*index, arguments, &mut Target { draft: &mut draft, at: &[], needed }) {
                Ok(_) if one_settles && !matches!(draft, Draft::Empty) => return Ok(draft.finish()),
                Ok(_) => {}
                Err(stop) if one_settles => failure = failure.or(Some(stop)),
                Err(stop) => return Err(stop),
            }
        }
        if let Some(failure) = failure {
            return Err(failure);
        }
        if let (Draft::Empty, Some(default)) = (&draft, rule.default) {
            self.add_definition(
                default,
                arguments,
                &mut Target { draft: &mut draft, at: &[], needed: Needed::All },
            )?;
        }
        Ok(draft.finish())
    }

    /// Adds what the rule's definitions give, under the keys in `at`.
    fn add_rule(&mut self, id: RuleId, at: &[Value], draft: &mut Draft) -> Flow {
        let rule = &self.program.rules[id];
        let has_else =
            rule.definitions.iter().any(|index| self.program.definitions[*index].branches.len() > 1);
        if rule.default.is_some() || has_else {
            let why =
                "OPA overlooks `default` and `else` inside a rule with variable keys; move this rule out";
            return Err(rule.place.failure(why));
        }
        for index in &rule.definitions {
            self.add_definition(*index, &[], &mut Target { draft, at, needed: Needed::All })?;
        }
        Ok(())
    }

    /// An object that gets keys both from definitions such as `p[key]` and from those such as `p.name`.
    pub(super) fn keyed_with_children(&mut self, node: &Node, wanted: &[Term]) -> Flow<Option<Value>> {
        let mut draft = Draft::of(Kind::Keyed);
        self.add_node(node, &[], wanted, &mut draft)?;
        Ok(draft.finish())
    }

    fn add_node(&mut self, node: &Node, at: &[Value], wanted: &[Term], draft: &mut Draft) -> Flow {
        if let Some(id) = node.rule {
            self.add_rule(id, at, draft)?;
        }
        // The others are left out, since one of them may be the rule that is asking.
        let only = wanted.get(at.len()).and_then(Term::constant);
        for (key, child) in node.children.iter().filter(|(key, _)| only.is_none_or(|only| only == *key)) {
            self.add_node(child, &[at, std::slice::from_ref(key)].concat(), wanted, draft)?;
        }
        Ok(())
    }

    pub(super) fn alone(&mut self, index: usize, attempt: &mut Attempt) -> Flow {
        let definition = &self.program.definitions[index];
        let is_constant = definition.branches.iter().all(|branch| branch.value.constant().is_some());
        let needed = if is_constant && !definition.is_keyed() { Needed::First } else { Needed::All };
        let mut draft = Draft::Empty;
        attempt.reached =
            self.add_definition(index, &[], &mut Target { draft: &mut draft, at: &[], needed })?;
        attempt.value = draft.finish();
        Ok(())
    }

    /// Whether the body binds the head's keys to something for which the rest of it does not hold.
    pub(super) fn find_failing_case(&mut self, index: usize, found: &mut bool) -> Flow {
        let definition = &self.program.definitions[index];
        let Some(branch) = definition.branches.first() else { return Ok(()) };
        let keys_in =
            |frame: &Frame| branch.keys.iter().map(|key| frame.known(key)).collect::<Flow<Vec<_>>>();
        let mut cases: Option<BTreeSet<Vec<Value>>> = None;
        for length in 0..=branch.body.len() {
            let mut frame = Frame::new(branch.variables.len(), definition.place);
            let mut bound = BTreeSet::new();
            self.run(&mut frame, &branch.body[..length], &mut |_, frame| {
                bound.extend(keys_in(frame).ok());
                Ok(())
            })?;
            match &cases {
                Some(all) => *found |= bound.len() < all.len(),
                None => cases = (!bound.is_empty()).then_some(bound),
            }
        }
        Ok(())
    }

    /// Adds what the definition gives. Returns the last statement that it reached.
    fn add_definition(
        &mut self,
        index: usize,
        arguments: &[Value],
        target: &mut Target<'_>,
    ) -> Flow<Option<Place>> {
        let definition = &self.program.definitions[index];
        if let Some(consulted) = &mut self.consulted {
            consulted.insert(index);
        }
        self.results(definition, arguments, &mut |branch, frame| {
            let mut keys = target.at.to_vec();
            for key in &branch.keys {
                keys.push(frame.known(key)?);
            }
            target
                .draft
                .add(definition.kind, keys, frame.known(&branch.value)?)
                .ok_or_else(|| conflict(definition))?;
            if target.needed == Needed::First { Err(Stop::Enough) } else { Ok(()) }
        })
    }

    /// Takes the results of the first branch that has any.
    fn results(
        &mut self,
        definition: &Definition,
        arguments: &[Value],
        take: Taker<'_>,
    ) -> Flow<Option<Place>> {
        let mut reached = None;
        for branch in &definition.branches {
            let mut frame = Frame::new(branch.variables.len(), definition.place);
            if !frame.all_match(&branch.parameters, arguments)? {
                break;
            }
            let mut holds = false;
            was_stopped(self.run(&mut frame, &branch.body, &mut |_, frame| {
                holds = true;
                take(branch, frame)
            }))?;
            reached = frame.furthest.map(|(_, place)| place).or(reached);
            if holds {
                break;
            }
        }
        Ok(reached)
    }
}
