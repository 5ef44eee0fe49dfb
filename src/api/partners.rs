//! Engagements and assignments.

use partywall_ops::{Ctx, assignments, partners};

use crate::http::*;

pub fn routes(table: &mut Table) {
    let mut routes = table.api("Partners");
    routes.get(
        "/partners",
        "listPartners",
        "List the partners that this organization has engaged",
        async |ctx: Ctx, Query(page)| partners::list(&ctx, &page).await.map(Json),
    );
    routes.put(
        "/partners/{partnerTenantId}",
        "engagePartner",
        "Let a partner work in this organization",
        async |ctx: Ctx, Path(partner), Body(terms)| partners::engage(&ctx, &partner, terms).await.map(Json),
    );
    routes.delete(
        "/partners/{partnerTenantId}",
        "endEngagement",
        "End an engagement and its assignments",
        async |ctx: Ctx, Path(partner)| partners::end(&ctx, &partner).await,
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
    routes.put(
        "/users/{id}/assignments/{tenantId}",
        "assignUser",
        "Give a user roles in a further organization",
        async |ctx: Ctx, Path(user), Path(tenant), Body(terms)| {
            assignments::assign(&ctx, &user, &tenant, terms).await.map(Json)
        },
    );
    routes.delete(
        "/users/{id}/assignments/{tenantId}",
        "unassignUser",
        "End an assignment",
        async |ctx: Ctx, Path(user), Path(tenant)| assignments::unassign(&ctx, &user, &tenant).await,
    );
}
