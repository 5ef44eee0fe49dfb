//! Where a tenant stands with one pack in one environment. This assesses nothing: results are those
//! of the last run, beside the evidence and exceptions as they are now.

use partywall_model::{
    compliance::{
        PackId, assess,
        evidence::Evidence,
        exceptions::{Exception, ExceptionStatus},
        packs::{Document, Engine, Pack, Requirement},
        runs::{Assessment, Exhibit, RunSummary},
    },
    sessions::Environment,
};
use partywall_store::compliance as rows;

use super::{authorize, bindings, catalog, evidence, exceptions, packs, runs};
use crate::prelude::*;

#[derive(Debug, Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
#[schema(as = PackProgress)]
pub struct Progress {
    pub pack_id: PackId,
    pub name: String,
    pub description: Option<String>,
    pub environment: Environment,
    pub version: i64,
    pub binding_version: i64,
    pub corpus: Vec<Document>,
    pub engine: Engine,
    pub last_run: Option<RunSummary>,
    /// With the tenant's overrides applied.
    pub requirements: Vec<RequirementProgress>,
}

#[derive(Debug, Serialize, ToSchema)]
pub struct RequirementProgress {
    #[serde(flatten)]
    pub requirement: Requirement,
    /// From the last run.
    pub assessment: Option<Assessment>,
    pub evidence: Vec<WeighedEvidence>,
    /// The newest that has not expired or been taken back.
    pub exception: Option<Exception>,
}

#[derive(Debug, Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct WeighedEvidence {
    #[serde(flatten)]
    pub evidence: Evidence,
    /// Why the file does not count now, or null if it does.
    pub set_aside: Option<String>,
}

/// Access for a part that is left out for those who may not see it.
async fn optional(ctx: &Ctx, permission: Permission) -> Result<Option<Access>> {
    authorize(ctx, permission, Action::Read, None).await.unless_refused()
}

pub async fn get(ctx: &Ctx, id: &PackId, environment: Environment) -> Result<Progress> {
    let db = authorize(ctx, Permission::PackRead, Action::Read, Some(id.as_str())).await?.read();
    catalog::pack(&db, id).await?;
    let binding = rows::bindings::current(&db, id).await?.ok_or_else(|| bindings::not_active(environment))?;
    let version = *binding.environments.get(&environment).ok_or_else(|| bindings::not_active(environment))?;
    let required = binding.overrides.apply(catalog::definition(&db, id, version).await?);

    let mut files = Vec::new();
    let mut excepted = Vec::new();
    let mut last_run = None;
    if let Some(access) = optional(ctx, Permission::EvidenceRead).await? {
        files = evidence::visible(&access, rows::evidence::of_pack(&db, id).await?).await?;
    }
    if let Some(access) = optional(ctx, Permission::ExceptionRead).await? {
        excepted = exceptions::visible(&access, rows::exceptions::unexpired(&db, id, ctx.now).await?).await?;
        excepted.retain(|each| !matches!(each.status, ExceptionStatus::Withdrawn | ExceptionStatus::Revoked));
    }
    if let Some(access) = optional(ctx, Permission::RunRead).await? {
        let filter = runs::RunFilter { pack_id: Some(id.clone()), environment: Some(environment) };
        if let Some(last) = runs::visible(&access, &filter, store::LAST_KEY, 1).await?.pop() {
            last_run = rows::runs::get(&db, &last.id).await?;
        }
    }

    let exhibits: Vec<Exhibit> = files.iter().map(Into::into).collect();
    let assessments = last_run.as_ref().map_or(&[][..], |run| &run.assessments);
    let progress = |requirement: Requirement| {
        let set_aside = assess::sift(&requirement, &required.engine, &exhibits, ctx.now).set_aside;
        let weigh = |file: &Evidence| WeighedEvidence {
            set_aside: set_aside
                .iter()
                .find(|(each, _)| each.id == file.id)
                .map(|(_, why)| (*why).to_owned()),
            evidence: file.clone(),
        };
        let key = &requirement.key;
        RequirementProgress {
            assessment: assessments.iter().find(|each| each.requirement == *key).cloned(),
            evidence: files.iter().filter(|each| each.requirement == *key).map(weigh).collect(),
            exception: excepted.iter().rfind(|each| each.requirement == *key).cloned(),
            requirement,
        }
    };
    Ok(Progress {
        requirements: required.requirements.into_iter().map(progress).collect(),
        pack_id: id.clone(),
        name: required.name,
        description: required.description,
        environment,
        version,
        binding_version: binding.version,
        corpus: required.corpus,
        engine: required.engine,
        last_run: last_run.map(|run| run.summary),
    })
}

/// The packs that are active in `environment`. Empty for a caller who may not see packs.
pub async fn active_packs(ctx: &Ctx, environment: Environment) -> Result<Vec<Pack>> {
    let Some(access) = optional(ctx, Permission::PackRead).await? else { return Ok(Vec::new()) };
    let listed = packs::listed(&access).await?.into_iter();
    Ok(listed.filter(|each| each.environments.contains_key(&environment)).map(|each| each.pack).collect())
}

/// Of the packs that are active in the session's environment in this tenant: the one that is `named`,
/// or else the one that the session chose, or else the first.
pub async fn current_pack(ctx: &Ctx, named: Option<&str>) -> Result<Option<Pack>> {
    let Some(session) = &ctx.principal().session else { return Ok(None) };
    let packs = active_packs(ctx, session.environment).await?;
    let find = |id: Option<&str>| packs.iter().find(|pack| Some(pack.id.as_str()) == id);
    Ok(find(named).or(find(session.pack_id.as_deref())).or(packs.first()).cloned())
}
