//! The caller's notifications.

use partywall_ops::{Ctx, delivery::notifications};

use crate::http::*;

pub fn routes(table: &mut Table) {
    let mut routes = table.api("Own account");
    routes.get(
        "/notifications",
        "listNotifications",
        "List your notifications",
        async |ctx: Ctx, Query(page)| notifications::list(&ctx, &page).await.map(Json),
    );
    routes.post(
        "/notifications/read",
        "readAllNotifications",
        "Mark all your notifications as read",
        async |ctx: Ctx| notifications::mark_read(&ctx, None).await.map(Json),
    );
    routes.post(
        "/notifications/{id}/read",
        "readNotification",
        "Mark a notification as read",
        async |ctx: Ctx, Path(id)| notifications::mark_read(&ctx, Some(&id)).await.map(Json),
    );
}
