//! A policy to try, and what can come of asking it for `data.t.p`.

use std::fmt;

use partywall_rego::{Environment, Evaluation, Program, Source, Value};

pub struct Trial {
    /// Rego in the package `t`. A line that starts with `package` begins another file.
    pub policy: String,
    pub data: String,
}

#[derive(Clone, Debug)]
pub enum Answer {
    Value(Value),
    Undefined,
    Error(String),
    Refused(String),
}

impl Answer {
    /// Sets become arrays, as in OPA's replies.
    pub fn json(text: &str) -> Self {
        Value::from_json(text).map_or_else(|why| Self::Error(why.to_string()), Self::Value)
    }

    pub fn is_same(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Value(a), Self::Value(b)) => a == b,
            _ => std::mem::discriminant(self) == std::mem::discriminant(other),
        }
    }

    /// The only ways in which ours may differ from OPA's. Both deny.
    pub fn is_failure(&self) -> bool {
        matches!(self, Self::Error(_) | Self::Refused(_))
    }
}

/// With `{:#}`, a failure also says why.
impl fmt::Display for Answer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Value(value) => f.write_str(&value.to_json().unwrap()),
            Self::Undefined => f.write_str("undefined"),
            Self::Error(why) if f.alternate() => write!(f, "error: {why}"),
            Self::Refused(why) if f.alternate() => write!(f, "refused: {why}"),
            Self::Error(_) => f.write_str("error"),
            Self::Refused(_) => f.write_str("refused"),
        }
    }
}

impl Trial {
    pub fn files(&self) -> Vec<String> {
        let text = format!("t\n{}\n", self.policy);
        text.split("\npackage ").map(|file| format!("package {file}\n")).collect()
    }

    pub fn ours(&self, inputs: &[String]) -> Vec<Answer> {
        let source = |(at, text)| Source { name: format!("{at}.rego"), text, dialect: None };
        let sources = self.files().into_iter().enumerate().map(source).collect();
        let program = match Program::compile(sources, Value::from_json(&self.data).unwrap()) {
            Ok(program) => program,
            Err(error) => return vec![Answer::Refused(error.to_string()); inputs.len()],
        };
        let answer = |input: &String| {
            let environment = Environment { now_ns: 0, random: Some(|| 4) };
            let input = (input != "none").then(|| Value::from_json(input).unwrap());
            match Evaluation::new(&program, input, environment).value(&["t".into(), "p".into()]) {
                Ok(Some(value)) => value.to_json().map_or_else(Answer::Error, |text| Answer::json(&text)),
                Ok(None) => Answer::Undefined,
                Err(error) => Answer::Error(error.to_string()),
            }
        };
        inputs.iter().map(answer).collect()
    }
}
