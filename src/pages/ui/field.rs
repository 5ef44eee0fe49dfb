//! A form's fields. A field is required unless it says that it is optional.

use std::collections::BTreeSet;

use askama::Template;
use partywall_model::text;

use super::Html;
use crate::pages::frame::Values;

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Input(&'static str),
    Area,
    Select,
    Checkbox,
    Choices(&'static str),
}

#[derive(Clone, Default)]
pub struct Choice {
    pub value: String,
    pub label: String,
    pub hint: String,
    pub disabled: bool,
    /// For the role editor: `manages` or `approves`, which may not both be ticked.
    pub side: &'static str,
}

impl Choice {
    pub fn new(value: &str, label: &str) -> Self {
        Self { value: value.to_owned(), label: label.to_owned(), ..Self::default() }
    }

    #[must_use]
    pub fn hint(self, hint: &str) -> Self {
        Self { hint: hint.to_owned(), ..self }
    }
}

#[must_use]
pub struct Field {
    kind: Kind,
    pub(in crate::pages) name: String,
    label: String,
    hint: String,
    values: Vec<String>,
    choices: Vec<Choice>,
    optional: bool,
    attributes: Vec<(&'static str, String)>,
}

#[derive(Template)]
#[template(path = "field.html")]
struct Rendered<'a> {
    field: &'a Field,
    id: &'a str,
    /// In a filter nothing is required, so nothing is marked as optional.
    filter: bool,
}

impl Field {
    fn new(kind: Kind, name: &str, label: &str) -> Self {
        Self {
            kind,
            name: name.to_owned(),
            label: label.to_owned(),
            hint: Default::default(),
            values: Vec::new(),
            choices: Vec::new(),
            optional: false,
            attributes: Default::default(),
        }
    }

    /// An `<input>` of any type: `email`, `url`, `number`, `date`, `search`, `file`.
    pub fn input(kind: &'static str, name: &str, label: &str) -> Self {
        Self::new(Kind::Input(kind), name, label)
    }

    pub fn text(name: &str, label: &str) -> Self {
        Self::input("text", name, label)
    }

    /// Never sent back to the browser, even when the form is refused.
    pub fn password(name: &str, label: &str, autocomplete: &str) -> Self {
        Self::input("password", name, label).attribute("autocomplete", autocomplete)
    }

    /// For a one-time code, which is typed in the open.
    pub fn one_time_code(label: &str) -> Self {
        Self::text("code", label)
            .attribute("autocomplete", "one-time-code")
            .attribute("autocapitalize", "none")
    }

    pub fn area(name: &str, label: &str) -> Self {
        Self::new(Kind::Area, name, label)
    }

    /// A text area for JSON, Rego and the like.
    pub fn code(name: &str, label: &str) -> Self {
        Self::area(name, label).attribute("class", "code").attribute("spellcheck", "false")
    }

    pub fn checkbox(name: &str, label: &str, ticked: bool) -> Self {
        Self::new(Kind::Checkbox, name, label).value(if ticked { "true" } else { "" })
    }

    pub fn unticked(name: &str, label: &str) -> Self {
        Self::new(Kind::Checkbox, name, label).value("")
    }

    pub fn select(name: &str, label: &str, choices: Vec<Choice>) -> Self {
        Self { choices, ..Self::new(Kind::Select, name, label) }
    }

    pub fn checkboxes(name: &str, label: &str, choices: Vec<Choice>) -> Self {
        Self { choices, ..Self::new(Kind::Choices("checkbox"), name, label) }
    }

    pub fn radios(name: &str, label: &str, choices: Vec<Choice>) -> Self {
        Self { choices, ..Self::new(Kind::Choices("radio"), name, label) }
    }

    pub fn value(self, value: &str) -> Self {
        self.values([value])
    }

    pub fn values<'a>(self, values: impl IntoIterator<Item = &'a str>) -> Self {
        Self { values: values.into_iter().map(str::to_owned).collect(), ..self }
    }

    pub fn hint(self, hint: &str) -> Self {
        Self { hint: hint.to_owned(), ..self }
    }

    pub fn optional(self) -> Self {
        Self { optional: true, ..self }
    }

    pub fn attribute(mut self, name: &'static str, value: &str) -> Self {
        self.attributes.push((name, value.to_owned()));
        self
    }

    pub(super) fn is_file(&self) -> bool {
        self.kind == Kind::Input("file")
    }

    /// Puts back what was typed.
    pub(in crate::pages) fn filled_from(self, typed: &Values) -> Self {
        let name = self.name.clone();
        if matches!(self.kind, Kind::Input("password" | "file")) {
            self
        } else {
            self.values(typed.all(&name))
        }
    }

    /// The label and the stored value in words, if that is not what was typed.
    pub(super) fn stored_unlike(&self, typed: &Values) -> Option<(&str, String)> {
        let plain = |value: &str| value.trim().replace("\r\n", "\n");
        let filled = |value: &String| !value.is_empty();
        let stored: BTreeSet<String> = self.values.iter().map(|value| plain(value)).filter(filled).collect();
        let sent: BTreeSet<String> = typed.all(&self.name).into_iter().map(plain).filter(filled).collect();
        if stored == sent {
            return None;
        }
        let words = match self.kind {
            Kind::Input("password" | "file") => return None,
            Kind::Checkbox => if stored.is_empty() { "No" } else { "Yes" }.to_owned(),
            _ if stored.is_empty() => "None".to_owned(),
            Kind::Select | Kind::Choices(_) => {
                let chosen = self.choices.iter().filter(|choice| self.holds(choice));
                chosen.map(|choice| choice.label.as_str()).collect::<Vec<_>>().join(", ")
            }
            Kind::Input(_) | Kind::Area => text::clip(self.first(), 300),
        };
        Some((&self.label, words))
    }

    pub(in crate::pages) fn render_in_filter(&self, id: &str) -> Html {
        Html::of(&Rendered { field: self, id, filter: true })
    }

    pub(in crate::pages) fn render(&self, id: &str) -> Html {
        Html::of(&Rendered { field: self, id, filter: false })
    }

    fn first(&self) -> &str {
        self.values.first().map_or("", String::as_str)
    }

    fn holds(&self, choice: &Choice) -> bool {
        self.values.contains(&choice.value)
    }

    fn has_sides(&self) -> bool {
        self.choices.iter().any(|choice| !choice.side.is_empty())
    }
}
