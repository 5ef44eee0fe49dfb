//! Apps and API keys.

use partywall_model::{Result, ids::AppId, permissions::Permissions};
use partywall_ops::{
    Ctx,
    clients::{
        api_keys, apps,
        apps::{AppWithSecret, NewApp},
    },
};
use serde::Serialize;
use utoipa::ToSchema;

use crate::http::*;

pub fn routes(table: &mut Table) {
    let mut routes = table.api("Apps");
    routes.post("/oauth/apps", "createApp", "Register an app", async |ctx: Ctx, Body(new)| {
        apps::create(&ctx, new).await.map(Created)
    });
    routes.get("/oauth/apps", "listApps", "List apps", async |ctx: Ctx, Query(page)| {
        apps::list(&ctx, &page).await.map(Json)
    });
    routes.get("/oauth/apps/{id}", "getApp", "Read an app", async |ctx: Ctx, Path(id)| {
        apps::get(&ctx, &id).await.and_then(with_etag)
    });
    routes.patch(
        "/oauth/apps/{id}",
        "updateApp",
        "Change or disable an app",
        async |ctx: Ctx, Path(id), Body(change), if_match| {
            apps::update(&ctx, &id, change, &if_match).await.and_then(with_etag)
        },
    );
    routes.post(
        "/oauth/apps/{id}/rotate-secret",
        "rotateAppSecret",
        "Replace an app's secret, and end its tokens",
        async |ctx: Ctx, Path(id)| apps::rotate_secret(&ctx, &id).await.map(Json),
    );
    routes.delete(
        "/oauth/apps/{id}",
        "deleteApp",
        "Delete an app and its private storage",
        async |ctx: Ctx, Path(id)| apps::delete(&ctx, &id).await,
    );
    routes.post("/api-keys", "createApiKey", "Make an API key", async |ctx: Ctx, Body(new)| {
        api_keys::create(&ctx, new).await.map(Created)
    });
    routes.get("/api-keys", "listApiKeys", "List API keys", async |ctx: Ctx, Query(page)| {
        api_keys::list(&ctx, &page).await.map(Json)
    });
    routes.delete("/api-keys/{id}", "revokeApiKey", "Revoke an API key", async |ctx: Ctx, Path(id)| {
        api_keys::revoke(&ctx, &id).await
    });
    let mut routes = table.root("Apps");
    routes.post(
        "/v1/oauth/apps",
        "createAppInSnakeCase",
        "Register an app, with OAuth's names in the reply",
        create_in_snake_case,
    );
}

#[derive(Serialize, ToSchema)]
struct RegisteredClient {
    id: AppId,
    client_id: AppId,
    client_secret: String,
    name: String,
    scopes: Permissions,
}

async fn create_in_snake_case(ctx: Ctx, Body(new): Body<NewApp>) -> Result<Created<RegisteredClient>> {
    let AppWithSecret { app, client_secret } = apps::create(&ctx, new).await?;
    Ok(Created(RegisteredClient {
        id: app.id,
        client_id: app.client_id,
        client_secret,
        name: app.name,
        scopes: app.scopes,
    }))
}
