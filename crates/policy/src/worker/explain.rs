//! Says why a policy decided as it did.
//!
//! The decision shows which definitions it consulted. Each of those is then evaluated alone, to learn
//! what it gave or how far its body got.

use partywall_rego::{Attempt, Place, Value};
use serde_json::value::RawValue;

use super::compiled::{Compiled, printed};
use crate::{Condition, Explanation, PolicyError, RuleOutcome, RuleTrace, error::clip};

const MAX_RULES: usize = 200;

pub(super) fn explain(policy: &Compiled, input: &RawValue) -> Result<Explanation, PolicyError> {
    let input = policy.input_of(input)?;
    let mut evaluation = policy.live(Some(input.clone())).observed();
    let decision = policy.decide(&mut evaluation);
    let definitions = policy.program.definitions();
    let consulted = evaluation.consulted().filter(|index| !definitions[*index].is_function());
    let trace = |index: usize| RuleTrace {
        name: definitions[index].name(),
        file: policy.program.file_of(definitions[index].place).to_owned(),
        line: definitions[index].place.line,
        outcome: outcome(policy, index, &input),
    };
    let rules = consulted.take(MAX_RULES).map(trace).collect();
    Ok(Explanation { decision, rules, output: printed(&evaluation) })
}

fn outcome(policy: &Compiled, index: usize, input: &Value) -> RuleOutcome {
    let quote = |place: Place| clip(policy.program.text_of(place));
    let definition = &policy.program.definitions()[index];
    if definition.is_default {
        return RuleOutcome::Default(quote(definition.value_place()));
    }
    match policy.live(Some(input.clone())).attempt(index) {
        Ok(Attempt { value: Some(value), .. }) => {
            value.to_json().map_or_else(RuleOutcome::Error, |json| RuleOutcome::Held(clip(&json)))
        }
        Ok(Attempt { reached, .. }) => {
            RuleOutcome::NotHeld(reached.map(|place| Condition { line: place.line, text: quote(place) }))
        }
        Err(error) => RuleOutcome::Error(PolicyError::from(error).to_string()),
    }
}
