//! Our answers against those recorded from OPA. `live` checks the recordings themselves.

#![allow(clippy::unwrap_used, reason = "all of this is test code")]

mod answers;
mod case_files;

use answers::Answer;

fn recorded_from_opa(recorded: &str) -> Answer {
    match recorded.split(" <> ").next().unwrap() {
        "undefined" => Answer::Undefined,
        "error" => Answer::Error(String::new()),
        "refused" => Answer::Refused(String::new()),
        json => Answer::Value(partywall_rego::Value::from_json(json).unwrap()),
    }
}

#[test]
fn every_written_case_gets_opas_answer_or_a_recorded_failure() {
    let mut wrong = Vec::new();
    let mut count = 0;
    for file in case_files::files() {
        for case in case_files::cases(&std::fs::read_to_string(file).unwrap()) {
            for (ours, recorded) in case.trial.ours(&case.inputs).iter().zip(&case.recorded) {
                let opas = recorded_from_opa(recorded);
                if case_files::record(&opas, ours) != *recorded || !(opas.is_same(ours) || ours.is_failure())
                {
                    wrong.push(format!("{}\nrecorded: {recorded}\nnow: {ours:#}", case.trial.policy));
                }
                count += 1;
            }
        }
    }
    assert!(wrong.is_empty(), "{}", wrong.join("\n\n"));
    assert!(count > 500, "only {count} answers were found");
}
