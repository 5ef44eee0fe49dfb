use serde_json::{Value, json};

use super::{
    assess::{Assessor, RegoOutcome},
    evidence::{EvidenceStatus, file_name},
    file_types::{detect, matches},
    packs::Definition,
    runs::{Assessment, Exhibit, Snapshot, Verdict, Waiver, compare},
};
use crate::{Time, sessions::Environment, time::DAY};

const NOW: Time = Time::from_millis(1_800_000_000_000);

fn pack(criteria: Value) -> Value {
    json!({"name": "Pack", "requirements": [{"key": "a", "title": "A", "criteria": criteria}]})
}

fn snapshot(criteria: Value, overrides: Value, evidence: Vec<Exhibit>) -> Snapshot {
    Snapshot {
        time: NOW,
        environment: Environment::Prod,
        pack_id: "pck-1".into(),
        pack_version: 1,
        pack: serde_json::from_value(pack(criteria)).unwrap(),
        binding_id: "bnd-1".into(),
        binding_version: 1,
        overrides: serde_json::from_value(overrides).unwrap(),
        evidence,
        exceptions: Vec::new(),
        facts: Default::default(),
        unfinished: Vec::new(),
    }
}

fn file(content: &str, media_type: &str, status: EvidenceStatus, submitted_at: Time) -> Exhibit {
    Exhibit {
        id: content.into(),
        requirement: "a".to_owned(),
        name: content.to_owned(),
        media_type: media_type.to_owned(),
        size: 1,
        sha256: content.to_owned(),
        status,
        submitted_at,
    }
}

fn pdf(content: &str) -> Exhibit {
    file(content, "application/pdf", EvidenceStatus::Accepted, NOW)
}

fn assess(snapshot: &Snapshot, rego: Option<RegoOutcome>) -> Assessment {
    let assessor = Assessor::new(snapshot);
    assessor.assess(&assessor.required.requirements[0], rego)
}

#[test]
fn each_condition_sets_files_aside_and_the_reason_says_which() {
    let rule = json!({"evidence": {"min": 2, "maxAgeDays": 30, "accepted": true, "types": ["pdf"]}});
    let mut files = vec![
        pdf("good"),
        pdf("good"),
        file("rejected", "application/pdf", EvidenceStatus::Rejected, NOW),
        file("waits", "application/pdf", EvidenceStatus::Pending, NOW),
        file("picture", "image/png", EvidenceStatus::Accepted, NOW),
        Exhibit { submitted_at: Time::from_millis((NOW - DAY * 30).millis() - 1), ..pdf("old") },
        Exhibit { requirement: "b".to_owned(), ..pdf("other") },
    ];
    let short = assess(&snapshot(rule.clone(), json!({}), files.clone()), None);
    assert_eq!(short.result, Verdict::NotMet);
    assert_eq!(
        short.reason,
        "Needs 2 files and has 1. Not counted: 1 of another type, 1 rejected, 1 the same as another, 1 too old, \
         1 waiting for review."
    );
    files.push(Exhibit { submitted_at: NOW - DAY * 30, ..pdf("just in time") });
    let enough = assess(&snapshot(rule, json!({}), files), None);
    assert_eq!(
        (enough.result, enough.evidence_ids),
        (Verdict::Met, vec!["good".into(), "just in time".into()])
    );
}

#[test]
fn overrides_replace_criteria_and_engine_settings_only_tighten_them() {
    let result = |criteria: Value, overrides: Value| {
        let files = vec![file("x", "text/plain", EvidenceStatus::Pending, NOW - DAY * 10)];
        assess(&snapshot(json!({"evidence": criteria}), overrides, files), None).result
    };
    assert_eq!(result(json!({}), json!({})), Verdict::Met);
    assert_eq!(result(json!({}), json!({"criteria": {"a": {"evidence": {"min": 2}}}})), Verdict::NotMet);
    assert_eq!(result(json!({}), json!({"engine": {"requireReview": true}})), Verdict::NotMet);
    assert_eq!(result(json!({}), json!({"engine": {"maxAgeDays": 9}})), Verdict::NotMet);
    assert_eq!(result(json!({"maxAgeDays": 9}), json!({"engine": {"maxAgeDays": 99}})), Verdict::NotMet);
    assert_eq!(
        result(json!({"accepted": true}), json!({"engine": {"requireReview": false}})),
        Verdict::NotMet
    );
}

#[test]
fn evidence_and_rego_must_both_hold() {
    let both = json!({"evidence": {}, "rego": "…"});
    let answered = |met| Some(RegoOutcome::Answered { met, reason: Some("Because\0.".to_owned()) });
    let with_file = snapshot(both.clone(), json!({}), vec![pdf("x")]);
    assert_eq!(assess(&with_file, answered(true)).result, Verdict::Met);
    assert_eq!(assess(&with_file, answered(false)).reason, "Because .");
    for outcome in [None, Some(RegoOutcome::Unfinished), Some(RegoOutcome::Failed("no".to_owned()))] {
        assert_eq!(assess(&with_file, outcome).result, Verdict::NotMet);
    }
    assert_eq!(assess(&snapshot(both, json!({}), vec![]), answered(true)).result, Verdict::NotMet);
}

#[test]
fn an_exception_counts_only_while_it_lasts_is_allowed_and_is_needed() {
    let result = |expires_at, overrides, files| {
        let exceptions = vec![Waiver { id: "exc-1".into(), requirement: "a".to_owned(), expires_at }];
        assess(&Snapshot { exceptions, ..snapshot(json!({"evidence": {}}), overrides, files) }, None).result
    };
    assert_eq!(result(NOW + DAY, json!({}), vec![]), Verdict::Excepted);
    assert_eq!(result(NOW, json!({}), vec![]), Verdict::NotMet);
    assert_eq!(result(NOW + DAY, json!({"engine": {"allowExceptions": false}}), vec![]), Verdict::NotMet);
    assert_eq!(result(NOW + DAY, json!({}), vec![pdf("x")]), Verdict::Met);
}

#[test]
fn a_definition_that_would_ask_for_less_than_it_seems_is_refused() {
    let fault = |pack: Value| match serde_json::from_value::<Definition>(pack) {
        Ok(definition) => definition.checked().unwrap_err().to_string(),
        Err(error) => error.to_string(),
    };
    assert!(fault(pack(json!({}))).contains("Requirement `a`: criteria need"));
    assert!(fault(pack(json!({"evidence": {"acepted": true}}))).contains("unknown field `acepted`"));
    assert!(fault(pack(json!({"evidence": {"types": ["pfd"]}}))).contains("`pfd` is not a type"));
    assert!(fault(pack(json!({"evidence": {"maxAgeDays": 0}}))).contains("maxAgeDays"));
    let requirement = |key| json!({"key": key, "title": "T", "criteria": {"evidence": {}}});
    assert!(
        fault(json!({"name": "P", "requirements": [requirement("a"), requirement("A")]})).contains("twice")
    );
    assert!(fault(json!({"name": "P", "requirements": []})).contains("at least one"));
}

#[test]
fn a_type_comes_from_the_content_and_the_name_only_refines_it() {
    assert_eq!(detect("scan.txt", b"%PDF-1.7"), "application/pdf");
    assert_eq!(detect("policy.pdf", b"not a PDF"), "text/plain");
    assert_eq!(detect("Users.CSV", b"\xff\xfea\0,\0b\0"), "text/csv");
    assert_eq!(detect("users.csv", b"M\xfcller;1\r\n"), "text/csv");
    assert_eq!(detect("users.csv", b"\x7fELF\x02\x01"), "application/octet-stream");
    assert!(matches("xlsx", detect("list.xlsx", b"PK\x03\x04")));
    assert!(
        matches("image/*", "image/png") && matches(".JPEG", "image/jpeg") && !matches("png", "image/jpeg")
    );
    assert_eq!(file_name("C:\\scans\\a\u{202e}fdp.exe").unwrap(), "afdp.exe");
    assert!(file_name("folder/").is_err());
}

#[test]
fn a_comparison_lists_what_changed_came_and_went() {
    let of = |key: &str, result| Assessment {
        requirement: key.to_owned(),
        result,
        ..assess(&snapshot(json!({"evidence": {}}), json!({}), vec![]), None)
    };
    let before = [of("gone", Verdict::Met), of("same", Verdict::Met), of("mended", Verdict::NotMet)];
    let after = [of("same", Verdict::Met), of("mended", Verdict::Met), of("new", Verdict::NotMet)];
    let sides: Vec<_> = compare(&before, &after)
        .into_iter()
        .map(|each| (each.requirement, each.before.is_some(), each.after.is_some()))
        .collect();
    let expected = [("mended", true, true), ("new", false, true), ("gone", true, false)];
    assert_eq!(sides, expected.map(|(key, before, after)| (key.to_owned(), before, after)));
}
