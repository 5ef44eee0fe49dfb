//! Key-value storage.

use partywall_ops::{Ctx, data::storage};

use crate::http::*;

pub fn routes(table: &mut Table) {
    let mut routes = table.api("Storage");
    routes.get(
        "/storage/{tier}",
        "listStorage",
        "List items by path",
        async |ctx: Ctx, Path(tier), Query(filter), Query(page)| {
            storage::list(&ctx, tier, &filter, &page).await.map(Json)
        },
    );
    routes.get(
        "/storage/{tier}/{*path}",
        "getStorage",
        "Read an item",
        async |ctx: Ctx, Path(tier), Path::<String>(path)| {
            let item = storage::get(&ctx, tier, &path).await?;
            WithHeader::etag(item.version, Json(item))
        },
    );
    routes.put(
        "/storage/{tier}/{*path}",
        "putStorage",
        "Write an item",
        async |ctx: Ctx, Path(tier), Path::<String>(path), LenientBody(value), if_match| {
            let item = storage::put(&ctx, tier, &path, value, &if_match).await?;
            WithHeader::etag(item.version, Json(item))
        },
    );
    routes.delete(
        "/storage/{tier}/{*path}",
        "deleteStorage",
        "Delete an item",
        async |ctx: Ctx, Path(tier), Path::<String>(path), if_match| {
            storage::delete(&ctx, tier, &path, &if_match).await
        },
    );
}
