//! What every request passes, in order:
//!
//! 1. `authenticate`: the credential is valid, its holder and home tenant are active, CSRF.
//! 2. `admit`: the caller reaches the tenant.
//! 3. `admit`: the tenant's own rules, and its rate limit.
//! 4. `permit`: the permission.
//! 5. `permit`: the policies.
//!
//! Each step returns the type that the next one needs, and only the last opens the store.

mod admit;
mod authenticate;
mod browser;
pub mod clients;
mod current;
pub(crate) mod declared;
pub(crate) mod grants;
pub mod idempotency;
pub(crate) mod meter;
mod own;
mod party;
mod permit;
pub mod policy;
mod principal;
mod refusals;
mod span;
mod tenant_state;
pub mod tokens;

use std::{
    net::IpAddr,
    ops::Deref,
    sync::{Arc, OnceLock},
};

pub use admit::Admitted;
pub(crate) use authenticate::Caches;
pub use authenticate::{Credential, Presented};
pub use browser::{Browser, is_secret};
pub(crate) use current::{RIGHTS, current_grant};
pub(crate) use own::Own;
use partywall_model::{
    audit::Actor,
    ids::{RequestId, TenantId},
    roles::Roles,
    scope::Selector,
};
pub use permit::{Access, Action, Resource};
pub use principal::Principal;
pub(crate) use span::Span;
pub(crate) use tenant_state::TenantState;

use crate::{prelude::*, runtime::audit_log::Author};

/// A request, before anyone is known to have made it.
pub struct RequestInfo {
    pub pw: Partywall,
    pub request_id: RequestId,
    pub ip: IpAddr,
    pub now: Time,
    /// The method and the path, without the query, which may hold secrets.
    pub method: String,
    pub path: String,
    /// The tenant that admitted an outsider, and its roles there. It hears of their refusals too.
    guest_of: OnceLock<(TenantId, Roles)>,
    /// Set by forward-auth.
    pub(crate) proxied: OnceLock<Proxied>,
    /// Set if the request has an `Idempotency-Key`.
    pub(crate) retry: OnceLock<Arc<idempotency::Retry>>,
}

/// The request that a reverse proxy asks about.
pub(crate) struct Proxied {
    pub service: Option<String>,
    pub method: Option<String>,
    /// Without the query, which may hold secrets.
    pub path: String,
}

impl RequestInfo {
    pub fn new(pw: &Partywall, ip: IpAddr, method: &str, path: &str) -> Arc<Self> {
        Arc::new(Self {
            pw: pw.clone(),
            request_id: pw.new_id(),
            ip: ip.to_canonical(),
            now: pw.now(),
            method: method.to_owned(),
            path: text::clip(path, 300),
            guest_of: OnceLock::new(),
            proxied: OnceLock::new(),
            retry: OnceLock::new(),
        })
    }

    /// The same request at the present time, to be authenticated again after its body took long.
    pub fn renewed(&self) -> Arc<Self> {
        Arc::new(Self {
            pw: self.pw.clone(),
            request_id: self.request_id.clone(),
            ip: self.ip,
            now: self.pw.now(),
            method: self.method.clone(),
            path: self.path.clone(),
            guest_of: OnceLock::new(),
            proxied: OnceLock::new(),
            retry: self.retry.clone(),
        })
    }

    pub(crate) fn author(&self, actor: Actor) -> Author {
        Author { actor, ip: Some(self.ip), request_id: Some(self.request_id.clone()), now: self.now }
    }
}

/// A request by a known caller, with the tenant and project that it names.
#[derive(Clone)]
pub struct Ctx {
    request_info: Arc<RequestInfo>,
    principal: Arc<Principal>,
    pub tenant: Selector,
    pub project: Selector,
    /// Whether the path names the tenant, so that one out of reach is a 404.
    tenant_in_path: bool,
    /// Set for each tenant of `tenantId=all`, where only those whose items are shown hear of it.
    spanning: bool,
}

impl Deref for Ctx {
    type Target = RequestInfo;

    fn deref(&self) -> &RequestInfo {
        &self.request_info
    }
}

impl Ctx {
    /// Skips step 1's checks; whoever calls this has made them, or asks only what would be allowed.
    pub(crate) fn acting_as(request_info: &Arc<RequestInfo>, principal: Arc<Principal>) -> Self {
        Self {
            request_info: request_info.clone(),
            principal,
            tenant: Selector::Unnamed,
            project: Selector::Unnamed,
            tenant_in_path: false,
            spanning: false,
        }
    }

    pub fn request_info(&self) -> &Arc<RequestInfo> {
        &self.request_info
    }

    pub fn principal(&self) -> &Principal {
        &self.principal
    }

    /// The same caller, naming `tenant` in place of what the request names.
    #[must_use]
    pub fn naming(&self, tenant: &TenantId) -> Self {
        Self { tenant: Selector::Named(tenant.to_string()), tenant_in_path: false, ..self.clone() }
    }

    /// For a route whose path names the tenant.
    pub(crate) fn at_path(&self, tenant: &TenantId) -> Result<Self> {
        let named = Self { tenant_in_path: true, ..self.naming(tenant) };
        if self.tenant != Selector::Unnamed && self.tenant != named.tenant {
            return Err(Error::invalid("tenantId names another organization than the path does"));
        }
        Ok(named)
    }

    pub(crate) fn author_with(&self, roles: &Roles) -> Author {
        self.request_info.author(self.principal.actor(roles))
    }
}
