//! OAuth clients: tenants' apps, and the platform's services, which are the rows with a slug.

use partywall_model::{Result, apps::App, ids::AppId};

use crate::{Db, Json, Row, args, directory};

const SELECT: &str =
    "SELECT id, id, tenant_id, name, scopes, project_ids, redirect_uris, post_logout_redirect_uris, is_public,
    slug, signing_alg, server_addresses, active, secret_version, secret_hash, created_at, secret_rotated_at
    FROM apps WHERE tenant_id = ?1";

fn app(row: &mut Row<'_>) -> Result<App> {
    Ok(App {
        id: row.take()?,
        client_id: row.take()?,
        tenant_id: row.take()?,
        name: row.take()?,
        scopes: row.json()?,
        project_ids: row.json()?,
        redirect_uris: row.json()?,
        post_logout_redirect_uris: row.json()?,
        public: row.take()?,
        slug: row.take()?,
        access_token_alg: row.take()?,
        server_addresses: row.json()?,
        active: row.take()?,
        secret_version: row.take()?,
        secret_hash: row.take()?,
        created_at: row.take()?,
        secret_rotated_at: row.take()?,
    })
}

/// An app, and never a service.
pub async fn get(db: &Db, id: &AppId) -> Result<Option<App>> {
    Ok(client(db, id).await?.filter(|app| !app.is_service()))
}

pub async fn service_by_slug(db: &Db, slug: &str) -> Result<Option<App>> {
    db.one(&format!("{SELECT} AND slug = ?2"), args![slug], app).await
}

pub async fn services(db: &Db, after: &str, limit: usize) -> Result<Vec<App>> {
    db.all(
        &format!("{SELECT} AND slug IS NOT NULL AND id > ?2 ORDER BY id LIMIT ?3"),
        args![after, limit],
        app,
    )
    .await
}

/// An app or a service.
pub async fn client(db: &Db, id: &AppId) -> Result<Option<App>> {
    db.one(&format!("{SELECT} AND id = ?2"), args![id], app).await
}

pub async fn list(db: &Db, after: &str, limit: usize) -> Result<Vec<App>> {
    db.all(&format!("{SELECT} AND slug IS NULL AND id > ?2 ORDER BY id LIMIT ?3"), args![after, limit], app)
        .await
}

pub async fn insert(db: &Db, app: &App) -> Result<()> {
    save(db, app).await?;
    directory::add(db, app.id.as_str()).await
}

pub async fn save(db: &Db, app: &App) -> Result<()> {
    let sql =
        "INSERT INTO apps (tenant_id, id, name, scopes, project_ids, redirect_uris, active, secret_version,
                   secret_hash, created_at, secret_rotated_at, post_logout_redirect_uris, is_public, slug,
                   signing_alg, server_addresses)
               VALUES (?1, ?2, ?3, ?4, ?5, ?6, ?7, ?8, ?9, ?10, ?11, ?12, ?13, ?14, ?15, ?16)
               ON CONFLICT (tenant_id, id) DO UPDATE SET
               name = ?3, scopes = ?4, project_ids = ?5, redirect_uris = ?6, active = ?7, secret_version = ?8,
               secret_hash = ?9, secret_rotated_at = ?11, post_logout_redirect_uris = ?12, is_public = ?13,
               signing_alg = ?15, server_addresses = ?16";
    db.run(
        sql,
        args![
            app.id,
            app.name,
            Json(&app.scopes),
            Json(&app.project_ids),
            Json(&app.redirect_uris),
            app.active,
            app.secret_version,
            app.secret_hash,
            app.created_at,
            app.secret_rotated_at,
            Json(&app.post_logout_redirect_uris),
            app.public,
            app.slug,
            app.access_token_alg,
            Json(&app.server_addresses),
        ],
    )
    .await
}

pub async fn delete(db: &Db, id: &AppId) -> Result<()> {
    db.run("DELETE FROM apps WHERE tenant_id = ?1 AND id = ?2", args![id]).await?;
    directory::remove(db, id.as_str()).await
}
