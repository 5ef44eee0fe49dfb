//! Tenants, the current organization and its security rules.

mod billing;
mod partners;
mod projects;
mod settings;

use partywall_ops::{
    Ctx,
    directory::users,
    tenants,
    tenants::{organization, organization::MAX_LOGO_BYTES, security},
};

use crate::http::*;

pub fn routes(table: &mut Table) {
    billing::routes(table);
    partners::routes(table);
    projects::routes(table);
    settings::routes(table);
    let mut routes = table.api("Organizations");
    routes.post(
        "/tenants",
        "createTenant",
        "Provision an organization with its first admin",
        async |ctx: Ctx, Body(new)| tenants::provision(&ctx, new).await.map(Created),
    );
    routes.get(
        "/tenants",
        "listTenants",
        "List the organizations that the caller reaches",
        async |ctx: Ctx, Query(filter), Query(page)| tenants::list(&ctx, &filter, &page).await.map(Json),
    );
    routes.get("/tenants/{id}", "getTenant", "Read an organization", async |ctx: Ctx, Path(id)| {
        tenants::get_with_version(&ctx, &id).await.and_then(with_given_etag)
    });
    routes.patch(
        "/tenants/{id}",
        "updateTenant",
        "Change an organization's name, status, plan or entitlements",
        async |ctx: Ctx, Path(id), Body(change), if_match| {
            tenants::update(&ctx, &id, change, &if_match).await.and_then(with_given_etag)
        },
    );
    routes.post(
        "/tenants/{id}/unlock",
        "unlockTenant",
        "Clear an organization's allowlist, and stop requiring single sign-on",
        async |ctx: Ctx, Path(id)| tenants::unlock(&ctx, &id).await.map(Json),
    );
    routes.get(
        "/tenants/{id}/users",
        "listTenantUsers",
        "List an organization's users",
        async |ctx: Ctx, Path(id), Query(filter), Query(page)| {
            users::list_of(&ctx, &id, &filter, &page).await.map(Json)
        },
    );
    routes.get(
        "/organizations/current",
        "getCurrentOrganization",
        "Read the organization that the request is for",
        async |ctx: Ctx| organization::current(&ctx).await.map(Json),
    );
    routes.get("/organizations/current/logo", "getLogo", "Download the logo", async |ctx: Ctx| {
        let (media_type, image) = organization::logo(&ctx).await?;
        Ok(Download { media_type, name: None, body: image.into() })
    });
    routes.put(
        "/organizations/current/logo",
        "putLogo",
        "Set the logo: PNG, JPEG or WebP",
        async |ctx: Ctx, File::<MAX_LOGO_BYTES>(image)| {
            organization::set_logo(&ctx, Some(&image)).await.map(Json)
        },
    );
    routes.delete("/organizations/current/logo", "deleteLogo", "Remove the logo", async |ctx: Ctx| {
        organization::set_logo(&ctx, None).await.map(drop)
    });
    routes.get("/security", "getSecurity", "Read the organization's security rules", async |ctx: Ctx| {
        security::get(&ctx).await.and_then(with_etag)
    });
    routes.patch(
        "/security",
        "updateSecurity",
        "Change the organization's security rules",
        async |ctx: Ctx, Body(change), if_match| {
            security::update(&ctx, change, &if_match).await.and_then(with_etag)
        },
    );
}
