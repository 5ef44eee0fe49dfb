//! Each tenant's recent questions, for dry runs. They hold records' content, so they stay in this
//! node's memory and are never shown whole.
//!
//! Questions by one caller for one action on one type of resource share a *shape*, and only a few of
//! each shape are kept, so a busy job cannot crowd out everyone else. Wherever a bound has been
//! reached, new questions replace old ones at a slow pace: nearly every request of a busy server
//! then costs one short scan and no allocation.

use std::{
    collections::{HashMap, VecDeque},
    hash::{BuildHasher, RandomState},
    time::Duration,
};

use parking_lot::Mutex;
use partywall_model::{
    ids::TenantId,
    time::{DAY, HOUR},
};
use serde_json::value::RawValue;

use super::question::Question;
use crate::prelude::*;

const SHARDS: usize = 8;
/// With `SHARDS`, 8 MiB for all tenants together.
const SHARD_BYTES: usize = 1 << 20;
const TENANT_BYTES: usize = 256 << 10;
const TENANT_ENTRIES: usize = 200;
const SHAPE_ENTRIES: usize = 20;
/// A question with more content than this is not kept.
const CONTENT_BYTES: usize = 16 << 10;
/// What an entry costs beside its text, with its share of the tables that hold it.
const OVERHEAD_BYTES: usize = 256;

const FULL_SHAPE_PACE: Duration = Duration::from_secs(1);
const FULL_TENANT_PACE: Duration = Duration::from_millis(50);
const FULL_SHARD_PACE: Duration = Duration::from_millis(20);

#[derive(Default)]
pub(crate) struct Samples {
    shards: [Mutex<Shard>; SHARDS],
    hasher: RandomState,
}

#[derive(Default)]
struct Shard {
    tenants: HashMap<TenantId, Sample>,
    bytes: usize,
    /// When another tenant last had to make room.
    squeezed: Time,
}

#[derive(Default)]
struct Sample {
    /// Oldest first.
    entries: VecDeque<Entry>,
    bytes: usize,
    added: Time,
}

struct Entry {
    shape: u64,
    identity: u64,
    time: Time,
    input: Box<RawValue>,
}

impl Samples {
    /// Keeps the question if there is room or it is time. False when more of its shape are not wanted now.
    pub fn offer(&self, question: &Question<'_>) -> bool {
        let Question { tenant, principal, action, permission, resource, time, .. } = *question;
        let shape = self.hasher.hash_one((&principal.id, action, permission, resource.kind));
        let mut shard = self.shard(tenant).lock();
        if !shard.wants(tenant, shape, time) {
            return false;
        }
        let content =
            (resource.properties.map(RawValue::get), question.request.as_ref().map(|sent| sent.texts()));
        let size = content.0.into_iter().chain(content.1.into_iter().flatten()).map(str::len).sum::<usize>();
        if size <= CONTENT_BYTES {
            let identity = self.hasher.hash_one((shape, resource.id, content));
            shard.keep(tenant, shape, identity, time, || question.input().ok());
        }
        true
    }

    /// Newest first.
    pub fn recent(&self, tenant: &TenantId) -> Vec<Box<RawValue>> {
        let shard = self.shard(tenant).lock();
        let entries = shard.tenants.get(tenant).into_iter().flat_map(|sample| sample.entries.iter().rev());
        entries.map(|entry| entry.input.clone()).collect()
    }

    /// Drops what is older than a day, which also covers tenants that have been erased.
    pub fn forget_old(&self, now: Time) {
        self.shards.iter().for_each(|shard| shard.lock().forget_old(now));
    }

    fn shard(&self, tenant: &TenantId) -> &Mutex<Shard> {
        &self.shards[self.hasher.hash_one(tenant) as usize % SHARDS]
    }
}

impl Shard {
    fn wants(&self, tenant: &TenantId, shape: u64, now: Time) -> bool {
        if now < self.squeezed + FULL_SHARD_PACE {
            return false;
        }
        self.tenants.get(tenant).is_none_or(|sample| {
            let is_paced = (sample.is_full() && now < sample.added + FULL_TENANT_PACE)
                || (now < sample.added + FULL_SHAPE_PACE && sample.count(shape) >= SHAPE_ENTRIES);
            !is_paced
        })
    }

    fn keep(
        &mut self,
        tenant: &TenantId,
        shape: u64,
        identity: u64,
        time: Time,
        input: impl FnOnce() -> Option<Box<RawValue>>,
    ) {
        let known = |sample: &Sample| sample.entries.iter().position(|entry| entry.identity == identity);
        let twin = self.tenants.get(tenant).and_then(|sample| Some((known(sample)?, sample)));
        // A repeat is written again now and then, since the caller's roles and groups may have changed.
        if twin.is_some_and(|(index, sample)| time < sample.entries[index].time + FULL_SHAPE_PACE) {
            return;
        }
        let twin = twin.map(|(index, _)| index);
        let Some(input) = input() else { return };
        let sample = self.tenants.entry(tenant.clone()).or_default();
        self.bytes -= sample.bytes;
        sample.push(Entry { shape, identity, time, input }, twin);
        self.bytes += sample.bytes;
        while self.bytes > SHARD_BYTES {
            self.squeezed = time;
            self.make_room(time);
        }
    }

    fn forget_old(&mut self, now: Time) {
        self.tenants.retain(|_, sample| {
            while sample.entries.front().is_some_and(|oldest| oldest.time + DAY <= now) {
                self.bytes -= sample.remove(0);
            }
            !sample.entries.is_empty()
        });
    }

    /// At the cost of a tenant that has gone quiet or, failing that, of the one that holds most.
    fn make_room(&mut self, now: Time) {
        let cost = |(_, sample): &(&TenantId, &mut Sample)| (sample.added + HOUR < now, sample.bytes);
        let Some((tenant, sample)) = self.tenants.iter_mut().max_by_key(cost) else { return self.bytes = 0 };
        self.bytes -= sample.remove(0);
        if sample.entries.is_empty() {
            let tenant = tenant.clone();
            self.tenants.remove(&tenant);
        } else if sample.entries.capacity() > 4 * sample.entries.len() {
            sample.entries.shrink_to_fit();
        }
    }
}

impl Sample {
    fn count(&self, shape: u64) -> usize {
        self.entries.iter().filter(|entry| entry.shape == shape).count()
    }

    fn is_full(&self) -> bool {
        self.entries.len() >= TENANT_ENTRIES || self.bytes + CONTENT_BYTES > TENANT_BYTES
    }

    fn push(&mut self, entry: Entry, twin: Option<usize>) {
        let oldest_alike = self.entries.iter().position(|old| old.shape == entry.shape);
        if let Some(index) = twin.or(oldest_alike.filter(|_| self.count(entry.shape) >= SHAPE_ENTRIES)) {
            self.remove(index);
        }
        self.added = entry.time;
        self.bytes += entry.size();
        self.entries.push_back(entry);
        while self.entries.len() > TENANT_ENTRIES || self.bytes > TENANT_BYTES {
            self.remove(0);
        }
    }

    /// Returns the bytes freed.
    fn remove(&mut self, index: usize) -> usize {
        let freed = self.entries.remove(index).map_or(0, |entry| entry.size());
        self.bytes -= freed;
        freed
    }
}

impl Entry {
    fn size(&self) -> usize {
        self.input.get().len() + OVERHEAD_BYTES
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn offer(shard: &mut Shard, tenant: &str, shape: u64, identity: u64, millis: i64) {
        let tenant = TenantId::from(tenant);
        let time = Time::from_millis(1_000_000 + millis);
        if shard.wants(&tenant, shape, time) {
            let input = || serde_json::value::to_raw_value(&"x".repeat(2000)).ok();
            shard.keep(&tenant, shape, identity, time, input);
        }
    }

    fn kept(shard: &Shard, tenant: &str) -> Vec<u64> {
        shard.tenants[&TenantId::from(tenant)].entries.iter().map(|entry| entry.identity).collect()
    }

    #[test]
    fn a_busy_caller_leaves_room_for_a_rare_one_and_its_own_sample_stays_recent() {
        let mut shard = Shard::default();
        offer(&mut shard, "a", 1, 0, 0);
        (1..=5000).for_each(|n| offer(&mut shard, "a", 2, n, n as i64));
        let kept = kept(&shard, "a");
        assert_eq!((kept.len(), kept[0]), (1 + SHAPE_ENTRIES, 0));
        assert!(kept.last().is_some_and(|newest| *newest > 4000));
    }

    #[test]
    fn a_repeated_question_is_kept_once() {
        let mut shard = Shard::default();
        (0..50).for_each(|n| offer(&mut shard, "a", 1, 7, n * 400));
        assert_eq!(kept(&shard, "a"), [7]);
    }

    #[test]
    fn nothing_is_kept_beyond_a_day() {
        let mut shard = Shard::default();
        offer(&mut shard, "gone", 1, 1, 0);
        offer(&mut shard, "a", 1, 2, 0);
        offer(&mut shard, "a", 1, 3, 5000);
        shard.forget_old(Time::from_millis(1_001_000) + DAY);
        assert_eq!((shard.tenants.len(), kept(&shard, "a")), (1, vec![3]));
        assert_eq!(shard.bytes, 2002 + OVERHEAD_BYTES);
    }

    #[test]
    fn busy_tenants_stay_within_the_budget_and_do_not_push_out_a_small_one() {
        let mut shard = Shard::default();
        offer(&mut shard, "small", 1, 1, 0);
        for n in 0..20_000 {
            offer(&mut shard, &format!("busy-{}", n % 50), n, n, n as i64 * 25);
            assert!(shard.bytes <= SHARD_BYTES);
        }
        let held: usize = shard.tenants.values().flat_map(|sample| &sample.entries).map(Entry::size).sum();
        assert_eq!(held, shard.bytes);
        assert!(held > SHARD_BYTES / 2);
        assert_eq!(kept(&shard, "small"), [1]);
    }
}
