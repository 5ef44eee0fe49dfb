//! Markup. Text becomes [`Html`] only by being escaped, so users' text stays text.

use std::fmt;

use askama::filters::{self, HtmlSafe};

#[derive(Clone, Debug, Default)]
pub struct Html(String);

/// Like `format!` with `{}` only, and every argument that is not already [`Html`] is escaped.
/// Put attribute values in quotes.
macro_rules! html {
    ($markup:literal $(, $part:expr)* $(,)?) => {
        // `concat!` rules out `{name}`, which would take a variable without escaping it.
        $crate::pages::ui::Html::trusted(format!(concat!($markup) $(, $crate::pages::ui::Html::from($part))*))
    };
}
pub(crate) use html;

impl Html {
    /// For markup that this program or a library made, never for what a user wrote.
    pub fn trusted(markup: String) -> Self {
        Self(markup)
    }

    pub fn text(text: impl fmt::Display) -> Self {
        Self(text.to_string()).escaped()
    }

    fn escaped(self) -> Self {
        let Ok(text) = filters::escape(&self.0, filters::Html);
        Self(text.to_string())
    }

    /// Renders an askama template, which does its own escaping.
    pub fn of(template: &dyn askama::DynTemplate) -> Self {
        Self(template.dyn_render().unwrap_or_else(|error| {
            tracing::error!(%error, "a template failed");
            String::new()
        }))
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn push(&mut self, part: impl Into<Self>) {
        self.0 += &part.into().0;
    }

    pub fn into_string(self) -> String {
        self.0
    }
}

impl HtmlSafe for Html {}

impl fmt::Display for Html {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl From<&str> for Html {
    fn from(text: &str) -> Self {
        Self::text(text)
    }
}

impl From<&String> for Html {
    fn from(text: &String) -> Self {
        Self::text(text.as_str())
    }
}

impl From<String> for Html {
    fn from(text: String) -> Self {
        Self(text).escaped()
    }
}

/// So that `allowed.then(|| …)` is a part that shows only when allowed.
impl<T: Into<Html>> From<Option<T>> for Html {
    fn from(part: Option<T>) -> Self {
        part.map(Into::into).unwrap_or_default()
    }
}

impl FromIterator<Html> for Html {
    fn from_iter<I: IntoIterator<Item = Html>>(parts: I) -> Self {
        Self(parts.into_iter().map(|part| part.0).collect())
    }
}
