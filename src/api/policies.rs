//! Policies, their approval, and AuthZEN.

use partywall_model::Result;
use partywall_ops::{
    Ctx,
    policies::{
        approvals::{self, Verdict},
        drafts::{self, BundleOptions, NewPolicy, Upload},
        dry_run, explain, versions,
    },
};
use serde_json::json;

use crate::http::{openapi::Operation, *};

pub fn routes(table: &mut Table) {
    let mut routes = table.api("Policies");
    routes.post(
        "/policies",
        "createPolicy",
        "Propose a policy, as modules or an OPA bundle",
        async |ctx: Ctx, upload, if_match| versions::propose(&ctx, upload, &if_match).await.map(Created),
    );
    routes.get(
        "/policies",
        "listPolicies",
        "List the policy's versions",
        async |ctx: Ctx, Query(filter), Query(page)| versions::list(&ctx, &filter, &page).await.map(Json),
    );
    routes.post(
        "/policies/test",
        "testPolicy",
        "Compile a draft and run its tests",
        async |ctx: Ctx, upload| drafts::test(&ctx, upload).await.map(Json),
    );
    routes.post(
        "/policies/clear",
        "clearPolicy",
        "Propose to remove the policy",
        async |ctx: Ctx, Body(note), if_match| versions::clear(&ctx, note, &if_match).await.map(Created),
    );
    routes.post(
        "/policies/explain",
        "explainDecision",
        "Explain a decision, step by step",
        async |ctx: Ctx, Body(why)| explain::explain(&ctx, why).await.map(Json),
    );
    routes.get(
        "/policies/{id}",
        "getPolicy",
        "Read a version, with its modules",
        async |ctx: Ctx, Path(id)| versions::get(&ctx, &id).await.map(Json),
    );
    routes.get(
        "/policies/{id}/diff",
        "diffPolicy",
        "Compare two versions",
        async |ctx: Ctx, Path(id), Query(query)| versions::diff(&ctx, &id, &query).await.map(Json),
    );
    routes.get(
        "/policies/{id}/dry-run",
        "dryRunPolicy",
        "Try a version on recent requests",
        async |ctx: Ctx, Path(id)| dry_run::run(&ctx, &id).await.map(Json),
    );
    routes.post(
        "/policies/{id}/approve",
        "approvePolicy",
        "Put a waiting version in force",
        async |ctx: Ctx, Path(id), Body(review)| {
            versions::decide(&ctx, &id, Verdict::Approve, review).await.map(Json)
        },
    );
    routes.post(
        "/policies/{id}/reject",
        "rejectPolicy",
        "Reject a waiting version",
        async |ctx: Ctx, Path(id), Body(review)| {
            versions::decide(&ctx, &id, Verdict::Reject, review).await.map(Json)
        },
    );
    routes.post(
        "/policies/{id}/withdraw",
        "withdrawPolicy",
        "Take back your own proposal",
        async |ctx: Ctx, Path(id)| versions::withdraw(&ctx, &id).await.map(Json),
    );
    routes.post(
        "/policies/{id}/rollback",
        "rollBackPolicy",
        "Propose an earlier version again",
        async |ctx: Ctx, Path(id), Body(note), if_match| {
            versions::roll_back(&ctx, &id, note, &if_match).await.map(Created)
        },
    );
    routes.get(
        "/compliance/pending-approvals",
        "listPendingApprovals",
        "List what waits for a compliance manager",
        async |ctx: Ctx, Query(page)| approvals::pending(&ctx, &page).await.map(Json),
    );
}

impl Extract for Upload {
    fn extract(incoming: &mut Incoming) -> Result<Self> {
        let Query(options) = Query::<BundleOptions>::extract(incoming)?;
        if incoming.has_gzip_body() {
            return Ok(Self::Archive(incoming.body.clone(), options));
        }
        let Body(new) = Body::<NewPolicy>::extract(incoming)?;
        let entrypoint = new.entrypoint.or(options.entrypoint);
        let description = new.description.or(options.description);
        Ok(Self::Modules(NewPolicy { entrypoint, description, ..new }))
    }

    fn needs(needs: &mut Needs) {
        needs.body = BodyKind::JsonOrGzip;
    }

    fn describe(operation: &mut Operation<'_>) {
        Query::<BundleOptions>::describe(operation);
        Body::<NewPolicy>::describe(operation);
        operation.raw_body("application/gzip", json!({"type": "string", "format": "binary"}));
    }
}
