//! Evidence. A file's content is kept in chunks, so that no statement carries a whole one.

use partywall_model::{
    Result,
    compliance::{
        EvidenceId, PackId,
        evidence::{Evidence, EvidenceStatus},
    },
};

use crate::{Db, Row, args};

const SELECT: &str = "SELECT id, pack_id, requirement, name, media_type, size, sha256, status, submitted_by,
    submitted_by_email, submitted_at, reviewed_by, reviewed_at, comment FROM evidence WHERE tenant_id = ?1";

fn evidence(row: &mut Row<'_>) -> Result<Evidence> {
    Ok(Evidence {
        id: row.take()?,
        pack_id: row.take()?,
        requirement: row.take()?,
        name: row.take()?,
        media_type: row.take()?,
        size: row.take()?,
        sha256: row.take()?,
        status: row.take()?,
        submitted_by: row.take()?,
        submitted_by_email: row.take()?,
        submitted_at: row.take()?,
        reviewed_by: row.take()?,
        reviewed_at: row.take()?,
        comment: row.take()?,
    })
}

pub async fn get(db: &Db, id: &EvidenceId) -> Result<Option<Evidence>> {
    db.one(&format!("{SELECT} AND id = ?2"), args![id], evidence).await
}

pub struct Filter<'a> {
    pub pack: Option<&'a PackId>,
    pub requirement: Option<&'a str>,
    pub status: Option<EvidenceStatus>,
}

/// Newest first.
pub async fn list(db: &Db, filter: &Filter<'_>, before: &str, limit: usize) -> Result<Vec<Evidence>> {
    let sql = format!(
        "{SELECT} AND id < ?2 AND (?3 IS NULL OR pack_id = ?3) AND (?4 IS NULL OR requirement = ?4)
         AND (?5 IS NULL OR status = ?5) ORDER BY id DESC LIMIT ?6"
    );
    db.scan(&sql, args![before, filter.pack, filter.requirement, filter.status, limit], evidence).await
}

/// Oldest first. Their number is capped when they are made.
pub async fn of_pack(db: &Db, pack: &PackId) -> Result<Vec<Evidence>> {
    db.scan(&format!("{SELECT} AND pack_id = ?2 ORDER BY id"), args![pack], evidence).await
}

/// In a whole pack, or for one of its requirements.
pub async fn count(db: &Db, pack: &PackId, requirement: Option<&str>) -> Result<i64> {
    let sql = "SELECT count(*) FROM evidence WHERE tenant_id = ?1 AND pack_id = ?2 AND (?3 IS NULL OR requirement = ?3)";
    db.number(sql, args![pack, requirement]).await
}

pub async fn insert(db: &Db, new: &Evidence) -> Result<()> {
    let sql = "INSERT INTO evidence (tenant_id, id, pack_id, requirement, name, media_type, size, sha256,
                   status, submitted_by, submitted_by_email, submitted_at, reviewed_by, reviewed_at,
                   comment)
               VALUES (?1, ?2, ?3, ?4, ?5, ?6, ?7, ?8, ?9, ?10, ?11, ?12, NULL, NULL, NULL)";
    let Evidence { id, pack_id, requirement, name, media_type, size, sha256, status, .. } = new;
    let by = &new.submitted_by;
    let email = &new.submitted_by_email;
    let at = new.submitted_at;
    db.run(sql, args![id, pack_id, requirement, name, media_type, size, sha256, status, by, email, at]).await
}

pub async fn save_review(db: &Db, evidence: &Evidence) -> Result<()> {
    let sql = "UPDATE evidence SET status = ?3, reviewed_by = ?4, reviewed_at = ?5, comment = ?6
               WHERE tenant_id = ?1 AND id = ?2";
    let Evidence { id, status, reviewed_by, reviewed_at, comment, .. } = evidence;
    db.run(sql, args![id, status, reviewed_by, reviewed_at, comment]).await
}

/// With its content.
pub async fn delete(db: &Db, id: &EvidenceId) -> Result<()> {
    db.run("DELETE FROM evidence WHERE tenant_id = ?1 AND id = ?2", args![id]).await
}

pub async fn insert_chunk(db: &Db, id: &EvidenceId, part: usize, content: &[u8]) -> Result<()> {
    let sql = "INSERT INTO evidence_chunks (tenant_id, evidence_id, part, content)
               VALUES (?1, ?2, ?3, ?4)";
    db.run(sql, args![id, part, content]).await
}

pub async fn chunk(db: &Db, id: &EvidenceId, part: usize) -> Result<Option<Vec<u8>>> {
    let sql = "SELECT content FROM evidence_chunks WHERE tenant_id = ?1 AND evidence_id = ?2 AND part = ?3";
    Ok(db.scan(sql, args![id, part], |row| row.take()).await?.pop())
}
