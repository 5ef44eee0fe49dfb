//! Appending to a chain. Writers of one tenant take turns, so the head that is read stays the head.

pub(crate) mod standalone;

use std::net::IpAddr;

use futures_util::future::try_join_all;
use partywall_model::{
    audit::{Actor, GENESIS, Outcome, StoredEntry},
    ids::RequestId,
    security::Security,
};

use super::crypto;
use crate::runtime::prelude::*;

/// Who writes an entry, from where and when.
#[derive(Clone)]
pub struct Author {
    pub actor: Actor,
    pub ip: Option<IpAddr>,
    pub request_id: Option<RequestId>,
    pub now: Time,
}

impl Author {
    /// The server itself, or an operator at its command line.
    pub fn system(now: Time) -> Self {
        Self { actor: Actor::system(), ip: None, request_id: None, now }
    }

    /// Appends successes within the transaction of `db`, whose tenant has the rules `security`.
    pub async fn record(
        &self,
        db: &Db,
        security: &Security,
        events: impl IntoIterator<Item = Event> + Send,
    ) -> Result<()> {
        Box::pin(self.append(db, security, Outcome::Success, events.into_iter().collect())).await
    }

    /// Like `record`, where the tenant's rules are not at hand.
    pub async fn record_in(&self, db: &Db, events: impl IntoIterator<Item = Event> + Send) -> Result<()> {
        self.record(db, &rules_of(db).await?, events).await
    }

    async fn append(&self, db: &Db, security: &Security, outcome: Outcome, events: Vec<Event>) -> Result<()> {
        let head = store::audit::head(db).await?;
        let (mut seq, time, mut previous) = match head {
            // Time never runs backwards within a chain, whatever the clocks of the nodes say.
            Some(head) => (head.seq, head.time.max(self.now), head.hash),
            None => (0, self.now, GENESIS.to_owned()),
        };
        let mut entries = Vec::with_capacity(events.len());
        for event in events {
            seq += 1;
            let mut entry = StoredEntry {
                tenant_id: db.tenant().clone(),
                seq,
                time,
                action: event.action.to_string(),
                outcome: outcome.to_string(),
                actor_id: self.actor.id.clone(),
                actor_email: self.actor.email.clone(),
                actor_roles: self.actor.roles.join(" "),
                target: event.target.map(|target| text::clip(&target, 300)),
                ip: self.ip.map(|ip| ip.to_string()),
                request_id: self.request_id.as_ref().map(RequestId::to_string),
                details: serde_json::to_string(&event.details).map_err(Error::internal)?,
                keep_until: time + security.audit_retention(),
                hash: String::new(),
            };
            entry.hash = crypto::hash(entry.hashed_bytes(&previous));
            previous.clone_from(&entry.hash);
            entries.push(entry);
        }
        // Sent together, so that many entries cost PostgreSQL few round trips.
        for batch in entries.chunks(30) {
            let inserts: Vec<_> = batch.iter().map(|entry| store::audit::insert(db, entry)).collect();
            try_join_all(inserts).await?;
        }
        Ok(())
    }
}

/// The log of an erased tenant goes on, under the default rules.
async fn rules_of(db: &Db) -> Result<Security> {
    Ok(store::tenants::get(db).await?.map(|(_, config)| config.security).unwrap_or_default())
}
