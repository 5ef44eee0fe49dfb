//! Projects.

use partywall_model::{Result, ids::ProjectId, projects::Project};

use crate::{Db, args};

/// All of the tenant's, oldest first.
pub async fn list(db: &Db) -> Result<Vec<Project>> {
    db.all(
        "SELECT id, tenant_id, reference, name, created_at FROM projects WHERE tenant_id = ?1 ORDER BY id",
        &[],
        |row| {
            Ok(Project {
                id: row.take()?,
                tenant_id: row.take()?,
                reference: row.take()?,
                name: row.take()?,
                created_at: row.take()?,
            })
        },
    )
    .await
}

pub async fn insert(db: &Db, project: &Project) -> Result<()> {
    let Project { id, reference, name, created_at, .. } = project;
    let sql = "INSERT INTO projects (tenant_id, id, reference, name, created_at)
               VALUES (?1, ?2, ?3, ?4, ?5)";
    db.run(sql, args![id, reference, name, created_at]).await
}

pub async fn exists(db: &Db, id: &ProjectId) -> Result<bool> {
    Ok(db.number("SELECT count(*) FROM projects WHERE tenant_id = ?1 AND id = ?2", args![id]).await? > 0)
}

pub async fn rename(db: &Db, id: &ProjectId, name: &str) -> Result<bool> {
    db.changes("UPDATE projects SET name = ?3 WHERE tenant_id = ?1 AND id = ?2", args![id, name]).await
}

/// Its settings go with it.
pub async fn delete(db: &Db, id: &ProjectId) -> Result<bool> {
    db.run("DELETE FROM settings WHERE tenant_id = ?1 AND project_id = ?2", args![id]).await?;
    db.changes("DELETE FROM projects WHERE tenant_id = ?1 AND id = ?2", args![id]).await
}
