//! `If-Match`: a write that holds only if nobody else wrote first.

use crate::prelude::*;

/// The header's value, if one was sent.
#[derive(Clone, Debug, Default)]
pub struct IfMatch(pub Option<String>);

pub fn etag(version: i64) -> String {
    format!("\"{version}\"")
}

impl IfMatch {
    /// `current` is `None` for something that does not exist.
    pub(crate) fn check(&self, current: Option<i64>) -> Result<()> {
        let Some(header) = &self.0 else { return Ok(()) };
        // Proxies that compress a reply mark its tag as weak, though the version is the same.
        let mut tags = header.split(',').map(|tag| tag.trim().trim_start_matches("W/").trim_matches('"'));
        if current.is_some_and(|version| tags.any(|tag| tag == "*" || tag.parse() == Ok(version))) {
            return Ok(());
        }
        Err(Code::VersionMismatch.says("This has changed since you read it; read it again and retry"))
    }
}
