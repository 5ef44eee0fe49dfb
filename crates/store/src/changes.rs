//! Tells caches whether what they know of a tenant still holds.
//!
//! Tenants hash into a fixed number of slots, each with a counter. A commit that may affect access
//! raises its tenants' counters before it is acknowledged. A cache takes a [`Stamp`] before it reads
//! the database, and uses the entry only while the stamp is current. On PostgreSQL other nodes'
//! commits arrive by polling, and no stamp is current while the last good poll is too old.

use std::{
    sync::atomic::{AtomicU64, Ordering::SeqCst},
    time::{Duration, Instant},
};

use partywall_model::ids::TenantId;

const SLOTS: usize = 4096;

pub struct Changes {
    counters: Vec<AtomicU64>,
    started: Instant,
    /// Milliseconds after `started`; `u64::MAX` where no other node can write.
    trusted_until: AtomicU64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Stamp {
    slot: usize,
    count: u64,
}

/// FNV-1a: every node, of every version, must choose the same slot.
pub(crate) fn slot_of(tenant: &TenantId) -> usize {
    let step = |hash: u32, byte: u8| (hash ^ u32::from(byte)).wrapping_mul(0x0100_0193);
    tenant.as_str().bytes().fold(0x811c_9dc5, step) as usize % SLOTS
}

impl Changes {
    pub(crate) fn new(location: &crate::Location) -> Self {
        let shared_with_other_nodes = matches!(location, crate::Location::Postgres { .. });
        Self {
            counters: (0..SLOTS).map(|_| AtomicU64::new(0)).collect(),
            started: Instant::now(),
            trusted_until: AtomicU64::new(if shared_with_other_nodes { 0 } else { u64::MAX }),
        }
    }

    pub fn stamp(&self, tenant: &TenantId) -> Stamp {
        let slot = slot_of(tenant);
        Stamp { slot, count: self.counters[slot].load(SeqCst) }
    }

    pub fn is_current(&self, stamp: Stamp) -> bool {
        self.is_trusted() && self.counters[stamp.slot].load(SeqCst) == stamp.count
    }

    /// Whether this node has recently heard of the other nodes' changes.
    pub fn is_trusted(&self) -> bool {
        let until = self.trusted_until.load(SeqCst);
        until == u64::MAX || self.started.elapsed() < Duration::from_millis(until)
    }

    pub(crate) fn raise(&self, slots: impl IntoIterator<Item = usize>) {
        for slot in slots {
            self.counters[slot % SLOTS].fetch_add(1, SeqCst);
        }
    }

    pub(crate) fn raise_all(&self) {
        self.raise(0..SLOTS);
    }

    pub(crate) fn trust_until(&self, deadline: Instant) {
        let millis = deadline.saturating_duration_since(self.started).as_millis();
        self.trusted_until.store(u64::try_from(millis).unwrap_or(0), SeqCst);
    }
}
