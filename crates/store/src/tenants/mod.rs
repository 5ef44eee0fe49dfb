//! Tenants, their configuration and logos.

pub mod billing;
pub mod partners;
pub mod projects;
pub mod settings;

use partywall_model::{
    Result,
    ids::TenantId,
    tenants::{Tenant, TenantConfig, TenantStatus},
    text,
};

use crate::{Across, Db, Json, Row, args};

const COLUMNS: &str = "tenant_id, name, slug, kind, status, plan, region,
    coalesce((SELECT amount FROM meters m WHERE m.tenant_id = tenants.tenant_id AND meter = 'users'), 0),
    has_logo, created_at, status_changed_at";

/// As in the table `tenant_fragments`.
const FRAGMENT_CHARS: usize = 16;
/// With more matches than this, walking the tenants in order fills a page sooner than sorting them all.
const MAX_SORTED: i64 = 200;

fn tenant(row: &mut Row<'_>) -> Result<Tenant> {
    Ok(Tenant {
        id: row.take()?,
        name: row.take()?,
        slug: row.take()?,
        kind: row.take()?,
        status: row.take()?,
        plan: row.take()?,
        region: row.take()?,
        user_count: row.take()?,
        has_logo: row.take()?,
        created_at: row.take()?,
        status_changed_at: row.take()?,
    })
}

/// Orders tenants by name. It also holds all that a search looks in.
pub fn sort_key(tenant: &Tenant) -> String {
    format!("{}\t{}", text::fold(&tenant.name), tenant.slug)
}

pub async fn get(db: &Db) -> Result<Option<(Tenant, TenantConfig)>> {
    let sql = format!(
        "SELECT {COLUMNS}, settings, security, entitlements, billing_portal_url FROM tenants WHERE tenant_id = ?1"
    );
    db.one(&sql, &[], |row| {
        let tenant = tenant(row)?;
        let config = TenantConfig {
            settings: row.take()?,
            security: row.json()?,
            entitlements: row.json()?,
            billing_portal_url: row.take()?,
        };
        Ok((tenant, config))
    })
    .await
}

/// False if the slug is taken.
pub async fn insert(db: &Db, tenant: &Tenant, config: &TenantConfig) -> Result<bool> {
    write(db, tenant, config, "DO NOTHING").await
}

pub async fn update(db: &Db, tenant: &Tenant, config: &TenantConfig) -> Result<()> {
    let set = "(tenant_id) DO UPDATE SET name = ?2, sort_key = ?4, status = ?6, plan = ?7, region = ?8,
        has_logo = ?9, status_changed_at = ?11, settings = ?12, security = ?13, entitlements = ?14,
        billing_portal_url = ?15";
    write(db, tenant, config, set).await.map(drop)
}

async fn write(db: &Db, tenant: &Tenant, config: &TenantConfig, on_conflict: &str) -> Result<bool> {
    let sql = format!(
        "INSERT INTO tenants (tenant_id, name, slug, sort_key, kind, status, plan, region, has_logo, created_at,
             status_changed_at, settings, security, entitlements, billing_portal_url)
         VALUES (?1, ?2, ?3, ?4, ?5, ?6, ?7, ?8, ?9, ?10, ?11, ?12, ?13, ?14, ?15) ON CONFLICT {on_conflict}"
    );
    let written = db
        .changes(
            &sql,
            args![
                tenant.name,
                tenant.slug,
                sort_key(tenant),
                tenant.kind,
                tenant.status,
                tenant.plan,
                tenant.region,
                tenant.has_logo,
                tenant.created_at,
                tenant.status_changed_at,
                config.settings,
                Json(&config.security),
                Json(&config.entitlements),
                config.billing_portal_url,
            ],
        )
        .await?;
    if written {
        index_name(db).await?;
    }
    Ok(written)
}

/// Lets `search` find the tenant by its present name and slug.
pub async fn index_name(db: &Db) -> Result<()> {
    db.run("DELETE FROM tenant_fragments WHERE tenant_id = ?1", &[]).await?;
    let sql = format!(
        "INSERT INTO tenant_fragments (tenant_id, fragment)
         WITH RECURSIVE tails (tail) AS (
             SELECT sort_key FROM tenants WHERE tenant_id = ?1
             UNION ALL SELECT substr(tail, 2) FROM tails WHERE length(tail) > 1
         )
         SELECT DISTINCT ?1, substr(tail, 1, {FRAGMENT_CHARS}) FROM tails"
    );
    db.run(&sql, &[]).await
}

pub async fn id_by_slug(db: &Across, slug: &str) -> Result<Option<TenantId>> {
    db.one("SELECT tenant_id FROM tenants WHERE slug = ?1", args![slug], |row| row.take()).await
}

/// By name. `folded` is part of a name or slug, or a whole id.
pub async fn search(
    db: &Across,
    folded: &str,
    status: Option<TenantStatus>,
    after: &str,
    limit: usize,
) -> Result<Vec<Tenant>> {
    let matches =
        "sort_key > ?3 AND (instr(sort_key, ?1) > 0 OR tenant_id = ?1) AND (?2 IS NULL OR status = ?2)";
    let first: String = folded.chars().take(FRAGMENT_CHARS).collect();
    let last = first.clone() + &char::MAX.to_string().repeat(FRAGMENT_CHARS);
    let count =
        "SELECT count(*) FROM (SELECT 1 FROM tenant_fragments WHERE fragment BETWEEN ?1 AND ?2 LIMIT ?3) few";
    if folded.is_empty() || db.number(count, args![first, last, MAX_SORTED + 1]).await? > MAX_SORTED {
        let sql = format!("SELECT {COLUMNS} FROM tenants WHERE {matches} ORDER BY sort_key LIMIT ?4");
        return db.scan(&sql, args![folded, status, after, limit], tenant).await;
    }
    let sql = format!(
        "SELECT {COLUMNS} FROM tenants WHERE {matches} AND tenant_id IN
             (SELECT tenant_id FROM tenant_fragments WHERE fragment BETWEEN ?5 AND ?6 UNION ALL SELECT ?1)
         ORDER BY sort_key LIMIT ?4"
    );
    db.all(&sql, args![folded, status, after, limit, first, last], tenant).await
}

/// Ids in order, starting with `from` itself.
pub async fn ids_from(db: &Across, from: &str, limit: usize) -> Result<Vec<TenantId>> {
    let sql = "SELECT tenant_id FROM tenants WHERE tenant_id >= ?1 ORDER BY tenant_id LIMIT ?2";
    db.all(sql, args![from, limit], |row| row.take()).await
}

/// The media type and the image.
pub async fn logo(db: &Db) -> Result<Option<(String, Vec<u8>)>> {
    db.one("SELECT media_type, image FROM logos WHERE tenant_id = ?1", &[], |row| {
        Ok((row.take()?, row.take()?))
    })
    .await
}

pub async fn set_logo(db: &Db, logo: Option<(&str, &[u8])>) -> Result<()> {
    db.run("DELETE FROM logos WHERE tenant_id = ?1", &[]).await?;
    if let Some((media_type, image)) = logo {
        let sql = "INSERT INTO logos (tenant_id, media_type, image)
               VALUES (?1, ?2, ?3)";
        db.run(sql, args![media_type, image]).await?;
    }
    db.run("UPDATE tenants SET has_logo = ?2 WHERE tenant_id = ?1", args![logo.is_some()]).await
}
