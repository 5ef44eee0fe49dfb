//! What can go wrong, in words fit to show to the policy's author.

use std::fmt;

use serde::{Deserialize, Serialize};

/// A fault in a bundle or its Rego, with its place when it has one.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, thiserror::Error)]
pub struct PolicyError {
    pub file: Option<String>,
    pub line: Option<u32>,
    pub message: String,
}

impl PolicyError {
    pub(crate) fn new(message: impl fmt::Display) -> Self {
        Self { file: None, line: None, message: clip(&message.to_string()) }
    }

    pub(crate) fn in_file(file: &str, message: impl fmt::Display) -> Self {
        Self { file: Some(clip(file)), ..Self::new(message) }
    }

    pub(crate) fn at(file: &str, line: impl TryInto<u32>, message: impl fmt::Display) -> Self {
        Self { line: line.try_into().ok(), ..Self::in_file(file, message) }
    }
}

impl From<partywall_rego::Error> for PolicyError {
    fn from(error: partywall_rego::Error) -> Self {
        Self::at(&error.file, error.line, error.message)
    }
}

impl fmt::Display for PolicyError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (&self.file, self.line) {
            (Some(file), Some(line)) => write!(f, "{file}:{line}: {}", self.message),
            (Some(file), None) => write!(f, "{file}: {}", self.message),
            (None, _) => f.write_str(&self.message),
        }
    }
}

/// Why the sandbox has no result. All but `Unavailable` are the policy's own doing.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum SandboxError {
    /// It does not compile, or its evaluation ended in an error.
    #[error(transparent)]
    Policy(#[from] PolicyError),
    #[error("the policy took too long")]
    TimedOut,
    /// Its worker died, which is how the memory cap shows.
    #[error("the policy ran out of memory or crashed its evaluator")]
    OutOfMemory,
    /// No worker could be had; trying again later may work.
    #[error("the policy sandbox is unavailable: {0}")]
    Unavailable(String),
}

/// Shortens text that a tenant controls, before it reaches a log or a page.
pub(crate) fn clip(text: &str) -> String {
    const MAX_CHARS: usize = 500;
    match text.char_indices().nth(MAX_CHARS) {
        Some((end, _)) => format!("{}…", &text[..end]),
        None => text.to_owned(),
    }
}
