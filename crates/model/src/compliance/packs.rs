//! Packs: named requirements in versions that never change.
//!
//! Unknown fields are refused throughout, since a misspelt condition would otherwise ask for less
//! than its author believes.

use std::collections::{BTreeMap, HashSet};

use serde::{Deserialize, Serialize};
use serde_json::Value;
use utoipa::ToSchema;

use super::{PackId, criteria, criteria::Criteria, optional_prose, within};
use crate::{Error, Result, Time, text};

pub const MAX_REQUIREMENTS: usize = 500;
pub const MAX_DOCUMENTS: usize = 100;
const MAX_PARAMETER_BYTES: usize = 64 << 10;

crate::named_enum!(
    /// Who defines a pack. Every tenant may bind the first two kinds.
    PackOwner { BuiltIn = "built_in", Platform = "platform", Tenant = "tenant" }
);

#[derive(Clone, Debug, Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct Pack {
    pub id: PackId,
    /// As its newest version has it.
    pub name: String,
    pub owner: PackOwner,
    /// The newest version.
    pub version: i64,
    pub created_at: Time,
    pub updated_at: Time,
}

/// One version of a pack, as it is written and imported.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
#[schema(as = PackDefinition)]
pub struct Definition {
    pub name: String,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub description: Option<String>,
    pub requirements: Vec<Requirement>,
    /// Reference documents.
    #[serde(default)]
    pub corpus: Vec<Document>,
    #[serde(default)]
    pub engine: Engine,
    /// Only selects the tenant, like any `tenantId` at the top of a body. It is not stored.
    #[serde(default, skip_serializing)]
    pub tenant_id: Option<String>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct Requirement {
    /// Ties evidence, exceptions and overrides to the requirement, from version to version.
    pub key: String,
    pub title: String,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub description: Option<String>,
    pub criteria: Criteria,
}

/// Something to read: a standard, a template, a house rule. Partywall never fetches its address.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(as = ReferenceDocument)]
pub struct Document {
    pub title: String,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub url: Option<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub text: Option<String>,
}

/// Settings for the assessment of a whole pack.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "camelCase", deny_unknown_fields, default)]
#[schema(as = EngineSettings)]
pub struct Engine {
    /// Whether only accepted evidence counts, in every requirement.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub require_review: Option<bool>,
    /// Older evidence counts in no requirement.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(minimum = 1, maximum = 36500)]
    pub max_age_days: Option<u32>,
    /// True unless given.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub allow_exceptions: Option<bool>,
    /// What Rego criteria read as `input.parameters`.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub parameters: BTreeMap<String, Value>,
}

impl Definition {
    /// The definition with its texts trimmed, or the first fault in it.
    pub fn checked(self) -> Result<Self> {
        if self.requirements.is_empty() {
            return Err(Error::invalid("requirements must have at least one item"));
        }
        text::at_most("requirements", &self.requirements, MAX_REQUIREMENTS)?;
        let mut keys = HashSet::new();
        let mut requirements = Vec::new();
        for requirement in self.requirements {
            let place = format!("Requirement `{}`", text::clip(&requirement.key, 63));
            if !keys.insert(text::fold(&requirement.key)) {
                return Err(Error::invalid(format!("{place} appears twice")));
            }
            requirements.push(requirement.checked().map_err(within(&place))?);
        }
        criteria::limit_rego(requirements.iter().map(|requirement| &requirement.criteria))?;
        self.engine.check()?;
        Ok(Self {
            name: text::name(&self.name)?,
            description: optional_prose("description", self.description.as_deref(), 4000)?,
            requirements,
            corpus: checked_corpus(self.corpus)?,
            engine: self.engine,
            tenant_id: None,
        })
    }

    pub fn requirement(&self, key: &str) -> Option<&Requirement> {
        self.requirements.iter().find(|requirement| requirement.key == key)
    }

    /// A line for each difference from `before` that can change a result.
    pub fn changes_from(&self, before: &Self) -> Vec<String> {
        let present = self.requirements.iter().filter_map(|each| match before.requirement(&each.key) {
            None => Some(format!("Adds “{}”", each.title)),
            Some(old) => {
                (old.criteria != each.criteria).then(|| format!("Changes the criteria of “{}”", each.title))
            }
        });
        let gone = before.requirements.iter().filter(|old| self.requirement(&old.key).is_none());
        let others = [
            (self.engine != before.engine, "engine settings"),
            (self.corpus != before.corpus, "reference documents"),
        ];
        present
            .chain(gone.map(|old| format!("Removes “{}”", old.title)))
            .chain(
                others.iter().filter(|(differs, _)| *differs).map(|(_, what)| format!("Changes the {what}")),
            )
            .collect()
    }
}

impl Requirement {
    fn checked(self) -> Result<Self> {
        // Wide enough for the numbering of published frameworks: `A.5.1`, `CC6.1`, `AC-2(3)`.
        let fits = |c: char| c.is_ascii_alphanumeric() || "._-:()".contains(c);
        let key = self.key;
        if key.len() > 63 || !key.starts_with(|c: char| c.is_ascii_alphanumeric()) || !key.chars().all(fits) {
            return Err(Error::invalid(
                "key must be 1 to 63 letters, digits or `. _ - : ( )`, and start with a letter or digit",
            ));
        }
        self.criteria.check()?;
        Ok(Self {
            key,
            title: text::line("title", &self.title, 300)?,
            description: optional_prose("description", self.description.as_deref(), 4000)?,
            criteria: self.criteria,
        })
    }
}

pub(super) fn checked_corpus(corpus: Vec<Document>) -> Result<Vec<Document>> {
    text::at_most("corpus", &corpus, MAX_DOCUMENTS)?;
    let checked = |document: Document| {
        Ok(Document {
            title: text::line("title", &document.title, 300)?,
            url: document.url.map(|url| text::web_address("url", &url)).transpose()?,
            text: optional_prose("text", document.text.as_deref(), 20_000)?,
        })
    };
    corpus.into_iter().map(checked).collect::<Result<_>>().map_err(within("corpus"))
}

impl Engine {
    pub(super) fn check(&self) -> Result<()> {
        criteria::check_age(self.max_age_days).map_err(within("engine"))?;
        if serde_json::to_vec(&self.parameters).map_err(Error::internal)?.len() > MAX_PARAMETER_BYTES {
            return Err(Error::invalid("engine: parameters may have at most 64 KiB"));
        }
        Ok(())
    }

    /// These settings, except where `over` has its own.
    #[must_use]
    pub fn under(mut self, over: &Self) -> Self {
        self.parameters.extend(over.parameters.clone());
        Self {
            require_review: over.require_review.or(self.require_review),
            max_age_days: over.max_age_days.or(self.max_age_days),
            allow_exceptions: over.allow_exceptions.or(self.allow_exceptions),
            parameters: self.parameters,
        }
    }

    pub fn allows_exceptions(&self) -> bool {
        self.allow_exceptions.unwrap_or(true)
    }
}
