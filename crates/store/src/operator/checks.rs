//! What the database says of its own health, and the master key's row.

use partywall_model::{Result, Time};

use crate::{Across, args};

async fn lines(db: &Across, sql: &str) -> Result<Vec<String>> {
    db.scan(sql, &[], |row| row.take()).await
}

pub async fn version(db: &Across) -> Result<String> {
    let sql = if db.link.is_postgres() {
        "SELECT 'PostgreSQL ' || current_setting('server_version')"
    } else {
        "SELECT 'SQLite ' || sqlite_version()"
    };
    Ok(lines(db, sql).await?.concat())
}

/// Damage to SQLite's file, or settings with which PostgreSQL may lose what it has acknowledged.
pub async fn storage_faults(db: &Across) -> Result<Vec<String>> {
    let sql = if db.link.is_postgres() {
        "SELECT name || ' is off' FROM pg_settings WHERE name IN ('fsync', 'full_page_writes') AND setting = 'off'"
    } else {
        r#"SELECT integrity_check FROM pragma_integrity_check WHERE integrity_check <> 'ok'
           UNION SELECT 'a row of ' || "table" || ' refers to a missing one of ' || parent FROM pragma_foreign_key_check"#
    };
    lines(db, sql).await
}

/// Tenant tables whose row security is off, or has other policies than Partywall's two.
pub async fn tables_outside_the_wall(db: &Across) -> Result<Vec<String>> {
    let sql = "SELECT c.relname::text FROM pg_class c JOIN pg_attribute a ON a.attrelid = c.oid AND a.attname = 'tenant_id'
        WHERE c.relkind = 'r' AND c.relnamespace = current_schema()::regnamespace
        AND NOT (c.relrowsecurity AND c.relforcerowsecurity AND '{across_tenants,own_tenant}'::name[]
            = ARRAY(SELECT polname FROM pg_policy WHERE polrelid = c.oid ORDER BY 1))";
    lines(db, sql).await
}

/// The triggers that should guard the audit log and do not.
pub async fn missing_audit_guards(db: &Across) -> Result<Vec<&'static str>> {
    let (sql, mut wanted) = if db.link.is_postgres() {
        (
            "SELECT tgname::text FROM pg_trigger WHERE tgrelid = 'audit'::regclass AND tgenabled IN ('O', 'A')",
            vec![],
        )
    } else {
        ("SELECT name FROM sqlite_schema WHERE type = 'trigger'", vec!["audit_no_replace"])
    };
    let present = lines(db, sql).await?;
    wanted.extend(["audit_no_update", "audit_no_delete"]);
    wanted.retain(|name| !present.iter().any(|each| each == name));
    Ok(wanted)
}

/// PostgreSQL's clock.
pub async fn time(db: &Across) -> Result<Time> {
    db.number("SELECT (extract(epoch FROM clock_timestamp()) * 1000)::bigint", &[])
        .await
        .map(Time::from_millis)
}

/// Replaces or, with `None`, removes a value of the installation.
pub async fn set_meta(db: &Across, name: &str, value: Option<&[u8]>) -> Result<()> {
    match value {
        Some(value) => {
            let sql = "INSERT INTO meta (name, value)
               VALUES (?1, ?2) ON CONFLICT (name) DO UPDATE SET value = ?2";
            db.run(sql, args![name, value]).await
        }
        None => db.run("DELETE FROM meta WHERE name = ?1", args![name]).await,
    }
}
