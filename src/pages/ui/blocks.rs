//! The larger parts of a page.

use partywall_model::json::Members;
use serde::{Serialize, Serializer};
use serde_json::value::RawValue;

use super::{Html, Tone, html};

pub fn paragraph(text: impl Into<Html>) -> Html {
    html!("<p>{}</p>", text.into())
}

pub fn notice(tone: Tone, text: impl Into<Html>) -> Html {
    let role = if tone == Tone::Bad { "alert" } else { "status" };
    html!(r#"<p class="notice {}" role="{}">{}</p>"#, tone.class(), role, text.into())
}

/// Stands in for a list with nothing in it, and says what would fill it.
pub fn empty(title: &str, advice: &str) -> Html {
    html!(r#"<p class="empty"><strong>{}</strong><span>{}</span></p>"#, title, advice)
}

/// Side by side, wrapping: buttons or badges.
pub fn row(parts: Vec<Html>) -> Html {
    let parts = Html::from_iter(parts);
    if parts.is_empty() { parts } else { html!(r#"<div class="row">{}</div>"#, parts) }
}

pub fn stack(parts: Vec<Html>) -> Html {
    html!(r#"<div class="stack">{}</div>"#, Html::from_iter(parts))
}

/// A wide and a narrow column, one above the other on a small screen.
pub fn columns(wide: Vec<Html>, narrow: Vec<Html>) -> Html {
    if [&wide, &narrow].iter().any(|column| column.iter().all(Html::is_empty)) {
        return wide.into_iter().chain(narrow).collect();
    }
    html!(r#"<div class="columns">{}{}</div>"#, stack(wide), stack(narrow))
}

/// Cards of equal width, two abreast where there is room.
pub fn tiles(cards: Vec<Html>) -> Html {
    html!(r#"<div class="tiles">{}</div>"#, Html::from_iter(cards))
}

pub fn list(items: impl IntoIterator<Item = Html>) -> Html {
    let items: Html = items.into_iter().map(|item| html!("<li>{}</li>", item)).collect();
    html!(r#"<ul class="list">{}</ul>"#, items)
}

/// Names with their values. One without a value is left out.
pub fn facts(facts: Vec<(&str, Html)>) -> Html {
    let known = facts.into_iter().filter(|(_, value)| !value.is_empty());
    let rows: Html = known.map(|(name, value)| html!("<dt>{}</dt><dd>{}</dd>", name, value)).collect();
    html!(r#"<dl class="facts">{}</dl>"#, rows)
}

/// A headline figure, which leads to the page behind it.
pub fn stat(label: &str, value: &str, href: &str) -> Html {
    html!(
        r#"<a class="card stat" href="{}"><span class="muted">{}</span><strong>{}</strong></a>"#,
        href,
        label,
        value
    )
}

pub fn stats(stats: Vec<Html>) -> Html {
    let stats = Html::from_iter(stats);
    if stats.is_empty() { stats } else { html!(r#"<div class="stats">{}</div>"#, stats) }
}

pub fn progress(label: &str, value: i64, max: i64) -> Html {
    html!(
        r#"<progress aria-label="{}" value="{}" max="{}"></progress>"#,
        label,
        value.to_string(),
        max.max(1).to_string()
    )
}

/// Each with its label, its address and whether it is the current one.
pub fn tabs(tabs: Vec<(&str, String, bool)>) -> Html {
    let tab = |(label, href, current): (&str, String, bool)| {
        html!(r#"<a href="{}"{}>{}</a>"#, href, current.then(|| html!(r#" aria-current="page""#)), label)
    };
    html!(r#"<nav class="tabs" aria-label="Views">{}</nav>"#, tabs.into_iter().map(tab).collect::<Html>())
}

pub fn pre(text: &str) -> Html {
    html!(r#"<pre tabindex="0">{}</pre>"#, text)
}

/// Numbers and the order of keys stay as written.
pub fn pretty(json: &RawValue) -> String {
    serde_json::to_string_pretty(&Nested { json, depth: 0 }).unwrap_or_else(|_| json.get().to_owned())
}

/// JSON that is taken apart one level at a time, so that its scalars are never read.
struct Nested<'a> {
    json: &'a RawValue,
    depth: usize,
}

impl Serialize for Nested<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        const DEEPEST_INDENT: usize = 32;
        let inner = |json| Nested { json, depth: self.depth + 1 };
        if self.depth == DEEPEST_INDENT {
            self.json.serialize(serializer)
        } else if let Ok(Members(members)) = serde_json::from_str(self.json.get()) {
            serializer.collect_map(members.into_iter().map(|(name, json)| (name, inner(json))))
        } else if let Ok(items) = serde_json::from_str::<Vec<&RawValue>>(self.json.get()) {
            serializer.collect_seq(items.into_iter().map(inner))
        } else {
            self.json.serialize(serializer)
        }
    }
}

pub fn json(json: &RawValue) -> Html {
    pre(&pretty(json))
}

/// A value to take elsewhere, with a button that copies it.
pub fn copyable(label: &str, value: &str) -> Html {
    html!(
        r#"<div role="group" aria-label="{0}"><strong>{0}</strong><div class="secret"><code>{1}</code><button type="button" class="button" data-copy>Copy</button></div></div>"#,
        label,
        value
    )
}

pub fn disclosure(summary: &str, content: impl Into<Html>) -> Html {
    html!(r#"<details class="disclosure"><summary>{}</summary>{}</details>"#, summary, content.into())
}

#[derive(Default)]
#[must_use]
pub struct Card {
    title: String,
    note: Html,
    actions: Vec<Html>,
    body: Html,
}

impl Card {
    pub fn new(title: &str) -> Self {
        Self { title: title.to_owned(), ..Self::default() }
    }

    pub fn note(self, note: impl Into<Html>) -> Self {
        Self { note: paragraph(note), ..self }
    }

    pub fn action(mut self, action: impl Into<Html>) -> Self {
        self.actions.push(action.into());
        self
    }

    pub fn with(mut self, part: impl Into<Html>) -> Self {
        self.body.push(part);
        self
    }
}

impl From<Card> for Html {
    fn from(Card { title, note, actions, body }: Card) -> Self {
        html!(
            r#"<section class="card"><div class="head"><div><h2>{}</h2>{}</div>{}</div><div class="stack">{}</div></section>"#,
            title,
            note,
            row(actions),
            body
        )
    }
}

/// A column with an empty heading holds the row's controls. A column with nothing in it is left out,
/// so that a read-only role sees no gap where the controls would be.
#[derive(Default)]
#[must_use]
pub struct Table {
    headings: Vec<String>,
    rows: Vec<Vec<Html>>,
    empty: Html,
    pager: Html,
}

impl Table {
    pub fn new(headings: &[&str]) -> Self {
        Self { headings: headings.iter().map(|heading| (*heading).to_owned()).collect(), ..Self::default() }
    }

    /// Each row is `parts![…]`.
    pub fn rows(mut self, rows: impl IntoIterator<Item = Vec<Html>>) -> Self {
        self.rows.extend(rows);
        self
    }

    pub fn empty(self, title: &str, advice: &str) -> Self {
        Self { empty: empty(title, advice), ..self }
    }

    /// Takes `Request::pager`.
    pub fn pager(self, pager: Html) -> Self {
        Self { pager, ..self }
    }
}

impl From<Table> for Html {
    fn from(Table { headings, rows, empty, pager }: Table) -> Self {
        if rows.is_empty() {
            return html!("{}{}", empty, pager);
        }
        let used =
            |column: usize| rows.iter().any(|row| row.get(column).is_some_and(|cell| !cell.is_empty()));
        let shown: Vec<Option<&str>> =
            headings.iter().enumerate().map(|(column, heading)| used(column).then_some(&**heading)).collect();
        let head = shown.iter().flatten().map(|heading| match *heading {
            "" => html!(r#"<th scope="col"><span class="unseen">Actions</span></th>"#),
            heading => html!(r#"<th scope="col">{}</th>"#, heading),
        });
        let cell = |(heading, cell): (&Option<&str>, Html)| match *heading {
            None => Html::default(),
            Some("") => html!(r#"<td class="controls">{}</td>"#, cell),
            Some(heading) => html!(r#"<td data-label="{}">{}</td>"#, heading, cell),
        };
        let body = rows
            .into_iter()
            .map(|row| html!("<tr>{}</tr>", shown.iter().zip(row).map(cell).collect::<Html>()));
        html!(
            r#"<div class="table" tabindex="0"><table class="rows"><thead><tr>{}</tr></thead><tbody>{}</tbody></table></div>{}"#,
            head.collect::<Html>(),
            body.collect::<Html>(),
            pager
        )
    }
}
