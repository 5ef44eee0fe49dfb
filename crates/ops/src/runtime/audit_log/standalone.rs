//! Entries that belong to no change: refusals, and reads by people from outside. They are written
//! in a transaction of their own, so a rollback keeps them.
//!
//! The first of a kind is written before the reply. Identical ones that follow are counted, and
//! become one entry with their `count` when the flood pauses or a minute has passed. A source that
//! varies its refusals gets `DISTINCT_PER_MINUTE` entries, and the rest are counted together.

use std::{collections::HashMap, time::Duration};

use parking_lot::Mutex;
use partywall_model::{audit::Outcome, ids::TenantId, scope::CrossTenant, time::MINUTE};
use partywall_store::Effect;

use super::Author;
use crate::runtime::prelude::*;

const STANDALONE: CrossTenant =
    cross_tenant!("a refused caller has no scope, and its refusal must still be logged");
const PAUSE: Duration = Duration::from_secs(2);
const DISTINCT_PER_MINUTE: usize = 300;

#[derive(Default)]
pub struct StandaloneEvents(Mutex<HashMap<Source, Window>>);

#[derive(Clone, PartialEq, Eq, Hash)]
struct Source {
    tenant: TenantId,
    outcome: Outcome,
    /// The actor's id, or the address of someone who is not signed in.
    who: String,
}

struct Window {
    opened: Time,
    written: usize,
    floods: HashMap<String, Flood>,
}

struct Flood {
    author: Author,
    event: Event,
    unwritten: u64,
}

/// Logs a refusal. The request is refused whether or not that succeeds.
pub async fn log_refusal(pw: &Partywall, tenant: &TenantId, author: Author, event: Event) {
    if let Err(error) = log(pw, tenant, Outcome::Denied, author, event).await {
        tracing::error!(%error, "a refusal is not in the audit log yet");
    }
}

/// Logs something that succeeded without changing anything.
pub async fn log_success(pw: &Partywall, tenant: &TenantId, author: Author, event: Event) -> Result<()> {
    log(pw, tenant, Outcome::Success, author, event).await
}

async fn log(
    pw: &Partywall,
    tenant: &TenantId,
    outcome: Outcome,
    author: Author,
    event: Event,
) -> Result<()> {
    let who = author.actor.id.clone().or_else(|| author.ip.map(|ip| ip.to_string())).unwrap_or_default();
    let source = Source { tenant: tenant.clone(), outcome, who };
    let Some(first) = pw.standalone_events.count(&source, author, event) else { return Ok(()) };
    // In a task of its own, so that hanging up does not keep a caller out of the log.
    tokio::spawn(write_or_keep(pw.clone(), source, first)).await.map_err(Error::internal)?
}

fn kind_of(author: &Author, event: &Event) -> String {
    let details = serde_json::to_string(&event.details).unwrap_or_default();
    format!("{} {:?} {:?} {:?} {details}", event.action, event.target, author.ip, author.actor.email)
}

impl StandaloneEvents {
    fn in_window<T>(&self, source: &Source, now: Time, work: impl FnOnce(&mut Window) -> T) -> T {
        let fresh = || Window { opened: now, written: 0, floods: HashMap::new() };
        work(self.0.lock().entry(source.clone()).or_insert_with(fresh))
    }

    /// Returns the entry if it is the first of its kind, and counts it otherwise.
    fn count(&self, source: &Source, author: Author, mut event: Event) -> Option<Flood> {
        let mut kind = kind_of(&author, &event);
        self.in_window(source, author.now, |window| {
            if !window.floods.contains_key(&kind) {
                if window.written < DISTINCT_PER_MINUTE {
                    window.written += 1;
                    window
                        .floods
                        .insert(kind, Flood { author: author.clone(), event: event.clone(), unwritten: 0 });
                    return Some(Flood { author, event, unwritten: 1 });
                }
                event = Event::new(event.action).with("reason", "too many to list one by one");
                kind = event.action.to_string();
            }
            let flood =
                window.floods.entry(kind).or_insert(Flood { author: author.clone(), event, unwritten: 0 });
            flood.author = author;
            flood.unwritten += 1;
            None
        })
    }
}

async fn write_or_keep(pw: Partywall, source: Source, flood: Flood) -> Result<()> {
    let write = async {
        let scope = STANDALONE.enter(&source.tenant);
        let event = flood.event.clone().with("count", flood.unwritten);
        let tx = pw.store.write(&scope).await?;
        flood.author.append(&tx, &super::rules_of(&tx).await?, source.outcome, vec![event]).await?;
        tx.commit(Effect::Data).await
    };
    let result = write.await;
    if result.is_err() {
        pw.standalone_events.in_window(&source, flood.author.now, |window| {
            let kind = kind_of(&flood.author, &flood.event);
            let count = flood.unwritten;
            window.floods.entry(kind).or_insert(Flood { unwritten: 0, ..flood }).unwritten += count;
        });
    }
    result
}

#[derive(Clone, Copy, PartialEq)]
pub enum Counts {
    /// Those of floods that have paused, or lasted a minute.
    Due,
    All,
}

pub async fn flush(pw: &Partywall, which: Counts) {
    let now = pw.now();
    let mut due = Vec::new();
    pw.standalone_events.0.lock().retain(|source, window| {
        let closes = which == Counts::All || window.opened + MINUTE <= now;
        let ended = window.floods.extract_if(|_, flood| closes || flood.author.now + PAUSE <= now);
        due.extend(ended.filter(|(_, flood)| flood.unwritten > 0).map(|(_, flood)| (source.clone(), flood)));
        !closes
    });
    while !due.is_empty() {
        let batch = due.split_off(due.len().saturating_sub(8));
        let writes = batch.into_iter().map(|(source, flood)| write_or_keep(pw.clone(), source, flood));
        if let Some(error) = futures_util::future::join_all(writes).await.into_iter().find_map(Result::err) {
            tracing::error!(%error, "counted audit entries are not written yet");
        }
    }
}
