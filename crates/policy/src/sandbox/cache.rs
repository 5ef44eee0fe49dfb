//! The server's record of which policies one worker holds compiled, and in which slots. When it is
//! full, the least recently used go.

use std::{
    collections::HashMap,
    sync::{Arc, OnceLock},
};

use super::policy::{Key, Policy};
use crate::{protocol::Slot, reads::Reads};

/// An engine costs memory however short its source, and this also bounds their number.
const WEIGHT_OF_AN_ENGINE: usize = 4096;

#[derive(Default)]
pub(super) struct Cache {
    entries: HashMap<Arc<Key>, Entry>,
    weight: usize,
    /// Counts uses. A slot is named by the count when it was filled, so no name is used twice.
    clock: u64,
}

struct Entry {
    slot: Slot,
    weight: usize,
    used: u64,
    /// For a `Policy` that is made anew while the worker still holds it.
    reads: Arc<OnceLock<Reads>>,
}

impl Cache {
    pub fn holds(&self, policy: &Policy) -> bool {
        self.entries.contains_key(&policy.key)
    }

    pub fn slot_of(&mut self, policy: &Policy) -> Option<Slot> {
        let entry = self.entries.get_mut(&policy.key)?;
        self.clock += 1;
        entry.used = self.clock;
        if let Some(reads) = entry.reads.get() {
            policy.reads.get_or_init(|| reads.clone());
        }
        Some(entry.slot)
    }

    /// Gives the policy a slot, and names the slots that the worker must empty to make room.
    pub fn insert(&mut self, policy: &Policy, capacity: usize) -> (Slot, Vec<Slot>) {
        let weight = policy.size() + WEIGHT_OF_AN_ENGINE;
        let mut evicted = Vec::new();
        while self.weight + weight > capacity
            && let Some(oldest) = self.entries.iter().min_by_key(|(_, e)| e.used).map(|(key, _)| key.clone())
        {
            evicted.extend(self.remove(&oldest));
        }
        self.clock += 1;
        self.weight += weight;
        self.entries.insert(
            policy.key.clone(),
            Entry { slot: self.clock, weight, used: self.clock, reads: policy.reads.clone() },
        );
        (self.clock, evicted)
    }

    pub fn remove(&mut self, key: &Key) -> Option<Slot> {
        let entry = self.entries.remove(key)?;
        self.weight -= entry.weight;
        Some(entry.slot)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Bundle;

    #[test]
    fn evicts_the_least_recently_used() {
        let bundle = Bundle::from_modules([("p.rego", "package p")], None, None).unwrap();
        let [a, b, c] = ["a", "b", "c"].map(|tenant| Policy::new(tenant, 1, &bundle));
        let capacity = 2 * (a.size() + WEIGHT_OF_AN_ENGINE);
        let mut cache = Cache::default();
        let (slot_a, _) = cache.insert(&a, capacity);
        let (slot_b, _) = cache.insert(&b, capacity);
        assert_eq!(cache.slot_of(&a), Some(slot_a));
        assert_eq!(cache.insert(&c, capacity).1, [slot_b]);
        assert!(cache.holds(&a) && !cache.holds(&b) && cache.holds(&c));
    }
}
