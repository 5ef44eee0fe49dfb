//! What it takes to meet a requirement: evidence of a stated kind, a Rego rule, or both.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::{counted, evidence::MAX_PER_REQUIREMENT, file_types, packs::Engine};
use crate::{Error, Result, text};

pub const MAX_REGO_CRITERIA: usize = 100;
const MAX_REGO_BYTES: usize = 32 << 10;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields, default)]
pub struct Criteria {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub evidence: Option<EvidenceRule>,
    /// A module in the package `partywall.criteria` that defines `met`, and may define `reason`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub rego: Option<String>,
}

/// How many files must count, and which do. A rejected file never does.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "camelCase", deny_unknown_fields, default)]
pub struct EvidenceRule {
    /// 1 unless given. Copies of one file count once.
    #[schema(maximum = 200)]
    pub min: usize,
    /// Counted from the upload.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(minimum = 1, maximum = 36500)]
    pub max_age_days: Option<u32>,
    /// Whether a reviewer must have accepted the file.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub accepted: bool,
    /// Extensions (`pdf`), media types (`image/png`) or `image/*`. Any type, if empty.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub types: Vec<String>,
}

impl Default for EvidenceRule {
    fn default() -> Self {
        Self { min: 1, max_age_days: None, accepted: false, types: Vec::new() }
    }
}

impl Criteria {
    pub(super) fn check(&self) -> Result<()> {
        if self.evidence.is_none() && self.rego.is_none() {
            return Err(Error::invalid(
                r#"criteria need `evidence`, `rego` or both, like {"evidence": {"min": 1}}"#,
            ));
        }
        if self.rego.as_ref().is_some_and(|source| source.len() > MAX_REGO_BYTES) {
            return Err(Error::invalid("rego may have at most 32 KiB"));
        }
        self.evidence.as_ref().map_or(Ok(()), EvidenceRule::check)
    }

    /// What is asked, in a sentence for those who must supply it.
    pub fn describe(&self, engine: &Engine) -> String {
        let Some(rule) = &self.evidence else { return "Checked by a rule.".to_owned() };
        let also = if self.rego.is_some() { " Also checked by a rule." } else { "" };
        format!("{}{also}", rule.under(engine).describe())
    }
}

impl EvidenceRule {
    fn check(&self) -> Result<()> {
        if self.min > MAX_PER_REQUIREMENT {
            return Err(Error::invalid(format!("min must be at most {MAX_PER_REQUIREMENT}")));
        }
        check_age(self.max_age_days)?;
        text::at_most("types", &self.types, 20)?;
        self.types.iter().try_for_each(|pattern| file_types::check_pattern(pattern))
    }

    /// The stricter of this rule and the settings for the whole pack.
    #[must_use]
    pub fn under(&self, engine: &Engine) -> Self {
        Self {
            max_age_days: [self.max_age_days, engine.max_age_days].into_iter().flatten().min(),
            accepted: self.accepted || engine.require_review == Some(true),
            ..self.clone()
        }
    }

    fn describe(&self) -> String {
        if self.min == 0 {
            return "No evidence is needed.".to_owned();
        }
        let mut parts = vec![format!("At least {}", counted(self.min, "file", "files"))];
        if !self.types.is_empty() {
            parts.push(format!("of type {}", self.types.join(" or ")));
        }
        parts.extend(
            self.max_age_days.map(|days| format!("no older than {}", counted(days as usize, "day", "days"))),
        );
        parts.extend(self.accepted.then(|| "accepted by a reviewer".to_owned()));
        format!("{}.", parts.join(", "))
    }
}

pub(super) fn check_age(days: Option<u32>) -> Result<()> {
    if days.is_some_and(|days| !(1..=36_500).contains(&days)) {
        return Err(Error::invalid("maxAgeDays must be from 1 to 36500"));
    }
    Ok(())
}

pub(super) fn limit_rego<'a>(all: impl Iterator<Item = &'a Criteria>) -> Result<()> {
    if all.filter(|criteria| criteria.rego.is_some()).count() > MAX_REGO_CRITERIA {
        return Err(Error::invalid(format!("At most {MAX_REGO_CRITERIA} criteria may use Rego")));
    }
    Ok(())
}
