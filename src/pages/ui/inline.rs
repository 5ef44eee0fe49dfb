//! Small things that go in a sentence or a table's cell.

use partywall_model::{Error, Time, roles::Roles};

use super::{Html, html};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Tone {
    Plain,
    Info,
    Good,
    Warn,
    Bad,
}

impl Tone {
    pub(super) fn class(self) -> &'static str {
        match self {
            Self::Plain => "plain",
            Self::Info => "info",
            Self::Good => "good",
            Self::Warn => "warn",
            Self::Bad => "bad",
        }
    }
}

pub fn badge(tone: Tone, text: &str) -> Html {
    html!(r#"<span class="badge {}">{}</span>"#, tone.class(), text)
}

/// A badge for a state by its wire name, in the same colour wherever it shows.
pub fn status(name: &str) -> Html {
    let tone = match name {
        "active" | "success" | "paid" | "met" | "approved" | "accepted" | "enabled" => Tone::Good,
        "pending" | "provisioning" | "open" | "excepted" | "submitted" => Tone::Warn,
        "suspended" | "deleted" | "denied" | "not_met" | "rejected" => Tone::Bad,
        _ => Tone::Plain,
    };
    badge(tone, &sentence_case(name))
}

/// `not_met` as "Not met".
pub fn sentence_case(name: &str) -> String {
    let mut letters = name.chars().map(|letter| if matches!(letter, '_' | '-') { ' ' } else { letter });
    letters.next().into_iter().flat_map(char::to_uppercase).chain(letters).collect()
}

pub fn badges<'a>(names: impl IntoIterator<Item = &'a str>) -> Html {
    let badges: Html = names.into_iter().map(|name| badge(Tone::Plain, name)).collect();
    if badges.is_empty() { muted("None") } else { html!(r#"<span class="row badges">{}</span>"#, badges) }
}

pub fn role_badges(roles: &Roles) -> Html {
    badges(roles.iter().map(|role| role.title()))
}

/// `href` is a path from `Request::url`, or an address that an operation has checked.
pub fn link(href: &str, label: impl Into<Html>) -> Html {
    html!(r#"<a href="{}">{}</a>"#, href, label.into())
}

pub fn button_link(href: &str, label: &str) -> Html {
    html!(r#"<a class="button" href="{}">{}</a>"#, href, label)
}

pub fn primary_link(href: &str, label: &str) -> Html {
    html!(r#"<a class="button primary" href="{}">{}</a>"#, href, label)
}

pub fn code(text: &str) -> Html {
    html!("<code>{}</code>", text)
}

/// Text whose backticks mark code.
pub fn marked(text: &str) -> Html {
    let part = |(index, part): (usize, &str)| if index % 2 == 1 { code(part) } else { part.into() };
    text.split('`').enumerate().map(part).collect()
}

/// Why a form was refused. A message may start with the API's name for a field, such as `expiresAt`,
/// which is written out in words here.
pub fn reason(error: &Error) -> Html {
    let (first, rest) = error.public_message().split_once(' ').unwrap_or((error.public_message(), ""));
    if !first.chars().all(|letter| letter.is_ascii_alphabetic()) || !first.starts_with(char::is_lowercase) {
        return marked(error.public_message());
    }
    let spaced = first
        .chars()
        .flat_map(|letter| [letter.is_uppercase().then_some(' '), Some(letter.to_ascii_lowercase())]);
    marked(&format!(
        "{} {rest}",
        sentence_case(&spaced.flatten().collect::<String>()).replacen("Ip ", "IP ", 1)
    ))
}

pub fn muted(text: &str) -> Html {
    html!(r#"<span class="muted">{}</span>"#, text)
}

/// A name with a quieter line beneath it.
pub fn pair(main: impl Into<Html>, below: impl Into<Html>) -> Html {
    html!(r#"<span class="pair">{}<small>{}</small></span>"#, main.into(), below.into())
}

/// With separators: 12,345.
pub fn number(value: i64) -> String {
    let digits = value.unsigned_abs().to_string();
    let groups: Vec<_> = digits.as_bytes().rchunks(3).rev().map(String::from_utf8_lossy).collect();
    format!("{}{}", if value < 0 { "-" } else { "" }, groups.join(","))
}

/// "1 user", "2 users".
pub fn count(value: impl TryInto<i64>, noun: &str) -> String {
    let value = value.try_into().unwrap_or(i64::MAX);
    format!("{} {noun}{}", number(value), if value == 1 { "" } else { "s" })
}

pub fn bytes(size: i64) -> String {
    match [(30, "GiB"), (20, "MiB"), (10, "KiB")].into_iter().find(|(shift, _)| size >= 1 << shift) {
        Some((shift, unit)) => format!("{:.1} {unit}", size as f64 / f64::from(1 << shift)).replace(".0", ""),
        None => count(size, "byte"),
    }
}

/// As a date field holds it: 2030-01-31.
pub fn iso_date(time: Time) -> String {
    time.to_string().chars().take_while(|letter| *letter != 'T').collect()
}

/// "31 Jan".
pub fn day_and_month(time: Time) -> String {
    const MONTHS: [&str; 12] =
        ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"];
    let date = iso_date(time);
    let part = |index| date.rsplit('-').nth(index).and_then(|part| part.parse::<usize>().ok()).unwrap_or(1);
    format!("{} {}", part(0), MONTHS.get(part(1).saturating_sub(1)).unwrap_or(&""))
}

fn instant(time: Time, clock: &str) -> Html {
    let exact = time.to_string();
    let year = exact.split('-').next();
    html!(r#"<time datetime="{0}" title="{0}">{1} {2}{3}</time>"#, &exact, day_and_month(time), year, clock)
}

pub fn date(time: Time) -> Html {
    instant(time, "")
}

/// In UTC, so that everyone who talks about an entry reads the same time.
pub fn time(time: Time) -> Html {
    let minutes = time.seconds().rem_euclid(86_400) / 60;
    instant(time, &format!(", {:02}:{:02} UTC", minutes / 60, minutes % 60))
}

pub fn date_or(time: Option<Time>, otherwise: &str) -> Html {
    time.map_or_else(|| muted(otherwise), date)
}
