//! What a node knows of itself without asking the database.

use partywall_store::PoolStatus;

use crate::Partywall;

pub struct Vitals {
    pub caches_trusted: bool,
    pub pool: Option<PoolStatus>,
}

pub fn vitals(pw: &Partywall) -> Vitals {
    Vitals { caches_trusted: pw.store.changes().is_trusted(), pool: pw.store.pool() }
}
