//! The versions of a tenant's policy. Every change, a rollback or a removal too, is a new version
//! that goes through the approval queue.

use std::collections::BTreeMap;

use partywall_model::policies::{PolicyId, PolicyStatus, PolicyTest, PolicyVersion};
use partywall_policy::Bundle;
use serde_json::{Map, Value};

use super::{
    approvals,
    approvals::{Approval, ApprovalKind, ApprovalStatus, Review, Verdict},
    drafts,
    drafts::Upload,
};
use crate::{
    access::policy::in_force,
    prelude::*,
    runtime::{etag::IfMatch, off_thread},
};

#[derive(Debug, Serialize, ToSchema)]
pub struct PolicyDetail {
    #[serde(flatten)]
    pub policy: PolicyVersion,
    pub modules: BTreeMap<String, String>,
    #[schema(value_type = std::collections::HashMap<String, Value>)]
    pub data: Map<String, Value>,
    pub tests: Vec<PolicyTest>,
}

#[derive(Debug, Default, Deserialize, ToSchema)]
pub struct PolicyFilter {
    pub status: Option<PolicyStatus>,
}

#[derive(Debug, Default, Deserialize, ToSchema)]
pub struct PolicyNote {
    /// What the change is for, shown to whoever approves it.
    pub description: Option<String>,
}

#[derive(Debug, Default, Deserialize, ToSchema)]
pub struct DiffQuery {
    /// The version to compare with. By default the active one for a version that waits, and
    /// otherwise the one that was active when it was decided.
    pub against: Option<PolicyId>,
}

#[derive(Debug, Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct PolicyDiff {
    /// Null where there was no policy before.
    pub from_version: Option<i64>,
    pub to_version: i64,
    /// A unified diff of the modules, the data and the entrypoint.
    pub diff: String,
}

/// `if_match` names the version of the policy in force.
pub async fn propose(ctx: &Ctx, upload: Upload, if_match: &IfMatch) -> Result<PolicyVersion> {
    let access = ctx.authorize(Permission::PolicyCreate, Action::Create).await?;
    let (bundle, description) = upload.unpack().await?;
    add(&access, Some(bundle), description, None, if_match).await
}

/// Proposes a version that was once active, as a new one.
pub async fn roll_back(
    ctx: &Ctx,
    id: &PolicyId,
    note: PolicyNote,
    if_match: &IfMatch,
) -> Result<PolicyVersion> {
    let access = ctx.authorize_on(Permission::PolicyUpdate, Action::Update, id.as_str()).await?;
    let earlier = store::policies::get(&access.read(), id).await?.found()?;
    if earlier.status != PolicyStatus::Superseded {
        return Err(Code::InvalidState.with_message(format!(
            "Only a version that was active before can be restored, and this one is {}",
            earlier.status
        )));
    }
    add(
        &access,
        in_force::bundle(&access.read(), id).await?,
        note.description,
        Some(earlier.version),
        if_match,
    )
    .await
}

/// Proposes to have no policy, so that roles alone decide.
pub async fn clear(ctx: &Ctx, note: PolicyNote, if_match: &IfMatch) -> Result<PolicyVersion> {
    let access = ctx.authorize(Permission::PolicyUpdate, Action::Update).await?;
    if in_force::of(&access).await?.is_none() {
        return Err(Code::InvalidState.with_message("The organization has no policy in force to remove"));
    }
    add(&access, None, note.description, None, if_match).await
}

async fn add(
    access: &Access,
    bundle: Option<Bundle>,
    description: Option<String>,
    restores: Option<i64>,
    if_match: &IfMatch,
) -> Result<PolicyVersion> {
    let pw = &access.ctx.pw;
    let description = description.filter(|text| !text.trim().is_empty());
    let description = description.map(|text| text::line("description", &text, 300)).transpose()?;
    let tests = match &bundle {
        Some(bundle) => {
            drafts::run_tests(pw.sandbox(), access.tenant().id.as_str(), bundle).await?.require_passed()?
        }
        None => Vec::new(),
    };
    let stored = bundle.as_ref().map(serde_json::to_string).transpose().map_err(Error::internal)?;
    let id: PolicyId = pw.new_id();
    let tx = access.write().await?;
    let replaced = store::policies::active(&tx).await?.filter(|active| active.entrypoint.is_some());
    if_match.check(replaced.map(|replaced| replaced.version))?;
    let version = store::policies::next_version(&tx).await?;
    let effect = match (restores, &bundle) {
        (_, None) => " removes the policy".to_owned(),
        (Some(earlier), _) => format!(" restores version {earlier}"),
        (None, _) => String::new(),
    };
    let why = description.as_ref().map(|text| format!(": {text}")).unwrap_or_default();
    let summary = format!("Policy version {version}{effect}{why}");
    let policy = PolicyVersion {
        approval: approvals::submit(access, &tx, ApprovalKind::Policy, id.as_str(), &summary).await?,
        id,
        version,
        status: PolicyStatus::Pending,
        description,
        restores,
        entrypoint: bundle.map(|bundle| bundle.entrypoint().to_owned()),
        test_count: i64::try_from(tests.len()).unwrap_or(i64::MAX),
    };
    store::policies::insert(&tx, &policy, &tests, stored.as_deref()).await?;
    let proposed = Event::on(AuditAction::PolicyPropose, &policy.id)
        .with("summary", summary)
        .with("version", version)
        .with("sha256", stored.as_deref().map(crate::runtime::crypto::hash));
    if !policy.approval.is_approved() {
        access.commit_data(tx, proposed).await?;
        return Ok(policy);
    }
    access.record(&tx, [proposed]).await?;
    settle(access, tx, &policy.approval).await
}

pub async fn decide(ctx: &Ctx, id: &PolicyId, verdict: Verdict, review: Review) -> Result<PolicyVersion> {
    let access = approvals::authorize(ctx, ApprovalKind::Policy, id.as_str()).await?;
    if verdict == Verdict::Approve {
        require_still_accepted(&access, id).await?;
    }
    let tx = access.write().await?;
    let approval =
        approvals::decide(&access, &tx, ApprovalKind::Policy, id.as_str(), verdict, review).await?;
    settle(&access, tx, &approval).await
}

/// What an earlier release accepted may be refused by this one, and would then deny everything.
async fn require_still_accepted(access: &Access, id: &PolicyId) -> Result<()> {
    let Some(bundle) = in_force::bundle(&access.read(), id).await? else { return Ok(()) };
    let report = drafts::run_tests(access.ctx.pw.sandbox(), access.tenant().id.as_str(), &bundle).await?;
    report.require_passed().map(drop)
}

/// Takes back one's own proposal.
pub async fn withdraw(ctx: &Ctx, id: &PolicyId) -> Result<PolicyVersion> {
    let access =
        authorize_any(ctx, &[Permission::PolicyCreate, Permission::PolicyUpdate], Action::Update).await?;
    let tx = access.write().await?;
    if store::policies::get(&tx, id).await?.found()?.approval.requested_by != ctx.principal().id {
        return Err(Error::denied(
            "Only whoever proposed a change withdraws it; a compliance manager can reject it",
        ));
    }
    let approval = approvals::withdraw(&access, &tx, ApprovalKind::Policy, id.as_str()).await?;
    settle(&access, tx, &approval).await
}

/// For what any one of `permissions` allows. A refusal names the first.
pub(super) async fn authorize_any(ctx: &Ctx, permissions: &[Permission], action: Action) -> Result<Access> {
    let admitted = ctx.admit().await?;
    let held = admitted.grant.permissions.first_of(permissions).or(permissions.first().copied());
    admitted.authorize(held.unwrap_or(Permission::PolicyRead), action, None).await
}

/// Gives a version the status that its approval calls for, and commits.
async fn settle(access: &Access, tx: store::Tx<Db>, approval: &Approval) -> Result<PolicyVersion> {
    let id = PolicyId::from(approval.id.as_str());
    let mut event = approvals::event(approval);
    let status = match approval.status {
        ApprovalStatus::Pending => PolicyStatus::Pending,
        ApprovalStatus::Approved => PolicyStatus::Active,
        ApprovalStatus::Rejected => PolicyStatus::Rejected,
        ApprovalStatus::Withdrawn => PolicyStatus::Withdrawn,
    };
    if status == PolicyStatus::Active {
        event =
            event.with("replacesVersion", store::policies::active(&tx).await?.map(|active| active.version));
    }
    store::policies::set_status(&tx, &id, status).await?;
    let policy = store::policies::get(&tx, &id).await?.found()?;
    access.commit(tx, event.with("version", policy.version)).await?;
    Ok(policy)
}

/// Newest first.
pub async fn list(ctx: &Ctx, filter: &PolicyFilter, page: &PageQuery) -> Result<Page<PolicyVersion>> {
    let access = authorize_reading(ctx).await?;
    let pager = access.pager("policies", page)?;
    let below = pager.after().parse().unwrap_or(i64::MAX);
    let versions = store::policies::list(&access.read(), filter.status, below, pager.fetch()).await?;
    Ok(pager.page(versions, |policy| policy.version))
}

/// Nobody is asked to approve what they may not read.
async fn authorize_reading(ctx: &Ctx) -> Result<Access> {
    authorize_any(ctx, &[Permission::PolicyRead, Permission::PolicyApprove], Action::Read).await
}

pub async fn get(ctx: &Ctx, id: &PolicyId) -> Result<PolicyDetail> {
    let db = authorize_reading(ctx).await?.read();
    let policy = store::policies::get(&db, id).await?.found()?;
    let bundle = in_force::bundle(&db, id).await?;
    let (modules, data) =
        bundle.map(|bundle| (bundle.modules().clone(), bundle.data().clone())).unwrap_or_default();
    Ok(PolicyDetail { policy, modules, data, tests: store::policies::tests(&db, id).await? })
}

pub async fn diff(ctx: &Ctx, id: &PolicyId, query: &DiffQuery) -> Result<PolicyDiff> {
    let db = authorize_reading(ctx).await?.read();
    let to = store::policies::get(&db, id).await?.found()?;
    let from = match &query.against {
        Some(other) => Some(store::policies::get(&db, other).await?.found()?),
        None if to.status == PolicyStatus::Pending => store::policies::active(&db).await?,
        None => store::policies::replaced_by(&db, &to).await?,
    };
    let old = match &from {
        Some(from) => in_force::bundle(&db, &from.id).await?,
        None => None,
    };
    let new = in_force::bundle(&db, id).await?;
    let diff = off_thread(move || Ok(partywall_policy::bundle::diff(old.as_ref(), new.as_ref()))).await?;
    Ok(PolicyDiff { from_version: from.map(|from| from.version), to_version: to.version, diff })
}
