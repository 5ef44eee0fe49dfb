//! Projects, and the set of them that a caller may work in.

use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::{
    Time,
    ids::{ProjectId, TenantId},
};

#[derive(Clone, Debug, Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct Project {
    pub id: ProjectId,
    pub tenant_id: TenantId,
    /// An opaque name for use in pages. Like the id, it only selects.
    #[serde(rename = "ref")]
    pub reference: String,
    pub name: String,
    pub created_at: Time,
}

impl Project {
    pub fn is_named(&self, id_or_ref: &str) -> bool {
        self.id.as_str() == id_or_ref || self.reference == id_or_ref
    }
}

/// Project ids. Null means all projects, present and future; an empty list means none.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[schema(value_type = Option<Vec<String>>)]
pub struct ProjectSet(Option<BTreeSet<ProjectId>>);

impl ProjectSet {
    pub const ALL: Self = Self(None);

    pub fn only(ids: impl IntoIterator<Item = ProjectId>) -> Self {
        Self(Some(ids.into_iter().collect()))
    }

    /// The listed projects, or `None` for all.
    pub fn listed(&self) -> Option<&BTreeSet<ProjectId>> {
        self.0.as_ref()
    }

    pub fn is_all(&self) -> bool {
        self.0.is_none()
    }

    pub fn contains(&self, id: &ProjectId) -> bool {
        self.0.as_ref().is_none_or(|ids| ids.contains(id))
    }

    pub fn covers(&self, other: &Self) -> bool {
        self.intersect(other) == *other
    }

    #[must_use]
    pub fn intersect(&self, other: &Self) -> Self {
        match &other.0 {
            None => self.clone(),
            Some(ids) => Self::only(ids.iter().filter(|id| self.contains(id)).cloned()),
        }
    }
}
