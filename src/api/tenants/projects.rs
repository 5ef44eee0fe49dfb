//! Projects.

use partywall_ops::{Ctx, tenants::projects};

use crate::http::*;

pub fn routes(table: &mut Table) {
    let mut routes = table.api("Projects");
    routes.post("/projects", "createProject", "Create a project", async |ctx: Ctx, Body(new)| {
        projects::create(&ctx, new).await.map(Created)
    });
    routes.get("/projects", "listProjects", "List the caller's projects", async |ctx: Ctx, Query(page)| {
        projects::list(&ctx, &page).await.map(Json)
    });
    routes.get(
        "/projects/{id}",
        "getProject",
        "Read a project by its id or ref",
        async |ctx: Ctx, Path::<String>(id)| projects::get(&ctx, &id).await.and_then(with_etag),
    );
    routes.patch(
        "/projects/{id}",
        "updateProject",
        "Rename a project",
        async |ctx: Ctx, Path::<String>(id), Body(change), if_match| {
            projects::rename(&ctx, &id, change, &if_match).await.and_then(with_etag)
        },
    );
    routes.delete(
        "/projects/{id}",
        "deleteProject",
        "Delete a project that has no records",
        async |ctx: Ctx, Path::<String>(id)| projects::delete(&ctx, &id).await,
    );
}
