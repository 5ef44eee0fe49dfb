//! The reader's notifications.

use partywall_model::notifications::Notification;
use partywall_ops::delivery::notifications;

use crate::pages::{frame::local_path, prelude::*};

pub fn page() -> Page {
    page!(Account "/account/notifications", list; mark_read)
}

async fn list(req: &Request) -> Result<Reply> {
    let found = notifications::list(req.ctx()?, &req.paging()).await?;
    let row = |each: &Notification| {
        let unread = each.read_at.is_none();
        let title = each
            .link
            .as_deref()
            .and_then(local_path)
            .map_or((&each.title).into(), |href| link(href, &each.title));
        parts![
            pair(title, html!(r#"<span class="lines">{}</span>"#, &each.message)),
            unread.then(|| badge(Tone::Info, "Unread")),
            time(each.created_at),
            unread.then(|| req.form("mark_read", "Mark as read").hidden("id", each.id.as_str()).button()),
        ]
    };
    let table = Table::new(&["Notification", "Status", "Time", ""])
        .rows(found.items.iter().map(row))
        .empty("No notifications", "Whatever waits for you will show here.")
        .pager(req.pager(&found.next_cursor));
    let any_unread = found.items.iter().any(|each| each.read_at.is_none());
    View::new("Notifications")
        .action(any_unread.then(|| req.form("mark_read", "Mark all as read").button()))
        .with(table)
        .reply()
}

async fn mark_read(req: &Request) -> Result<Reply> {
    let id = req.posted.optional("id").map(|id| id.as_str().into());
    notifications::mark_read(req.ctx()?, id.as_ref()).await?;
    req.done("Marked as read.")
}
