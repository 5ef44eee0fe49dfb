//! Evidence: a file that a tenant submits for one requirement of one pack. It serves every version
//! and environment that has the requirement's key.

use serde::Serialize;
use utoipa::ToSchema;

use super::{EvidenceId, PackId, runs::Exhibit};
use crate::{Result, Time, text};

pub const MAX_BYTES: usize = 25 << 20;
/// Every run copies the description of each file, so their number is bounded.
pub const MAX_PER_REQUIREMENT: usize = 200;
pub const MAX_PER_PACK: usize = 5000;

crate::named_enum!(EvidenceStatus { Pending = "pending", Accepted = "accepted", Rejected = "rejected" });

#[derive(Clone, Debug, Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct Evidence {
    pub id: EvidenceId,
    pub pack_id: PackId,
    pub requirement: String,
    pub name: String,
    /// Told from the content, not from what the uploader said.
    pub media_type: String,
    pub size: i64,
    pub sha256: String,
    pub status: EvidenceStatus,
    /// A user, app or key id, or `admin-token`.
    pub submitted_by: String,
    pub submitted_by_email: Option<String>,
    pub submitted_at: Time,
    /// An email, or the id of an app or key.
    pub reviewed_by: Option<String>,
    pub reviewed_at: Option<Time>,
    pub comment: Option<String>,
}

impl Evidence {
    pub fn submitter(&self) -> &str {
        self.submitted_by_email.as_deref().unwrap_or(&self.submitted_by)
    }
}

impl From<&Evidence> for Exhibit {
    fn from(evidence: &Evidence) -> Self {
        let Evidence { id, requirement, name, media_type, size, sha256, status, submitted_at, .. } =
            evidence.clone();
        Self { id, requirement, name, media_type, size, sha256, status, submitted_at }
    }
}

/// A file's name without its folders, or the marks that make `exe.pdf` out of `fdp.exe`.
pub fn file_name(given: &str) -> Result<String> {
    let reorders = |c: char| matches!(c, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
    text::line("name", &given.rsplit(['/', '\\']).next().unwrap_or_default().replace(reorders, ""), 255)
}
