//! Setting sections, and their values.

use partywall_ops::{Ctx, tenants::settings};

use crate::http::*;

pub fn routes(table: &mut Table) {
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
