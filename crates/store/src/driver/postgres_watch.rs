//! Carries changes of access from one node to the others.
//!
//! A commit that affects access takes the next number from `change_clock` and writes it to its slots.
//! The clock's row lock makes numbers appear in order, so a node that asks for everything after the
//! last number it saw misses nothing. Polling needs no session state, so it works through a pooler.

use std::{
    sync::Weak,
    time::{Duration, Instant},
};

use deadpool_postgres::Object;
use partywall_model::Result;
use tokio_postgres::types::Type;

use super::{
    postgres::{Postgres, checkout, failed},
    unavailable,
};

const INTERVAL: Duration = Duration::from_millis(25);
/// How long after a poll began its answer is relied on: the bound on a revocation's delay.
const TRUST: Duration = Duration::from_millis(750);
const TIMEOUT: Duration = Duration::from_secs(2);

pub fn commit_announcing(slots: &[usize]) -> String {
    if slots.is_empty() {
        return "COMMIT".to_owned();
    }
    format!(
        "WITH clock AS (UPDATE change_clock SET version = version + 1 RETURNING version)
         INSERT INTO change_slots (slot, version) SELECT unnest(ARRAY{slots:?}), version FROM clock
         ON CONFLICT (slot) DO UPDATE SET version = excluded.version; COMMIT"
    )
}

pub async fn run(postgres: Weak<Postgres>) {
    let mut seen = None;
    while let Some(postgres) = postgres.upgrade() {
        let began = Instant::now();
        match poll(&postgres, seen).await {
            Ok(version) => {
                postgres.changes.trust_until(began + TRUST);
                seen = Some(version);
            }
            Err(error) if seen.take().is_some() => {
                tracing::warn!(%error, "caches are off until the database answers")
            }
            Err(_) => {}
        }
        drop(postgres);
        tokio::time::sleep(INTERVAL).await;
    }
}

async fn poll(postgres: &Postgres, seen: Option<i64>) -> Result<i64> {
    let client = checkout(&postgres.watch_pool).await?;
    let sql = "SELECT clock.version, slot FROM change_clock clock LEFT JOIN change_slots s ON s.version > $1";
    let after = seen.unwrap_or(i64::MAX);
    let Ok(rows) = tokio::time::timeout(TIMEOUT, client.query_typed(sql, &[(&after, Type::INT8)])).await
    else {
        drop(Object::take(client));
        return Err(unavailable("no answer in time"));
    };
    let rows = rows.map_err(failed)?;
    let version: i64 =
        rows.first().ok_or_else(|| unavailable("no change clock"))?.try_get(0).map_err(failed)?;
    // After a gap, or a failover that lost commits, nothing that was cached can be relied on.
    if version < after {
        postgres.changes.raise_all();
    }
    let slots = rows.iter().filter_map(|row| row.try_get::<_, i64>(1).ok());
    postgres.changes.raise(slots.filter_map(|slot| usize::try_from(slot).ok()));
    Ok(version)
}
