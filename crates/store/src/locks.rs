//! A lock for each key, which exists only while someone holds it or waits for it.

use std::{collections::HashMap, hash::Hash, sync::Arc};

use parking_lot::Mutex;
use tokio::sync::{Mutex as Queue, OwnedMutexGuard};

type Queues<K> = Arc<Mutex<HashMap<K, (Arc<Queue<()>>, usize)>>>;

pub struct KeyedLocks<K>(Queues<K>);

pub struct KeyGuard<K: Hash + Eq> {
    queues: Queues<K>,
    key: K,
    _held: Option<OwnedMutexGuard<()>>,
}

impl<K> Default for KeyedLocks<K> {
    fn default() -> Self {
        Self(Arc::default())
    }
}

impl<K: Hash + Eq + Clone> KeyedLocks<K> {
    /// Waits its turn, or returns `None` at once if `max_queue` are already there.
    pub async fn lock(&self, key: K, max_queue: usize) -> Option<KeyGuard<K>> {
        let queue = {
            let mut queues = self.0.lock();
            let (queue, length) = queues.entry(key.clone()).or_default();
            if *length >= max_queue {
                return None;
            }
            *length += 1;
            queue.clone()
        };
        // Made before the wait, so that a cancelled waiter also leaves the queue.
        let mut guard = KeyGuard { queues: self.0.clone(), key, _held: None };
        guard._held = Some(queue.lock_owned().await);
        Some(guard)
    }
}

impl<K: Hash + Eq> Drop for KeyGuard<K> {
    fn drop(&mut self) {
        let mut queues = self.queues.lock();
        if let Some((_, length)) = queues.get_mut(&self.key) {
            *length -= 1;
            if *length == 0 {
                queues.remove(&self.key);
            }
        }
    }
}
