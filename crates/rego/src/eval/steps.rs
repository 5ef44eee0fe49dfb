//! Runs the steps of a body.

use super::{Evaluation, Flow, Found, Frame, Next, Patch, Replacement, Stop, World, was_stopped};
use crate::{
    Value,
    builtins::Failure,
    program::{Action, Callee, Comprehension, Root, Slot, Step, Term, With},
};

const FALSE: Value = Value::Bool(false);

impl<'p> Evaluation<'p> {
    /// Calls `done` for each way in which all the steps hold.
    pub(super) fn run(&mut self, frame: &mut Frame, steps: &[Step], done: Next<'_, 'p>) -> Flow {
        let Some((step, rest)) = steps.split_first() else { return done(self, frame) };
        if frame.furthest.is_none_or(|(left, _)| steps.len() < left) {
            frame.furthest = Some((steps.len(), step.place));
        }
        frame.place = step.place;
        if step.withs.is_empty() {
            return self.step(frame, step, &mut |this, frame| this.run(frame, rest, done));
        }
        // The changed world holds for this step alone, so it is swapped out around the rest.
        let mut other = self.changed_world(frame, &step.withs)?;
        std::mem::swap(&mut self.world, &mut other);
        let search = self.step(frame, step, &mut |this, frame| {
            std::mem::swap(&mut this.world, &mut other);
            let search = this.run(frame, rest, done);
            std::mem::swap(&mut this.world, &mut other);
            search
        });
        self.world = other;
        search
    }

    /// As `run`, for a body inside a step.
    fn run_inner(&mut self, frame: &mut Frame, steps: &[Step], done: Next<'_, 'p>) -> Flow {
        let furthest = frame.furthest;
        let search = frame.tentatively(|frame| self.run(frame, steps, done));
        frame.furthest = furthest;
        search
    }

    fn unchanged_world(&self) -> World {
        World {
            input: self.world.input.clone(),
            data: self.world.data.clone(),
            replaced: self.world.replaced.clone(),
            ..World::default()
        }
    }

    fn changed_world(&self, frame: &Frame, withs: &[With]) -> Flow<World> {
        let mut world = self.unchanged_world();
        for with in withs {
            match with {
                With::Input(path, value) => {
                    world.input =
                        Some(Patch::adding(None, path, frame.known(value)?).over(world.input.as_ref()));
                }
                With::Data(path, value) => {
                    world.data = Some(Patch::adding(world.data.as_ref(), path, frame.known(value)?));
                }
                With::Result(callee, value) => {
                    world.replaced.push((*callee, Replacement::Result(frame.known(value)?)));
                }
                With::Function(callee, other) => {
                    world.replaced.push((*callee, Replacement::Function(*other)))
                }
            }
        }
        Ok(world)
    }

    fn step(&mut self, frame: &mut Frame, step: &Step, next: Next<'_, 'p>) -> Flow {
        if !step.is_negated {
            return self.action(frame, &step.action, next);
        }
        let holds = was_stopped(self.action(frame, &step.action, &mut |_, _| Err(Stop::Enough)))?;
        if holds { Ok(()) } else { next(self, frame) }
    }

    fn action(&mut self, frame: &mut Frame, action: &Action, next: Next<'_, 'p>) -> Flow {
        let holds = match action {
            Action::Test(term) => {
                return self
                    .each(frame, term, &mut |this, frame, value| this.settle(frame, None, value, next));
            }
            Action::Unify(a, b) | Action::Equal(a, b) => return self.equation(frame, a, b, next),
            Action::Call { callee, arguments, output } => {
                return self.call_step(frame, *callee, arguments, output.as_ref(), next);
            }
            Action::Every { key, value, domain, body } => self.every(frame, [*key, *value], domain, body)?,
            Action::Not(body) => {
                let mut holds = true;
                self.run_inner(frame, body, &mut |_, _| {
                    holds = false;
                    Ok(())
                })?;
                holds
            }
        };
        if holds { next(self, frame) } else { Ok(()) }
    }

    /// Goes on if the value matches the pattern or, without one, is not `false`.
    fn settle(
        &mut self,
        frame: &mut Frame,
        pattern: Option<&Term>,
        value: &Value,
        next: Next<'_, 'p>,
    ) -> Flow {
        frame.tentatively(|frame| {
            let holds = pattern.map_or(Ok(*value != FALSE), |pattern| frame.matches(pattern, value))?;
            if holds { next(self, frame) } else { Ok(()) }
        })
    }

    fn equation(&mut self, frame: &mut Frame, a: &Term, b: &Term, next: Next<'_, 'p>) -> Flow {
        let is_computed = |term: &Term| matches!(term, Term::Reference(..) | Term::Comprehension(_));
        let (first, second) = if is_computed(a) { (a, b) } else { (b, a) };
        if !is_computed(first) {
            return frame.tentatively(|frame| if frame.unifies(a, b)? { next(self, frame) } else { Ok(()) });
        }
        if !is_computed(second) {
            return self
                .each(frame, first, &mut |this, frame, value| this.settle(frame, Some(second), value, next));
        }
        self.each(frame, first, &mut |this, frame, value| {
            let wanted = Term::Constant(value.clone());
            this.each(frame, second, &mut |this, frame, value| this.settle(frame, Some(&wanted), value, next))
        })
    }

    fn each(&mut self, frame: &mut Frame, term: &Term, found: Found<'_, 'p>) -> Flow {
        let (start, keys) = match term {
            Term::Reference(Root::Data, keys) => return self.in_data(frame, keys, found),
            Term::Reference(Root::Input, keys) => (self.world.input.clone(), &keys[..]),
            Term::Reference(Root::Variable(slot), keys) => {
                (Some(frame.known(&Term::Variable(*slot))?), &keys[..])
            }
            Term::Comprehension(comprehension) => (Some(self.comprehension(frame, comprehension)?), &[][..]),
            other => (Some(frame.known(other)?), &[][..]),
        };
        start.map_or(Ok(()), |start| self.in_value(frame, &start, keys, found))
    }

    fn comprehension(&mut self, frame: &mut Frame, comprehension: &Comprehension) -> Flow<Value> {
        let mut items = Vec::new();
        self.run_inner(frame, &comprehension.body, &mut |_, frame| {
            for term in &comprehension.head {
                items.push(frame.known(term)?);
            }
            Ok(())
        })?;
        frame.collected(comprehension.collection, items)
    }

    /// It does not hold over anything but a collection.
    fn every(&mut self, frame: &mut Frame, slots: [Slot; 2], domain: &Term, body: &[Step]) -> Flow<bool> {
        let domain = frame.known(domain)?;
        for (key, value) in domain.entries() {
            let search = frame.tentatively(|frame| {
                frame.bind(slots[0], key);
                frame.bind(slots[1], value.clone());
                self.run_inner(frame, body, &mut |_, _| Err(Stop::Enough))
            });
            if !was_stopped(search)? {
                return Ok(false);
            }
        }
        Ok(domain.is_collection())
    }

    fn call_step(
        &mut self,
        frame: &mut Frame,
        callee: Callee,
        arguments: &[Term],
        output: Option<&Term>,
        next: Next<'_, 'p>,
    ) -> Flow {
        let arguments = arguments.iter().map(|argument| frame.known(argument)).collect::<Flow<Vec<_>>>()?;
        let replacement = self.world.replaced.iter().rev().find(|(replaced, _)| *replaced == callee);
        let result = match replacement.map(|(_, replacement)| replacement.clone()) {
            None => self.call(frame, callee, &arguments)?,
            Some(Replacement::Result(value)) => Some(value),
            Some(Replacement::Function(other)) => {
                // A replacement sees the real functions, so that it can call the one that it replaces.
                let real = World { replaced: Vec::new(), ..self.unchanged_world() };
                let outer = std::mem::replace(&mut self.world, real);
                let result = self.call(frame, other, &arguments);
                self.world = outer;
                result?
            }
        };
        match (result, callee) {
            (None, _) => Ok(()),
            (Some(results), Callee::Builtin(builtin)) if builtin.is_relation() => {
                results.entries().try_for_each(|(_, result)| self.settle(frame, output, result, next))
            }
            (Some(result), _) => self.settle(frame, output, &result, next),
        }
    }

    fn call(&mut self, frame: &Frame, callee: Callee, arguments: &[Value]) -> Flow<Option<Value>> {
        match callee {
            Callee::Function(id) => self.single_value(id, arguments),
            Callee::Builtin(builtin) => match builtin.call(&mut self.host, frame.place, arguments) {
                Ok(value) => Ok(Some(value)),
                Err(Failure::Undefined) => Ok(None),
                Err(Failure::Error(why)) => Err(frame.place.failure(format!("{}: {why}", builtin.name))),
            },
        }
    }
}
