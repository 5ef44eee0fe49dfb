//! Our answers against those of the real `opa`, which must be on the path.
//!
//! | Variable | Does |
//! |---|---|
//! | `RECORD=1` | Writes OPA's answers into the case files |
//! | `ROUNDS`, `SEED` | How many policies and calls are generated, and from what |
//! | `SHOW=1` | Also prints where we fail and OPA answers |

#![allow(clippy::unwrap_used, clippy::expect_used, reason = "all of this is test code")]

mod answers;
mod case_files;
mod generate;
mod server;

use std::{collections::BTreeMap, env, fs};

use answers::{Answer, Trial};
use generate::Dice;
use server::Opa;

fn setting(name: &str, default: u64) -> u64 {
    env::var(name).map_or(default, |value| value.parse().unwrap())
}

/// How often each way of agreeing or differing was seen.
#[derive(Default)]
struct Tally(BTreeMap<&'static str, u64>);

impl Tally {
    const WRONG: &str = "answered differently";

    /// Returns what to record for each input.
    fn compare(&mut self, opa: &mut Opa, trial: &Trial, inputs: &[String]) -> Vec<String> {
        let mut records = Vec::new();
        for ((opas, ours), input) in opa.answers(trial, inputs).iter().zip(trial.ours(inputs)).zip(inputs) {
            let verdict = match (opas, &ours) {
                (Answer::Value(_), _) if opas.is_same(&ours) => "same value",
                (Answer::Undefined, Answer::Undefined) => "both undefined",
                _ if server::has_crashed(opas) => "OPA crashed",
                _ if opas.is_failure() && ours.is_failure() => "both refused or failed",
                (_, Answer::Refused(_)) => "refused here only",
                (Answer::Undefined, Answer::Error(_)) => "an error here, undefined in OPA",
                (_, Answer::Error(_)) => "an error here, a value in OPA",
                _ => Self::WRONG,
            };
            let is_stricter = matches!(verdict, "refused here only" | "an error here, a value in OPA");
            if verdict == Self::WRONG || (is_stricter && setting("SHOW", 0) == 1) {
                println!("# {verdict}\n{}\n? {input}\nOPA:  {opas:#}\nours: {ours:#}\n", trial.policy);
            }
            *self.0.entry(verdict).or_default() += 1;
            records.push(case_files::record(opas, &ours));
        }
        records
    }

    /// Failing on everything would also never differ, so enough must have had a value.
    fn assert_sound(&self) {
        println!("{:#?}", self.0);
        assert_eq!(self.0.get(Self::WRONG), None);
        assert!(self.0["same value"] * 5 > self.0.values().sum());
    }
}

#[test]
fn the_recorded_answers_are_opas() {
    let mut opa = Opa::start();
    let mut tally = Tally::default();
    for file in case_files::files() {
        let mut rewritten = Vec::new();
        for case in case_files::cases(&fs::read_to_string(&file).unwrap()) {
            let records = tally.compare(&mut opa, &case.trial, &case.inputs);
            assert!(
                setting("RECORD", 0) == 1 || records == case.recorded,
                "{}\n{records:?}",
                case.trial.policy
            );
            let data = (case.trial.data != "{}").then(|| format!("data {}\n", case.trial.data));
            let answers =
                case.inputs.iter().zip(records).map(|(input, record)| format!("? {input} => {record}\n"));
            rewritten.push(format!(
                "{}\n{}",
                case.trial.policy,
                data.into_iter().chain(answers).collect::<String>()
            ));
        }
        if setting("RECORD", 0) == 1 {
            fs::write(file, rewritten.join("\n")).unwrap();
        }
    }
    tally.assert_sound();
}

#[test]
fn generated_policies_get_opas_answer_or_fail() {
    let mut opa = Opa::start();
    let mut tally = Tally::default();
    let mut dice = Dice::new(setting("SEED", 1));
    for _ in 0..setting("ROUNDS", 3000) {
        let trial = generate::policy(&mut dice);
        let inputs: Vec<_> = (0..6).map(|_| generate::input(&mut dice)).collect();
        tally.compare(&mut opa, &trial, &inputs);
    }
    tally.assert_sound();
}

#[test]
fn generated_calls_of_builtins_get_opas_answer_or_fail() {
    let mut opa = Opa::start();
    let mut tally = Tally::default();
    let mut dice = Dice::new(setting("SEED", 1));
    for _ in 0..setting("ROUNDS", 5000) {
        tally.compare(&mut opa, &generate::call(&mut dice), &["{}".into()]);
    }
    tally.assert_sound();
}
