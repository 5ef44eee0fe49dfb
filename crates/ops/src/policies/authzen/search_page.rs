//! Where a search stands between two pages.
//!
//! Its token is sealed, since the last candidate tried may be one that the caller must not learn of.
//! It opens only for the same search in the same tenant.

use partywall_model::time::DAY;
use serde_json::{Value, json, value::RawValue};

use super::{request::object, schema::AuthzenPageRequest, search::Sought};
use crate::{
    prelude::*,
    runtime::{crypto, ticket},
};

const MAX_RESULTS: usize = 1000;

#[derive(Deserialize)]
struct Paged<'a> {
    #[serde(borrow)]
    page: Option<&'a RawValue>,
}

pub(super) struct Position<'a> {
    pw: &'a Partywall,
    /// Says which search this is.
    label: String,
    /// The key of the last candidate tried.
    pub after: String,
    pub limit: usize,
}

impl<'a> Position<'a> {
    pub fn read(access: &'a Access, sought: Sought, body: &RawValue) -> Result<Self> {
        let page = object::<Paged>("The body", body)?.page;
        let page: AuthzenPageRequest = page.map(|page| object("page", page)).transpose()?.unwrap_or_default();
        let label = label(access, sought, body)?;
        let mut position = Self { pw: &access.ctx.pw, label, after: String::new(), limit: MAX_RESULTS };
        if let Some(token) = page.token.filter(|token| !token.is_empty()) {
            (position.after, position.limit) = ticket::open(position.pw, &position.label, &token).ok_or_else(|| {
                Error::invalid(
                    "page.token is over a day old, or not from this search; repeat the first request with it, unchanged",
                )
            })?;
        }
        position.limit = page.limit.map_or(position.limit, |limit| limit.min(MAX_RESULTS));
        Ok(position)
    }

    pub fn token(&self) -> Result<String> {
        // A next page of no results would never end.
        let limit = if self.limit == 0 { MAX_RESULTS } else { self.limit };
        ticket::seal(self.pw, &self.label, self.pw.now() + DAY, &(&self.after, limit))
    }
}

/// The same whatever the order of the request's members.
fn label(access: &Access, sought: Sought, body: &RawValue) -> Result<String> {
    let mut body: Value = object("The body", body)?;
    body.sort_all_objects();
    let asked = json!([sought, body["subject"], body["action"], body["resource"], body["context"]]);
    Ok(format!("search {} {}", access.tenant().id, crypto::hash(asked.to_string())))
}
