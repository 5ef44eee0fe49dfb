//! Says why a policy decided as it did.
//!
//! The decision is made with line coverage on, which shows the definitions that it consulted. Each
//! of those is then evaluated alone, to learn what it gave or how far its body got.

use std::collections::{BTreeSet, HashMap, HashSet};

use regorus::{
    Engine,
    unstable::{Rule, Span},
};
use serde_json::value::RawValue;

use super::{
    compiled::{Compiled, printed},
    rules::Definition,
};
use crate::{Condition, Explanation, PolicyError, RuleOutcome, RuleTrace, error::clip};

const MAX_RULES: usize = 200;

pub(super) fn explain(policy: &Compiled, input: &RawValue) -> Result<Explanation, PolicyError> {
    let input = policy.input_of(input)?;
    let traced = || {
        let mut engine = policy.scratch();
        engine.set_enable_coverage(true);
        engine.set_input(input.clone());
        engine
    };
    let mut engine = traced();
    let decision = policy.decide_on(&mut engine, input.clone());
    let coverage = Coverage::of(&engine);
    let mut rules: Vec<_> = policy
        .definitions
        .iter()
        .filter(|definition| !definition.is_function && coverage.touches(definition.span()))
        .take(MAX_RULES)
        .map(|definition| RuleTrace {
            name: definition.name(),
            file: definition.span().source.file().clone(),
            line: definition.span().line,
            outcome: outcome(definition, traced()),
        })
        .collect();
    let held: HashSet<_> = rules
        .iter()
        .filter(|rule| matches!(rule.outcome, RuleOutcome::Held(_)))
        .map(|r| r.name.clone())
        .collect();
    rules.retain(|rule| !(matches!(rule.outcome, RuleOutcome::Default(_)) && held.contains(&rule.name)));
    Ok(Explanation { decision, rules, output: printed(&mut engine) })
}

fn outcome(definition: &Definition, mut engine: Engine) -> RuleOutcome {
    let bodies = match definition.rule.as_ref() {
        Rule::Default { value, .. } => return RuleOutcome::Default(quote(value.span())),
        Rule::Spec { bodies, .. } => bodies,
    };
    match definition.evaluate(&mut engine) {
        Ok(Some(value)) => match value.to_json_str_compact() {
            Ok(json) => RuleOutcome::Held(clip(&json)),
            Err(error) => RuleOutcome::Error(clip(&error.to_string())),
        },
        Ok(None) => {
            let coverage = Coverage::of(&engine);
            let statements =
                bodies.iter().flat_map(|body| &body.query.stmts).map(|statement| &statement.span);
            let last = statements.rev().find(|span| coverage.touches(span));
            RuleOutcome::NotHeld(last.map(|span| Condition { line: span.line, text: quote(span) }))
        }
        Err(error) => RuleOutcome::Error(error.to_string()),
    }
}

/// A span's source. regorus leaves out the quote of a string that begins or ends one.
fn quote(span: &Span) -> String {
    let source = span.source.contents();
    let is_quote = |index: usize| matches!(source.as_bytes().get(index), Some(b'"' | b'`'));
    let (mut start, mut end) = (span.start as usize, span.end as usize);
    if start > 0 && is_quote(start - 1) {
        start -= 1;
    }
    if is_quote(end) {
        end += 1;
    }
    clip(source.get(start..end).unwrap_or_default().trim())
}

/// The lines that an engine has evaluated, by file.
struct Coverage(HashMap<String, BTreeSet<u32>>);

impl Coverage {
    fn of(engine: &Engine) -> Self {
        let files = engine.get_coverage_report().unwrap_or_default().files;
        Self(files.into_iter().map(|file| (file.path, file.covered)).collect())
    }

    fn touches(&self, span: &Span) -> bool {
        let last = span.line + span.text().trim_end().matches('\n').count() as u32;
        self.0.get(span.source.file()).is_some_and(|lines| lines.range(span.line..=last).next().is_some())
    }
}
