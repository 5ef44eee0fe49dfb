//! The written cases in `cases/`. A blank line ends a case.
//!
//! ```text
//! p if not input.n > data.most       the policy
//! data {"most": 1}                   its data, if it has any
//! ? {"n": 5} => undefined            an input, or `none`, and OPA's answer
//! ? {"n": "a"} => true <> error      and after `<>`, ours, where it differs
//! ```

use std::{env, fs, path::PathBuf};

use crate::answers::{Answer, Trial};

pub struct Case {
    pub trial: Trial,
    pub inputs: Vec<String>,
    /// What stands after each `=>`.
    pub recorded: Vec<String>,
}

/// `REGO_CASES` names another folder.
pub fn files() -> Vec<PathBuf> {
    let own = || concat!(env!("CARGO_MANIFEST_DIR"), "/tests/opa/cases").into();
    let folder = fs::read_dir(env::var("REGO_CASES").unwrap_or_else(|_| own())).unwrap();
    let mut files: Vec<_> = folder.map(|entry| entry.unwrap().path()).collect();
    files.sort();
    files
}

pub fn cases(text: &str) -> Vec<Case> {
    text.trim_end().split("\n\n").map(case).collect()
}

fn case(text: &str) -> Case {
    let mut policy = Vec::new();
    let mut data = "{}";
    let mut inputs = Vec::new();
    let mut recorded = Vec::new();
    for line in text.lines() {
        if let Some(question) = line.strip_prefix("? ") {
            let (input, answer) = question.split_once(" => ").unwrap_or((question, ""));
            inputs.push(input.to_owned());
            recorded.push(answer.to_owned());
        } else if line.starts_with("data {") {
            data = &line["data ".len()..];
        } else {
            policy.push(line);
        }
    }
    if inputs.is_empty() {
        inputs.push("none".into());
        recorded.push(String::new());
    }
    Case { trial: Trial { policy: policy.join("\n"), data: data.into() }, inputs, recorded }
}

/// What is recorded for these two answers.
pub fn record(opas: &Answer, ours: &Answer) -> String {
    if opas.is_same(ours) { opas.to_string() } else { format!("{opas} <> {ours}") }
}
