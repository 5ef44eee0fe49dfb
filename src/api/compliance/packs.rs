//! Packs, bindings and environments.

use partywall_model::{error::Found, json};
use partywall_ops::{
    Ctx,
    compliance::{
        bindings::{self, Activation, Move},
        packs, progress,
    },
    policies::approvals::Verdict,
};

use crate::http::*;

pub fn routes(table: &mut Table) {
    definitions(&mut table.api("Packs"));
    environments(&mut table.api("Bindings"));
    changes(&mut table.api("Bindings"));
}

fn definitions(routes: &mut Group<'_>) {
    routes.post(
        "/packs",
        "createPack",
        "Define a pack. Platform staff who name no organization define it for all",
        async |ctx: Ctx, Body(definition)| packs::create(&ctx, definition).await.map(Created),
    );
    routes.post(
        "/packs/import",
        "importPack",
        "Define a pack, or its next version, from a JSON or YAML file",
        async |ctx: Ctx, Query(target), File::<{ json::MAX_BYTES }>(file), if_match| {
            packs::import(&ctx, &target, &file, &if_match).await.map(Json)
        },
    );
    routes.get(
        "/packs",
        "listPacks",
        "List the packs that the organization can bind",
        async |ctx: Ctx, Query(page)| packs::list(&ctx, &page).await.map(Json),
    );
    routes.get("/packs/{id}", "getPack", "Read a pack and its newest version", async |ctx: Ctx, Path(id)| {
        packs::get(&ctx, &id).await.and_then(with_etag)
    });
    routes.delete(
        "/packs/{id}",
        "deletePack",
        "Delete a pack that was never bound",
        async |ctx: Ctx, Path(id)| packs::delete(&ctx, &id).await,
    );
    routes.post(
        "/packs/{id}/versions",
        "createPackVersion",
        "Add a version. No environment changes until it is activated there",
        async |ctx: Ctx, Path(id), Body(definition), if_match| {
            packs::add_version(&ctx, &id, definition, &if_match).await.map(Created)
        },
    );
    routes.get(
        "/packs/{id}/versions/{version}",
        "getPackVersion",
        "Read one version, in the form that an import takes",
        async |ctx: Ctx, Path(id), Path::<String>(version)| {
            packs::version(&ctx, &id, version.parse().ok().found()?).await.map(Json)
        },
    );
}

fn environments(routes: &mut Group<'_>) {
    routes.put(
        "/packs/{id}/binding",
        "putBinding",
        "Bind a pack, or replace its overrides",
        async |ctx: Ctx, Path(id), Body(new), if_match| {
            bindings::bind(&ctx, &id, new, &if_match).await.map(Json)
        },
    );
    routes.get(
        "/packs/{id}/binding",
        "getBinding",
        "Read the overrides, each environment's version, and what waits",
        async |ctx: Ctx, Path(id)| bindings::get(&ctx, &id).await.and_then(with_etag),
    );
    routes.get(
        "/packs/{id}/binding/history",
        "listBindingChanges",
        "List a binding's changes, newest first",
        async |ctx: Ctx, Path(id), Query(page)| bindings::history(&ctx, &id, &page).await.map(Json),
    );
    routes.put(
        "/packs/{id}/environments/{env}",
        "putEnvironment",
        "Activate a version in an environment, or retire the pack from it, under the binding's ETag",
        async |ctx: Ctx, Path(id), Path(environment), Body(Activation { version }), if_match| {
            let step = version.map_or(Move::Retire, Move::To);
            bindings::activate(&ctx, &id, environment, step, &if_match).await.map(Json)
        },
    );
    routes.get(
        "/packs/{id}/environments/{env}",
        "getPackProgress",
        "Read what an environment requires, with evidence, exceptions and the last results",
        async |ctx: Ctx, Path(id), Path(environment)| progress::get(&ctx, &id, environment).await.map(Json),
    );
    routes.post(
        "/packs/{id}/environments/{env}/promote",
        "promotePack",
        "Give this environment the version of the one before it",
        async |ctx: Ctx, Path(id), Path(environment), if_match| {
            bindings::activate(&ctx, &id, environment, Move::Promote, &if_match).await.map(Json)
        },
    );
    routes.post(
        "/packs/{id}/environments/{env}/rollback",
        "rollBackPack",
        "Return this environment to the highest earlier version that it has had",
        async |ctx: Ctx, Path(id), Path(environment), if_match| {
            bindings::activate(&ctx, &id, environment, Move::RollBack, &if_match).await.map(Json)
        },
    );
}

fn changes(routes: &mut Group<'_>) {
    routes.get(
        "/bindings/{id}",
        "getBindingChange",
        "Read one change of a binding",
        async |ctx: Ctx, Path(id)| bindings::get_change(&ctx, &id).await.map(Json),
    );
    routes.post(
        "/bindings/{id}/approve",
        "approveBindingChange",
        "Approve a change, which takes effect at once",
        async |ctx: Ctx, Path(id), Body(review)| {
            bindings::decide(&ctx, &id, Verdict::Approve, review).await.map(Json)
        },
    );
    routes.post(
        "/bindings/{id}/reject",
        "rejectBindingChange",
        "Reject a change",
        async |ctx: Ctx, Path(id), Body(review)| {
            bindings::decide(&ctx, &id, Verdict::Reject, review).await.map(Json)
        },
    );
    routes.post(
        "/bindings/{id}/withdraw",
        "withdrawBindingChange",
        "Take back a change that waits",
        async |ctx: Ctx, Path(id)| bindings::withdraw(&ctx, &id).await.map(Json),
    );
}
