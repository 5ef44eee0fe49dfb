//! A browser for collections and their records.

use partywall_model::{
    error::Found,
    json::Members,
    records::{Collection, DataScope, Record},
    scope::Selector,
    text,
};
use partywall_ops::{
    data::{
        collections,
        collections::Declaration,
        records,
        records::{Change, RecordData, RecordFilter},
    },
    runtime::etag::ABSENT,
};

use crate::pages::{
    console::{editors::Projects, schema_form::plain, span::Organizations},
    prelude::*,
};

/// How many of the documents' fields become columns.
const COLUMNS: usize = 4;

pub fn pages() -> Vec<Page> {
    vec![
        page!(Console "/admin/records", index; declare)
            .spans()
            .listed_if(|viewer| {
                viewer.me.permissions.first_of(&[Permission::EdmRead, Permission::ProjectManage]).is_some()
            })
            .nav(Section::Data, Icon::Database, "Records"),
        page!(Console "/admin/records/{collection}", list; create, restore, declare).spans(),
        page!(Console "/admin/records/{collection}/{id}", show; replace, delete),
    ]
}

/// Across organizations, only the collections that all of them have.
async fn collections(req: &Request) -> Result<(Vec<Collection>, Option<String>)> {
    if req.viewer()?.spans() {
        return Ok((Collection::BUILT_IN.map(Collection::plain).into(), None));
    }
    let page = collections::list(req.ctx()?, &req.paging()).await?;
    Ok((page.items, page.next_cursor))
}

fn may_write(req: &Request, collection: &Collection) -> bool {
    req.viewer.as_ref().is_some_and(|viewer| {
        !viewer.spans() && viewer.me.permissions.has_named(&collection.write_permission)
    })
}

fn declaration(req: &Request, existing: Option<&Collection>) -> Option<Html> {
    let blank = Collection::plain("");
    let current = existing.unwrap_or(&blank);
    let scopes =
        vec![Choice::new("tenant", "The whole organization"), Choice::new("project", "One project each")];
    let form = req
        .form("declare", "Save")
        .version(existing.map_or(ABSENT, Versioned::version))
        .field(
            existing.is_none().then(|| Field::text("name", "Name").hint("In lower case, such as tickets.")),
        )
        .field(Field::radios("scope", "Its records belong to", scopes).value(current.scope.as_str()))
        .field(Field::text("read", "Permission to read").value(&current.read_permission))
        .field(Field::text("write", "Permission to write").value(&current.write_permission))
        .field(
            Field::code("schema", "JSON Schema")
                .values(current.schema.as_deref().map(pretty).as_deref())
                .optional(),
        );
    let allowed = req.can(Permission::ProjectManage) && !req.viewer.as_ref()?.spans();
    allowed.then(|| {
        if existing.is_some() {
            form.quiet().dialog("Edit collection")
        } else {
            form.dialog("New collection")
        }
    })
}

async fn index(req: &Request) -> Result<Reply> {
    let (found, next) = collections(req).await?;
    let row = |each: &Collection| {
        parts![
            link(&req.url(&format!("/admin/records/{}", each.name)), &each.name),
            if each.scope == DataScope::Project { "A project" } else { "The organization" },
            code(&each.read_permission),
            code(&each.write_permission),
            if each.schema.is_some() { badge(Tone::Info, "Checked") } else { muted("None") },
        ]
    };
    let table = Table::new(&["Collection", "Belongs to", "To read", "To write", "Schema"])
        .rows(found.iter().map(row))
        .empty("No collections", "Your roles and projects open none here.")
        .pager(req.pager(&next));
    View::new("Records")
        .lead("JSON documents that the organization's apps share.")
        .action(declaration(req, None))
        .with(table)
        .reply()
}

async fn declare(req: &Request) -> Result<Reply> {
    let name = req.posted.optional("name").unwrap_or_else(|| req.param("collection").to_owned());
    let declaration = Declaration {
        scope: DataScope::parse(req.posted.get("scope"))
            .ok_or_else(|| Error::invalid("Choose what its records belong to"))?,
        read_permission: req.posted.optional("read"),
        write_permission: req.posted.optional("write"),
        schema: req.posted.has("schema").then(|| req.posted.json("schema", "The schema")).transpose()?,
    };
    let declared = collections::declare(req.ctx()?, &name, declaration, &req.if_match()).await?;
    req.done_at(&format!("/admin/records/{}", declared.name), "The collection is saved.")
}

/// With the one that looks like its name first.
fn fields_of(record: &Record) -> Vec<(String, String)> {
    let mut members =
        serde_json::from_str::<Members>(record.data.get()).map(|members| members.0).unwrap_or_default();
    members.sort_by_key(|(name, _)| !["name", "title", "subject"].contains(&&**name));
    members.into_iter().map(|(name, value)| (name.into_owned(), text::clip(&plain(value), 80))).collect()
}

async fn list(req: &Request) -> Result<Reply> {
    let mut ctx = req.ctx()?.clone();
    let name = req.param("collection");
    let deleted = req.query.has("deleted");
    if ctx.project == Selector::Unnamed {
        ctx.project = Selector::All;
    }
    let wanted = req.query.optional("field").map(|field| (field, req.query.text("value")));
    let found = records::list(
        &ctx,
        name,
        &RecordFilter { fields: wanted.into_iter().collect(), deleted },
        &req.paging(),
    )
    .await?;
    let collection =
        if req.viewer()?.spans() { Collection::plain(name) } else { collections::get(&ctx, name).await? };
    let projects = if collection.scope == DataScope::Project { Some(Projects::of(req).await?) } else { None };
    let organizations =
        Organizations::of(req, found.items.iter().map(|record| &record.tenant_id).collect()).await?;

    let documents: Vec<_> = found.items.iter().map(fields_of).collect();
    let mut columns: Vec<&str> = Vec::new();
    for (field, _) in documents.iter().flatten() {
        if columns.len() < COLUMNS && !field.is_empty() && !columns.contains(&field.as_str()) {
            columns.push(field);
        }
    }
    let writes = may_write(req, &collection);
    let row = |(record, fields): (&Record, &Vec<(String, String)>)| {
        let values = columns
            .iter()
            .map(|column| fields.iter().find(|(field, _)| field == column).map(|(_, value)| value).into());
        let project = projects
            .iter()
            .flat_map(|all| &all.0)
            .find(|project| Some(&project.id) == record.project_id.as_ref());
        let control = match deleted {
            true => writes.then(|| req.form("restore", "Restore").hidden("id", record.id.as_str()).button()),
            false => Some(button_link(
                &organizations.url(&format!("{}/{}", req.path(), record.id), &record.tenant_id),
                "Open",
            )),
        };
        values
            .chain(parts![
                organizations.name(&record.tenant_id),
                project.map(|project| &project.name),
                date(record.updated_at),
                control
            ])
            .collect()
    };
    let filtered = req.query.has("field") || req.query.has("projectId");
    let table = Table::new(&[&columns[..], &["Organization", "Project", "Changed", ""]].concat())
        .rows(found.items.iter().zip(&documents).map(row))
        .empty(
            if deleted { "No deleted records" } else { "No records" },
            if filtered { "None matches the filter." } else { "This list is empty." },
        )
        .pager(req.pager(&found.next_cursor));

    let mut filters = vec![Field::text("field", "Field"), Field::text("value", "Equals")];
    filters.extend(projects.as_ref().map(|all| {
        Field::select("projectId", "Project", [vec![Choice::new("", "All")], all.choices()].concat())
    }));
    let new =
        req.form("create", "Create")
            .field(projects.as_ref().map(|all| {
                Field::select("project", "Project", all.choices()).value(req.query.get("projectId"))
            }))
            .field(Field::code("data", "Data, as JSON").value("{}"));
    let view =
        |label, flag| (label, req.here(&[("deleted", flag), ("cursor", "")]), deleted != str::is_empty(flag));
    View::new(name)
        .action(declaration(req, Some(&collection)))
        .action(writes.then(|| new.dialog("New record")))
        .with(tabs(vec![view("Current", ""), view("Deleted", "true")]))
        .with(req.filters(filters))
        .with(table)
        .reply()
}

fn posted_data(req: &Request) -> Result<RecordData> {
    Ok(RecordData { data: req.posted.json("data", "The data")? })
}

async fn create(req: &Request) -> Result<Reply> {
    let mut ctx = req.ctx()?.clone();
    ctx.project = req.posted.optional("project").map_or(Selector::Unnamed, Selector::Named);
    let record = records::create(&ctx, req.param("collection"), posted_data(req)?).await?;
    req.done_at(&format!("{}/{}", req.path(), record.id), "The record is created.")
}

async fn show(req: &Request) -> Result<Reply> {
    let ctx = req.ctx()?;
    let name = req.param("collection");
    let record = records::get(ctx, name, &req.param("id").into()).await?;
    let project = Projects::of(req)
        .await?
        .0
        .into_iter()
        .find(|project| Some(&project.id) == record.project_id.as_ref());
    let about = Card::new("About").with(facts(vec![
        ("Id", code(record.id.as_str())),
        ("Project", project.map(|project| project.name).into()),
        ("Version", number(record.version).into()),
        ("Created", time(record.created_at)),
        ("Changed", time(record.updated_at)),
    ]));
    let title = fields_of(&record).into_iter().map(|(_, value)| value).find(|value| !value.trim().is_empty());
    let mut view = View::new(title.as_deref().unwrap_or("Record")).crumb(name, &req.url(list_path(req)?));
    if may_write(req, &collections::get(ctx, name).await?) {
        let edit = req
            .form("replace", "Save")
            .version(record.version)
            .field(Field::code("data", "Data, as JSON").value(&pretty(&record.data)));
        let delete = req
            .form("delete", "Delete")
            .danger()
            .confirm("Delete this record?", "You can restore it from the list of deleted records.");
        view = view.action(delete).action(edit.dialog("Edit record"));
    }
    view.with(columns(parts![Card::new("Data").with(json(&record.data))], parts![about])).reply()
}

fn list_path(req: &Request) -> Result<&str> {
    req.path().rsplit_once('/').map(|(list, _)| list).found()
}

async fn change(req: &Request, id: &str, change: Change) -> Result<Record> {
    records::change(req.ctx()?, req.param("collection"), &id.into(), change, &req.if_match()).await
}

async fn replace(req: &Request) -> Result<Reply> {
    change(req, req.param("id"), Change::Replace(posted_data(req)?)).await?;
    req.done("The record is saved.")
}

async fn delete(req: &Request) -> Result<Reply> {
    change(req, req.param("id"), Change::Delete).await?;
    req.done_at(list_path(req)?, "The record is deleted.")
}

async fn restore(req: &Request) -> Result<Reply> {
    change(req, req.posted.get("id"), Change::Restore).await?;
    req.done("The record is restored.")
}
