//! A tenant's single sign-on.

use partywall_ops::{Ctx, sign_in::sso};

use crate::http::*;

pub fn routes(table: &mut Table) {
    let mut routes = table.api("Single sign-on");
    routes.get("/sso", "getSso", "Read the identity provider's settings", async |ctx: Ctx| {
        sso::get(&ctx).await.and_then(with_etag)
    });
    routes.put("/sso", "putSso", "Connect an identity provider", async |ctx: Ctx, Body(change), if_match| {
        sso::put(&ctx, change, &if_match).await.and_then(with_etag)
    });
    routes.delete("/sso", "deleteSso", "Disconnect the identity provider", async |ctx: Ctx, if_match| {
        sso::remove(&ctx, &if_match).await
    });
    routes.get(
        "/users/{id}/sso",
        "getUserSso",
        "Read the identity that a user is linked to",
        async |ctx: Ctx, Path(id)| sso::identity_of(&ctx, &id).await.map(Json),
    );
    routes.delete(
        "/users/{id}/sso",
        "unlinkUserSso",
        "Unlink a user, and end their sessions",
        async |ctx: Ctx, Path(id)| sso::unlink(&ctx, &id).await,
    );
}
