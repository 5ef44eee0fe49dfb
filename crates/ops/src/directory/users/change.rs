//! One change to an account, with all that follows from it: for its links, for the links that it has
//! seen, and for the tenants in which it is an outsider.

use partywall_model::{
    ids::UserId, partners::Assignment, projects::ProjectSet, role_rules, roles::Role, tenants::TenantKind,
    users::User,
};
use partywall_store::{Across, Tx};

use crate::{
    access::grants::JOINED,
    directory::{links, outsiders},
    prelude::*,
    runtime::etag::IfMatch,
};

pub(super) struct AccountChange<'a> {
    access: &'a Access,
    pub tx: Tx<Db>,
    pub before: User,
    /// Only for an account that has something in other tenants, since few transactions span tenants at once.
    elsewhere: Option<Elsewhere>,
}

/// What an account has outside its home, before a change.
pub(super) struct Elsewhere {
    db: Across,
    assignments: Vec<Assignment>,
}

impl<'a> AccountChange<'a> {
    pub async fn begin(access: &'a Access, id: &UserId, if_match: &IfMatch) -> Result<Self> {
        let mut tx = access.write().await?;
        let mut elsewhere = None;
        if Box::pin(tx.look_across(JOINED, |db| reaches_elsewhere(db, access, id))).await? {
            drop(tx);
            let across = access.write_across(JOINED).await?;
            elsewhere = Some(Elsewhere::read(&across, access, id).await?);
            tx = across.into_tenant(&access.tenant().id).await?;
        }
        let before = store::directory::users::get(&tx, id).await?.found()?;
        if_match.check_against(Some(&before))?;
        Ok(Self { access, tx, before, elsewhere })
    }

    pub fn check_manager(&self) -> Result<()> {
        role_rules::can_manage_user(&self.access.grant, &self.before)?;
        if self.elsewhere.as_ref().is_some_and(|elsewhere| !elsewhere.assignments.is_empty()) {
            role_rules::can_change_within(&self.access.grant, &ProjectSet::ALL)?;
        }
        Ok(())
    }

    pub async fn save(self, after: &User, event: Event) -> Result<()> {
        let Self { access, tx, before, elsewhere } = self;
        store::directory::users::update(&tx, after).await?;
        if !after.roles.is_subset(&before.roles) || !before.project_ids.covers(&after.project_ids) {
            store::directory::links::delete_seen(&tx, &after.id).await?;
        }
        Box::pin(links::end_unwarranted(&access.ctx, &tx, after.id.as_str())).await?;
        if let Some(elsewhere) = elsewhere {
            Box::pin(elsewhere.follow_change(&access.ctx, &before, after)).await?;
        }
        access.commit(tx, event).await
    }

    pub async fn remove(self, event: Event) -> Result<()> {
        let removal = super::remove_account(self.access, &self.tx, &self.before, self.elsewhere.as_ref());
        crate::access::grants::rejecting(&event, Box::pin(removal).await)?;
        self.access.commit(self.tx, event).await
    }
}

async fn reaches_elsewhere(db: Across, access: &Access, id: &UserId) -> Result<bool> {
    let home = access.tenant();
    Ok(home.kind == TenantKind::Platform
        || !store::tenants::partners::assignments_of(&db, &home.id, id).await?.is_empty()
        || !store::data::storage::kept_elsewhere(&db, &home.id, Some(id)).await?.is_empty())
}

impl Elsewhere {
    pub async fn read(db: &Across, access: &Access, id: &UserId) -> Result<Self> {
        let mut assignments = store::tenants::partners::assignments_of(db, &access.tenant().id, id).await?;
        assignments.retain(|assignment| !access.ctx.now.is_past(assignment.expires_at));
        Ok(Self { db: db.clone(), assignments })
    }

    async fn follow_change(self, ctx: &Ctx, before: &User, after: &User) -> Result<()> {
        let is_operator = |user: &User| user.roles.contains(&Role::SuperAdmin);
        if !after.active || (is_operator(before) && !is_operator(after)) {
            store::directory::links::delete_seen_anywhere_by(&self.db, after.id.as_str()).await?;
        }
        for old in &self.assignments {
            let new = store::tenants::partners::assignment_in(&self.db, &old.tenant_id, &old.user_id)
                .await?
                .found()?;
            if new.roles != old.roles || after.active != before.active {
                let event = outsiders::changed(old, &new, "the account was changed at its home");
                let host = self.db.tenant(&old.tenant_id).await?;
                outsiders::tell(ctx, &host, event.with("active", after.active)).await?;
            }
        }
        Ok(())
    }

    /// Before the account's row goes, and its assignments with it.
    pub async fn follow_removal(&self, ctx: &Ctx, user: &User) -> Result<()> {
        store::directory::links::delete_seen_anywhere_by(&self.db, user.id.as_str()).await?;
        for assignment in &self.assignments {
            let event = outsiders::ended(assignment, "the account was removed at its home");
            outsiders::tell(ctx, &self.db.tenant(&assignment.tenant_id).await?, event).await?;
        }
        outsiders::delete_storage(&self.db, &user.tenant_id, Some(&user.id), ctx.now).await
    }
}
