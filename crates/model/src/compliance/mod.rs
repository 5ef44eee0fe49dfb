//! Compliance: what a tenant must show, what it has shown, and how the one is judged by the other.
//!
//! A [pack](packs) holds requirements in immutable versions. A tenant's [binding](bindings) lays its
//! overrides over one of them in each environment. A [run](runs) copies all that, with the
//! [evidence], [exceptions] and [facts] of the moment, into a snapshot, and [`assess`] reads nothing
//! but the snapshot. That is why a run can be replayed.

pub mod assess;
pub mod bindings;
pub mod criteria;
pub mod evidence;
pub mod exceptions;
pub mod facts;
pub mod file_types;
pub mod packs;
pub mod runs;
#[cfg(test)]
mod tests;

use crate::{Error, Result};

crate::id!(PackId, "pck");
crate::id!(BindingId, "bnd");
crate::id!(EvidenceId, "evd");
crate::id!(ExceptionId, "exc");
crate::id!(RunId, "run");

/// Trimmed text of 1 to `max` characters, which may have several lines.
pub fn prose(field: &str, text: &str, max: usize) -> Result<String> {
    let text = text.trim().replace("\r\n", "\n");
    if text.is_empty() || text.chars().count() > max {
        return Err(Error::invalid(format!("{field} must have 1 to {max} characters")));
    }
    if text.chars().any(|c| c.is_control() && !matches!(c, '\n' | '\t')) {
        return Err(Error::invalid(format!("{field} must not contain control characters")));
    }
    Ok(text)
}

/// Like [`prose`], where blank means absent.
pub fn optional_prose(field: &str, text: Option<&str>, max: usize) -> Result<Option<String>> {
    text.filter(|text| !text.trim().is_empty()).map(|text| prose(field, text, max)).transpose()
}

/// Says in which part of a document a fault is.
fn within(place: &str) -> impl Fn(Error) -> Error {
    move |error| error.code.with_message(format!("{place}: {}", error.message))
}

fn counted(count: usize, one: &str, many: &str) -> String {
    format!("{count} {}", if count == 1 { one } else { many })
}
