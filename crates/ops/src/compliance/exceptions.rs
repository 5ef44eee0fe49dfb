//! Requesting, deciding and ending exceptions.

use partywall_model::compliance::{
    ExceptionId, PackId,
    exceptions::{Exception, ExceptionStatus},
    prose,
};
use partywall_store::compliance::exceptions as rows;

use super::{authorize, catalog};
use crate::{
    access::Resource,
    policies::approvals::{self, ApprovalKind, Review, Verdict},
    prelude::*,
};

const KIND: ApprovalKind = ApprovalKind::Exception;

#[derive(Debug, Deserialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct NewException {
    pub pack_id: PackId,
    /// The requirement's key.
    pub requirement: String,
    pub reason: String,
    pub expires_at: Time,
}

#[derive(Debug, Default, Deserialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct ExceptionFilter {
    pub pack_id: Option<PackId>,
}

fn about(exception: &Exception, event: Event) -> Event {
    event
        .with("packId", &exception.pack_id)
        .with("requirement", &exception.requirement)
        .with("expiresAt", exception.expires_at)
}

pub async fn request(ctx: &Ctx, new: NewException) -> Result<Exception> {
    let access = authorize(ctx, Permission::ExceptionRequest, Action::Create, None).await?;
    let db = access.read();
    let pack = catalog::pack(&db, &new.pack_id).await?;
    let binding = store::compliance::bindings::current(&db, &pack.id).await?;
    let in_use = catalog::in_use(&db, &pack, binding.as_ref()).await?;
    let title = &catalog::requirement(&in_use, &new.requirement)?.title;
    let reason = prose("reason", &new.reason, 2000)?;
    ctx.now.require_future("expiresAt", Some(new.expires_at))?;
    let overrides = binding.map(|binding| binding.overrides).unwrap_or_default();
    if !in_use.iter().any(|version| version.engine.clone().under(&overrides.engine).allows_exceptions()) {
        return Err(Code::InvalidState.with_message("This pack allows no exceptions"));
    }
    let id: ExceptionId = ctx.pw.new_id();
    let until = new.expires_at.to_string();
    let summary = format!(
        "{}: an exception to “{}” until {}. {reason}",
        text::clip(&pack.name, 80),
        text::clip(title, 120),
        until.split('T').next().unwrap_or_default()
    );
    let tx = access.write().await?;
    let exception = Exception {
        approval: approvals::submit(&access, &tx, KIND, id.as_str(), &summary).await?,
        id,
        pack_id: pack.id,
        requirement: new.requirement,
        reason,
        expires_at: new.expires_at,
        revoked_at: None,
        status: ExceptionStatus::Pending,
    };
    rows::save(&tx, &exception).await?;
    access.commit_data(tx, about(&exception, approvals::event(&exception.approval))).await?;
    Ok(exception)
}

pub(super) async fn visible(access: &Access, all: Vec<Exception>) -> Result<Vec<Exception>> {
    access
        .visible("exception", all, |each| Resource { id: Some(each.id.as_str()), ..Resource::default() })
        .await
}

/// Newest first.
pub async fn list(ctx: &Ctx, filter: &ExceptionFilter, page: &PageQuery) -> Result<Page<Exception>> {
    let access = authorize(ctx, Permission::ExceptionRead, Action::Read, None).await?;
    let pager = access.pager("exceptions", page)?;
    let found =
        rows::list(&access.read(), filter.pack_id.as_ref(), ctx.now, pager.before(), pager.fetch()).await?;
    let page = pager.page(found, |exception| exception.id.clone());
    Ok(Page { items: visible(&access, page.items).await?, ..page })
}

pub async fn get(ctx: &Ctx, id: &ExceptionId) -> Result<Exception> {
    let access = authorize(ctx, Permission::ExceptionRead, Action::Read, Some(id.as_str())).await?;
    rows::get(&access.read(), id, ctx.now).await?.found()
}

pub async fn decide(ctx: &Ctx, id: &ExceptionId, verdict: Verdict, review: Review) -> Result<Exception> {
    let access = approvals::authorize(ctx, KIND, id.as_str()).await?;
    access.grant.require_tenant_wide()?;
    let tx = access.write().await?;
    let asked = rows::get(&tx, id, ctx.now).await?.found()?;
    let approval = approvals::decide(&access, &tx, KIND, id.as_str(), verdict, review).await?;
    let exception = Exception { approval, ..asked }.at(ctx.now);
    if exception.status == ExceptionStatus::Expired {
        return Err(Code::InvalidState
            .with_message("The exception expired while it waited; reject it, and ask for a new one"));
    }
    access.commit_data(tx, about(&exception, approvals::event(&exception.approval))).await?;
    Ok(exception)
}

/// Withdraws one that waits, or ends an approved one early. For whoever asked, and for approvers.
pub async fn revoke(ctx: &Ctx, id: &ExceptionId) -> Result<Exception> {
    let admitted = ctx.admit().await?;
    admitted.grant.require_tenant_wide()?;
    let approves = admitted.grant.permissions.has(Permission::ExceptionApprove);
    let permission = if approves { Permission::ExceptionApprove } else { Permission::ExceptionRequest };
    let access = admitted.authorize(permission, Action::Revoke, Some(id.as_str())).await?;
    let tx = access.write().await?;
    let mut exception = rows::get(&tx, id, ctx.now).await?.found()?;
    if !approves && exception.approval.requested_by != ctx.principal().id {
        return Err(Error::denied("Only a compliance manager ends an exception that someone else asked for"));
    }
    let event = match exception.status {
        ExceptionStatus::Pending => {
            exception.approval = approvals::withdraw(&access, &tx, KIND, id.as_str()).await?;
            approvals::event(&exception.approval)
        }
        ExceptionStatus::Approved => {
            exception.revoked_at = Some(ctx.now);
            rows::save(&tx, &exception).await?;
            Event::on(AuditAction::ExceptionRevoke, id)
        }
        ended => return Err(Code::InvalidState.with_message(format!("This exception is {ended} already"))),
    };
    access.commit_data(tx, about(&exception, event)).await?;
    Ok(exception.at(ctx.now))
}
