//! The OpenAPI document, made from the types of the routes' handlers.

use std::collections::{BTreeMap, HashSet};

use partywall_model::{Error, Result};
use serde_json::{Value, json};
use utoipa::{
    ToSchema,
    openapi::{RefOr, Schema},
};

use super::{Auth, Table};

#[derive(Default)]
struct Components {
    schemas: BTreeMap<String, Value>,
    /// Names that two different types claim.
    clashes: Vec<String>,
}

impl Components {
    fn add(&mut self, name: String, schema: Value) {
        if self.schemas.insert(name.clone(), schema.clone()).is_some_and(|earlier| earlier != schema) {
            self.clashes.push(name);
        }
    }

    /// A type that refuses unknown fields must admit those of a type into which it is flattened.
    fn with_flattened_types_open(&self) -> BTreeMap<String, Value> {
        let opened = |member: &Value| {
            let mut schema = self.schemas.get(member["$ref"].as_str()?.rsplit('/').next()?)?.clone();
            (schema.as_object_mut()?.remove("additionalProperties")? == false).then_some(schema)
        };
        let mut schemas = self.schemas.clone();
        for member in
            schemas.values_mut().filter_map(|schema| schema.get_mut("allOf")?.as_array_mut()).flatten()
        {
            if let Some(open) = opened(member) {
                *member = open;
            }
        }
        schemas
    }
}

fn reference(name: &str) -> Value {
    json!({"$ref": format!("#/components/schemas/{name}")})
}

/// One route's part of the document, while its extractors and reply describe themselves.
pub struct Operation<'a> {
    components: &'a mut Components,
    path_names: std::vec::IntoIter<String>,
    parameters: Vec<Value>,
    document: Value,
}

/// A type's schema and those that it refers to. Kept apart so that little is compiled for each type.
struct Described(String, RefOr<Schema>, Vec<(String, RefOr<Schema>)>);

fn described<T: ToSchema>() -> Described {
    let mut referred = Vec::new();
    T::schemas(&mut referred);
    Described(T::name().into_owned(), T::schema(), referred)
}

impl Operation<'_> {
    fn inline(&mut self, Described(name, schema, referred): Described) -> (String, Value) {
        for (name, schema) in referred {
            self.components.add(name, json!(schema));
        }
        (name, json!(schema))
    }

    fn named(&mut self, described: Described) -> Value {
        let (name, schema) = self.inline(described);
        self.components.add(name.clone(), schema);
        reference(&name)
    }

    pub fn parameter(&mut self, place: &str, name: &str, description: &str, schema: Value) {
        self.parameters
            .push(json!({"in": place, "name": name, "description": description, "schema": schema}));
    }

    /// Adds a parameter that is written out in full.
    pub fn raw_parameter(&mut self, parameter: Value) {
        self.parameters.push(parameter);
    }

    pub fn path_parameter<T: ToSchema>(&mut self) {
        let (_, schema) = self.inline(described::<T>());
        let name = self.path_names.next();
        self.parameters.push(json!({"in": "path", "name": name, "required": true, "schema": schema}));
    }

    pub fn query_parameters<T: ToSchema>(&mut self) {
        self.query(described::<T>());
    }

    fn query(&mut self, described: Described) {
        let (_, object) = self.inline(described);
        for (name, schema) in object["properties"].as_object().into_iter().flatten() {
            let required = object["required"].as_array().is_some_and(|names| names.contains(&json!(name)));
            // A query cannot say null, so an optional parameter is just its other type.
            let mut schema = match schema["oneOf"].as_array() {
                Some(options) => {
                    options.iter().find(|option| option["type"] != "null").unwrap_or(schema).clone()
                }
                None => schema.clone(),
            };
            if let Some(first) = schema.get("type").and_then(|types| types.get(0)).cloned() {
                schema["type"] = first;
            }
            let description =
                schema.as_object_mut().and_then(|schema| schema.remove("description")).unwrap_or(json!(""));
            self.parameters.push(json!({"in": "query", "name": name, "required": required, "description": description, "schema": schema}));
        }
    }

    pub fn body<T: ToSchema>(&mut self, media_type: &str) {
        let schema = self.named(described::<T>());
        self.raw_body(media_type, schema);
    }

    pub fn file_body(&mut self) {
        self.raw_body("application/octet-stream", json!({"type": "string", "format": "binary"}));
    }

    pub fn raw_body(&mut self, media_type: &str, schema: Value) {
        self.document["requestBody"]["required"] = json!(true);
        self.document["requestBody"]["content"][media_type] = json!({"schema": schema});
    }

    pub fn json_reply<T: ToSchema>(&mut self, status: &str, description: &str) {
        let schema = self.named(described::<T>());
        self.reply(status, description, Some(("application/json", schema)));
    }

    pub fn reply(&mut self, status: &str, description: &str, content: Option<(&str, Value)>) {
        let reply = &mut self.document["responses"][status];
        reply["description"] = json!(description);
        if let Some((media_type, schema)) = content {
            reply["content"][media_type] = json!({"schema": schema});
        }
    }
}

/// One route's parameters and the rest of its description, outside any document.
fn describe_alone(route: &super::Route) -> (Vec<Value>, Value) {
    let mut operation = Operation {
        components: &mut Components::default(),
        path_names: Vec::new().into_iter(),
        parameters: Vec::new(),
        document: json!({}),
    };
    (route.describe)(&mut operation);
    (operation.parameters, operation.document)
}

pub(super) fn query_names(route: &super::Route) -> Vec<String> {
    let (parameters, _) = describe_alone(route);
    let in_query = parameters.iter().filter(|parameter| parameter["in"] == "query");
    in_query.filter_map(|parameter| parameter["name"].as_str().map(str::to_owned)).collect()
}

/// Whether the route answers 201 to a known caller, which is what makes it take an `Idempotency-Key`.
pub fn creates(route: &super::Route) -> bool {
    route.needs.auth == Auth::Required
        && route.method == axum::http::Method::POST
        && describe_alone(route).1["responses"].get("201").is_some()
}

pub fn document(table: &Table) -> Result<Value> {
    let mut components = Components::default();
    let mut paths = json!({});
    let mut tags = Vec::new();
    let mut ids = HashSet::new();
    for (route, tag) in table.routes.iter().filter_map(|route| Some((route, route.tag?))) {
        let path = route.path.replace("{*", "{");
        let names = path.split('{').skip(1).filter_map(|rest| rest.split('}').next()).map(str::to_owned);
        let security = match route.needs.auth {
            Auth::None => json!([]),
            Auth::Optional => json!([{}, {"session": []}]),
            Auth::Required => json!([{"bearer": []}, {"apiKey": []}, {"session": []}]),
        };
        let document =
            json!({"operationId": route.id, "summary": route.summary, "tags": [tag], "security": security});
        let path_names = names.collect::<Vec<_>>().into_iter();
        let mut operation =
            Operation { components: &mut components, path_names, parameters: Vec::new(), document };
        (route.describe)(&mut operation);
        if creates(route) {
            let schema = json!({"type": "string", "pattern": "^[ -~]{1,255}$"});
            operation.parameter(
                "header",
                "Idempotency-Key",
                "Makes a retry within a day return the first reply.",
                schema,
            );
        }
        route.surface.describe_errors(&mut operation);
        if operation.path_names.next().is_some() || !ids.insert(route.id) {
            return Err(Error::internal(format!(
                "{} repeats an operation id, or leaves a path parameter unread",
                route.id
            )));
        }
        operation.document["parameters"] = operation.parameters.into();
        paths[path][route.method.as_str().to_lowercase()] = operation.document;
        if !tags.contains(&tag) {
            tags.push(tag);
        }
    }
    tags.sort_by_key(|tag| table.tag_order.iter().position(|each| each == tag).unwrap_or(usize::MAX));
    if !components.clashes.is_empty() {
        return Err(Error::internal(format!(
            "different types share the schema names {:?}",
            components.clashes
        )));
    }
    Ok(json!({
        "openapi": "3.1.0",
        "info": {"title": "Partywall", "version": env!("CARGO_PKG_VERSION"), "license": {"name": "Apache-2.0"}},
        "tags": tags.iter().map(|tag| json!({"name": tag})).collect::<Vec<_>>(),
        "paths": paths,
        "components": {
            "schemas": components.with_flattened_types_open(),
            "securitySchemes": {
                "bearer": {"type": "http", "scheme": "bearer", "description": "An access token, or the admin token."},
                "apiKey": {"type": "apiKey", "in": "header", "name": "X-API-Key"},
                "session": {"type": "apiKey", "in": "cookie", "name": "session", "description": "Writes also need `X-CSRF-Token`."},
            },
        },
    }))
}
