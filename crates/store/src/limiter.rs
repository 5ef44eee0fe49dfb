//! Lets only so many go on at once for each key. A key costs nothing while nobody uses it.

use std::{collections::HashMap, hash::Hash, sync::Arc};

use parking_lot::Mutex;
use partywall_model::ids::TenantId;
use tokio::sync::{OwnedSemaphorePermit, Semaphore};

pub type TenantLimiter = Limiter<TenantId>;

type Queues<K> = Arc<Mutex<HashMap<K, Queue>>>;

struct Queue {
    places: Arc<Semaphore>,
    /// Those who have a place, and those who wait for one.
    length: usize,
}

pub struct Limiter<K> {
    at_once: usize,
    queues: Queues<K>,
}

/// A place, held until it is dropped.
pub struct Turn<K: Hash + Eq> {
    queues: Queues<K>,
    key: K,
    _place: Option<OwnedSemaphorePermit>,
}

impl<K> Limiter<K> {
    pub fn new(at_once: usize) -> Self {
        Self { at_once, queues: Arc::default() }
    }
}

/// One at a time: a lock for each key.
impl<K> Default for Limiter<K> {
    fn default() -> Self {
        Self::new(1)
    }
}

impl<K: Hash + Eq + Clone> Limiter<K> {
    /// Waits its turn, or returns `None` at once if `max_queue` are already there.
    pub async fn turn(&self, key: K, max_queue: usize) -> Option<Turn<K>> {
        let places = {
            let mut queues = self.queues.lock();
            let empty = || Queue { places: Arc::new(Semaphore::new(self.at_once)), length: 0 };
            let queue = queues.entry(key.clone()).or_insert_with(empty);
            if queue.length >= max_queue {
                return None;
            }
            queue.length += 1;
            queue.places.clone()
        };
        // Made before the wait, so that a cancelled waiter also leaves the queue.
        let mut turn = Turn { queues: self.queues.clone(), key, _place: None };
        turn._place = Some(places.acquire_owned().await.ok()?);
        Some(turn)
    }
}

impl<K: Hash + Eq> Drop for Turn<K> {
    fn drop(&mut self) {
        let mut queues = self.queues.lock();
        if let Some(queue) = queues.get_mut(&self.key) {
            queue.length -= 1;
            if queue.length == 0 {
                queues.remove(&self.key);
            }
        }
    }
}
