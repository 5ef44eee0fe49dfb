//! The queue in which policies, bindings and exceptions wait for a compliance manager.
//!
//! This module holds the rules on who proposes and who decides. The feature that owns the object
//! calls it inside its own transaction, applies the change if the answer is approved, and commits:
//!
//! ```text
//! let approval = approvals::submit(&access, &tx, kind, id, summary).await?;       // to propose
//!
//! let access = approvals::authorize(ctx, kind, id).await?;                        // to decide
//! let tx = access.write().await?;
//! let approval = approvals::decide(&access, &tx, kind, id, verdict, review).await?;
//! access.commit(tx, approvals::event(&approval)).await?;
//! ```

pub use partywall_model::policies::approvals::{Approval, ApprovalKind, ApprovalStatus};
use partywall_model::{ids::UserId, roles::Role};

use crate::{
    delivery::{notifications, notifications::Notice},
    prelude::*,
};

/// The console's page for the queue.
const QUEUE_PAGE: &str = "/admin/approvals";
const MAX_COMMENT: usize = 2000;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    Approve,
    Reject,
}

/// The body of an approval or a rejection.
#[derive(Debug, Default, Deserialize, ToSchema)]
#[schema(as = ApprovalReview)]
pub struct Review {
    pub comment: Option<String>,
}

/// So that nobody can bury the approvers, or fill the database with bundles that nobody agreed to.
const fn max_pending(kind: ApprovalKind) -> i64 {
    match kind {
        ApprovalKind::Policy => 50,
        ApprovalKind::Binding | ApprovalKind::Exception => 500,
    }
}

/// A token made for a compliance manager is not one: it lacks the permission to approve.
fn is_compliance_manager(access: &Access) -> bool {
    access.grant.roles.contains(&Role::ComplianceManager)
        && access.grant.permissions.has(Permission::PolicyApprove)
}

async fn has_compliance_manager(db: &Db) -> Result<bool> {
    let holders =
        store::directory::users::other_holders(db, &Role::ComplianceManager, &UserId::from("")).await?;
    Ok(holders.successors + holders.invited > 0)
}

/// For whoever asks for an exception: whether anyone in the tenant can decide it.
pub async fn is_staffed(ctx: &Ctx) -> Result<bool> {
    let access = ctx.admit().await?.permit(Permission::ExceptionRequest.as_str(), Action::Create).await?;
    has_compliance_manager(&access.read()).await
}

/// Refuses a change to a policy or binding where the tenant has nobody to answer for it.
pub async fn require_compliance_manager(access: &Access, db: &Db) -> Result<()> {
    if is_compliance_manager(access) || has_compliance_manager(db).await? {
        return Ok(());
    }
    Err(Code::ComplianceManagerRequired.with_message(
        "This change needs an active compliance manager with all projects; an admin can give a user that role",
    ))
}

/// Enters a proposal under the id of its object. It comes back approved if it is a compliance
/// manager's own policy or binding; otherwise it waits, and the compliance managers are told.
pub async fn submit(
    access: &Access,
    db: &Db,
    kind: ApprovalKind,
    id: &str,
    summary: &str,
) -> Result<Approval> {
    if kind != ApprovalKind::Exception {
        require_compliance_manager(access, db).await?;
    }
    let ctx = &access.ctx;
    let principal = access.ctx.principal();
    let mut approval = Approval {
        id: id.to_owned(),
        kind,
        status: ApprovalStatus::Pending,
        summary: text::clip(summary, 500),
        requested_by: principal.id.clone(),
        requested_by_email: principal.user.as_ref().map(|user| user.email.clone()),
        requested_at: ctx.now,
        decided_by: None,
        decided_by_email: None,
        decided_at: None,
        comment: None,
    };
    if kind != ApprovalKind::Exception && is_compliance_manager(access) {
        approval = closed(access, approval, ApprovalStatus::Approved, None);
    } else if store::policies::approvals::count_pending(db, kind).await? >= max_pending(kind) {
        return Err(Code::LimitExceeded.with_message(format!(
            "{} {} already wait for approval; have some of them decided first",
            max_pending(kind),
            kind.plural()
        )));
    } else {
        let notice = Notice {
            kind: "approval.pending",
            title: "A change waits for your approval",
            message: format!("{} asks for your approval: {}", approval.requester(), approval.summary),
            page: QUEUE_PAGE,
        };
        notifications::notify(ctx, db, access.tenant(), &Role::ComplianceManager, notice).await?;
    }
    store::policies::approvals::save(db, &approval).await?;
    Ok(approval)
}

/// Steps 2 to 5 for whoever wants to approve or reject.
pub async fn authorize(ctx: &Ctx, kind: ApprovalKind, id: &str) -> Result<Access> {
    ctx.authorize_on(kind.permission(), Action::Update, id).await
}

/// Approves or rejects what waits, and tells whoever asked.
pub async fn decide(
    access: &Access,
    db: &Db,
    kind: ApprovalKind,
    id: &str,
    verdict: Verdict,
    review: Review,
) -> Result<Approval> {
    access.require(kind.permission().as_str())?;
    let waiting = waiting(db, kind, id).await?;
    let comment = review.comment.as_deref().map(str::trim).filter(|comment| !comment.is_empty());
    if comment.is_some_and(|comment| comment.chars().count() > MAX_COMMENT) {
        return Err(Error::invalid(format!("comment may have at most {MAX_COMMENT} characters")));
    }
    if verdict == Verdict::Approve {
        if access.is_one_party_with(db, &waiting.requested_by).await? {
            let message =
                "You proposed this change, or made the app or key that did, so someone else must approve it";
            return Err(
                Error::denied(message).audited_as(Event::on(action(kind, ApprovalStatus::Approved), id))
            );
        }
        if kind != ApprovalKind::Exception {
            require_compliance_manager(access, db).await?;
        }
    }
    let status =
        if verdict == Verdict::Approve { ApprovalStatus::Approved } else { ApprovalStatus::Rejected };
    let approval = closed(access, waiting, status, comment);
    store::policies::approvals::save(db, &approval).await?;
    tell_requester(access, db, &approval).await?;
    Ok(approval)
}

/// Takes what waits off the queue undecided. Who may do so is for the object's feature to check.
pub async fn withdraw(access: &Access, db: &Db, kind: ApprovalKind, id: &str) -> Result<Approval> {
    let approval = closed(access, waiting(db, kind, id).await?, ApprovalStatus::Withdrawn, None);
    store::policies::approvals::save(db, &approval).await?;
    Ok(approval)
}

/// The audit entry for how `approval` now stands, such as `exception.approve`.
pub fn event(approval: &Approval) -> Event {
    let event = Event::on(action(approval.kind, approval.status), &approval.id)
        .with("summary", &approval.summary)
        .with("requestedBy", &approval.requested_by);
    approval.comment.iter().fold(event, |event, comment| event.with("comment", comment))
}

const fn action(kind: ApprovalKind, status: ApprovalStatus) -> AuditAction {
    let [propose, approve, reject, withdraw] = match kind {
        ApprovalKind::Policy => [
            AuditAction::PolicyPropose,
            AuditAction::PolicyApprove,
            AuditAction::PolicyReject,
            AuditAction::PolicyWithdraw,
        ],
        ApprovalKind::Binding => [
            AuditAction::BindingPropose,
            AuditAction::BindingApprove,
            AuditAction::BindingReject,
            AuditAction::BindingWithdraw,
        ],
        ApprovalKind::Exception => [
            AuditAction::ExceptionRequest,
            AuditAction::ExceptionApprove,
            AuditAction::ExceptionReject,
            AuditAction::ExceptionWithdraw,
        ],
    };
    match status {
        ApprovalStatus::Pending => propose,
        ApprovalStatus::Approved => approve,
        ApprovalStatus::Rejected => reject,
        ApprovalStatus::Withdrawn => withdraw,
    }
}

async fn waiting(db: &Db, kind: ApprovalKind, id: &str) -> Result<Approval> {
    let approval = store::policies::approvals::get(db, kind, id).await?.found()?;
    if approval.status != ApprovalStatus::Pending {
        return Err(Code::InvalidState
            .with_message(format!("This {kind} no longer waits for approval: it was {}", approval.status)));
    }
    Ok(approval)
}

fn closed(access: &Access, approval: Approval, status: ApprovalStatus, comment: Option<&str>) -> Approval {
    let principal = access.ctx.principal();
    Approval {
        status,
        decided_by: Some(principal.id.clone()),
        decided_by_email: principal.user.as_ref().map(|user| user.email.clone()),
        decided_at: Some(access.ctx.now),
        comment: comment.map(str::to_owned),
        ..approval
    }
}

/// Only the tenant's own users have notifications in it.
async fn tell_requester(access: &Access, db: &Db, approval: &Approval) -> Result<()> {
    let requester = store::directory::users::get(db, &approval.requested_by.as_str().into()).await?;
    let Some(user) = requester.filter(|user| user.active) else { return Ok(()) };
    let comment = approval.comment.as_ref().map(|comment| format!("\n“{comment}”")).unwrap_or_default();
    let decider = approval.decider().unwrap_or_default();
    let notice = Notice {
        kind: "approval.decided",
        title: if approval.is_approved() { "Your request was approved" } else { "Your request was rejected" },
        message: format!("{decider} {}: {}{comment}", approval.status, approval.summary),
        page: match approval.kind {
            ApprovalKind::Policy => "/admin/policies",
            ApprovalKind::Binding => "/admin/packs",
            ApprovalKind::Exception => "/cm/exceptions",
        },
    };
    notifications::notify_user(&access.ctx, db, access.tenant(), &user, &notice).await
}

/// What waits, oldest first, of the kinds that the caller may read or decide.
pub async fn pending(ctx: &Ctx, page: &PageQuery) -> Result<Page<Approval>> {
    let admitted = ctx.admit().await?;
    let held = admitted.grant.permissions.first_of(Permission::APPROVALS).unwrap_or(Permission::PolicyRead);
    let access = admitted.authorize(held, Action::Read, None).await?;
    let shows = |approval: &Approval| {
        let reads = match approval.kind {
            ApprovalKind::Policy | ApprovalKind::Binding => Permission::PolicyRead,
            ApprovalKind::Exception => Permission::ExceptionRead,
        };
        access.grant.permissions.first_of(&[reads, approval.kind.permission()]).is_some()
    };
    let waiting = store::policies::approvals::pending(&access.read()).await?.into_iter().filter(shows);
    let by_age = |approval: &Approval| format!("{:016} {}", approval.requested_at.millis(), approval.id);
    Ok(access.pager("approvals", page)?.page_of(waiting, by_age))
}
