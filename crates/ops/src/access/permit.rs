//! Steps 4 and 5: the permission and the policies. What passes them may use the store.

use std::ops::Deref;

use partywall_model::{
    billing::Meter,
    ids::{ProjectId, UserId},
    role_rules::Recipient,
    scope::CrossTenant,
};
use partywall_store::{Across, Effect, Tx};
use serde_json::value::RawValue;

use super::{Admitted, current::RIGHTS, meter, policy::gate};
use crate::prelude::*;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Action {
    Read,
    Create,
    Update,
    Delete,
    /// Ends a credential or someone's access, which a tenant's policy has no say over.
    Revoke,
    /// Reads what can be revoked, which it has no say over either.
    ListRevocable,
}

/// What a policy is asked about.
#[derive(Clone, Copy, Debug, Default)]
pub struct Resource<'a> {
    pub kind: &'a str,
    pub id: Option<&'a str>,
    pub project: Option<&'a ProjectId>,
    pub properties: Option<&'a RawValue>,
}

/// A caller that holds one permission in one tenant.
pub struct Access {
    admitted: Admitted,
    pub permission: String,
}

impl Deref for Access {
    type Target = Admitted;

    fn deref(&self) -> &Admitted {
        &self.admitted
    }
}

impl Ctx {
    /// Steps 2 to 5, for a kind of thing.
    pub async fn authorize(&self, permission: Permission, action: Action) -> Result<Access> {
        self.authorize_resource(permission, action, None).await
    }

    /// Steps 2 to 5, for one thing.
    pub async fn authorize_on(&self, permission: Permission, action: Action, id: &str) -> Result<Access> {
        self.authorize_resource(permission, action, Some(id)).await
    }

    async fn authorize_resource(
        &self,
        permission: Permission,
        action: Action,
        id: Option<&str>,
    ) -> Result<Access> {
        // Boxed, since every operation holds this future.
        Box::pin(async move {
            let manages = permission == Permission::TenantManage;
            let admitted = if manages { self.admit_to_manage().await? } else { self.admit().await? };
            admitted.authorize(permission, action, id).await
        })
        .await
    }

    /// For what belongs to the installation and to no tenant: `tenant.manage` in the platform tenant.
    pub(crate) async fn authorize_platform(&self, action: Action) -> Result<Access> {
        if !self.principal.caller.is_platform_staff() {
            return Err(missing(Permission::TenantManage.as_str()));
        }
        self.naming(&self.pw.platform).authorize(Permission::TenantManage, action).await
    }
}

fn missing(permission: &str) -> Error {
    Error::denied(format!(
        "This needs the permission {permission}; ask an admin for a role or scope that has it"
    ))
    .audited_as(Event::new(AuditAction::AccessDenied).with("permission", permission))
}

impl Admitted {
    pub(crate) async fn authorize(
        self,
        permission: Permission,
        action: Action,
        id: Option<&str>,
    ) -> Result<Access> {
        let access = self.permit(permission.as_str(), action).await?;
        if permission == Permission::AuditRead {
            access.grant.require_tenant_wide()?;
        }
        let changes = !matches!(action, Action::Read | Action::ListRevocable);
        if changes && permission.changes_every_project() && !access.grant.projects.is_all() {
            return Err(Error::denied("This holds for every project, and you are limited to certain ones"));
        }
        access.check(action, Resource { kind: permission.resource(), id, ..Resource::default() }).await?;
        Ok(access)
    }

    pub(crate) fn require(&self, permission: &str) -> Result<()> {
        if self.grant.permissions.has_named(permission) { Ok(()) } else { Err(missing(permission)) }
    }

    /// Step 4 alone, for operations that then `check` or `visible` each thing that they touch.
    pub(crate) async fn permit(self, permission: &str, action: Action) -> Result<Access> {
        self.require(permission)?;
        if matches!(action, Action::Read | Action::ListRevocable) && !self.ctx.spanning {
            self.note_visit(permission).await?;
        }
        if let Some(retry) = self.ctx.retry.get() {
            retry.permitted(&self.scope);
        }
        Ok(Access { admitted: self, permission: permission.to_owned() })
    }

    pub(crate) fn recipient(&self, user: &UserId) -> Recipient {
        if self.is_self(user) { Recipient::Oneself } else { Recipient::Another }
    }

    pub(crate) fn is_self(&self, user: &UserId) -> bool {
        self.ctx.principal.id == user.as_str()
    }
}

impl Access {
    /// Step 5. It may wait for a tenant's policy, so never call it with a transaction open.
    pub(crate) async fn check(&self, action: Action, resource: Resource<'_>) -> Result<()> {
        gate::check(self, &self.permission, action, resource).await
    }

    /// Step 5 for a list: keeps the items that may be read.
    pub(crate) async fn visible<T>(
        &self,
        kind: &str,
        mut items: Vec<T>,
        resource: fn(&T) -> Resource<'_>,
    ) -> Result<Vec<T>> {
        let resources: Vec<Resource<'_>> =
            items.iter().map(|item| Resource { kind, ..resource(item) }).collect();
        let mut allowed = gate::readable(self, &self.permission, kind, &resources).await?.into_iter();
        items.retain(|_| allowed.next().unwrap_or(false));
        Ok(items)
    }

    pub(crate) fn read(&self) -> Db {
        self.read_unpermitted()
    }

    /// Begins a transaction, in which the caller's rights are read again.
    pub(crate) async fn write(&self) -> Result<Tx<Db>> {
        let tx = self.write_data().await?;
        Box::pin(tx.look_across(RIGHTS, |db| async move { self.confirm(&db).await })).await?;
        Ok(tx)
    }

    /// Like `write`, for a change that joins this tenant to others or to the installation.
    pub(crate) async fn write_across(&self, leave: CrossTenant) -> Result<Tx<Across>> {
        let tx = self.ctx.pw.store.write_across(leave).await?;
        tx.tenant(self.scope.id()).await?;
        Box::pin(self.confirm(&tx.for_reading())).await?;
        Ok(tx)
    }

    /// For records and storage, which are written all day and give nobody access. The rights that
    /// admitted the request count.
    pub(crate) async fn write_data(&self) -> Result<Tx<Db>> {
        self.ctx.pw.store.write(&self.scope).await
    }

    /// Appends to the audit log of `db`'s tenant, within its transaction.
    pub(crate) async fn record(&self, db: &Db, events: impl IntoIterator<Item = Event> + Send) -> Result<()> {
        let events: Vec<Event> = events.into_iter().collect();
        if let Some(retry) = self.ctx.retry.get() {
            Box::pin(retry.claim(db, events.first().and_then(|event| event.target.clone()), self.ctx.now))
                .await?;
        }
        let author = self.ctx.author_with(&self.grant.roles);
        if db.tenant() == self.scope.id() {
            return author.record(db, &self.state.config.security, events).await;
        }
        author.record_in(db, events).await
    }

    /// Commits a change with its audit entry, and has caches read the tenant again.
    pub(crate) async fn commit(&self, tx: Tx<Db>, event: Event) -> Result<()> {
        self.record(&tx, [event]).await?;
        tx.commit(Effect::Access).await
    }

    /// Like `commit`, for a change to data that nothing caches.
    pub(crate) async fn commit_data(&self, tx: Tx<Db>, event: Event) -> Result<()> {
        self.record(&tx, [event]).await?;
        tx.commit(Effect::Data).await
    }

    /// Counts `delta` against the tenant's limit.
    pub(crate) async fn meter(&self, db: &Db, meter: Meter, delta: i64) -> Result<()> {
        meter::count(db, &self.state.config, meter, delta).await
    }
}
