//! Runs: a snapshot of everything that an assessment reads, and what came of it.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::{
    BindingId, EvidenceId, ExceptionId, PackId, RunId, bindings::Overrides, evidence::EvidenceStatus,
    facts::Facts, packs::Definition,
};
use crate::{Time, ids::TenantId, sessions::Environment};

crate::named_enum!(Verdict { Met = "met", NotMet = "not_met", Excepted = "excepted" });

impl Verdict {
    pub const fn title(self) -> &'static str {
        match self {
            Self::Met => "Met",
            Self::NotMet => "Not met",
            Self::Excepted => "Excepted",
        }
    }
}

/// Holds copies and no references, so it means the same in any installation at any time. It is
/// stored, so a field may be added with a default and never removed.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "camelCase")]
#[schema(as = RunSnapshot)]
pub struct Snapshot {
    pub time: Time,
    pub environment: Environment,
    pub pack_id: PackId,
    pub pack_version: i64,
    pub pack: Definition,
    pub binding_id: BindingId,
    pub binding_version: i64,
    pub overrides: Overrides,
    pub evidence: Vec<Exhibit>,
    /// Those that were approved and had not expired.
    pub exceptions: Vec<Waiver>,
    pub facts: Facts,
    /// Requirements whose Rego ran out of time or memory. That depends on the machine, so a replay
    /// takes it from here.
    #[serde(default)]
    pub unfinished: Vec<String>,
}

/// A piece of evidence as a run saw it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct Exhibit {
    pub id: EvidenceId,
    pub requirement: String,
    pub name: String,
    pub media_type: String,
    pub size: i64,
    pub sha256: String,
    pub status: EvidenceStatus,
    pub submitted_at: Time,
}

/// An exception as a run saw it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct Waiver {
    pub id: ExceptionId,
    pub requirement: String,
    pub expires_at: Time,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct Assessment {
    pub requirement: String,
    pub title: String,
    pub result: Verdict,
    pub reason: String,
    /// The files that counted.
    pub evidence_ids: Vec<EvidenceId>,
    pub exception_id: Option<ExceptionId>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct Tally {
    pub met: usize,
    pub not_met: usize,
    pub excepted: usize,
}

impl Tally {
    pub fn of(assessments: &[Assessment]) -> Self {
        let count = |result| assessments.iter().filter(|each| each.result == result).count();
        Self { met: count(Verdict::Met), not_met: count(Verdict::NotMet), excepted: count(Verdict::Excepted) }
    }

    pub const fn total(self) -> usize {
        self.met + self.not_met + self.excepted
    }
}

#[derive(Clone, Debug, Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct RunSummary {
    pub id: RunId,
    pub tenant_id: TenantId,
    pub pack_id: PackId,
    pub pack_name: String,
    pub pack_version: i64,
    pub binding_version: i64,
    pub environment: Environment,
    pub tally: Tally,
    /// Of the stored snapshot. The run's audit entry has it too.
    pub snapshot_sha256: String,
    /// An email, or the id of an app or key.
    pub started_by: String,
    pub created_at: Time,
}

#[derive(Clone, Debug, Serialize, ToSchema)]
pub struct Run {
    #[serde(flatten)]
    pub summary: RunSummary,
    pub assessments: Vec<Assessment>,
}

/// One requirement in two runs. A side is null where that run did not have the requirement.
#[derive(Clone, Debug, PartialEq, Serialize, ToSchema)]
#[schema(as = RunDifference)]
pub struct Difference {
    pub requirement: String,
    pub title: String,
    pub before: Option<Assessment>,
    pub after: Option<Assessment>,
}

/// The requirements whose result differs, in the order of `after`, and then those that it dropped.
pub fn compare(before: &[Assessment], after: &[Assessment]) -> Vec<Difference> {
    let find = |side: &[Assessment], key: &str| side.iter().find(|each| each.requirement == key).cloned();
    let dropped = before.iter().filter(|each| find(after, &each.requirement).is_none());
    let result = |side: &Option<Assessment>| side.as_ref().map(|each| each.result);
    after
        .iter()
        .chain(dropped)
        .map(|each| Difference {
            requirement: each.requirement.clone(),
            title: each.title.clone(),
            before: find(before, &each.requirement),
            after: find(after, &each.requirement),
        })
        .filter(|difference| result(&difference.before) != result(&difference.after))
        .collect()
}
