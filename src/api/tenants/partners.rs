//! Engagements and assignments.

use partywall_ops::{
    Ctx,
    tenants::{assignments, partners},
};

use crate::http::*;

pub fn routes(table: &mut Table) {
    let mut routes = table.api("Partners");
    routes.get(
        "/partners",
        "listPartners",
        "List the partners that this organization has engaged",
        async |ctx: Ctx, Query(page)| partners::list(&ctx, &page).await.map(Json),
    );
    routes.get(
        "/partners/{partnerTenantId}",
        "getEngagement",
        "Read the terms on which a partner is engaged",
        async |ctx: Ctx, Path(partner)| partners::get(&ctx, &partner).await.and_then(with_etag),
    );
    routes.put(
        "/partners/{partnerTenantId}",
        "engagePartner",
        "Let a partner work in this organization",
        async |ctx: Ctx, Path(partner), Body(terms), if_match| {
            partners::engage(&ctx, &partner, terms, &if_match).await.and_then(with_etag)
        },
    );
    routes.delete(
        "/partners/{partnerTenantId}",
        "endEngagement",
        "End an engagement and its assignments",
        async |ctx: Ctx, Path(partner), if_match| partners::end(&ctx, &partner, &if_match).await,
    );
    routes.get(
        "/clients",
        "listClients",
        "List the organizations that have engaged this partner",
        async |ctx: Ctx, Query(page)| partners::clients(&ctx, &page).await.map(Json),
    );
    routes.get(
        "/outsiders",
        "listOutsiders",
        "List everyone from outside who can reach this organization",
        async |ctx: Ctx, Query(page)| assignments::outsiders(&ctx, &page).await.map(Json),
    );
    routes.delete(
        "/outsiders/{userId}",
        "removeOutsider",
        "End an outsider's access",
        async |ctx: Ctx, Path(user)| assignments::remove_outsider(&ctx, &user).await,
    );
    routes.get(
        "/users/{id}/assignments",
        "listAssignments",
        "List a user's assignments",
        async |ctx: Ctx, Path(user), Query(page)| assignments::list(&ctx, &user, &page).await.map(Json),
    );
    routes.get(
        "/users/{id}/assignments/{tenantId}",
        "getAssignment",
        "Read what a user holds in a further organization",
        async |ctx: Ctx, Path(user), Path(tenant)| {
            assignments::get(&ctx, &user, &tenant).await.and_then(with_etag)
        },
    );
    routes.put(
        "/users/{id}/assignments/{tenantId}",
        "assignUser",
        "Give a user roles in a further organization",
        async |ctx: Ctx, Path(user), Path(tenant), Body(terms), if_match| {
            assignments::assign(&ctx, &user, &tenant, terms, &if_match).await.and_then(with_etag)
        },
    );
    routes.delete(
        "/users/{id}/assignments/{tenantId}",
        "unassignUser",
        "End an assignment",
        async |ctx: Ctx, Path(user), Path(tenant), if_match| {
            assignments::unassign(&ctx, &user, &tenant, &if_match).await
        },
    );
}
