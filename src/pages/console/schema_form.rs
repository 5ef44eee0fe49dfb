//! A form made from a JSON Schema. Each property of an object becomes a field of its type; whatever has
//! no simple field is edited as JSON. The schema itself is checked by the operation, not here.

use std::collections::BTreeMap;

use partywall_model::json::Members;
use serde_json::{
    Value,
    value::{RawValue, to_raw_value},
};

use crate::pages::{frame::Values, prelude::*};

const WHOLE: &str = "value";

#[derive(Clone, Copy, PartialEq)]
enum Control {
    Flag,
    Choice,
    Number,
    Text,
    Json,
}

struct Property {
    name: String,
    title: String,
    schema: Value,
    required: bool,
    control: Control,
}

pub struct SchemaForm<'a> {
    /// In the schema's order. Empty if the value is edited whole.
    properties: Vec<Property>,
    value: &'a RawValue,
    members: BTreeMap<String, &'a RawValue>,
}

fn members(object: &RawValue) -> Option<Vec<(String, &RawValue)>> {
    serde_json::from_str::<Members>(object.get())
        .ok()
        .map(|members| members.0.into_iter().map(|(key, value)| (key.into_owned(), value)).collect())
}

fn parsed(json: &RawValue) -> Value {
    serde_json::from_str(json.get()).unwrap_or_default()
}

/// A string without its quotes, and anything else as JSON.
pub fn plain(json: &RawValue) -> String {
    serde_json::from_str(json.get()).unwrap_or_else(|_| json.get().to_owned())
}

impl Property {
    fn new(name: String, schema: Value, required: bool, current: Option<&RawValue>) -> Self {
        let control = match schema["type"].as_str() {
            _ if schema["enum"].is_array() => Control::Choice,
            Some("boolean") => Control::Flag,
            Some("integer" | "number") => Control::Number,
            // A text field would drop the line breaks.
            Some("string") if !current.is_some_and(|text| plain(text).contains(['\n', '\r'])) => {
                Control::Text
            }
            _ => Control::Json,
        };
        let title = schema["title"].as_str().map_or_else(|| sentence_case(&name), str::to_owned);
        Self { name, title, schema, required, control }
    }

    /// Prefixed, so that no property can pass for one of the frame's fields.
    fn field_name(&self) -> String {
        format!("value.{}", self.name)
    }

    fn field(&self, current: Option<&RawValue>) -> Field {
        let name = &self.field_name();
        let title = &self.title;
        let schema = &self.schema;
        let text = current.map(plain).unwrap_or_default();
        let field = match self.control {
            Control::Flag => Field::checkbox(name, title, text == "true"),
            Control::Choice => {
                let choice =
                    |each: &Value| Choice::new(&each.to_string(), each.as_str().unwrap_or(&each.to_string()));
                let options = schema["enum"].as_array().into_iter().flatten().map(choice);
                let unset = (!self.required || current.is_none()).then(|| Choice::new("", "Not set"));
                let chosen = current.map(|json| parsed(json).to_string());
                Field::select(name, title, unset.into_iter().chain(options).collect())
                    .values(chosen.as_deref())
            }
            Control::Number => {
                let step = if schema["type"] == "integer" { "1" } else { "any" };
                let limits = [("min", "minimum"), ("max", "maximum")]
                    .into_iter()
                    .filter(|(_, key)| schema[key].is_i64());
                let field = Field::input("number", name, title).value(&text).attribute("step", step);
                limits.fold(field, |field, (attribute, key)| {
                    field.attribute(attribute, &schema[key].to_string())
                })
            }
            Control::Text => {
                Field::input(if schema["format"] == "date" { "date" } else { "text" }, name, title)
                    .value(&text)
            }
            Control::Json => {
                Field::code(name, &format!("{title}, as JSON")).values(current.map(pretty).as_deref())
            }
        };
        let field = field.hint(schema["description"].as_str().unwrap_or_default());
        if self.required { field } else { field.optional() }
    }

    fn read(&self, posted: &Values) -> Result<Option<Box<RawValue>>> {
        let name = &self.field_name();
        match self.control {
            Control::Flag => to_raw_value(&posted.has(name)).map(Some).map_err(Error::internal),
            _ if !posted.has(name) => Ok(None),
            Control::Text => to_raw_value(posted.raw(name)).map(Some).map_err(Error::internal),
            // A number field also sends what JSON does not allow, such as `007` and `.5`.
            Control::Number => posted.json(name, &self.title).map(Some).or_else(|_| {
                let number = posted.get(name).parse::<f64>().ok().filter(|number| number.is_finite());
                let json = number.and_then(|number| RawValue::from_string(number.to_string()).ok());
                json.map(Some).ok_or_else(|| Error::invalid(format!("{} must be a number", self.title)))
            }),
            Control::Choice | Control::Json => posted.json(name, &self.title).map(Some),
        }
    }
}

impl<'a> SchemaForm<'a> {
    pub fn new(schema: &RawValue, value: &'a RawValue) -> Self {
        let current: BTreeMap<_, _> = members(value).unwrap_or_default().into_iter().collect();
        let required = parsed(schema)["required"].as_array().cloned().unwrap_or_default();
        let declared = members(schema).into_iter().flatten().find(|(key, _)| key == "properties");
        let declared = declared.and_then(|(_, properties)| members(properties)).unwrap_or_default();
        let property = |(name, schema): (String, &RawValue)| {
            let needed = required.iter().any(|each| *each == name);
            let held = current.get(&name).copied();
            Property::new(name, parsed(schema), needed, held)
        };
        Self { properties: declared.into_iter().map(property).collect(), value, members: current }
    }

    fn current(&self, property: &Property) -> Option<&RawValue> {
        self.members.get(&property.name).copied()
    }

    pub fn fields(&self) -> Vec<Field> {
        if self.properties.is_empty() {
            return vec![Field::code(WHOLE, "Value, as JSON").value(&pretty(self.value))];
        }
        self.properties.iter().map(|property| property.field(self.current(property))).collect()
    }

    /// For who may only read.
    pub fn facts(&self) -> Html {
        if self.properties.is_empty() {
            return json(self.value);
        }
        let shown = |property: &Property| match (self.current(property).map(plain), property.control) {
            (None, _) => muted("Not set"),
            (Some(text), Control::Flag) => if text == "true" { "Yes" } else { "No" }.into(),
            (Some(text), _) => text.into(),
        };
        facts(self.properties.iter().map(|property| (&*property.title, shown(property))).collect())
    }

    /// The value that the form makes. Members that the schema does not name are kept.
    pub fn read(&self, posted: &Values) -> Result<Box<RawValue>> {
        if self.properties.is_empty() {
            return posted.json(WHOLE, "The value");
        }
        let mut members: BTreeMap<&str, Box<RawValue>> =
            self.members.iter().map(|(name, json)| (&**name, (*json).to_owned())).collect();
        for property in &self.properties {
            match property.read(posted)? {
                Some(json) => members.insert(&property.name, json),
                None => members.remove(&*property.name),
            };
        }
        to_raw_value(&members).map_err(Error::internal)
    }
}
