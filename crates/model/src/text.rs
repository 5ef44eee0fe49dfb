//! Checks on the short texts that people type: names, slugs, emails, passwords and addresses.

use crate::{Error, Result};

/// One trimmed line of 1 to `max` characters.
pub fn line(field: &str, text: &str, max: usize) -> Result<String> {
    let text = text.trim();
    if text.is_empty() || text.chars().count() > max {
        return Err(Error::invalid(format!("{field} must have 1 to {max} characters")));
    }
    if text.chars().any(char::is_control) {
        return Err(Error::invalid(format!("{field} must not contain line breaks or control characters")));
    }
    Ok(text.to_owned())
}

pub fn name(text: &str) -> Result<String> {
    line("name", text, 200)
}

/// A name for use in addresses and policies: lower-case letters, digits, `-` and `_`.
pub fn identifier(field: &str, text: &str) -> Result<String> {
    let plain = |c: char| c.is_ascii_lowercase() || c.is_ascii_digit();
    if text.len() <= 63 && text.starts_with(plain) && text.chars().all(|c| plain(c) || c == '-' || c == '_') {
        return Ok(text.to_owned());
    }
    Err(Error::invalid(format!(
        "{field} must be 1 to 63 lower-case letters, digits, `-` or `_`, and start with a letter or digit"
    )))
}

pub fn slug(text: &str) -> Result<String> {
    let slug = identifier("slug", text)?;
    // Where an id or a slug may name a tenant, these would be ambiguous.
    if slug == "all" || slug.starts_with("tnt-") {
        return Err(Error::invalid("slug must not be `all` or start with `tnt-`"));
    }
    Ok(slug)
}

pub fn email(text: &str) -> Result<String> {
    let email = line("email", text, 254)?;
    let forbidden = |c: char| c.is_whitespace() || "<>()[],;:\\\"@".contains(c);
    let sound = |part: &str| !part.contains(forbidden) && part.split('.').all(|label| !label.is_empty());
    match email.split_once('@') {
        Some((local, domain)) if sound(local) && sound(domain) => Ok(email),
        _ => Err(Error::invalid(format!("email `{email}` is not an address like name@example.com"))),
    }
}

/// The form under which texts are compared and searched.
pub fn fold(text: &str) -> String {
    text.trim().to_lowercase()
}

pub const MIN_PASSWORD: usize = 8;

pub fn password(text: &str) -> Result<()> {
    if (MIN_PASSWORD..=1024).contains(&text.chars().count()) {
        return Ok(());
    }
    Err(Error::invalid(format!("password must have {MIN_PASSWORD} to 1024 characters")))
}

/// An `http` or `https` address, so that it is safe to show as a link.
pub fn web_address(field: &str, text: &str) -> Result<String> {
    let text = line(field, text, 2000)?;
    match url::Url::parse(&text) {
        Ok(url) if matches!(url.scheme(), "http" | "https") && url.has_host() => Ok(text),
        _ => Err(Error::invalid(format!("{field} must be an http or https address"))),
    }
}

/// Shortens what a caller sent, for a message or a log.
pub fn clip(text: &str, max: usize) -> String {
    match text.char_indices().nth(max) {
        Some((end, _)) => format!("{}…", &text[..end]),
        None => text.to_owned(),
    }
}

pub fn at_most<T>(field: &str, items: &[T], max: usize) -> Result<()> {
    if items.len() > max {
        return Err(Error::invalid(format!("{field} may have at most {max} items")));
    }
    Ok(())
}
