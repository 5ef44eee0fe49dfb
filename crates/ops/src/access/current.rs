//! Rights as the rows have them, read past every cache.
//!
//! A request is authorized before its transaction begins, and may then wait behind the very change that
//! takes its rights away. So the transaction reads them again, once it holds its tenant.

use std::sync::Arc;

use partywall_model::{
    ids::{ApiKeyId, AppId, Id, TenantId},
    permissions::Permissions,
    projects::ProjectSet,
    roles::Roles,
    scope::{Caller, CrossTenant, Grant, Membership, Standing},
    tenants::TenantStatus,
};
use partywall_store::Across;

use super::{Admitted, Principal, TenantState, tokens::Token};
use crate::prelude::*;

pub(crate) const RIGHTS: CrossTenant =
    cross_tenant!("rights in one tenant also rest on rows of their holder's home, and of the platform");

/// All that a user, app or key may do in `tenant`, whatever a pin or a token's scope sets aside.
pub(crate) async fn current_grant(
    db: &Across,
    holder: &str,
    tenant: &TenantId,
    now: Time,
) -> Result<Option<Grant>> {
    let here = db.tenant(tenant).await?;
    if holder.starts_with(ApiKeyId::PREFIX) {
        let key = store::clients::api_keys::get(&here, &holder.into()).await?;
        return Ok(key
            .filter(|key| !now.is_past(key.expires_at))
            .map(|key| scoped(key.scopes, key.project_ids)));
    }
    let Some(home) = store::directory::tenant_of(db, holder).await? else { return Ok(None) };
    let home = db.tenant(&home).await?;
    if holder.starts_with(AppId::PREFIX) {
        return grant_of_client(&home, &here, &holder.into()).await;
    }
    let user = store::directory::users::get(&home, &holder.into()).await?;
    let Some(user) = user.filter(|user| user.active) else { return Ok(None) };
    let (organization, _) = store::tenants::get(&home).await?.found()?;
    let custom = store::directory::roles::list(&here).await?;
    let caller = if user.tenant_id == *tenant {
        Caller::of_user(&user, organization.kind, &custom, None)
    } else {
        let assignment = store::tenants::partners::assignment_in(db, tenant, &user.id).await?;
        let custom_at_home = store::directory::roles::list(&home).await?;
        Caller::of_user(&user, organization.kind, &custom_at_home, assignment.map(Membership::from))
    };
    let reaches = organization.status == TenantStatus::Active && caller.reaches(tenant, now);
    Ok(reaches.then(|| caller.grant(&RIGHTS.enter(tenant), &custom, now)))
}

async fn grant_of_client(home: &Db, here: &Db, id: &AppId) -> Result<Option<Grant>> {
    let Some(app) = store::clients::apps::client(home, id).await?.filter(|app| app.active) else {
        return Ok(None);
    };
    let serves = if app.is_service() {
        store::clients::registry::get(here, id).await?.is_some_and(|registration| registration.enabled)
    } else {
        home.tenant() == here.tenant()
    };
    Ok(serves.then(|| scoped(app.scopes, app.project_ids)))
}

fn scoped(permissions: Permissions, projects: ProjectSet) -> Grant {
    Grant { roles: Roles::new(), permissions, projects, standing: Standing::Member }
}

fn rights_lost() -> Error {
    Error::denied("Your access changed while this request was under way, so nothing was changed")
}

impl Access {
    /// Refuses a caller who has lost anything since being authorized.
    pub(crate) async fn confirm(&self, db: &Across) -> Result<()> {
        let principal = self.ctx.principal();
        let tenant = self.scope.id();
        if !credential_stands(db, principal).await? {
            return Err(Error::unauthenticated());
        }
        if principal.id != Principal::ADMIN_TOKEN {
            let own = current_grant(db, &principal.id, tenant, self.ctx.now).await?;
            own.filter(|own| own.covers(&self.grant) && own.roles.is_superset(&self.grant.roles))
                .ok_or_else(rights_lost)?;
        }
        for (client, _) in principal.token.iter().flat_map(|token| clients_of(token)) {
            let ceiling = current_grant(db, client.as_str(), tenant, self.ctx.now).await?;
            ceiling.filter(|ceiling| ceiling.covers(&self.grant)).ok_or_else(rights_lost)?;
        }
        self.confirm_rules(&db.tenant(tenant).await?).await
    }

    /// Step 3 once more, if the tenant's status or rules are not those that admitted the caller.
    async fn confirm_rules(&self, db: &Db) -> Result<()> {
        if self.permission == Permission::TenantManage.as_str() {
            return Ok(());
        }
        let (tenant, config) = store::tenants::get(db).await?.found()?;
        if tenant.status == self.tenant().status && config.security == self.state.config.security {
            return Ok(());
        }
        let state = Arc::new(TenantState::read(db).await?.found()?);
        if tenant.id == self.ctx.principal().caller.home && self.ctx.lacks_sso(&state) {
            return Err(Error::unauthenticated());
        }
        Admitted { ctx: self.ctx.clone(), grant: self.grant.clone(), scope: self.scope.clone(), state }
            .check_rules()
    }
}

/// The clients that a token rests on, each with the secret that it had then.
fn clients_of(token: &Token) -> Vec<(AppId, i64)> {
    let claims = &token.claims;
    let own = claims.client_id.iter().map(|id| (id.clone(), claims.secret_version));
    own.chain(claims.basis.source.iter().map(|source| (source.client_id.clone(), source.secret_version)))
        .collect()
}

/// Whether the session, grant or secret behind the request has not been ended.
async fn credential_stands(db: &Across, principal: &Principal) -> Result<bool> {
    let home = db.tenant(&principal.caller.home).await?;
    if let Some(session) = &principal.session {
        return Ok(store::sign_in::sessions::get(&home, &session.id).await?.is_some());
    }
    let Some(token) = &principal.token else { return Ok(true) };
    if let Some(session) = &token.claims.basis.sid
        && store::sign_in::sessions::get(&home, session).await?.is_none()
    {
        return Ok(false);
    }
    if let Some(grant) = &token.claims.basis.grant_id
        && store::oauth::grants::get(&home, grant).await?.is_none()
    {
        return Ok(false);
    }
    for (id, secret_version) in clients_of(token) {
        let Some(owner) = store::directory::tenant_of(db, id.as_str()).await? else { return Ok(false) };
        let client = store::clients::apps::client(&db.tenant(&owner).await?, &id).await?;
        if client.is_none_or(|client| client.secret_version != secret_version) {
            return Ok(false);
        }
    }
    Ok(!store::oauth::grants::is_revoked(&home, &token.claims.jti).await?)
}
