//! Finds the changes between two OpenAPI documents that would break a client of the older one: it may
//! send whatever it could, and must get whatever it got. Replies may gain fields and enumerated values.

use std::collections::HashSet;

use crate::support::*;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Side {
    Request,
    Reply,
}

struct Comparison<'a> {
    documents: [&'a Value; 2],
    /// Pairs of references that are being compared, since a schema may contain itself.
    open: HashSet<(String, String, Side)>,
}

fn members(value: &Value) -> impl Iterator<Item = (&String, &Value)> {
    value.as_object().into_iter().flatten()
}

/// A list as it is, one value as a list of one, and nothing as none.
fn listed(value: &Value) -> Vec<Value> {
    value
        .as_array()
        .cloned()
        .unwrap_or_else(|| [value.clone()].into_iter().filter(|one| !one.is_null()).collect())
}

/// The plain schemas, each with one type at most, that `schema` offers a choice of.
fn alternatives(document: &Value, schema: &Value) -> Vec<Value> {
    if let Some(reference) = schema["$ref"].as_str() {
        return alternatives(document, document.pointer(&reference[1..]).unwrap());
    }
    if let Some(options) = schema["oneOf"].as_array().or(schema["anyOf"].as_array()) {
        return options.iter().flat_map(|option| alternatives(document, option)).collect();
    }
    if let Some(parts) = schema["allOf"].as_array() {
        let mut merged = json!({"type": "object", "properties": {}, "required": []});
        for part in parts.iter().flat_map(|part| alternatives(document, part)) {
            members(&part["properties"]).for_each(|(name, field)| merged["properties"][name] = field.clone());
            merged["required"].as_array_mut().unwrap().extend(listed(&part["required"]));
        }
        return vec![merged];
    }
    let with_type = |kind: &Value| {
        members(schema)
            .chain([(&"type".to_owned(), kind)])
            .map(|(name, value)| (name.clone(), value.clone()))
            .collect()
    };
    schema["type"]
        .as_array()
        .map_or_else(|| vec![schema.clone()], |kinds| kinds.iter().map(with_type).collect())
}

impl Comparison<'_> {
    fn schemas(&mut self, old: &Value, new: &Value, side: Side, at: &str) -> Vec<String> {
        let pair = (old["$ref"].to_string(), new["$ref"].to_string(), side);
        if old["$ref"].is_string() && !self.open.insert(pair.clone()) {
            return Vec::new();
        }
        let olds = alternatives(self.documents[0], old);
        let news = alternatives(self.documents[1], new);
        let (needed, offered) = if side == Side::Request { (&olds, &news) } else { (&news, &olds) };
        let mut found = Vec::new();
        for one in needed {
            let fitting =
                offered.iter().filter(|other| other["type"].is_null() || other["type"] == one["type"]);
            let faults = fitting.map(|other| {
                if side == Side::Request {
                    self.plain(one, other, side, at)
                } else {
                    self.plain(other, one, side, at)
                }
            });
            found.extend(
                faults.min_by_key(Vec::len).unwrap_or_else(|| vec![format!("{at}: its type changed")]),
            );
        }
        self.open.remove(&pair);
        found
    }

    fn plain(&mut self, old: &Value, new: &Value, side: Side, at: &str) -> Vec<String> {
        let mut found = Vec::new();
        for (name, field) in members(&old["properties"]) {
            match new["properties"].get(name) {
                Some(now) => found.extend(self.schemas(field, now, side, &format!("{at}.{name}"))),
                None => found.push(format!("{at}.{name}: removed")),
            }
        }
        for part in ["items", "additionalProperties"]
            .into_iter()
            .filter(|part| old[part].is_object() && new[part].is_object())
        {
            found.extend(self.schemas(&old[part], &new[part], side, &format!("{at}[]")));
        }
        let (more, fewer, change) =
            if side == Side::Request { (new, old, "now") } else { (old, new, "no longer") };
        let unmet =
            listed(&more["required"]).into_iter().filter(|name| !listed(&fewer["required"]).contains(name));
        found.extend(unmet.map(|name| format!("{at}: {name} is {change} required")));
        if side == Side::Request {
            let keeps_values = new["enum"].is_null()
                || (old["enum"].is_array()
                    && listed(&old["enum"]).iter().all(|value| listed(&new["enum"]).contains(value)));
            let bounds = [
                ("minimum", -1.0),
                ("minLength", -1.0),
                ("minItems", -1.0),
                ("maximum", 1.0),
                ("maxLength", 1.0),
                ("maxItems", 1.0),
            ];
            let width = |schema: &Value, (name, sign): (&str, f64)| {
                schema[name].as_f64().map_or(f64::INFINITY, |bound| bound * sign)
            };
            let narrower = bounds.into_iter().any(|bound| width(new, bound) < width(old, bound));
            if !keeps_values
                || narrower
                || ["pattern", "format"].iter().any(|rule| !new[rule].is_null() && new[rule] != old[rule])
            {
                found.push(format!("{at}: takes fewer values"));
            }
        }
        found
    }

    fn content(&mut self, old: &Value, new: &Value, side: Side, at: &str) -> Vec<String> {
        let compare = |(media_type, old): (&String, &Value)| match new["content"].get(media_type) {
            Some(new) => self.schemas(&old["schema"], &new["schema"], side, at),
            None => vec![format!("{at}: {media_type} removed")],
        };
        members(&old["content"]).flat_map(compare).collect()
    }

    fn operation(&mut self, old: &Value, new: &Value, at: &str) -> Vec<String> {
        if new.is_null() || new["operationId"] != old["operationId"] {
            return vec![format!("{at}: removed or renamed")];
        }
        let mut found =
            self.content(&old["requestBody"], &new["requestBody"], Side::Request, &format!("{at} body"));
        let ways = |operation: &Value| {
            Some(listed(&operation["security"])).filter(|ways| !ways.is_empty()).unwrap_or(vec![json!({})])
        };
        if !ways(new).contains(&json!({})) && !ways(old).iter().all(|way| ways(new).contains(way)) {
            found.push(format!("{at}: takes fewer credentials"));
        }
        if new["requestBody"]["required"] == true && old["requestBody"]["required"] != true {
            found.push(format!("{at}: a body is now required"));
        }
        let before = listed(&old["parameters"]);
        let now = listed(&new["parameters"]);
        let same = |a: &Value, b: &Value| (&a["in"], &a["name"]) == (&b["in"], &b["name"]);
        for parameter in &before {
            let at = format!("{at} {}", parameter.text("name"));
            match now.iter().find(|each| same(each, parameter)) {
                Some(kept) => {
                    found.extend(self.schemas(&parameter["schema"], &kept["schema"], Side::Request, &at))
                }
                None => found.push(format!("{at}: removed")),
            }
        }
        let is_new_duty = |each: &&Value| {
            each["required"] == true && !before.iter().any(|old| same(old, each) && old["required"] == true)
        };
        found.extend(
            now.iter().filter(is_new_duty).map(|each| format!("{at}: {} is now required", each["name"])),
        );
        for (status, reply) in members(&old["responses"]) {
            match new["responses"].get(status) {
                Some(kept) => found.extend(self.content(reply, kept, Side::Reply, &format!("{at} {status}"))),
                None => found.push(format!("{at} {status}: removed")),
            }
        }
        found
    }
}

pub fn changes(old: &Value, new: &Value) -> Vec<String> {
    let mut comparison = Comparison { documents: [old, new], open: HashSet::new() };
    let operations = members(&old["paths"])
        .flat_map(|(path, methods)| members(methods).map(move |(method, old)| (path, method, old)));
    operations
        .flat_map(|(path, method, old)| {
            comparison.operation(old, &new["paths"][path][method], &format!("{method} {path}"))
        })
        .collect()
}

#[test]
fn breaking_changes_are_told_from_harmless_ones() {
    let document: Value = serde_json::from_str(include_str!("../../../docs/openapi.json")).unwrap();
    let after = |pointer: &str, name: &str, value: Value| {
        let mut changed = document.clone();
        let parent = changed.pointer_mut(pointer).unwrap().as_object_mut().unwrap();
        drop(if value.is_null() { parent.remove(name) } else { parent.insert(name.to_owned(), value) });
        changes(&document, &changed).join("\n")
    };
    let tenants = "/paths/~1api~1v1~1tenants";
    let sent = "/components/schemas/NewTenant";
    let got = "/components/schemas/Tenant";
    let post = format!("{tenants}/post");
    let get = format!("{tenants}/get");
    let sent_fields = format!("{sent}/properties");
    let got_fields = format!("{got}/properties");
    for (pointer, name, value, expected) in [
        (tenants, "post", Value::Null, "post /api/v1/tenants: removed"),
        (&post, "security", json!([{"bearer": []}]), "fewer credentials"),
        (&post, "responses", json!({}), "201: removed"),
        (
            &get,
            "parameters",
            json!([{"in": "query", "name": "x", "required": true}]),
            "\"x\" is now required",
        ),
        (&get, "parameters", json!([]), "cursor: removed"),
        (sent, "required", json!(["plan"]), "\"plan\" is now required"),
        (&sent_fields, "plan", json!({"type": "string"}), "body.plan: its type changed"),
        (&sent_fields, "name", json!({"type": "string", "maxLength": 5}), "body.name: takes fewer values"),
        ("/components/schemas/TenantKind", "enum", json!(["customer"]), "body.kind: takes fewer values"),
        (&got_fields, "slug", Value::Null, "201.slug: removed"),
        (&got_fields, "slug", json!({"type": ["string", "null"]}), "200.items[].slug: its type changed"),
        (got, "required", json!([]), "\"id\" is no longer required"),
    ] {
        let found = after(pointer, name, value);
        assert!(found.contains(expected), "expected `{expected}` in `{found}`");
    }
    assert_eq!(after(&sent_fields, "colour", json!({"type": "string"})), "");
    assert_eq!(after(&got_fields, "colour", json!({"type": "string"})), "");
    assert_eq!(after(sent, "required", json!([])), "");
}
