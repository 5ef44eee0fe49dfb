//! The approval queue.

use partywall_model::{
    Result,
    policies::approvals::{Approval, ApprovalKind},
};

use crate::{Db, Row, args};

/// For a statement that joins `approvals a`; [`approval`] reads them.
pub(crate) const COLUMNS: &str = "a.id, a.kind, a.status, a.summary, a.requested_by, a.requested_by_email,
    a.requested_at, a.decided_by, a.decided_by_email, a.decided_at, a.comment";

pub(crate) fn approval(row: &mut Row<'_>) -> Result<Approval> {
    Ok(Approval {
        id: row.take()?,
        kind: row.take()?,
        status: row.take()?,
        summary: row.take()?,
        requested_by: row.take()?,
        requested_by_email: row.take()?,
        requested_at: row.take()?,
        decided_by: row.take()?,
        decided_by_email: row.take()?,
        decided_at: row.take()?,
        comment: row.take()?,
    })
}

pub async fn get(db: &Db, kind: ApprovalKind, id: &str) -> Result<Option<Approval>> {
    let sql = format!("SELECT {COLUMNS} FROM approvals a WHERE tenant_id = ?1 AND id = ?2 AND kind = ?3");
    db.one(&sql, args![id, kind], approval).await
}

/// Every one that waits. Their number is capped when they are made.
pub async fn pending(db: &Db) -> Result<Vec<Approval>> {
    let sql = format!("SELECT {COLUMNS} FROM approvals a WHERE tenant_id = ?1 AND status = 'pending'");
    db.all(&sql, &[], approval).await
}

pub async fn count_pending(db: &Db, kind: ApprovalKind) -> Result<i64> {
    let sql = "SELECT count(*) FROM approvals WHERE tenant_id = ?1 AND status = 'pending' AND kind = ?2";
    db.number(sql, args![kind]).await
}

pub async fn save(db: &Db, approval: &Approval) -> Result<()> {
    let sql = "INSERT INTO approvals (tenant_id, id, kind, status, summary, requested_by, requested_by_email,
                   requested_at, decided_by, decided_by_email, decided_at, comment)
               VALUES (?1, ?2, ?3, ?4, ?5, ?6, ?7, ?8, ?9, ?10, ?11, ?12) ON CONFLICT (tenant_id, id) DO UPDATE
               SET status = ?4, decided_by = ?9, decided_by_email = ?10, decided_at = ?11, comment = ?12";
    db.run(
        sql,
        args![
            approval.id,
            approval.kind,
            approval.status,
            approval.summary,
            approval.requested_by,
            approval.requested_by_email,
            approval.requested_at,
            approval.decided_by,
            approval.decided_by_email,
            approval.decided_at,
            approval.comment,
        ],
    )
    .await
}
