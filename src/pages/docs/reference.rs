//! The API reference: a page for each tag of the OpenAPI document.

use partywall_model::Result;
use serde_json::Value;

use super::Doc;
use crate::{http::openapi, pages::ui::*};

/// How far nested objects are written out.
const DEPTH: usize = 2;

struct Reference(Value);

fn members(object: &Value) -> impl Iterator<Item = (&String, &Value)> {
    object.as_object().into_iter().flatten()
}

fn items(array: &Value) -> impl Iterator<Item = &Value> {
    array.as_array().into_iter().flatten()
}

fn text(value: &Value) -> &str {
    value.as_str().unwrap_or_default()
}

pub fn docs() -> Result<Vec<Doc>> {
    let reference = Reference(openapi::document(&crate::routes())?);
    Ok(items(&reference.0["tags"]).map(|tag| reference.page(text(&tag["name"]))).collect())
}

impl Reference {
    fn page(&self, tag: &str) -> Doc {
        let mut operations = Html::default();
        let mut lines = Vec::new();
        for (path, methods) in members(&self.0["paths"]) {
            for (method, operation) in members(methods).filter(|(_, operation)| operation["tags"][0] == tag) {
                let method = method.to_uppercase();
                lines.push(format!("{method} {path}: {}", text(&operation["summary"])));
                operations.push(self.operation(&method, path, operation));
            }
        }
        let summary = count(lines.len(), "operation");
        let source = html!("Made from the {}.", link("/api/v1/openapi.json", "OpenAPI document"));
        let body: Html = Card::new(&summary).note(source).with(operations).into();
        let path = format!(
            "/docs/reference/{}",
            tag.to_lowercase().replace(|letter: char| !letter.is_alphanumeric(), "-")
        );
        Doc::new(
            path,
            "API reference",
            format!("{tag}\n{summary}\n{}", lines.join("\n")),
            [body.clone(), body],
        )
    }

    fn operation(&self, method: &str, path: &str, operation: &Value) -> Html {
        let parameters = items(&operation["parameters"]).map(|each| {
            let kind = format!("{}, in the {}", self.kind(&each["schema"]), text(&each["in"]));
            parts![code(text(&each["name"])), kind, marked(text(&each["description"]))]
        });
        let mut parts = parts![Table::new(&["Parameter", "Type", "Meaning"]).rows(parameters)];
        parts.extend(self.content("Body", &operation["requestBody"]));
        for (status, reply) in
            members(&operation["responses"]).filter(|(status, _)| status.starts_with(['2', '3']))
        {
            let content = self.content(&format!("Reply {status}"), reply);
            parts.extend(if content.is_empty() {
                parts![html!("<h3>Reply {}</h3>", status)]
            } else {
                content
            });
        }
        let tone = match method {
            "GET" => Tone::Info,
            "DELETE" => Tone::Bad,
            "POST" => Tone::Good,
            _ => Tone::Warn,
        };
        html!(
            r#"<details class="operation" id="{}"><summary>{}{} <small>{}</small></summary>{}</details>"#,
            text(&operation["operationId"]),
            badge(tone, method),
            code(path),
            text(&operation["summary"]),
            stack(parts)
        )
    }

    fn content(&self, title: &str, body: &Value) -> Vec<Html> {
        let part = |(media_type, content): (&String, &Value)| {
            let fields =
                Table::new(&["Field", "Type", "Meaning"]).rows(self.fields(&content["schema"], "", DEPTH));
            html!("<h3>{} <small>{}</small></h3>{}", title, media_type, fields)
        };
        members(&body["content"]).map(part).collect()
    }

    /// Follows a reference, and looks through "this or null".
    fn resolve<'a>(&'a self, schema: &'a Value) -> &'a Value {
        let others: Vec<&Value> = items(&schema["oneOf"]).filter(|each| each["type"] != "null").collect();
        let schema = if let [only] = others[..] { only } else { schema };
        text(&schema["$ref"]).strip_prefix('#').and_then(|pointer| self.0.pointer(pointer)).unwrap_or(schema)
    }

    fn kind(&self, schema: &Value) -> String {
        let schema = self.resolve(schema);
        let named = items(&schema["type"])
            .chain([&schema["type"]])
            .map(text)
            .find(|name| !["", "null"].contains(name));
        match named {
            _ if schema["enum"].is_array() => {
                items(&schema["enum"]).map(text).collect::<Vec<_>>().join(" | ")
            }
            Some("array") => format!("list of {}", self.kind(&schema["items"])),
            Some(name) => schema["format"].as_str().filter(|_| name == "string").unwrap_or(name).to_owned(),
            None if schema["allOf"].is_array() => "object".to_owned(),
            None => "any JSON".to_owned(),
        }
    }

    fn fields(&self, schema: &Value, prefix: &str, depth: usize) -> Vec<Vec<Html>> {
        let schema = self.resolve(schema);
        let mut rows: Vec<_> =
            items(&schema["allOf"]).flat_map(|part| self.fields(part, prefix, depth)).collect();
        for (name, field) in members(&schema["properties"]) {
            let optional = items(&schema["required"]).all(|required| required != name);
            let kind = html!("{}{}", self.kind(field), optional.then(|| muted(", optional")));
            rows.push(parts![code(&format!("{prefix}{name}")), kind, marked(text(&field["description"]))]);
            let (inner, joint) = self.resolve(field).get("items").map_or((field, "."), |item| (item, "[]."));
            if depth > 1 {
                rows.extend(self.fields(inner, &format!("{prefix}{name}{joint}"), depth - 1));
            }
        }
        rows
    }
}
