//! All that authorization needs to know of a tenant, read once for each change to it.

use std::sync::Arc;

use partywall_model::{
    projects::Project,
    roles::CustomRole,
    scope::TenantScope,
    tenants::{Tenant, TenantConfig, TenantStatus},
};

use super::declared::Declared;
use crate::prelude::*;

pub struct TenantState {
    pub tenant: Tenant,
    pub config: TenantConfig,
    pub roles: Vec<CustomRole>,
    pub projects: Vec<Project>,
    pub collections: Vec<Declared>,
}

impl TenantState {
    pub async fn of(pw: &Partywall, scope: &TenantScope) -> Result<Option<Arc<Self>>> {
        let load = || async { Self::read(&pw.store.read(scope)).await };
        pw.access.tenants.get(&pw.store, scope.id(), (), load).await
    }

    /// Past the cache.
    pub(super) async fn read(db: &Db) -> Result<Option<Self>> {
        let Some((tenant, config)) = store::tenants::get(db).await? else { return Ok(None) };
        Ok(Some(Self {
            tenant,
            config,
            roles: store::directory::roles::list(db).await?,
            projects: store::tenants::projects::list(db).await?,
            collections: store::data::collections::list(db).await?.into_iter().map(Declared::new).collect(),
        }))
    }

    pub fn require_active(&self) -> Result<()> {
        match self.tenant.status {
            TenantStatus::Active => Ok(()),
            status => Err(Code::TenantInactive
                .with_message(format!("The organization is {status}; contact the operator of this service"))),
        }
    }

    pub fn require_address(&self, ctx: &Ctx) -> Result<()> {
        if ctx.principal().server_addresses.iter().any(|servers| servers.contains(ctx.ip)) {
            return Ok(());
        }
        self.require_visitors_address(ctx)
    }

    /// For someone who is not signed in yet.
    pub fn require_visitors_address(&self, request: &RequestInfo) -> Result<()> {
        if self.config.security.admits(request.ip) {
            return Ok(());
        }
        Err(Code::IpNotAllowed
            .with_message(format!("The organization does not admit requests from {}", request.ip)))
    }
}
