//! Collections and records.

use partywall_model::{Error, Result, records::Record};
use partywall_ops::{
    Ctx,
    data::{
        collections, records,
        records::{Change, RecordFilter},
    },
};
use serde_json::json;

use crate::http::*;

pub fn routes(table: &mut Table) {
    let mut routes = table.api("Records");
    routes.get(
        "/collections",
        "listCollections",
        "List the collections that the caller may use",
        async |ctx: Ctx, Query(page)| collections::list(&ctx, &page).await.map(Json),
    );
    routes.get(
        "/collections/{name}",
        "getCollection",
        "Read a collection's declaration",
        async |ctx: Ctx, Path::<String>(name)| collections::get(&ctx, &name).await.and_then(with_etag),
    );
    routes.put(
        "/collections/{name}",
        "putCollection",
        "Declare a collection",
        async |ctx: Ctx, Path::<String>(name), Body(declaration), if_match| {
            collections::declare(&ctx, &name, declaration, &if_match).await.and_then(with_etag)
        },
    );
    routes.delete(
        "/collections/{name}",
        "deleteCollection",
        "Remove an empty collection",
        async |ctx: Ctx, Path::<String>(name)| collections::delete(&ctx, &name).await,
    );
    routes.post(
        "/records/{collection}",
        "createRecord",
        "Create a record",
        async |InProject(ctx), Path::<String>(collection), LenientBody(data)| {
            let record = records::create(&ctx, &collection, data).await?;
            WithHeader::etag(record.version, Created(record))
        },
    );
    routes.get(
        "/records/{collection}",
        "listRecords",
        "List records, oldest first",
        async |InProject(ctx), Path::<String>(collection), filter, Query(page)| {
            records::list(&ctx, &collection, &filter, &page).await.map(Json)
        },
    );
    routes.get(
        "/records/{collection}/{id}",
        "getRecord",
        "Read a record",
        async |InProject(ctx), Path::<String>(collection), Path(id)| {
            tagged(records::get(&ctx, &collection, &id).await?)
        },
    );
    routes.put(
        "/records/{collection}/{id}",
        "replaceRecord",
        "Replace a record's data",
        async |InProject(ctx), Path::<String>(collection), Path(id), LenientBody(data), if_match| {
            tagged(records::change(&ctx, &collection, &id, Change::Replace(data), &if_match).await?)
        },
    );
    routes.patch(
        "/records/{collection}/{id}",
        "patchRecord",
        "Apply a JSON merge patch to a record's data",
        async |InProject(ctx), Path::<String>(collection), Path(id), LenientBody(data), if_match| {
            tagged(records::change(&ctx, &collection, &id, Change::Patch(data), &if_match).await?)
        },
    );
    routes.delete(
        "/records/{collection}/{id}",
        "deleteRecord",
        "Delete a record, so that it can be restored",
        async |InProject(ctx), Path::<String>(collection), Path(id), if_match| {
            records::change(&ctx, &collection, &id, Change::Delete, &if_match).await.map(drop)
        },
    );
    routes.post(
        "/records/{collection}/{id}/restore",
        "restoreRecord",
        "Restore a deleted record",
        async |InProject(ctx), Path::<String>(collection), Path(id), if_match| {
            tagged(records::change(&ctx, &collection, &id, Change::Restore, &if_match).await?)
        },
    );
}

fn tagged(record: Record) -> Result<WithHeader<Json<Record>>> {
    WithHeader::etag(record.version, Json(record))
}

impl Extract for RecordFilter {
    fn extract(incoming: &mut Incoming) -> Result<Self> {
        let mut filter = Self::default();
        // From the raw query, since an empty value is a filter too.
        for (name, value) in form_urlencoded::parse(incoming.parts.uri.query().unwrap_or_default().as_bytes())
        {
            if let Some(rest) = name.strip_prefix("filter") {
                let field = rest.strip_prefix('[').and_then(|rest| rest.strip_suffix(']'));
                let field = field.ok_or_else(|| Error::invalid("A filter is written filter[field]=value"))?;
                filter.fields.push((field.to_owned(), value.into_owned()));
            } else if name == "deleted" && !value.is_empty() {
                filter.deleted =
                    value.parse().map_err(|_| Error::invalid("deleted must be true or false"))?;
            }
        }
        Ok(filter)
    }

    fn describe(operation: &mut openapi::Operation<'_>) {
        operation.parameter(
            "query",
            "deleted",
            "Lists the deleted records instead.",
            json!({"type": "boolean"}),
        );
        operation.raw_parameter(json!({
            "in": "query", "name": "filter", "style": "deepObject", "explode": true,
            "description": "`filter[field]=value` matches a string, or a number, boolean or null that is written so.",
            "schema": {"type": "object", "additionalProperties": {"type": "string"}},
        }));
    }
}
