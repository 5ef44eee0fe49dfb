//! Services, and their registry.

use partywall_ops::{
    Ctx,
    clients::{registry, services},
};

use crate::http::*;

pub fn routes(table: &mut Table) {
    let mut routes = table.api("Services");
    routes.post("/services", "createService", "Register a service", async |ctx: Ctx, Body(new)| {
        services::create(&ctx, new).await.map(Created)
    });
    routes.get("/services", "listServices", "List services", async |ctx: Ctx, Query(page)| {
        services::list(&ctx, &page).await.map(Json)
    });
    routes.get("/services/{id}", "getService", "Read a service", async |ctx: Ctx, Path(id)| {
        services::get(&ctx, &id).await.and_then(with_etag)
    });
    routes.patch(
        "/services/{id}",
        "updateService",
        "Change or disable a service",
        async |ctx: Ctx, Path(id), Body(change), if_match| {
            services::update(&ctx, &id, change, &if_match).await.and_then(with_etag)
        },
    );
    routes.post(
        "/services/{id}/rotate-secret",
        "rotateServiceSecret",
        "Replace a service's secret, and end its tokens",
        async |ctx: Ctx, Path(id)| services::rotate_secret(&ctx, &id).await.map(Json),
    );
    routes.delete(
        "/services/{id}",
        "deleteService",
        "Delete a service that has no tenants",
        async |ctx: Ctx, Path(id)| services::delete(&ctx, &id).await,
    );
    routes.get(
        "/services/{id}/tenants",
        "listServiceTenants",
        "List a service's tenants, or look one up",
        async |ctx: Ctx, Path(id), Query(filter), Query(page)| {
            registry::list(&ctx, &id, &filter, &page).await.map(Json)
        },
    );
    routes.put(
        "/services/{id}/tenants/{tenantId}",
        "putServiceTenant",
        "Enable or disable a service for a tenant",
        async |ctx: Ctx, Path(id), Path(tenant), Body(change), if_match| {
            registry::put(&ctx, &id, &tenant, change, &if_match).await.and_then(with_etag)
        },
    );
    routes.delete(
        "/services/{id}/tenants/{tenantId}",
        "removeServiceTenant",
        "Remove a tenant from a service, and erase the service's storage there",
        async |ctx: Ctx, Path(id), Path(tenant)| registry::remove(&ctx, &id, &tenant).await,
    );
}
