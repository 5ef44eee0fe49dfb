//! Declared collections.

use partywall_model::{
    Result,
    records::{Collection, DataScope},
};

use crate::{Db, args};

/// The tenant's collections by name, the built-in ones included.
pub async fn list(db: &Db) -> Result<Vec<Collection>> {
    let sql = "SELECT name, scope, read_permission, write_permission, json_schema FROM collections WHERE tenant_id = ?1";
    let mut collections = db
        .all(sql, &[], |row| {
            Ok(Collection {
                name: row.take()?,
                scope: row.take()?,
                read_permission: row.take()?,
                write_permission: row.take()?,
                schema: row.take()?,
            })
        })
        .await?;
    // The sort is stable, so a declaration outlasts the default of the same name.
    collections.extend(Collection::BUILT_IN.map(Collection::plain));
    collections.sort_by(|a, b| a.name.cmp(&b.name));
    collections.dedup_by(|a, b| a.name == b.name);
    Ok(collections)
}

pub async fn scope(db: &Db, name: &str) -> Result<Option<DataScope>> {
    let sql = "SELECT scope FROM collections WHERE tenant_id = ?1 AND name = ?2";
    let declared = db.one(sql, args![name], |row| row.take()).await?;
    Ok(declared.or(Collection::BUILT_IN.contains(&name).then_some(DataScope::Tenant)))
}

pub async fn put(db: &Db, collection: &Collection) -> Result<()> {
    let sql = "INSERT INTO collections (tenant_id, name, scope, read_permission, write_permission,
                   json_schema)
               VALUES (?1, ?2, ?3, ?4, ?5, ?6) ON CONFLICT (tenant_id, name)
               DO UPDATE SET scope = ?3, read_permission = ?4, write_permission = ?5, json_schema = ?6";
    let Collection { name, scope, read_permission, write_permission, schema } = collection;
    db.run(sql, args![name, scope, read_permission, write_permission, schema]).await
}

pub async fn delete(db: &Db, name: &str) -> Result<()> {
    db.run("DELETE FROM collections WHERE tenant_id = ?1 AND name = ?2", args![name]).await
}
