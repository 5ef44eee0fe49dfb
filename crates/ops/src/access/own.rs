//! Requests about the caller itself, which need no tenant and no permission.

use std::sync::Arc;

use partywall_model::{scope::CrossTenant, sessions::Session, users::User};
use partywall_store::{Effect, Tx};

use super::TenantState;
use crate::prelude::*;

const HOME: CrossTenant = cross_tenant!("a user reaches its own account even without a role at home");

/// A signed-in user at its own account.
pub struct Own<'a> {
    pub ctx: &'a Ctx,
    pub user: &'a User,
    pub session: &'a Session,
    pub home: Arc<TenantState>,
}

impl Ctx {
    /// The home tenant's rules, for a route that is for no tenant in particular.
    pub(crate) async fn check_own(&self) -> Result<()> {
        self.require_second_factor(&*self.admit_home().await?)
    }

    pub(crate) async fn admit_home(&self) -> Result<Arc<TenantState>> {
        let home = self.home_state().await?;
        home.require_address(self)?;
        self.pw.access.spend(&home.tenant.id)?;
        Ok(home)
    }

    pub(crate) async fn own(&self) -> Result<Own<'_>> {
        let own = self.own_while_enrolling().await?;
        self.require_second_factor(&own.home)?;
        Ok(own)
    }

    /// Also admits a session that is good only for enrolling a second factor.
    pub(crate) async fn own_while_enrolling(&self) -> Result<Own<'_>> {
        let (Some(user), Some(session)) = (&self.principal.user, &self.principal.session) else {
            return Err(Error::denied("This is for a signed-in user; tokens and keys have no account"));
        };
        Ok(Own { ctx: self, user, session, home: self.admit_home().await? })
    }
}

impl Own<'_> {
    pub fn read(&self) -> Db {
        self.ctx.pw.store.read(&HOME.enter(&self.user.tenant_id))
    }

    pub async fn write(&self) -> Result<Tx<Db>> {
        self.ctx.pw.store.write(&HOME.enter(&self.user.tenant_id)).await
    }

    pub async fn commit(&self, tx: Tx<Db>, event: Event) -> Result<()> {
        self.ctx.author_with(&self.user.roles).record(&tx, &self.home.config.security, [event]).await?;
        tx.commit(Effect::Access).await
    }
}
