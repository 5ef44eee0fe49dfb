//! The forms of a page, as a browser would send them if nothing were touched.

use crate::support::*;

#[derive(Clone, Debug)]
pub struct OpenForm {
    /// The address of its page.
    pub path: String,
    pub fields: Vec<(String, String)>,
    /// Whether it is more than a button.
    pub has_controls: bool,
    pub markup: String,
}

fn unescaped(text: &str) -> String {
    let entities = [("&#34;", "\""), ("&#39;", "'"), ("&#60;", "<"), ("&#62;", ">"), ("&#38;", "&")];
    entities.iter().fold(text.to_owned(), |text, (entity, letter)| text.replace(entity, letter))
}

fn attribute(tag: &str, name: &str) -> Option<String> {
    let (_, rest) = tag.split_once(&format!(" {name}=\""))?;
    rest.split('"').next().map(unescaped)
}

/// What follows the name of each such element: its attributes, and the markup after its opening tag.
fn elements<'a>(markup: &'a str, name: &str) -> Vec<(&'a str, &'a str)> {
    let opening = format!("<{name}");
    markup.split(&opening).skip(1).filter_map(|rest| rest.split_once('>')).collect()
}

impl OpenForm {
    fn parse(path: &str, markup: &str) -> Self {
        let mut fields = Vec::new();
        let mut has_controls = markup.contains("<textarea") || markup.contains("<select");
        for (tag, _) in elements(markup, "input") {
            let kind = attribute(tag, "type").unwrap_or_default();
            has_controls |= kind != "hidden";
            let is_sent = !["checkbox", "radio"].contains(&kind.as_str()) || tag.contains(" checked");
            if let Some(name) = attribute(tag, "name").filter(|_| is_sent) {
                fields.push((name, attribute(tag, "value").unwrap_or_default()));
            }
        }
        for (tag, rest) in elements(markup, "textarea") {
            let text = rest.split("</textarea>").next().unwrap().trim_start_matches('\n');
            fields.push((attribute(tag, "name").unwrap(), unescaped(text)));
        }
        Self { path: path.to_owned(), fields, has_controls, markup: markup.to_owned() }
    }

    pub fn all_in(path: &str, page: &Reply) -> Vec<Self> {
        let body = page.body();
        let forms =
            body.split("<form").skip(1).map(|rest| Self::parse(path, rest.split("</form>").next().unwrap()));
        forms.filter(|form| form.get("_action").is_some()).collect()
    }

    /// The first one with this action.
    #[track_caller]
    pub fn open(reader: &Actor, path: &str, action: &str) -> Self {
        Self::find(path, &reader.get(path), action)
    }

    #[track_caller]
    pub fn find(path: &str, page: &Reply, action: &str) -> Self {
        let found = Self::all_in(path, page).into_iter().find(|form| form.action() == action);
        found.unwrap_or_else(|| panic!("no form `{action}` in {page:?}"))
    }

    pub fn get(&self, name: &str) -> Option<&str> {
        self.values(name).first().copied()
    }

    pub fn values(&self, name: &str) -> Vec<&str> {
        self.fields.iter().filter(|(each, _)| each == name).map(|(_, value)| value.as_str()).collect()
    }

    pub fn action(&self) -> &str {
        self.get("_action").unwrap()
    }

    /// Replaces what the field holds.
    pub fn typed(mut self, name: &str, values: &[&str]) -> Self {
        self.fields.retain(|(each, _)| each != name);
        self.fields.extend(values.iter().map(|value| (name.to_owned(), value.to_string())));
        self
    }

    pub fn send(&self, sender: &Actor) -> Reply {
        sender.send("POST", &self.path, FORM, serde_urlencoded::to_string(&self.fields).unwrap())
    }
}
