//! A browser for the shared tier of storage. The other two open only to an app's own token.

use partywall_model::{
    records::{StorageItem, Tier},
    text,
};
use partywall_ops::data::{
    storage,
    storage::{StorageFilter, StorageValue},
};

use crate::pages::{
    frame::{Viewer, with_query},
    prelude::*,
};

pub fn pages() -> Vec<Page> {
    let read = &[Permission::StorageRead];
    let tenant_wide = |viewer: &Viewer| viewer.tenant_wide;
    vec![
        page!(Console "/admin/storage", list; put).needs(read).listed_if(tenant_wide).nav(
            Section::Data,
            Icon::Box,
            "Storage",
        ),
        page!(Console "/admin/storage/item", show; put, delete).needs(read),
    ]
}

/// In the query, since a browser would resolve the dots and slashes of a path.
fn address(path: &str) -> String {
    with_query("/admin/storage/item", &[("path", path)])
}

async fn list(req: &Request) -> Result<Reply> {
    let filter = StorageFilter { prefix: req.query.optional("prefix") };
    let found = storage::list(req.ctx()?, Tier::Shared, &filter, &req.paging()).await?;
    let row = |item: &StorageItem| {
        let value = html!("<span>{}</span>", code(&text::clip(item.value.get(), 70)));
        parts![
            link(&req.url(&address(&item.path)), &item.path),
            value,
            bytes(item.size()),
            date(item.updated_at)
        ]
    };
    let table = Table::new(&["Path", "Value", "Size", "Changed"])
        .rows(found.items.iter().map(row))
        .empty("Nothing is stored here", "What the organization's apps put in shared storage will show here.")
        .pager(req.pager(&found.next_cursor));
    let new = || {
        req.form("put", "Save")
            .only_creates()
            .field(Field::text("path", "Path"))
            .field(Field::code("value", "Value, as JSON"))
            .dialog("Store a value")
    };
    View::new("Storage")
        .lead("The tier that the organization's apps share. Private and per-user values open only to the app that wrote them.")
        .action(req.can(Permission::StorageWrite).then(new))
        .with(req.filters(vec![Field::input("search", "prefix", "Path starts with")]))
        .with(table)
        .reply()
}

async fn show(req: &Request) -> Result<Reply> {
    let item = storage::get(req.ctx()?, Tier::Shared, req.query.raw("path")).await?;
    let view = View::new(&item.path)
        .lead(html!("Version {}, saved on {}.", number(item.version), time(item.updated_at)))
        .with(Card::new("Value").with(json(&item.value)));
    if !req.can(Permission::StorageWrite) {
        return view.reply();
    }
    let edit = req.form("put", "Save").hidden("path", &item.path).version(item.version);
    view.action(req.form("delete", "Delete").danger().confirm("Delete this value?", "This cannot be undone."))
        .action(
            edit.field(Field::code("value", "Value, as JSON").value(&pretty(&item.value)))
                .dialog("Edit value"),
        )
        .reply()
}

async fn put(req: &Request) -> Result<Reply> {
    let value = StorageValue { value: req.posted.json("value", "The value")? };
    let item = storage::put(req.ctx()?, Tier::Shared, req.posted.raw("path"), value, &req.if_match()).await?;
    req.done_at(&address(&item.path), "The value is saved.")
}

async fn delete(req: &Request) -> Result<Reply> {
    storage::delete(req.ctx()?, Tier::Shared, req.query.raw("path"), &req.if_match()).await?;
    req.done_at("/admin/storage", "The value is deleted.")
}
