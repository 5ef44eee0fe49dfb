//! The cookies that hold sign-ins halfway. Each has its own, so that every tab can finish.

use std::time::Duration;

use partywall_model::time::MINUTE;

use crate::{http::cookies, pages::prelude::*};

const PREFIX: &str = "sso_";
const LIFETIME: Duration = MINUTE.saturating_mul(10);
/// For all of them together. nginx refuses a header of more than 8 KiB.
const MAX_BYTES: usize = 6000;

/// One sign-in among those of a browser.
pub struct Attempt<'a> {
    /// The start of its state.
    pub id: &'a str,
    /// Empty if the browser has none.
    pub ticket: &'a str,
}

fn id_of(state: &str) -> &str {
    state.get(..12).unwrap_or(state)
}

/// Oldest first.
fn held(req: &Request) -> Vec<Attempt<'_>> {
    let own = cookies::own(&req.request_info, &req.headers);
    own.filter_map(|(name, ticket)| Some(Attempt { id: name.strip_prefix(PREFIX)?, ticket })).collect()
}

impl<'a> Attempt<'a> {
    pub fn new(state: &'a str, ticket: &'a str) -> Self {
        Self { id: id_of(state), ticket }
    }

    /// The one that `state` starts with, or without one the latest.
    pub fn find(req: &'a Request, state: &str) -> Self {
        let found = held(req).into_iter().rfind(|each| state.is_empty() || each.id == id_of(state));
        found.unwrap_or(Self { id: "", ticket: "" })
    }

    fn bytes(&self) -> usize {
        "__Host-partywall_=; ".len() + PREFIX.len() + self.id.len() + self.ticket.len()
    }

    /// Stores it, and drops the oldest others if there is no room.
    pub fn keep(&self, req: &Request, mut reply: Reply) -> Result<Reply> {
        let mut bytes = self.bytes();
        for other in held(req).iter().rev().filter(|other| other.id != self.id) {
            bytes += other.bytes();
            if bytes > MAX_BYTES {
                reply = other.end(req, reply)?;
            }
        }
        reply.cookie(req, &format!("{PREFIX}{}", self.id), self.ticket, LIFETIME)
    }

    pub fn end(&self, req: &Request, reply: Reply) -> Result<Reply> {
        reply.cookie(req, &format!("{PREFIX}{}", self.id), "", Duration::ZERO)
    }
}
