//! A write that may give someone access takes nothing that it does not understand. What is dropped there
//! could be a limit, such as `projectId` where `projectIds` was meant, and the rest would grant more.
//!
//! Every write of the JSON API counts as one that may, unless the table says otherwise. `Body<T>` refuses
//! the unknown fields of a body; this refuses what gets past it.

use partywall_model::{Error, Result, json, text};

use super::{BodyKind, Incoming, Route, openapi};

/// What one route understands.
pub(super) struct Exact {
    query: Vec<String>,
    reads_body: bool,
}

impl Exact {
    pub fn of(route: &Route) -> Option<Self> {
        route.may_grant.then(|| Self {
            query: openapi::query_names(route),
            reads_body: route.needs.body != BodyKind::None,
        })
    }

    pub fn refuse_the_rest(&self, incoming: &Incoming) -> Result<()> {
        let knows = |name: &str| name == "tenantId" || self.query.iter().any(|known| known == name);
        // With the empty ones, since a shell variable that was not set leaves `projectId=`.
        let mut pairs = form_urlencoded::parse(incoming.parts.uri.query().unwrap_or_default().as_bytes());
        if let Some((name, _)) = pairs.find(|(name, _)| !knows(name)) {
            let known = self.query.iter().filter(|known| *known != "tenantId").map(String::as_str);
            let known: Vec<&str> = ["tenantId"].into_iter().chain(known).collect();
            return Err(not_understood(&name, &format!("the query takes only {}", known.join(", "))));
        }
        let Ok(json::Members(members)) = serde_json::from_slice(&incoming.body) else { return Ok(()) };
        let is_dropped = |name: &str| !knows(name) && (name == "projectId" || !self.reads_body);
        match members.iter().find(|(name, value)| is_dropped(name) && value.get() != "null") {
            Some((name, _)) => Err(not_understood(name, "this route takes no fields")),
            None => Ok(()),
        }
    }
}

fn not_understood(name: &str, instead: &str) -> Error {
    Error::invalid(match name {
        "projectId" => "`projectId` would limit nothing here. To limit access to projects, list them in the \
                        body's `projectIds`, on a route that has it"
            .to_owned(),
        _ => format!("`{}` would be ignored; {instead}", text::clip(name, 80)),
    })
}
