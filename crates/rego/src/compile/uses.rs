//! Finds what each definition names, and so which rules depend on which.

use std::collections::BTreeSet;

use crate::{
    Definition, Mention, Program, Uses, Value,
    error::Checked,
    program::{Action, Callee, Collection, Kind, Node, Root, RuleId, Step, Term, With, dotted},
};

/// Fills in every definition's `uses`. Returns the rules, each after those that it depends on.
pub(super) fn link(program: &mut Program) -> Checked<Vec<RuleId>> {
    for index in 0..program.definitions.len() {
        program.definitions[index].uses = uses_of(program, &program.definitions[index])?;
    }
    let mut sorter = Sorter { program, sorted: Vec::new(), done: BTreeSet::new(), trail: Vec::new() };
    (0..program.rules.len()).try_for_each(|id| sorter.visit(id))?;
    let sorted = sorter.sorted;
    for id in sorted.iter().copied() {
        program.rules[id].is_uniform = is_uniform(program, id);
        program.rules[id].may_conflict = may_conflict(program, id);
    }
    Ok(sorted)
}

fn steps_of(definition: &Definition) -> Vec<&Step> {
    let mut steps = Vec::new();
    definition.branches.iter().flat_map(|branch| &branch.body).for_each(|step| step.add_steps(&mut steps));
    steps
}

fn uses_of(program: &Program, definition: &Definition) -> Checked<Uses> {
    let mut uses = Uses::default();
    for step in steps_of(definition) {
        let place = step.place;
        for term in step.terms() {
            let Term::Reference(root, keys) = term else { continue };
            let keys: Vec<_> = keys.iter().map(Term::constant).collect();
            let mention = Mention { place, name: keys.iter().map_while(|key| key.cloned()).collect() };
            match root {
                Root::Input => uses.input.push(mention),
                Root::Data => {
                    uses.data.push(mention);
                    add_reachable(&program.root, &keys, &mut uses.rules);
                }
                Root::Variable(_) => {}
            }
        }
        let mut callees = Vec::new();
        for with in &step.withs {
            match with {
                With::Function(replaced, other) => callees.extend([*replaced, *other]),
                With::Result(replaced, _) => callees.push(*replaced),
                With::Data(path, _) => {
                    add_reachable(&program.root, &path.iter().map(Some).collect::<Vec<_>>(), &mut uses.rules);
                }
                With::Input(..) => {}
            }
        }
        if let Action::Call { callee, arguments, .. } = &step.action {
            callees.push(*callee);
            if let Callee::Builtin(builtin) = callee {
                let literals: Vec<_> = arguments.iter().map(Term::constant).collect();
                program.patterns.prepare(builtin.name, &literals).map_err(|why| place.fault(why))?;
            }
        }
        for callee in callees {
            match callee {
                Callee::Builtin(builtin) => uses.builtins.push(Mention { place, name: builtin.name }),
                Callee::Function(id) => drop(uses.rules.insert(id)),
            }
        }
    }
    Ok(uses)
}

/// Adds the rules that a reference may reach. A key that is not constant may be any.
fn add_reachable(node: &Node, keys: &[Option<&Value>], rules: &mut BTreeSet<RuleId>) {
    rules.extend(node.rule);
    let rest = keys.get(1..).unwrap_or_default();
    match keys.first() {
        Some(Some(key)) => {
            node.children.get(key).into_iter().for_each(|child| add_reachable(child, rest, rules))
        }
        _ => node.children.values().for_each(|child| add_reachable(child, rest, rules)),
    }
}

pub(super) fn definitions_of(program: &Program, id: RuleId) -> impl Iterator<Item = &Definition> {
    let rule = &program.rules[id];
    rule.definitions.iter().chain(&rule.default).map(|index| &program.definitions[*index])
}

struct Sorter<'a> {
    program: &'a Program,
    sorted: Vec<RuleId>,
    done: BTreeSet<RuleId>,
    /// The rules being visited, each used by the one before.
    trail: Vec<RuleId>,
}

impl Sorter<'_> {
    fn visit(&mut self, id: RuleId) -> Checked {
        if self.done.contains(&id) {
            return Ok(());
        }
        self.trail.push(id);
        for definition in definitions_of(self.program, id) {
            for used in &definition.uses.rules {
                if let Some(start) = self.trail.iter().position(|earlier| earlier == used) {
                    let cycle = self.trail[start..].iter().chain([used]);
                    let names: Vec<_> = cycle.map(|id| dotted(&self.program.rules[*id].path)).collect();
                    return definition.place.refuse(format!(
                        "a rule cannot depend on itself ({}); use `graph.reachable` or `walk` for a hierarchy",
                        names.join(" → ")
                    ));
                }
                self.visit(*used)?;
            }
        }
        self.trail.pop();
        self.done.insert(id);
        self.sorted.push(id);
        Ok(())
    }
}

fn is_uniform(program: &Program, id: RuleId) -> bool {
    let definitions = definitions_of(program, id).filter(|definition| !definition.is_default);
    let values: BTreeSet<_> =
        definitions.flat_map(|d| &d.branches).map(|branch| branch.value.constant()).collect();
    matches!(program.rules[id].kind, Kind::Single | Kind::Function(_))
        && values.len() < 2
        && !values.contains(&None)
}

/// The rules that it uses must have been settled.
fn may_conflict(program: &Program, id: RuleId) -> bool {
    let rule = &program.rules[id];
    let steps: Vec<_> = definitions_of(program, id).flat_map(steps_of).collect();
    let may_give_two = match rule.kind {
        Kind::Keyed => true,
        Kind::Set => false,
        _ => !rule.is_uniform && (rule.definitions.len() > 1 || steps.iter().any(|step| may_iterate(step))),
    };
    let builds_object =
        |term: &Term| matches!(term, Term::Comprehension(c) if c.collection == Collection::Object);
    may_give_two
        || steps.iter().flat_map(|step| step.terms()).any(builds_object)
        || definitions_of(program, id)
            .flat_map(|d| &d.uses.rules)
            .any(|used| program.rules[*used].may_conflict)
}

fn may_iterate(step: &Step) -> bool {
    let searches = |term: &Term| matches!(term, Term::Reference(_, keys) if keys.iter().any(|key| key.constant().is_none()));
    matches!(step.action, Action::Call { callee: Callee::Builtin(builtin), .. } if builtin.is_relation())
        || step.terms().into_iter().any(searches)
}
