//! Policies, the approval queue and "Why?".

mod approvals;
mod editor;
mod version;
mod versions;
mod why;

use partywall_model::policies::{PolicyStatus, PolicyTest, PolicyTestResult, PolicyVersion};

use super::prelude::*;

const READERS: &[Permission] = &[Permission::PolicyRead, Permission::PolicyApprove];

pub fn pages() -> Vec<Page> {
    [versions::pages(), editor::pages(), version::pages(), approvals::pages(), why::pages()]
        .into_iter()
        .flatten()
        .collect()
}

fn path_of(policy: &PolicyVersion) -> String {
    format!("/admin/policies/{}", policy.id)
}

/// Leads to a version that has just been made, and says whether it is in force.
fn proposed(req: &Request, policy: &PolicyVersion) -> Result<Reply> {
    let outcome = match policy.status {
        PolicyStatus::Active => "is in force",
        _ => "waits for a compliance manager, and has no effect until then",
    };
    req.done_at(&path_of(policy), &format!("Version {} {outcome}.", policy.version))
}

fn description_field() -> Field {
    Field::text("description", "What the change is for").optional().attribute("maxlength", "300")
}

fn test_table(tests: &[PolicyTest]) -> Table {
    let row = |test: &PolicyTest| {
        let tone = if test.result == PolicyTestResult::Passed { Tone::Good } else { Tone::Bad };
        let output = (!test.output.is_empty()).then(|| pre(&test.output.join("\n")));
        let place = format!("{}:{}", test.file, test.line);
        parts![pair(code(&test.name), place), badge(tone, &sentence_case(test.result.as_str())), output]
    };
    Table::new(&["Test", "Result", "Output"])
        .rows(tests.iter().map(row))
        .empty("No tests", "A rule whose name starts with test_ runs on every upload, and must pass.")
}
