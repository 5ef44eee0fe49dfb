//! The versions of each tenant's policy, and the approval queue.

pub mod approvals;
pub mod stored_rego;

use partywall_model::{
    Result,
    policies::{PolicyId, PolicyStatus, PolicyTest, PolicyVersion},
};

use crate::{Db, Json, Row, args};

fn select(rest: &str) -> String {
    format!(
        "SELECT p.id, p.version, p.status, p.description, p.restores, p.entrypoint, p.test_count, {}
         FROM policies p JOIN approvals a ON a.tenant_id = p.tenant_id AND a.id = p.id
         WHERE p.tenant_id = ?1 AND {rest}",
        approvals::COLUMNS
    )
}

fn version(row: &mut Row<'_>) -> Result<PolicyVersion> {
    Ok(PolicyVersion {
        id: row.take()?,
        version: row.take()?,
        status: row.take()?,
        description: row.take()?,
        restores: row.take()?,
        entrypoint: row.take()?,
        test_count: row.take()?,
        approval: approvals::approval(row)?,
    })
}

pub async fn get(db: &Db, id: &PolicyId) -> Result<Option<PolicyVersion>> {
    db.one(&select("p.id = ?2"), args![id], version).await
}

pub async fn active(db: &Db) -> Result<Option<PolicyVersion>> {
    db.one(&select("p.status = 'active'"), &[], version).await
}

/// The version that was active until `successor` was approved.
pub async fn replaced_by(db: &Db, successor: &PolicyVersion) -> Result<Option<PolicyVersion>> {
    let sql = select(
        "p.status IN ('active', 'superseded') AND (a.decided_at < ?2 OR (a.decided_at = ?2 AND p.version < ?3))
         ORDER BY a.decided_at DESC, p.version DESC LIMIT 1",
    );
    db.one(&sql, args![successor.approval.decided_at, successor.version], version).await
}

/// Newest first.
pub async fn list(
    db: &Db,
    status: Option<PolicyStatus>,
    below: i64,
    limit: usize,
) -> Result<Vec<PolicyVersion>> {
    let sql = select("p.version < ?2 AND (?3 IS NULL OR p.status = ?3) ORDER BY p.version DESC LIMIT ?4");
    db.all(&sql, args![below, status, limit], version).await
}

pub async fn next_version(db: &Db) -> Result<i64> {
    Ok(db.number("SELECT max(version) FROM policies WHERE tenant_id = ?1", &[]).await? + 1)
}

/// As JSON text. `None` also for a version that removes the policy.
pub async fn bundle(db: &Db, id: &PolicyId) -> Result<Option<String>> {
    let sql = "SELECT bundle FROM policies WHERE tenant_id = ?1 AND id = ?2 AND bundle IS NOT NULL";
    Ok(db.scan(sql, args![id], |row| row.take()).await?.pop())
}

pub async fn tests(db: &Db, id: &PolicyId) -> Result<Vec<PolicyTest>> {
    let sql = "SELECT tests FROM policies WHERE tenant_id = ?1 AND id = ?2";
    Ok(db.one(sql, args![id], |row| row.json()).await?.unwrap_or_default())
}

/// As pending; [`set_status`] makes it anything else.
pub async fn insert(
    db: &Db,
    policy: &PolicyVersion,
    tests: &[PolicyTest],
    bundle: Option<&str>,
) -> Result<()> {
    let sql = "INSERT INTO policies (tenant_id, id, version, status, description, restores, entrypoint,
                   test_count, tests, bundle) VALUES (?1, ?2, ?3, 'pending', ?4, ?5, ?6, ?7, ?8, ?9)";
    let PolicyVersion { id, version, description, restores, entrypoint, test_count, .. } = policy;
    db.run(sql, args![id, version, description, restores, entrypoint, test_count, Json(tests), bundle]).await
}

/// Making a version active supersedes the one that was.
pub async fn set_status(db: &Db, id: &PolicyId, status: PolicyStatus) -> Result<()> {
    if status == PolicyStatus::Active {
        db.run("UPDATE policies SET status = 'superseded' WHERE tenant_id = ?1 AND status = 'active'", &[])
            .await?;
    }
    db.run("UPDATE policies SET status = ?3 WHERE tenant_id = ?1 AND id = ?2", args![id, status]).await
}
