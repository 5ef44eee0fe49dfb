//! Binding a pack, and moving its versions through the environments.
//!
//! Every change goes through [`propose`], which alone decides whether it waits for approval.

use partywall_model::{
    compliance::{
        BindingId, PackId,
        bindings::{Binding, BindingChange, BindingStatus, Overrides, stage_before},
        packs::Pack,
    },
    sessions::Environment,
};
use partywall_store::{Effect, compliance::bindings as rows};

use super::{authorize, caller_name, catalog, rego};
use crate::{
    policies::{
        approvals,
        approvals::{ApprovalKind, Review, Verdict},
    },
    prelude::*,
    runtime::{crypto, etag::IfMatch},
};

#[derive(Debug, Default, Deserialize, ToSchema)]
pub struct NewBinding {
    /// Replaces the overrides whole. None, if left out.
    pub overrides: Option<Overrides>,
}

#[derive(Debug, Deserialize, ToSchema)]
pub struct Activation {
    /// One of the pack's versions, or null to retire the pack from the environment.
    #[serde(deserialize_with = "Option::deserialize")]
    #[schema(required, minimum = 1)]
    pub version: Option<i64>,
}

/// Which version an environment is to have.
#[derive(Clone, Copy, Debug)]
pub enum Move {
    To(i64),
    /// That of the environment before it.
    Promote,
    /// The highest earlier one that it has had.
    RollBack,
    Retire,
}

pub async fn get(ctx: &Ctx, pack: &PackId) -> Result<Binding> {
    let access = authorize(ctx, Permission::PackRead, Action::Read, Some(pack.as_str())).await?;
    rows::current(&access.read(), pack).await?.found()
}

/// Newest first.
pub async fn history(ctx: &Ctx, pack: &PackId, page: &PageQuery) -> Result<Page<BindingChange>> {
    let access = authorize(ctx, Permission::PackRead, Action::Read, Some(pack.as_str())).await?;
    let db = access.read();
    let pager = access.pager("bindings", page)?;
    catalog::pack(&db, pack).await?;
    Ok(pager.page(rows::history(&db, pack, pager.before(), pager.fetch()).await?, |change| change.id.clone()))
}

pub async fn get_change(ctx: &Ctx, id: &BindingId) -> Result<BindingChange> {
    let access = authorize(ctx, Permission::PackRead, Action::Read, None).await?;
    let change = rows::get(&access.read(), id).await?.found()?;
    let pack =
        crate::access::Resource { kind: "pack", id: Some(change.pack_id.as_str()), ..Default::default() };
    access.check(Action::Read, pack).await?;
    Ok(change)
}

pub async fn bind(ctx: &Ctx, id: &PackId, new: NewBinding, if_match: &IfMatch) -> Result<BindingChange> {
    let access = authorize(ctx, Permission::PackManage, Action::Update, Some(id.as_str())).await?;
    let db = access.read();
    let pack = catalog::pack(&db, id).await?;
    let overrides = new.overrides.unwrap_or_default().checked()?;
    let in_use = catalog::in_use(&db, &pack, rows::current(&db, id).await?.as_ref()).await?;
    overrides.check_parameters(&in_use)?;
    for (key, criteria) in &overrides.criteria {
        catalog::requirement(&in_use, key)?;
        rego::check(&access, key, criteria).await?;
    }
    let tx = access.write().await?;
    if_match.check_against(rows::current(&tx, id).await?.as_ref())?;
    let change = set_overrides(&access, &tx, &catalog::pack(&tx, id).await?, overrides).await?;
    tx.commit(Effect::Data).await?;
    Ok(change)
}

async fn set_overrides(access: &Access, db: &Db, pack: &Pack, overrides: Overrides) -> Result<BindingChange> {
    let summary = match rows::current(db, &pack.id).await? {
        Some(binding) => format!("{}: change {}", pack.name, overrides.changes_from(&binding.overrides)),
        None => format!("{}: bind the pack", pack.name),
    };
    let version = Some(rows::last_version(db, &pack.id).await? + 1);
    propose(access, db, BindingChange { version, overrides: Some(overrides), ..draft(access, pack, summary) })
        .await
}

/// Binds the pack first, without overrides, if the tenant has not.
/// `if_match` names the version of the binding.
pub async fn activate(
    ctx: &Ctx,
    id: &PackId,
    environment: Environment,
    step: Move,
    if_match: &IfMatch,
) -> Result<BindingChange> {
    let access = authorize(ctx, Permission::PackManage, Action::Update, Some(id.as_str())).await?;
    let tx = access.write().await?;
    let pack = catalog::pack(&tx, id).await?;
    let binding = rows::current(&tx, id).await?;
    if_match.check_against(binding.as_ref())?;
    let active_in = |stage: Environment| binding.as_ref()?.environments.get(&stage).copied();
    let require_active = |stage| active_in(stage).ok_or_else(|| not_active(stage));
    let version = match step {
        Move::To(version) if (1..=pack.version).contains(&version) => Some(version),
        Move::To(_) => return Err(Error::invalid(format!("version must be from 1 to {}", pack.version))),
        Move::Promote => {
            let first = || Error::invalid("No environment comes before DEV; give it a version instead");
            Some(require_active(stage_before(environment).ok_or_else(first)?)?)
        }
        Move::RollBack => {
            let earlier = rows::earlier_version(&tx, id, environment, require_active(environment)?).await?;
            let none =
                || Code::InvalidState.with_message(format!("{environment} has never had an earlier version"));
            Some(earlier.ok_or_else(none)?)
        }
        Move::Retire => require_active(environment).map(|_| None)?,
    };
    let summary = match (active_in(environment), version) {
        (Some(from), Some(to)) if to < from => format!("roll {environment} back from version {from} to {to}"),
        (Some(from), Some(to)) => format!("move {environment} from version {from} to {to}"),
        (None, Some(to)) => format!("activate version {to} in {environment}"),
        (_, None) => format!("retire the pack from {environment}"),
    };
    if binding.is_none() {
        set_overrides(&access, &tx, &pack, Overrides::default()).await?;
    }
    let draft = draft(&access, &pack, format!("{}: {summary}", pack.name));
    let change =
        propose(&access, &tx, BindingChange { environment: Some(environment), version, ..draft }).await?;
    tx.commit(Effect::Data).await?;
    Ok(change)
}

pub(super) fn not_active(environment: Environment) -> Error {
    Code::InvalidState
        .with_message(format!("The pack has no active version in {environment}; activate one there first"))
}

fn draft(access: &Access, pack: &Pack, summary: String) -> BindingChange {
    BindingChange {
        id: access.ctx.pw.new_id(),
        pack_id: pack.id.clone(),
        environment: None,
        version: None,
        overrides: None,
        status: BindingStatus::Active,
        summary,
        created_by: caller_name(&access.ctx),
        created_at: access.ctx.now,
        approval: None,
    }
}

/// Makes the change or queues it, with its audit entry. Asking again for what already holds or waits
/// changes nothing, and asking for something else withdraws what waited for the same slot.
async fn propose(access: &Access, db: &Db, mut change: BindingChange) -> Result<BindingChange> {
    let open = rows::open(db, &change.pack_id).await?;
    let holder =
        |status| open.iter().find(|each| each.environment == change.environment && each.status == status);
    let is_same = |other: &&BindingChange| match change.environment {
        Some(_) => other.version == change.version,
        None => other.overrides == change.overrides,
    };
    let active = holder(BindingStatus::Active);
    let waiting = holder(BindingStatus::Pending);
    if let Some(same) = waiting.filter(is_same) {
        return Ok(same.clone());
    }
    if let Some(overtaken) = waiting {
        take_back(access, db, overtaken.clone()).await?;
    }
    if let Some(same) = active.filter(is_same) {
        return Ok(same.clone());
    }
    if Binding::of(open).is_some_and(|binding| binding.needs_approval(change.environment)) {
        let approval =
            approvals::submit(access, db, ApprovalKind::Binding, change.id.as_str(), &change.summary).await?;
        change.status = if approval.is_approved() { BindingStatus::Active } else { BindingStatus::Pending };
        change.approval = Some(approval);
    }
    save(access, db, &change).await?;
    Ok(change)
}

async fn save(access: &Access, db: &Db, change: &BindingChange) -> Result<()> {
    rows::save(db, change).await?;
    let unasked = || Event::on(AuditAction::BindingUpdate, &change.id).with("summary", &change.summary);
    let overrides = change.overrides.as_ref().map(serde_json::to_vec).transpose().map_err(Error::internal)?;
    let event = (change.approval.as_ref().map_or_else(unasked, approvals::event))
        .with("packId", &change.pack_id)
        .with("environment", change.environment)
        .with("version", change.version)
        .with("overridesSha256", overrides.map(crypto::hash));
    access.record(db, [event]).await
}

async fn take_back(access: &Access, db: &Db, change: BindingChange) -> Result<BindingChange> {
    let approval = approvals::withdraw(access, db, ApprovalKind::Binding, change.id.as_str()).await?;
    let change = BindingChange { status: BindingStatus::Withdrawn, approval: Some(approval), ..change };
    save(access, db, &change).await?;
    Ok(change)
}

/// The change, if it waits. One that needed no approval has no entry in the queue to say so.
async fn waiting(db: &Db, id: &BindingId) -> Result<BindingChange> {
    match rows::get(db, id).await?.found()? {
        change if change.status == BindingStatus::Pending => Ok(change),
        change => {
            Err(Code::InvalidState
                .with_message(format!("This change waits for nobody: it is {}", change.status)))
        }
    }
}

pub async fn withdraw(ctx: &Ctx, id: &BindingId) -> Result<BindingChange> {
    let access = authorize(ctx, Permission::PackManage, Action::Update, None).await?;
    let tx = access.write().await?;
    let change = take_back(&access, &tx, waiting(&tx, id).await?).await?;
    tx.commit(Effect::Data).await?;
    Ok(change)
}

pub async fn decide(ctx: &Ctx, id: &BindingId, verdict: Verdict, review: Review) -> Result<BindingChange> {
    let access = approvals::authorize(ctx, ApprovalKind::Binding, id.as_str()).await?;
    access.grant.require_tenant_wide()?;
    let tx = access.write().await?;
    let change = waiting(&tx, id).await?;
    let approval =
        approvals::decide(&access, &tx, ApprovalKind::Binding, id.as_str(), verdict, review).await?;
    let status = if approval.is_approved() { BindingStatus::Active } else { BindingStatus::Rejected };
    let change = BindingChange { status, approval: Some(approval), ..change };
    save(&access, &tx, &change).await?;
    tx.commit(Effect::Data).await?;
    Ok(change)
}
