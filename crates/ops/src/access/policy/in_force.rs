//! Which policy a tenant's requests must pass.
//!
//! Which version is active is read again after every change to the tenant's access, and is small.
//! A version's bundle never changes and may be large, so it is kept apart, within a budget of bytes.

use partywall_model::{ids::TenantId, policies::PolicyId};
use partywall_policy::{Bundle, Policy};
use quick_cache::Weighter;

use crate::{
    access::Admitted,
    prelude::*,
    runtime::{cache::TenantCache, off_thread},
};

const BUNDLE_BYTES: u64 = 64 << 20;

pub(crate) struct Cache {
    active: TenantCache<(), Option<(PolicyId, i64)>>,
    bundles: quick_cache::sync::Cache<(TenantId, PolicyId), Policy, BySize>,
}

#[derive(Clone)]
struct BySize;

impl<K> Weighter<K, Policy> for BySize {
    fn weight(&self, _: &K, policy: &Policy) -> u64 {
        policy.size() as u64 + 512
    }
}

impl Default for Cache {
    fn default() -> Self {
        // The cache splits its budget between shards, and makes few for few items: each must fit the largest bundle.
        let bundles = quick_cache::sync::Cache::with_weighter(128, BUNDLE_BYTES, BySize);
        Self { active: TenantCache::new(20_000), bundles }
    }
}

pub(crate) struct InForce {
    pub version: i64,
    pub policy: Policy,
}

/// `None` where the tenant has no policy of its own.
pub(crate) async fn of(caller: &Admitted) -> Result<Option<InForce>> {
    let pw = &caller.ctx.pw;
    let load = || async {
        let active = store::policies::active(&caller.read_unpermitted()).await?;
        Ok(Some(
            active.filter(|active| active.entrypoint.is_some()).map(|active| (active.id, active.version)),
        ))
    };
    let active = pw.policies.in_force.active.get(&pw.store, &caller.tenant().id, (), load).await?;
    let Some(Some((id, version))) = active.as_deref() else { return Ok(None) };
    let policy =
        compilable(caller, id).await?.ok_or_else(|| Error::internal("the active policy has no bundle"))?;
    Ok(Some(InForce { version: *version, policy }))
}

/// Any version, as the sandbox takes it. `None` for one that removes the policy.
pub(crate) async fn compilable(caller: &Admitted, id: &PolicyId) -> Result<Option<Policy>> {
    let bundles = &caller.ctx.pw.policies.in_force.bundles;
    let key = (caller.tenant().id.clone(), id.clone());
    if let Some(policy) = bundles.get(&key) {
        return Ok(Some(policy));
    }
    let Some(bundle) = Box::pin(bundle(&caller.read_unpermitted(), id)).await? else { return Ok(None) };
    let policy = Policy::new(key.0.as_str(), id, &bundle);
    bundles.insert(key, policy.clone());
    Ok(Some(policy))
}

pub(crate) async fn bundle(db: &Db, id: &PolicyId) -> Result<Option<Bundle>> {
    let Some(stored) = store::policies::bundle(db, id).await? else { return Ok(None) };
    off_thread(move || serde_json::from_str(&stored).map(Some).map_err(Error::internal)).await
}
