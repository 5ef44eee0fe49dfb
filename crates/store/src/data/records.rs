//! Records.

use partywall_model::{
    Result,
    ids::{ProjectId, RecordId},
    records::Record,
};

use crate::{Db, Row, args};

macro_rules! select {
    ($rest:literal) => {
        concat!(
            "SELECT id, tenant_id, project_id, data, version, created_at, updated_at, deleted_at
             FROM records WHERE tenant_id = ?1 AND collection = ?2 ",
            $rest
        )
    };
}

fn record(row: &mut Row<'_>) -> Result<Record> {
    Ok(Record {
        id: row.take()?,
        tenant_id: row.take()?,
        project_id: row.take()?,
        data: row.take()?,
        version: row.take()?,
        created_at: row.take()?,
        updated_at: row.take()?,
        deleted_at: row.take()?,
    })
}

/// Finds deleted records too.
pub async fn get(db: &Db, collection: &str, id: &RecordId) -> Result<Option<Record>> {
    db.one(select!("AND id = ?3"), args![collection, id], record).await
}

pub struct Range<'a> {
    pub collection: &'a str,
    /// `None` for every project.
    pub project: Option<&'a ProjectId>,
    pub deleted: bool,
}

/// Oldest first.
pub async fn list(db: &Db, range: &Range<'_>, after: &str, limit: usize) -> Result<Vec<Record>> {
    let collection = range.collection;
    match (range.project, range.deleted) {
        (None, false) => {
            let sql = select!("AND id > ?3 AND deleted_at IS NULL ORDER BY id LIMIT ?4");
            db.all(sql, args![collection, after, limit], record).await
        }
        (Some(project), false) => {
            let sql = select!("AND id > ?3 AND deleted_at IS NULL AND project_id = ?5 ORDER BY id LIMIT ?4");
            db.all(sql, args![collection, after, limit, project], record).await
        }
        (project, true) => {
            let sql = select!(
                "AND id > ?3 AND deleted_at IS NOT NULL AND (?5 IS NULL OR project_id = ?5) ORDER BY id LIMIT ?4"
            );
            db.scan(sql, args![collection, after, limit, project], record).await
        }
    }
}

pub async fn insert(db: &Db, collection: &str, record: &Record) -> Result<()> {
    let sql = "INSERT INTO records (tenant_id, collection, id, project_id, version, created_at, updated_at,
                   deleted_at, data)
               VALUES (?1, ?2, ?3, ?4, 1, ?5, ?5, NULL, ?6)";
    db.run(sql, args![collection, record.id, record.project_id, record.created_at, record.data]).await
}

/// False if the stored version is not the one before `record`'s.
pub async fn advance(db: &Db, collection: &str, record: &Record) -> Result<bool> {
    let sql = "UPDATE records SET version = ?4, data = ?5, updated_at = ?6, deleted_at = ?7
               WHERE tenant_id = ?1 AND collection = ?2 AND id = ?3 AND version = ?4 - 1";
    db.changes(
        sql,
        args![collection, record.id, record.version, record.data, record.updated_at, record.deleted_at],
    )
    .await
}

/// Deleted records count, since they can be restored.
pub async fn any_in_collection(db: &Db, collection: &str) -> Result<bool> {
    Ok(db
        .number("SELECT 1 FROM records WHERE tenant_id = ?1 AND collection = ?2 LIMIT 1", args![collection])
        .await?
        > 0)
}

pub async fn any_in_project(db: &Db, project: &ProjectId) -> Result<bool> {
    Ok(db
        .number("SELECT 1 FROM records WHERE tenant_id = ?1 AND project_id = ?2 LIMIT 1", args![project])
        .await?
        > 0)
}
