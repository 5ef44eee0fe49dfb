//! Exceptions.

use partywall_ops::{Ctx, compliance::exceptions, policies::approvals::Verdict};

use crate::http::*;

pub fn routes(table: &mut Table) {
    let mut routes = table.api("Exceptions");
    routes.post(
        "/exceptions",
        "requestException",
        "Ask for an exception to one requirement",
        async |ctx: Ctx, Body(new)| exceptions::request(&ctx, new).await.map(Created),
    );
    routes.get(
        "/exceptions",
        "listExceptions",
        "List exceptions, newest first",
        async |ctx: Ctx, Query(filter), Query(page)| exceptions::list(&ctx, &filter, &page).await.map(Json),
    );
    routes.get("/exceptions/{id}", "getException", "Read an exception", async |ctx: Ctx, Path(id)| {
        exceptions::get(&ctx, &id).await.map(Json)
    });
    routes.post(
        "/exceptions/{id}/approve",
        "approveException",
        "Approve an exception",
        async |ctx: Ctx, Path(id), Body(review)| {
            exceptions::decide(&ctx, &id, Verdict::Approve, review).await.map(Json)
        },
    );
    routes.post(
        "/exceptions/{id}/reject",
        "rejectException",
        "Reject an exception",
        async |ctx: Ctx, Path(id), Body(review)| {
            exceptions::decide(&ctx, &id, Verdict::Reject, review).await.map(Json)
        },
    );
    routes.post(
        "/exceptions/{id}/revoke",
        "revokeException",
        "Withdraw an exception that waits, or end an approved one early",
        async |ctx: Ctx, Path(id)| exceptions::revoke(&ctx, &id).await.map(Json),
    );
}
