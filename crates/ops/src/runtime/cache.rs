//! A bounded cache whose entries end exactly when their tenant's access changes.

use std::{hash::Hash, sync::Arc};

use partywall_model::{Result, ids::TenantId};
use partywall_store::{Stamp, Store};
use quick_cache::sync::Cache;

/// The tenant is part of every key, so one tenant's entry can never answer for another.
pub struct TenantCache<K, V>(Cache<(TenantId, K), (Stamp, Arc<V>)>);

impl<K: Hash + Eq, V> TenantCache<K, V> {
    pub fn new(capacity: usize) -> Self {
        Self(Cache::new(capacity))
    }

    /// `load` may depend only on what a commit with `Effect::Access` in `tenant` can change.
    /// What it does not find is not remembered.
    pub async fn get<F: Future<Output = Result<Option<V>>>>(
        &self,
        store: &Store,
        tenant: &TenantId,
        key: K,
        load: impl FnOnce() -> F,
    ) -> Result<Option<Arc<V>>> {
        let changes = store.changes();
        let key = (tenant.clone(), key);
        if let Some((stamp, value)) = self.0.get(&key)
            && changes.is_current(stamp)
        {
            return Ok(Some(value));
        }
        let stamp = changes.stamp(tenant);
        let value = Box::pin(load()).await?.map(Arc::new);
        if let Some(value) = &value {
            self.0.insert(key, (stamp, value.clone()));
        }
        Ok(value)
    }
}
