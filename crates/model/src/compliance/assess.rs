//! Judges one requirement from a snapshot and nothing else.
//!
//! Stored runs are replayed through this code, so what it decides for an old snapshot must never
//! change. New behaviour needs a new field in the criteria or the engine settings.

use std::collections::{BTreeMap, HashSet};

use serde_json::{Value, json};

use super::{
    counted,
    criteria::EvidenceRule,
    evidence::EvidenceStatus,
    file_types,
    packs::{Definition, Engine, Requirement},
    runs::{Assessment, Exhibit, Snapshot, Verdict},
};
use crate::{Time, text, time::DAY};

/// What the sandbox made of a requirement's Rego.
#[derive(Clone, Debug, PartialEq)]
pub enum RegoOutcome {
    Answered {
        met: bool,
        reason: Option<String>,
    },
    Failed(String),
    /// It ran out of time or memory, or others before it did.
    Unfinished,
}

/// Whole days from one instant to a later one.
pub fn days_between(from: Time, to: Time) -> i64 {
    to.millis().saturating_sub(from.millis()).max(0) / 86_400_000
}

/// A requirement's files, sorted into those that count and those that do not.
pub struct Sifted<'a> {
    pub counting: Vec<&'a Exhibit>,
    /// Each with the reason, such as "rejected".
    pub set_aside: Vec<(&'a Exhibit, &'static str)>,
}

pub fn sift<'a>(
    requirement: &Requirement,
    engine: &Engine,
    evidence: &'a [Exhibit],
    now: Time,
) -> Sifted<'a> {
    let rule = requirement.criteria.evidence.clone().unwrap_or_default().under(engine);
    let mut sifted = Sifted { counting: Vec::new(), set_aside: Vec::new() };
    let mut contents = HashSet::new();
    for exhibit in evidence.iter().filter(|exhibit| exhibit.requirement == requirement.key) {
        match flaw(&rule, exhibit, now) {
            Some(reason) => sifted.set_aside.push((exhibit, reason)),
            None if contents.insert(&exhibit.sha256) => sifted.counting.push(exhibit),
            None => sifted.set_aside.push((exhibit, "the same as another")),
        }
    }
    sifted
}

fn flaw(rule: &EvidenceRule, exhibit: &Exhibit, now: Time) -> Option<&'static str> {
    let fits = |pattern: &String| file_types::matches(pattern, &exhibit.media_type);
    if exhibit.status == EvidenceStatus::Rejected {
        Some("rejected")
    } else if !rule.types.is_empty() && !rule.types.iter().any(fits) {
        Some("of another type")
    } else if rule.max_age_days.is_some_and(|days| exhibit.submitted_at + DAY * days < now) {
        Some("too old")
    } else if rule.accepted && exhibit.status != EvidenceStatus::Accepted {
        Some("waiting for review")
    } else {
        None
    }
}

/// A snapshot, with its overrides laid over its pack.
pub struct Assessor<'a> {
    snapshot: &'a Snapshot,
    pub required: Definition,
}

impl<'a> Assessor<'a> {
    pub fn new(snapshot: &'a Snapshot) -> Self {
        Self { snapshot, required: snapshot.overrides.apply(snapshot.pack.clone()) }
    }

    fn sift(&self, requirement: &Requirement) -> Sifted<'a> {
        sift(requirement, &self.required.engine, &self.snapshot.evidence, self.snapshot.time)
    }

    /// What the requirement's Rego sees. Its evidence is only what counts.
    pub fn rego_input(&self, requirement: &Requirement) -> Value {
        let Snapshot { time, environment, facts, .. } = self.snapshot;
        let described = |exhibit: &Exhibit| {
            let mut value = json!(exhibit);
            value["ageDays"] = days_between(exhibit.submitted_at, *time).into();
            value
        };
        json!({
            "requirement": {"key": requirement.key, "title": requirement.title},
            "evidence": self.sift(requirement).counting.into_iter().map(described).collect::<Vec<_>>(),
            "facts": facts,
            "parameters": self.required.engine.parameters,
            "corpus": self.required.corpus,
            "environment": environment,
            "time": time,
        })
    }

    /// `rego` is the outcome of the requirement's Rego, where it has any.
    pub fn assess(&self, requirement: &Requirement, rego: Option<RegoOutcome>) -> Assessment {
        let sifted = self.sift(requirement);
        let criteria = &requirement.criteria;
        let by_evidence = criteria.evidence.as_ref().map(|rule| judge_evidence(rule.min, &sifted));
        let by_rego = criteria.rego.as_ref().map(|_| judge_rego(rego.unwrap_or(RegoOutcome::Unfinished)));
        let findings: Vec<Judgement> = by_evidence.into_iter().chain(by_rego).collect();
        let met = !findings.is_empty() && findings.iter().all(|finding| finding.met);
        let telling = findings.into_iter().filter(|finding| finding.met == met).map(|finding| finding.reason);
        let reason = telling.collect::<Vec<_>>().join(" ");

        let waiver = (self.snapshot.exceptions.iter())
            .filter(|waiver| waiver.requirement == requirement.key && waiver.expires_at > self.snapshot.time)
            .max_by_key(|waiver| waiver.expires_at)
            .filter(|_| !met && self.required.engine.allows_exceptions());
        let (result, reason) = match waiver {
            Some(waiver) => {
                let until = waiver.expires_at.to_string();
                let day = until.split('T').next().unwrap_or_default();
                (Verdict::Excepted, format!("An approved exception holds until {day}. {reason}"))
            }
            None if met => (Verdict::Met, reason),
            None => (Verdict::NotMet, reason),
        };
        Assessment {
            requirement: requirement.key.clone(),
            title: requirement.title.clone(),
            result,
            reason,
            evidence_ids: sifted.counting.iter().map(|exhibit| exhibit.id.clone()).collect(),
            exception_id: waiver.map(|waiver| waiver.id.clone()),
        }
    }
}

/// What one of a requirement's criteria says.
struct Judgement {
    met: bool,
    reason: String,
}

fn judge_evidence(min: usize, sifted: &Sifted<'_>) -> Judgement {
    let have = sifted.counting.len();
    if min == 0 {
        return Judgement { met: true, reason: "No evidence is needed.".to_owned() };
    }
    let mut reason = format!("Needs {} and has {have}.", counted(min, "file", "files"));
    let mut flaws = BTreeMap::<&str, usize>::new();
    sifted.set_aside.iter().for_each(|(_, flaw)| *flaws.entry(flaw).or_default() += 1);
    if have < min && !flaws.is_empty() {
        let flaws: Vec<String> = flaws.iter().map(|(flaw, count)| format!("{count} {flaw}")).collect();
        reason = format!("{reason} Not counted: {}.", flaws.join(", "));
    }
    Judgement { met: have >= min, reason }
}

fn judge_rego(outcome: RegoOutcome) -> Judgement {
    // A rule can compute any text, and PostgreSQL stores no NUL.
    let tidy = |text: &str| text::clip(text.replace(char::is_control, " ").trim(), 500);
    match outcome {
        RegoOutcome::Answered { met, reason } => {
            let plain = if met { "The rule holds." } else { "The rule does not hold." };
            let own = reason.as_deref().map(tidy).filter(|reason| !reason.is_empty());
            Judgement { met, reason: own.unwrap_or_else(|| plain.to_owned()) }
        }
        RegoOutcome::Failed(error) => {
            Judgement { met: false, reason: format!("The rule failed: {}", tidy(&error)) }
        }
        RegoOutcome::Unfinished => {
            Judgement { met: false, reason: "The rule did not finish within its time and memory.".to_owned() }
        }
    }
}
