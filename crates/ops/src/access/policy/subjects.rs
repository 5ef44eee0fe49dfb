//! Whom AuthZEN and "Why?" are asked about: a user, app or API key, as Partywall knows it now.
//!
//! Only the tenant's own, and users who are assigned to it, are ever found. Anyone else, platform
//! staff included, is exactly like someone who does not exist.

use std::sync::Arc;

use partywall_model::{
    ids::{ProjectId, TenantId, UserId},
    projects::Project,
    scope::{CrossTenant, Grant},
};

use crate::{
    access::{Principal, TenantState},
    prelude::*,
    runtime::cache::TenantCache,
};

const SUBJECT: CrossTenant = cross_tenant!("a user who is assigned to the tenant has its account in another");
/// No id, external id or email is longer.
const MAX_NAME_BYTES: usize = 1024;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Kind {
    User,
    App,
    ApiKey,
}

enum Named {
    Own(Arc<Principal>),
    /// What it holds changes with its home, so it is cached under that.
    Assigned {
        home: TenantId,
        id: UserId,
    },
}

pub(crate) struct Cache {
    names: TenantCache<(Kind, String), Named>,
    assigned: TenantCache<UserId, Principal>,
}

impl Default for Cache {
    fn default() -> Self {
        Self { names: TenantCache::new(20_000), assigned: TenantCache::new(5_000) }
    }
}

pub(crate) struct Subject {
    pub principal: Arc<Principal>,
    pub grant: Grant,
}

/// Gateways that speak AuthZEN call a user an `identity`.
pub(crate) fn is_user(kind: &str) -> bool {
    matches!(kind, "user" | "identity")
}

/// The subject, if it is active and reaches the caller's tenant.
pub(crate) async fn find(access: &Access, kind: &str, name: &str) -> Result<Option<Subject>> {
    let kind = match kind {
        _ if name.len() > MAX_NAME_BYTES => return Ok(None),
        _ if is_user(kind) => Kind::User,
        "app" => Kind::App,
        "api_key" => Kind::ApiKey,
        _ => return Ok(None),
    };
    let pw = &access.ctx.pw;
    let tenant = &access.tenant().id;
    let now = access.ctx.now;
    let cache = &pw.policies.subjects;
    let named = cache.names.get(&pw.store, tenant, (kind, name.to_owned()), || look_up(access, kind, name));
    let principal = match named.await?.as_deref() {
        None => None,
        Some(Named::Own(principal)) => Some(principal.clone()),
        Some(Named::Assigned { home, id }) => {
            cache.assigned.get(&pw.store, home, id.clone(), || at_active_home(pw, home, id)).await?
        }
    };
    let is_live = |principal: &Arc<Principal>| {
        !now.is_past(principal.expires_at) && principal.caller.membership(tenant, now).is_some()
    };
    Ok(principal.filter(is_live).map(|principal| Subject {
        grant: principal.caller.grant(&SUBJECT.enter(tenant), &access.state.roles, now),
        principal,
    }))
}

async fn look_up(access: &Access, kind: Kind, name: &str) -> Result<Option<Named>> {
    let pw = &access.ctx.pw;
    let db = access.read();
    let tenant = &access.tenant().id;
    let principal = match kind {
        Kind::App => {
            store::clients::apps::get(&db, &name.into()).await?.filter(|app| app.active).map(|app| {
                let machine =
                    Principal::machine(app.id.to_string(), &access.state, app.scopes, app.project_ids);
                Principal { app_id: Some(app.id), ..machine }
            })
        }
        Kind::ApiKey => store::clients::api_keys::get(&db, &name.into()).await?.map(|key| {
            let machine = Principal::machine(key.id.to_string(), &access.state, key.scopes, key.project_ids);
            Principal { expires_at: key.expires_at, ..machine }
        }),
        Kind::User => {
            let id = UserId::from(name);
            // Ids come first, so that nobody's external id can stand in for someone else.
            if let Some(assignment) =
                store::tenants::partners::assignment_in(&pw.store.read_across(SUBJECT), tenant, &id).await?
            {
                return Ok(Some(Named::Assigned { home: assignment.home_tenant_id, id }));
            }
            let Some(user) = own_user(&db, name).await? else { return Ok(None) };
            Principal::of_user(pw, tenant, &user.id).await?
        }
    };
    Ok(principal.map(|principal| Named::Own(Arc::new(principal))))
}

/// By id, external id or email, in that order, whatever the account's state.
pub(crate) async fn own_user(db: &Db, name: &str) -> Result<Option<partywall_model::users::User>> {
    if let Some(user) = store::directory::users::get(db, &name.into()).await? {
        return Ok(Some(user));
    }
    match store::directory::users::by_external_id(db, name).await? {
        Some(user) => Ok(Some(user)),
        None => store::directory::users::by_email(db, name).await,
    }
}

async fn at_active_home(pw: &Partywall, home: &TenantId, id: &UserId) -> Result<Option<Principal>> {
    match TenantState::of(pw, &SUBJECT.enter(home)).await? {
        Some(state) if state.require_active().is_ok() => Principal::of_user(pw, home, id).await,
        _ => Ok(None),
    }
}

impl Subject {
    /// The project that `named` selects for this subject. `Err` if the resource is out of its reach.
    pub fn project<'a>(&self, all: &'a [Project], named: Option<&str>) -> Result<Option<&'a ProjectId>, ()> {
        let Some(named) = named else { return self.grant.require_tenant_wide().map(|()| None).map_err(drop) };
        let project = all.iter().find(|project| project.is_named(named)).ok_or(())?;
        self.grant.projects.contains(&project.id).then_some(Some(&project.id)).ok_or(())
    }
}
