//! A tenant's binding to a pack: its overrides, and the version that each environment has.
//!
//! A binding is the history of its changes. Each change fills one of four slots, the overrides or
//! an environment, and the binding as it stands is the one active change of each slot. So a change
//! that waits for `PROD` never holds up, nor undoes, one that is made in `DEV` meanwhile.

use std::{
    collections::{BTreeMap, BTreeSet, HashSet},
    mem::discriminant,
};

use serde::{Deserialize, Serialize};
use serde_json::Value;
use utoipa::ToSchema;

use super::{
    BindingId, PackId, counted,
    criteria::{self, Criteria},
    packs::{self, Definition, Document, Engine},
    within,
};
use crate::{Error, Result, Time, policies::approvals::Approval, sessions::Environment, text};

/// What one tenant changes about a pack, in every environment.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields, default)]
pub struct Overrides {
    /// By the requirement's key. Each replaces that requirement's criteria whole.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub criteria: BTreeMap<String, Criteria>,
    /// Replaces the pack's reference documents.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub corpus: Option<Vec<Document>>,
    /// Replaces each setting and parameter that it names.
    #[serde(skip_serializing_if = "is_default")]
    pub engine: Engine,
}

fn is_default(engine: &Engine) -> bool {
    *engine == Engine::default()
}

impl Overrides {
    pub fn checked(self) -> Result<Self> {
        for (key, criteria) in &self.criteria {
            criteria.check().map_err(within(&format!("Requirement `{}`", text::clip(key, 63))))?;
        }
        criteria::limit_rego(self.criteria.values())?;
        self.engine.check()?;
        Ok(Self { corpus: self.corpus.map(packs::checked_corpus).transpose()?, ..self })
    }

    /// Refuses a parameter that would do nothing, or that Rego would compare by its type alone.
    pub fn check_parameters(&self, versions: &[Definition]) -> Result<()> {
        let declared = || versions.iter().flat_map(|version| &version.engine.parameters);
        let requirements = versions.iter().flat_map(|version| &version.requirements);
        let rules = requirements.map(|each| &each.criteria).chain(self.criteria.values());
        let words: HashSet<&str> = (rules.filter_map(|criteria| criteria.rego.as_deref()))
            .flat_map(|rule| rule.split(|c: char| !c.is_alphanumeric() && c != '_'))
            .collect();
        for (name, value) in &self.engine.parameters {
            let usual: Vec<&Value> =
                versions.iter().filter_map(|each| each.engine.parameters.get(name)).collect();
            let fits = |usual: &&Value| usual.is_null() || discriminant(*usual) == discriminant(value);
            let fault = match usual.first() {
                Some(example) if !usual.iter().any(fits) => {
                    format!("must be of the same type as the pack's {example}")
                }
                None if !words.contains(name.as_str()) => {
                    let names: BTreeSet<&str> = declared().map(|(name, _)| name.as_str()).collect();
                    format!(
                        "is neither in the pack nor in any rule; the pack has [{}]",
                        Vec::from_iter(names).join(", ")
                    )
                }
                _ => continue,
            };
            return Err(Error::invalid(format!(
                "The parameter `{}` {}",
                text::clip(name, 63),
                text::clip(&fault, 400)
            )));
        }
        Ok(())
    }

    /// What this tenant must show.
    pub fn apply(&self, mut pack: Definition) -> Definition {
        for requirement in &mut pack.requirements {
            if let Some(criteria) = self.criteria.get(&requirement.key) {
                requirement.criteria = criteria.clone();
            }
        }
        Definition {
            corpus: self.corpus.clone().unwrap_or(pack.corpus),
            engine: pack.engine.under(&self.engine),
            ..pack
        }
    }

    /// What differs from `before`, for whoever must approve it.
    pub fn changes_from(&self, before: &Self) -> String {
        let dropped = before.criteria.keys().filter(|key| !self.criteria.contains_key(*key));
        let differs = |key: &&String| self.criteria.get(*key) != before.criteria.get(*key);
        let keys: Vec<&str> =
            self.criteria.keys().filter(differs).chain(dropped).map(String::as_str).collect();
        let criteria = match keys.len() {
            0 => None,
            1..=5 => Some(format!("the criteria of {}", keys.join(", "))),
            many => Some(format!("the criteria of {}", counted(many, "requirement", "requirements"))),
        };
        let corpus = (self.corpus != before.corpus).then(|| "the reference documents".to_owned());
        let engine = (self.engine != before.engine).then(|| "the engine settings".to_owned());
        let parts: Vec<String> = [criteria, corpus, engine].into_iter().flatten().collect();
        if parts.is_empty() { "nothing".to_owned() } else { parts.join(" and ") }
    }
}

crate::named_enum!(BindingStatus {
    Pending = "pending",
    Active = "active",
    /// Was active once.
    Superseded = "superseded",
    Rejected = "rejected",
    /// Taken back, or overtaken by a later change, before anyone decided.
    Withdrawn = "withdrawn",
});

#[derive(Clone, Debug, Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct BindingChange {
    pub id: BindingId,
    pub pack_id: PackId,
    /// Null for a change of the overrides.
    pub environment: Option<Environment>,
    /// With an environment, the pack's version there, or null to retire it. Without, the number of
    /// these overrides among the binding's.
    pub version: Option<i64>,
    pub overrides: Option<Overrides>,
    pub status: BindingStatus,
    pub summary: String,
    /// An email, or the id of an app or key.
    pub created_by: String,
    pub created_at: Time,
    /// Null where none was needed.
    pub approval: Option<Approval>,
}

/// A binding as it stands.
#[derive(Clone, Debug, Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct Binding {
    /// Of the change that set the overrides.
    pub id: BindingId,
    pub pack_id: PackId,
    pub version: i64,
    pub overrides: Overrides,
    /// The pack's version in each environment that has one.
    pub environments: BTreeMap<Environment, i64>,
    /// Whether the pack has been in `PROD`, so that changes to what it requires there need approval.
    pub guarded: bool,
    pub pending: Vec<BindingChange>,
}

impl Binding {
    /// From a pack's active and pending changes. `None` if the tenant has not bound it.
    pub fn of(changes: Vec<BindingChange>) -> Option<Self> {
        let (active, pending): (Vec<_>, Vec<_>) =
            changes.into_iter().partition(|change| change.status == BindingStatus::Active);
        let environments =
            active.iter().filter_map(|change| change.environment.zip(change.version)).collect();
        let guarded = active.iter().any(|change| change.environment == Some(Environment::Prod));
        let BindingChange { id, pack_id, version, overrides, .. } =
            active.into_iter().find(|change| change.environment.is_none())?;
        Some(Self { id, pack_id, version: version?, overrides: overrides?, environments, guarded, pending })
    }

    /// Whether a change of this environment, or of the overrides, waits for a compliance manager.
    pub fn needs_approval(&self, environment: Option<Environment>) -> bool {
        self.guarded && matches!(environment, None | Some(Environment::Prod))
    }
}

/// Where a promotion to `environment` takes its version from.
pub const fn stage_before(environment: Environment) -> Option<Environment> {
    match environment {
        Environment::Dev => None,
        Environment::Staging => Some(Environment::Dev),
        Environment::Prod => Some(Environment::Staging),
    }
}
