//! The packs that a tenant can see: the built-in one, the platform's, and its own.
//!
//! The built-in pack lives in the binary under a fixed id, so a binding to it survives a move to
//! another installation.

use partywall_model::compliance::{
    PackId,
    bindings::Binding,
    packs::{Definition, Pack, PackOwner, Requirement},
};

use super::read_document;
use crate::prelude::*;

pub const BASELINE: &str = "pck-security-baseline";
const BASELINE_NAME: &str = "Security baseline";
/// When each version was released. A released file never changes: add another.
const BASELINE_VERSIONS: &[(Time, &str)] =
    &[(Time::from_millis(1_797_811_200_000), include_str!("baseline/1.yaml"))];

fn baseline() -> Option<Pack> {
    Some(Pack {
        id: BASELINE.into(),
        name: BASELINE_NAME.to_owned(),
        owner: PackOwner::BuiltIn,
        version: BASELINE_VERSIONS.len() as i64,
        created_at: BASELINE_VERSIONS.first()?.0,
        updated_at: BASELINE_VERSIONS.last()?.0,
    })
}

pub(super) async fn pack(db: &Db, id: &PackId) -> Result<Pack> {
    if id.as_str() == BASELINE { baseline() } else { store::compliance::packs::get(db, id).await? }.found()
}

/// Oldest first.
pub(super) async fn all(db: &Db) -> Result<Vec<Pack>> {
    let mut packs = store::compliance::packs::all(db).await?;
    packs.extend(baseline());
    packs.sort_by(|a, b| a.id.cmp(&b.id));
    Ok(packs)
}

/// The number, name and time of each version, newest first.
pub(super) async fn versions(db: &Db, id: &PackId) -> Result<Vec<(i64, String, Time)>> {
    if id.as_str() != BASELINE {
        return store::compliance::packs::versions(db, id).await;
    }
    let versions = BASELINE_VERSIONS.iter().enumerate().rev();
    Ok(versions.map(|(index, (time, _))| (index as i64 + 1, BASELINE_NAME.to_owned(), *time)).collect())
}

pub(super) async fn definition(db: &Db, id: &PackId, version: i64) -> Result<Definition> {
    if id.as_str() != BASELINE {
        return store::compliance::packs::definition(db, id, version).await?.found();
    }
    let (_, (_, source)) = (1..).zip(BASELINE_VERSIONS).find(|(number, _)| *number == version).found()?;
    read_document::<Definition>(source.as_bytes())?.checked()
}

/// The versions that a tenant works with: the one in each environment, `PROD` first, and the newest.
pub(super) async fn in_use(db: &Db, pack: &Pack, binding: Option<&Binding>) -> Result<Vec<Definition>> {
    let active = binding.into_iter().flat_map(|binding| binding.environments.values().rev().copied());
    let mut seen = Vec::new();
    let mut definitions = Vec::new();
    for version in active.chain([pack.version]).collect::<Vec<_>>() {
        if !seen.contains(&version) {
            seen.push(version);
            definitions.push(definition(db, &pack.id, version).await?);
        }
    }
    Ok(definitions)
}

pub(super) fn requirement<'a>(in_use: &'a [Definition], key: &str) -> Result<&'a Requirement> {
    in_use.iter().find_map(|definition| definition.requirement(key)).ok_or_else(|| {
        Error::invalid(format!(
            "The pack has no requirement `{}`, in its newest version or an active one",
            text::clip(key, 63)
        ))
    })
}
