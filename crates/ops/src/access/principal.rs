//! Who a caller is, as the database says now.

use std::sync::{Arc, atomic::AtomicI64};

use partywall_model::{
    apps::App,
    audit::Actor,
    ids::{ApiKeyId, AppId, TenantId, UserId},
    permissions::Permissions,
    projects::ProjectSet,
    roles::{Role, Roles},
    scope::{Caller, CrossTenant, Membership, Powers},
    security::Network,
    sessions::{Session, SignInMethod},
    tenants::TenantKind,
    users::User,
};

use super::{TenantState, tokens::Token};
use crate::prelude::*;

const LOOK_UP: CrossTenant = cross_tenant!("finding out who calls comes before any scope");

pub struct Principal {
    /// A user, app or key id, or `admin-token`.
    pub id: String,
    pub user: Option<User>,
    /// The user's groups, which count in its home tenant only.
    pub groups: Vec<String>,
    pub app_id: Option<AppId>,
    /// The token was had without the app's secret, so `app_id` proves nothing about who holds it.
    pub app_unproven: bool,
    /// The sites whose scripts may read the reply: those of the token's client.
    pub origins: Vec<String>,
    /// Where the token's service runs. No allowlist applies to a request from there.
    pub(crate) server_addresses: Vec<Network>,
    pub session: Option<Session>,
    /// How the user signed in, also where a token stands for that.
    pub method: Option<SignInMethod>,
    /// The start of the session that this credential is, or ends with.
    pub(crate) session_started: Option<Time>,
    pub(crate) token: Option<Arc<Token>>,
    /// Whether the user showed a second factor.
    pub mfa: bool,
    pub expires_at: Option<Time>,
    pub caller: Caller,
    /// The key, and when its use was last written down.
    pub(crate) api_key: Option<(ApiKeyId, AtomicI64)>,
}

impl Principal {
    pub(crate) const ADMIN_TOKEN: &str = "admin-token";

    fn new(id: String, caller: Caller) -> Self {
        Self {
            id,
            user: None,
            groups: Vec::new(),
            app_id: None,
            app_unproven: false,
            origins: Vec::new(),
            server_addresses: Vec::new(),
            session: None,
            method: None,
            session_started: None,
            token: None,
            mfa: false,
            expires_at: None,
            caller,
            api_key: None,
        }
    }

    pub(crate) fn admin_token(platform: &TenantId) -> Self {
        let roles = [Role::SuperAdmin].into();
        let membership =
            Membership { tenant: platform.clone(), roles, projects: ProjectSet::ALL, expires_at: None };
        Self::new(Self::ADMIN_TOKEN.to_owned(), Caller::new(platform, TenantKind::Platform, vec![membership]))
    }

    /// An app or a key acting for itself in `home`.
    pub(crate) fn machine(id: String, home: &TenantState, scopes: Permissions, projects: ProjectSet) -> Self {
        let tenant = &home.tenant.id;
        let membership =
            Membership { tenant: tenant.clone(), roles: Roles::new(), projects, expires_at: None };
        let mut principal = Self::new(id, Caller::new(tenant, home.tenant.kind, vec![membership]));
        principal.caller.bound_to = Some(tenant.clone());
        principal.caller.powers = Powers::Scopes(scopes);
        principal
    }

    /// An active user with all its roles. Every way of signing a user in starts from this.
    pub(crate) async fn of_user(pw: &Partywall, home: &TenantId, id: &UserId) -> Result<Option<Self>> {
        let db = pw.store.read(&LOOK_UP.enter(home));
        let Some(user) = store::directory::users::get(&db, id).await?.filter(|user| user.active) else {
            return Ok(None);
        };
        let Some(state) = TenantState::of(pw, &LOOK_UP.enter(home)).await? else { return Ok(None) };
        let assignments =
            store::tenants::partners::assignments_of(&pw.store.read_across(LOOK_UP), home, id).await?;
        let assignments = assignments.into_iter().map(Membership::from);
        let caller = Caller::of_user(&user, state.tenant.kind, &state.roles, assignments);
        let groups = store::directory::groups::names_for(&db, id).await?;
        Ok(Some(Self { user: Some(user), groups, ..Self::new(id.to_string(), caller) }))
    }

    #[must_use]
    pub(crate) fn in_session(mut self, session: Session) -> Self {
        self.caller.bound_to = session.pinned_tenant_id.clone();
        self.caller.pinned_role = session.pinned_role.clone();
        self.method = Some(session.method);
        self.session_started = Some(session.created_at);
        Self { mfa: session.mfa, expires_at: Some(session.expires_at), session: Some(session), ..self }
    }

    /// A client acting for this user in `tenant`. It has no session, and so no way to the account.
    #[must_use]
    pub(crate) fn delegated(mut self, tenant: &TenantId, scopes: Permissions, projects: ProjectSet) -> Self {
        self.caller.bound_to = Some(tenant.clone());
        self.caller.powers = Powers::Delegated(scopes, projects);
        Self { session: None, ..self }
    }

    /// The same caller, as `client` presents it at the OAuth endpoints.
    #[must_use]
    pub(crate) fn through(self, client: &App) -> Self {
        Self { app_id: Some(client.id.clone()), server_addresses: client.server_addresses.clone(), ..self }
    }

    /// The groups that a policy or a token of `tenant` may know of.
    pub fn groups_in(&self, tenant: &TenantId) -> &[String] {
        if *tenant == self.caller.home { &self.groups } else { &[] }
    }

    pub(crate) fn actor(&self, roles: &Roles) -> Actor {
        Actor {
            id: Some(self.id.clone()),
            email: self.user.as_ref().map(|user| user.email.clone()),
            roles: roles.iter().map(Role::to_string).collect(),
        }
    }
}
