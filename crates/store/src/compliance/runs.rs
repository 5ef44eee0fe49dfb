//! Runs. None is ever changed.

use partywall_model::{
    Result,
    compliance::{
        PackId, RunId,
        runs::{Run, RunSummary},
    },
    sessions::Environment,
};

use crate::{Db, Json, Row, args};

const COLUMNS: &str = "id, tenant_id, pack_id, pack_name, pack_version, binding_version, environment, tally,
    snapshot_sha256, started_by, created_at";

fn summary(row: &mut Row<'_>) -> Result<RunSummary> {
    Ok(RunSummary {
        id: row.take()?,
        tenant_id: row.take()?,
        pack_id: row.take()?,
        pack_name: row.take()?,
        pack_version: row.take()?,
        binding_version: row.take()?,
        environment: row.take()?,
        tally: row.json()?,
        snapshot_sha256: row.take()?,
        started_by: row.take()?,
        created_at: row.take()?,
    })
}

pub async fn get(db: &Db, id: &RunId) -> Result<Option<Run>> {
    let sql = format!("SELECT {COLUMNS}, assessments FROM runs WHERE tenant_id = ?1 AND id = ?2");
    db.one(&sql, args![id], |row| Ok(Run { summary: summary(row)?, assessments: row.json()? })).await
}

/// As the text that was hashed.
pub async fn snapshot(db: &Db, id: &RunId) -> Result<Option<String>> {
    let sql = "SELECT snapshot FROM runs WHERE tenant_id = ?1 AND id = ?2";
    Ok(db.scan(sql, args![id], |row| row.take()).await?.pop())
}

/// Newest first.
pub async fn list(
    db: &Db,
    pack: Option<&PackId>,
    environment: Option<Environment>,
    before: &str,
    limit: usize,
) -> Result<Vec<RunSummary>> {
    let sql = format!(
        "SELECT {COLUMNS} FROM runs WHERE tenant_id = ?1 AND id < ?2 AND (?3 IS NULL OR pack_id = ?3)
         AND (?4 IS NULL OR environment = ?4) ORDER BY id DESC LIMIT ?5"
    );
    db.scan(&sql, args![before, pack, environment, limit], summary).await
}

pub async fn insert(db: &Db, run: &Run, snapshot: &str) -> Result<()> {
    let summary = &run.summary;
    let sql = "INSERT INTO runs (tenant_id, id, pack_id, pack_name, pack_version, binding_version,
                   environment, tally, snapshot_sha256, started_by, created_at, assessments, snapshot)
               VALUES (?1, ?2, ?3, ?4, ?5, ?6, ?7, ?8, ?9, ?10, ?11, ?12, ?13)";
    db.run(
        sql,
        args![
            summary.id,
            summary.pack_id,
            summary.pack_name,
            summary.pack_version,
            summary.binding_version,
            summary.environment,
            Json(summary.tally),
            summary.snapshot_sha256,
            summary.started_by,
            summary.created_at,
            Json(&run.assessments),
            snapshot,
        ],
    )
    .await
}
