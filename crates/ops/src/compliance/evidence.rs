//! Reading, reviewing and deleting evidence. [`uploads`](super::uploads) takes it in.

use bytes::Bytes;
use futures_util::{StreamExt, stream::BoxStream};
use partywall_model::{
    billing::Meter,
    compliance::{
        EvidenceId, PackId,
        evidence::{Evidence, EvidenceStatus},
        optional_prose,
    },
};
use partywall_store::compliance::evidence as rows;

use super::{authorize, caller_name};
use crate::{
    access::Resource,
    delivery::{notifications, notifications::Notice},
    policies::approvals::{Review, Verdict},
    prelude::*,
    runtime::etag::IfMatch,
};

#[derive(Debug, Default, Deserialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct EvidenceFilter {
    pub pack_id: Option<PackId>,
    pub requirement: Option<String>,
    pub status: Option<EvidenceStatus>,
}

pub(super) fn event(action: AuditAction, evidence: &Evidence) -> Event {
    Event::on(action, &evidence.id)
        .with("packId", &evidence.pack_id)
        .with("requirement", &evidence.requirement)
        .with("sha256", &evidence.sha256)
        .with("size", evidence.size)
}

pub(super) async fn visible(access: &Access, evidence: Vec<Evidence>) -> Result<Vec<Evidence>> {
    access
        .visible("evidence", evidence, |each| Resource { id: Some(each.id.as_str()), ..Resource::default() })
        .await
}

/// Newest first.
pub async fn list(ctx: &Ctx, filter: &EvidenceFilter, page: &PageQuery) -> Result<Page<Evidence>> {
    let access = authorize(ctx, Permission::EvidenceRead, Action::Read, None).await?;
    let pager = access.pager("evidence", page)?;
    let filter = rows::Filter {
        pack: filter.pack_id.as_ref(),
        requirement: filter.requirement.as_deref(),
        status: filter.status,
    };
    let page = pager
        .page(rows::list(&access.read(), &filter, pager.before(), pager.fetch()).await?, |each| {
            each.id.clone()
        });
    Ok(Page { items: visible(&access, page.items).await?, ..page })
}

pub async fn get(ctx: &Ctx, id: &EvidenceId) -> Result<Evidence> {
    let access = authorize(ctx, Permission::EvidenceRead, Action::Read, Some(id.as_str())).await?;
    rows::get(&access.read(), id).await?.found()
}

/// The content, a chunk at a time. It ends in an error if the file is deleted meanwhile.
pub async fn download(ctx: &Ctx, id: &EvidenceId) -> Result<(Evidence, BoxStream<'static, Result<Bytes>>)> {
    let db = authorize(ctx, Permission::EvidenceRead, Action::Read, Some(id.as_str())).await?.read();
    let evidence = rows::get(&db, id).await?.found()?;
    let chunks = futures_util::stream::try_unfold(
        (db, id.clone(), 0, evidence.size),
        |(db, id, part, left)| async move {
            if left <= 0 {
                return Ok(None);
            }
            let chunk = rows::chunk(&db, &id, part).await?.found()?;
            let left = left - chunk.len() as i64;
            Ok(Some((Bytes::from(chunk), (db, id, part + 1, left))))
        },
    );
    Ok((evidence, chunks.boxed()))
}

/// A later review replaces an earlier one. Runs keep what held when they were made.
pub async fn review(
    ctx: &Ctx,
    id: &EvidenceId,
    verdict: Verdict,
    review: Review,
    if_match: &IfMatch,
) -> Result<Evidence> {
    let access = authorize(ctx, Permission::EvidenceReview, Action::Update, Some(id.as_str())).await?;
    let tx = access.write().await?;
    let before = rows::get(&tx, id).await?.found()?;
    if_match.check_against(Some(&before))?;
    let comment = optional_prose("comment", review.comment.as_deref(), 2000)?;
    let (status, action) = match verdict {
        Verdict::Approve if access.is_one_party_with(&tx, &before.submitted_by).await? => {
            let message =
                "You submitted this file, yourself or through an app or key, so someone else must accept it";
            return Err(Error::denied(message).audited_as(Event::on(AuditAction::EvidenceAccept, id)));
        }
        Verdict::Reject if comment.is_none() => {
            return Err(Error::invalid("comment must tell whoever submitted the file why it is rejected"));
        }
        Verdict::Approve => (EvidenceStatus::Accepted, AuditAction::EvidenceAccept),
        Verdict::Reject => (EvidenceStatus::Rejected, AuditAction::EvidenceReject),
    };
    let evidence = Evidence {
        status,
        comment,
        reviewed_by: Some(caller_name(ctx)),
        reviewed_at: Some(ctx.now),
        ..before
    };
    rows::save_review(&tx, &evidence).await?;
    if status == EvidenceStatus::Rejected {
        tell_submitter(&access, &tx, &evidence).await?;
    }
    access.commit_data(tx, event(action, &evidence).with("comment", &evidence.comment)).await?;
    Ok(evidence)
}

async fn tell_submitter(access: &Access, db: &Db, evidence: &Evidence) -> Result<()> {
    let submitter = store::directory::users::get(db, &evidence.submitted_by.as_str().into()).await?;
    let Some(user) = submitter.filter(|user| user.active) else { return Ok(()) };
    let notice = Notice {
        kind: "evidence.rejected",
        title: "Your evidence was rejected",
        message: format!("{}: {}", evidence.name, evidence.comment.as_deref().unwrap_or_default()),
        page: &format!("/cm?packId={}", evidence.pack_id),
    };
    notifications::notify_user(&access.ctx, db, access.tenant(), &user, &notice).await
}

/// Reviewers delete any file. Whoever submitted one may take it back, unless it has been accepted.
pub async fn delete(ctx: &Ctx, id: &EvidenceId) -> Result<()> {
    let admitted = ctx.admit().await?;
    admitted.grant.require_tenant_wide()?;
    let reviews = admitted.grant.permissions.has(Permission::EvidenceReview);
    let permission = if reviews { Permission::EvidenceReview } else { Permission::EvidenceSubmit };
    let access = admitted.authorize(permission, Action::Delete, Some(id.as_str())).await?;
    let tx = access.write().await?;
    let evidence = rows::get(&tx, id).await?.found()?;
    if !reviews
        && (evidence.submitted_by != ctx.principal().id || evidence.status == EvidenceStatus::Accepted)
    {
        return Err(Error::denied(
            "Only a reviewer deletes a file that is accepted, or that someone else submitted",
        ));
    }
    if store::lifecycle::retention::get(&tx).await?.is_some_and(|rules| rules.hold_since.is_some()) {
        return Err(Code::InvalidState
            .with_message("The organization is under a legal hold, so no evidence is deleted"));
    }
    rows::delete(&tx, id).await?;
    access.meter(&tx, Meter::StorageBytes, -evidence.size).await?;
    access.commit_data(tx, event(AuditAction::EvidenceDelete, &evidence)).await
}
