//! What the operations that give access have in common.

use partywall_model::{projects::ProjectSet, role_rules, scope::CrossTenant};

use super::Admitted;
use crate::prelude::*;

pub(crate) const JOINED: CrossTenant =
    cross_tenant!("engagements and assignments join the caller's tenant and one other");

/// The projects that a request wants to give to someone, by id or ref, if the caller has them.
pub(crate) fn to_grant(caller: &Admitted, wanted: &ProjectSet) -> Result<ProjectSet> {
    let all = &caller.state.projects;
    let Some(names) = wanted.listed() else {
        return role_rules::can_grant_projects(&caller.grant, wanted).map(|()| ProjectSet::ALL);
    };
    let find = |name: &str| all.iter().find(|project| project.is_named(name));
    let ids = ProjectSet::only(
        names.iter().map(|name| find(name.as_str()).map_or(name, |project| &project.id).clone()),
    );
    // First, so that a limited caller cannot tell which other projects exist.
    role_rules::can_grant_projects(&caller.grant, &ids)?;
    names.iter().all(|name| find(name.as_str()).is_some()).found()?;
    Ok(ids)
}

/// Has a broken rule logged as a refusal of `event`.
pub(crate) fn rejecting<T>(event: &Event, result: Result<T>) -> Result<T> {
    result.map_err(|error| if error.code.is_refusal() { error.audited_as(event.clone()) } else { error })
}
