//! The audit log.

use std::sync::Arc;

use partywall_ops::{Ctx, RequestInfo, audit, runtime::signing_keys};

use crate::http::*;

pub fn routes(table: &mut Table) {
    let mut routes = table.api("Audit");
    routes.get(
        "/audit",
        "listAudit",
        "List audit entries, newest first",
        async |ctx: Ctx, Query(filter), Query(page)| audit::list(&ctx, &filter, &page).await.map(Json),
    );
    routes.get(
        "/audit/activity",
        "getAuditActivity",
        "Count the entries of each of the last 14 days",
        async |ctx: Ctx| audit::activity(&ctx).await.map(Json),
    );
    routes.get("/audit/verify", "verifyAudit", "Verify the hash chain", async |ctx: Ctx| {
        audit::verify(&ctx).await.map(Json)
    });
    routes.get(
        "/audit/checkpoint",
        "getAuditCheckpoint",
        "Get a signed checkpoint to keep elsewhere",
        async |ctx: Ctx| audit::checkpoint(&ctx).await.map(Json),
    );
    routes.get(
        "/audit/keys",
        "getAuditKeys",
        "Get the public key that verifies checkpoints",
        async |request: Arc<RequestInfo>| signing_keys::audit_keys(&request.pw).await.map(Json),
    );
}
