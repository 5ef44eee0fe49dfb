//! Removes what has outlived its retention: deleted records, deleted tenants and old audit entries.
//! It works in short transactions, and each of them looks again for a legal hold.

use partywall_model::ids::TenantId;
use partywall_store::{Effect, lifecycle::retention as stored};

use super::{OPERATOR, erasure, retention};
use crate::{audit, prelude::*, runtime::audit_log::Author};

const ROWS_AT_ONCE: usize = 1000;

#[derive(Debug, Default, Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct Swept {
    pub records: u64,
    pub audit_entries: u64,
    pub erased: Vec<TenantId>,
    /// Organizations that could not be swept. The server's log says why.
    pub failed: Vec<TenantId>,
}

/// Does at once what the server does every day.
pub async fn sweep(ctx: &Ctx) -> Result<Swept> {
    let access = ctx.authorize_platform(Action::Delete).await?;
    access.commit_data(access.write().await?, Event::new(AuditAction::RetentionSweep)).await?;
    sweep_every_tenant(&ctx.pw).await
}

pub(crate) async fn sweep_every_tenant(pw: &Partywall) -> Result<Swept> {
    let mut swept = Swept::default();
    let mut last = TenantId::from("");
    while let Some(tenant) = stored::next_tenant(&pw.store.read_across(OPERATOR), last.as_str()).await? {
        if let Err(error) = sweep_tenant(pw, &tenant, &mut swept).await {
            tracing::error!(%tenant, %error, "retention was not applied");
            swept.failed.push(tenant.clone());
        }
        last = tenant;
        tokio::task::yield_now().await;
    }
    Ok(swept)
}

async fn sweep_tenant(pw: &Partywall, id: &TenantId, swept: &mut Swept) -> Result<()> {
    let db = pw.store.read(&OPERATOR.enter(id));
    let author = Author::system(pw.now());
    let rules = retention::rules(&db).await?;
    if rules.hold_since.is_some() {
        return Ok(());
    }
    let tenant = store::tenants::get(&db).await?;
    if author.now.is_past(tenant.and_then(|(tenant, _)| retention::erase_after(&tenant, &rules))) {
        swept.erased.push(erasure::erase_if_due(pw, &author, id).await?.id);
    }
    if stored::any_record_deleted_by(&db, author.now - retention::days(rules.deleted_record_days)).await? {
        while let count @ 1.. = purge_records(pw, &author, id).await? {
            swept.records += count;
        }
    }
    let oldest = store::audit::chain(&db, 0, 1).await?.pop();
    if author.now.is_past(oldest.map(|entry| entry.keep_until)) {
        // An anchor over a rewritten log would make the forgery permanent.
        if let Some(problem) = audit::verify_chain(pw, &db, Vec::new()).await?.problem {
            return Err(Error::internal(format!(
                "the audit log is kept, since it does not verify: {problem}"
            )));
        }
        while let count @ 1.. = prune_audit(pw, &author, id).await? {
            swept.audit_entries += count;
        }
    }
    Ok(())
}

async fn purge_records(pw: &Partywall, author: &Author, id: &TenantId) -> Result<u64> {
    let tx = pw.store.write(&OPERATOR.enter(id)).await?;
    let rules = retention::rules(&tx).await?;
    if rules.hold_since.is_some() {
        return Ok(0);
    }
    let deleted_by = author.now - retention::days(rules.deleted_record_days);
    let count = stored::purge_records(&tx, deleted_by, ROWS_AT_ONCE).await?;
    if count > 0 {
        author
            .record_in(
                &tx,
                [Event::new(AuditAction::RecordPurge).with("count", count).with("deletedBy", deleted_by)],
            )
            .await?;
        tx.commit(Effect::Data).await?;
    }
    Ok(count)
}

async fn prune_audit(pw: &Partywall, author: &Author, id: &TenantId) -> Result<u64> {
    let tx = pw.store.write(&OPERATOR.enter(id)).await?;
    if retention::rules(&tx).await?.hold_since.is_some() {
        return Ok(0);
    }
    let Some((seq, hash)) = audit::last_expired(pw, &tx, author.now, ROWS_AT_ONCE).await? else {
        return Ok(0);
    };
    // Written first, so that a living tenant's chain always keeps a head to go on from.
    if store::tenants::get(&tx).await?.is_some() {
        author.record_in(&tx, [Event::new(AuditAction::AuditPrune).with("throughSeq", seq)]).await?;
    }
    let count = stored::delete_audit_entries(&tx, seq).await?;
    let log_has_ended = store::audit::head(&tx).await?.is_none();
    if log_has_ended {
        stored::delete_audit_checkpoints(&tx).await?;
    } else {
        audit::set_anchor(pw, &tx, (seq, hash)).await?;
    }
    tx.commit(Effect::Data).await?;
    if log_has_ended {
        super::tell_platform(pw, author, Event::on(AuditAction::AuditExpire, id).with("throughSeq", seq))
            .await?;
    }
    Ok(count)
}
