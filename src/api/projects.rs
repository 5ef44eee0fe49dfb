//! Projects and settings.

use partywall_ops::{Ctx, projects, settings};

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
    let mut routes = table.api("Settings");
    routes.get(
        "/setting-sections",
        "listSettingSections",
        "List the setting sections",
        async |ctx: Ctx, Query(page)| settings::sections(&ctx, &page).await.map(Json),
    );
    routes.put(
        "/setting-sections/{name}",
        "putSettingSection",
        "Declare a setting section for every organization",
        async |ctx: Ctx, Path::<String>(name), Body(section), if_match| {
            settings::declare_section(&ctx, &name, section, &if_match).await.and_then(with_etag)
        },
    );
    routes.delete(
        "/setting-sections/{name}",
        "deleteSettingSection",
        "Remove a setting section that nobody has saved",
        async |ctx: Ctx, Path::<String>(name)| settings::delete_section(&ctx, &name).await,
    );
    routes.get(
        "/settings/{section}",
        "getSetting",
        "Read a section's value",
        async |InProject(ctx), Path::<String>(name)| {
            let setting = settings::get(&ctx, &name).await?;
            WithHeader::etag(setting.version, Json(setting))
        },
    );
    routes.put(
        "/settings/{section}",
        "putSetting",
        "Replace a section's value",
        async |InProject(ctx), Path::<String>(name), LenientBody(value), if_match| {
            let setting = settings::put(&ctx, &name, value, &if_match).await?;
            WithHeader::etag(setting.version, Json(setting))
        },
    );
}
