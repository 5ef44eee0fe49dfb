//! Setting sections and their values.

use partywall_model::{
    Result,
    ids::ProjectId,
    settings::{Setting, SettingSection},
};

use crate::{Across, Db, args};

/// By name. The definitions are the same for every tenant.
pub async fn sections(db: &Across) -> Result<Vec<SettingSection>> {
    db.all("SELECT name, title, scope, json_schema FROM setting_sections ORDER BY name", &[], |row| {
        Ok(SettingSection { name: row.take()?, title: row.take()?, scope: row.take()?, schema: row.take()? })
    })
    .await
}

pub async fn put_section(db: &Across, section: &SettingSection) -> Result<()> {
    let sql = "INSERT INTO setting_sections (name, title, scope, json_schema)
               VALUES (?1, ?2, ?3, ?4)
               ON CONFLICT (name) DO UPDATE SET title = ?2, scope = ?3, json_schema = ?4";
    db.run(sql, args![section.name, section.title, section.scope, section.schema]).await
}

pub async fn is_in_use(db: &Across, section: &str) -> Result<bool> {
    Ok(db.number("SELECT 1 FROM settings WHERE section = ?1 LIMIT 1", args![section]).await? > 0)
}

pub async fn delete_section(db: &Across, section: &str) -> Result<bool> {
    db.changes("DELETE FROM setting_sections WHERE name = ?1", args![section]).await
}

pub async fn get(db: &Db, section: &str, project: Option<&ProjectId>) -> Result<Option<Setting>> {
    let sql = "SELECT section, nullif(project_id, ''), value, version, updated_at FROM settings
               WHERE tenant_id = ?1 AND section = ?2 AND project_id = coalesce(?3, '')";
    db.one(sql, args![section, project], |row| {
        Ok(Setting {
            section: row.take()?,
            project_id: row.take()?,
            value: row.take()?,
            version: row.take()?,
            updated_at: row.take()?,
        })
    })
    .await
}

pub async fn put(db: &Db, setting: &Setting) -> Result<()> {
    let sql = "INSERT INTO settings (tenant_id, section, project_id, version, updated_at, value)
               VALUES (?1, ?2, coalesce(?3, ''), ?4, ?5, ?6)
               ON CONFLICT (tenant_id, section, project_id) DO UPDATE SET version = ?4, updated_at = ?5, value = ?6";
    db.run(
        sql,
        args![setting.section, setting.project_id, setting.version, setting.updated_at, setting.value],
    )
    .await
}
