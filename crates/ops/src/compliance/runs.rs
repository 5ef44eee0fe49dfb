//! Starting, reading, replaying and comparing runs.

use partywall_model::{
    compliance::{
        PackId, RunId,
        assess::{Assessor, RegoOutcome},
        exceptions::ExceptionStatus,
        runs::{self, Assessment, Difference, Run, RunSummary, Snapshot, Tally, Waiver},
    },
    sessions::Environment,
};
use partywall_store::compliance::{self as rows};

use super::{authorize, bindings, caller_name, catalog, facts, limits::Work, rego};
use crate::{
    access::{Resource, Span},
    prelude::*,
    runtime::crypto,
};

/// After so many rules have run out of time or memory, a run tries no more of them.
const MAX_UNFINISHED: usize = 3;

#[derive(Debug, Deserialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct NewRun {
    pub pack_id: PackId,
    pub environment: Environment,
}

#[derive(Debug, Default, Deserialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct RunFilter {
    pub pack_id: Option<PackId>,
    pub environment: Option<Environment>,
}

/// A run with the assessments that its snapshot gives today.
#[derive(Debug, Serialize, ToSchema)]
pub struct Replay {
    #[serde(flatten)]
    pub run: Run,
    /// Whether the snapshot still has its hash, and gives the results that were recorded.
    pub matches: bool,
    /// From the recorded results to the replayed ones.
    pub differences: Vec<Difference>,
}

#[derive(Debug, Serialize, ToSchema)]
#[schema(as = RunComparison)]
pub struct Comparison {
    pub before: RunSummary,
    pub after: RunSummary,
    pub differences: Vec<Difference>,
}

pub async fn start(ctx: &Ctx, new: NewRun) -> Result<Run> {
    let access = authorize(ctx, Permission::RunStart, Action::Create, None).await?;
    let _turn = ctx.pw.compliance.take(&access.tenant().id, Work::Assessment).await?;
    let mut snapshot = Box::pin(take_snapshot(&access, &new)).await?;
    let (assessments, unfinished) = assess(&access, &snapshot).await?;
    snapshot.unfinished = unfinished;
    let stored = serde_json::to_string(&snapshot).map_err(Error::internal)?;
    let summary = RunSummary {
        id: ctx.pw.new_id(),
        tenant_id: access.tenant().id.clone(),
        pack_id: new.pack_id,
        pack_name: snapshot.pack.name,
        pack_version: snapshot.pack_version,
        binding_version: snapshot.binding_version,
        environment: new.environment,
        tally: Tally::of(&assessments),
        snapshot_sha256: crypto::hash(&stored),
        started_by: caller_name(ctx),
        created_at: snapshot.time,
    };
    let event = Event::on(AuditAction::RunStart, &summary.id)
        .with("packId", &summary.pack_id)
        .with("packVersion", summary.pack_version)
        .with("environment", summary.environment)
        .with("tally", summary.tally)
        .with("snapshotSha256", &summary.snapshot_sha256);
    let run = Run { summary, assessments };
    let tx = access.write().await?;
    rows::runs::insert(&tx, &run, &stored).await?;
    access.commit_data(tx, event).await?;
    Ok(run)
}

async fn take_snapshot(access: &Access, NewRun { pack_id, environment }: &NewRun) -> Result<Snapshot> {
    // Not the request's time: it may have waited its turn past an exception's expiry.
    let db = access.read();
    let time = access.ctx.pw.now();
    catalog::pack(&db, pack_id).await?;
    let inactive = || bindings::not_active(*environment);
    let binding = rows::bindings::current(&db, pack_id).await?.ok_or_else(inactive)?;
    let pack_version = *binding.environments.get(environment).ok_or_else(inactive)?;
    let pack = catalog::definition(&db, pack_id, pack_version).await?;

    let evidence = rows::evidence::of_pack(&db, pack_id).await?;
    let evidence =
        evidence.iter().filter(|each| pack.requirement(&each.requirement).is_some()).map(Into::into);
    let evidence = evidence.collect();
    let exceptions = (rows::exceptions::unexpired(&db, pack_id, time).await?.into_iter())
        .filter(|each| each.status == ExceptionStatus::Approved)
        .map(|each| Waiver { id: each.id, requirement: each.requirement, expires_at: each.expires_at })
        .collect();
    let required = binding.overrides.apply(pack.clone()).requirements;
    let facts = facts::gather(access, time, required.iter().any(|each| each.criteria.rego.is_some())).await?;
    Ok(Snapshot {
        time,
        environment: *environment,
        pack_id: pack_id.clone(),
        pack_version,
        pack,
        binding_id: binding.id,
        binding_version: binding.version,
        overrides: binding.overrides,
        evidence,
        exceptions,
        facts,
        unfinished: Vec::new(),
    })
}

/// The assessments, and the requirements whose Rego did not finish this time.
async fn assess(access: &Access, snapshot: &Snapshot) -> Result<(Vec<Assessment>, Vec<String>)> {
    let assessor = Assessor::new(snapshot);
    let mut assessments = Vec::new();
    let mut unfinished = Vec::new();
    for requirement in &assessor.required.requirements {
        let mut outcome = None;
        if let Some(source) = &requirement.criteria.rego
            && !snapshot.unfinished.contains(&requirement.key)
        {
            if unfinished.len() < MAX_UNFINISHED {
                let input = assessor.rego_input(requirement);
                outcome = Some(rego::evaluate(access, source, &input, snapshot.time).await?);
            }
            if matches!(outcome, None | Some(RegoOutcome::Unfinished)) {
                unfinished.push(requirement.key.clone());
            }
        }
        assessments.push(assessor.assess(requirement, outcome));
    }
    Ok((assessments, unfinished))
}

async fn open(ctx: &Ctx, id: &RunId) -> Result<(Access, Run)> {
    let access = authorize(ctx, Permission::RunRead, Action::Read, Some(id.as_str())).await?;
    let run = rows::runs::get(&access.read(), id).await?.found()?;
    Ok((access, run))
}

pub async fn get(ctx: &Ctx, id: &RunId) -> Result<Run> {
    Ok(open(ctx, id).await?.1)
}

/// The very text that `snapshotSha256` is the hash of. It describes the pack and its evidence, so it
/// is for those who may read these too.
pub async fn snapshot(ctx: &Ctx, id: &RunId) -> Result<String> {
    let (access, run) = open(ctx, id).await?;
    authorize(ctx, Permission::PackRead, Action::Read, Some(run.summary.pack_id.as_str())).await?;
    authorize(ctx, Permission::EvidenceRead, Action::Read, None).await?;
    rows::runs::snapshot(&access.read(), id).await?.found()
}

/// Stores no new run, so reading runs is enough.
pub async fn replay(ctx: &Ctx, id: &RunId) -> Result<Replay> {
    let (access, recorded) = open(ctx, id).await?;
    let _turn = ctx.pw.compliance.take(&access.tenant().id, Work::Assessment).await?;
    let stored = rows::runs::snapshot(&access.read(), id).await?.found()?;
    let damaged = |_| Code::InvalidState.with_message("The run's snapshot was damaged, and cannot be read");
    let (assessments, unfinished) = assess(&access, &serde_json::from_str(&stored).map_err(damaged)?).await?;
    if let Some(key) = unfinished.first() {
        return Err(Code::Unavailable.with_message(format!("the rule of `{key}` did not finish in a replay")));
    }
    let differences = runs::compare(&recorded.assessments, &assessments);
    let matches = differences.is_empty() && crypto::hash(&stored) == recorded.summary.snapshot_sha256;
    access
        .commit_data(access.write().await?, Event::on(AuditAction::RunReplay, id).with("matches", matches))
        .await?;
    let summary = RunSummary { tally: Tally::of(&assessments), ..recorded.summary };
    Ok(Replay { run: Run { summary, assessments }, matches, differences })
}

pub async fn compare(ctx: &Ctx, before: &RunId, after: &RunId) -> Result<Comparison> {
    let before = get(ctx, before).await?;
    let after = get(ctx, after).await?;
    let differences = runs::compare(&before.assessments, &after.assessments);
    Ok(Comparison { before: before.summary, after: after.summary, differences })
}

fn resource(run: &RunSummary) -> Resource<'_> {
    Resource { id: Some(run.id.as_str()), ..Resource::default() }
}

/// Up to `limit` that the tenant's policy lets the caller see, newest first.
pub(super) async fn visible(
    access: &Access,
    filter: &RunFilter,
    before: &str,
    limit: usize,
) -> Result<Vec<RunSummary>> {
    let db = access.read();
    let mut before = before.to_owned();
    let mut runs = Vec::new();
    while runs.len() < limit {
        let wanted = if before == store::LAST_KEY { limit } else { limit.max(100) };
        let found =
            rows::runs::list(&db, filter.pack_id.as_ref(), filter.environment, &before, wanted).await?;
        let next = found.get(wanted - 1).map(|last| last.id.to_string());
        runs.extend(access.visible("run", found, resource).await?);
        let Some(next) = next else { break };
        before = next;
    }
    runs.truncate(limit);
    Ok(runs)
}

/// Newest first, within each tenant.
pub async fn list(ctx: &Ctx, filter: &RunFilter, page: &PageQuery) -> Result<Page<RunSummary>> {
    let mut span = Span::new(ctx, "runs", page).await?;
    while let Some(tenant) = span.next().await? {
        let listed = async {
            tenant.grant.require_tenant_wide()?;
            let access = tenant.authorize(Permission::RunRead, Action::Read, None).await?;
            let before = Some(span.after(&access)).filter(|key| !key.is_empty()).unwrap_or(store::LAST_KEY);
            Ok((visible(&access, filter, before, span.room()).await?, access))
        };
        if let Some((runs, access)) = span.allow(listed.await)? {
            span.extend(&access, runs, |run| run.id.to_string()).await?;
        }
    }
    Ok(span.finish())
}
