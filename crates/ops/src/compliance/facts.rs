//! Gathers the facts of a tenant's own state.

use std::collections::BTreeMap;

use partywall_model::{
    compliance::{
        assess::days_between,
        facts::{Facts, IdleUsers, KeyFacts, OutsideAccess, OutsideAccessKind, SecurityFacts, UserFacts},
    },
    roles::{HeldIn, Role, permissions_of},
};

use crate::{audit, prelude::*};

const USERS_AT_ONCE: usize = 1000;

pub(super) async fn gather(access: &Access, now: Time, verify_audit: bool) -> Result<Facts> {
    let db = access.read();
    let security = &access.state.config.security;
    let keys = store::clients::api_keys::list(&db, "", usize::MAX).await?;
    let api_keys = keys.iter().filter(|key| !now.is_past(key.expires_at)).map(|key| KeyFacts {
        age_days: days_between(key.created_at, now),
        idle_days: days_between(key.last_used_at.unwrap_or(key.created_at), now),
        expires_in_days: key.expires_at.map(|expiry| days_between(now, expiry)),
    });
    let audit_chain_valid = match verify_audit {
        true => Some(audit::verify_chain(&access.ctx.pw, &db, Vec::new()).await?.valid),
        false => None,
    };
    Ok(Facts {
        api_keys: api_keys.collect(),
        users: users(access, &db, now).await?,
        outside_access: outside_access(access, now).await?,
        security: SecurityFacts {
            mfa_required: security.mfa_required,
            has_ip_allowlist: !security.ip_allowlist.is_empty(),
            pinned_sessions_only: security.pinned_sessions_only,
            session_lifetime_minutes: security.session_lifetime_minutes,
            audit_retention_days: security.audit_retention_days,
        },
        audit_chain_valid,
    })
}

async fn users(access: &Access, db: &Db, now: Time) -> Result<UserFacts> {
    let active = store::directory::users::Filter { active: Some(true), ..Default::default() };
    let mut facts = UserFacts::default();
    let mut idle = BTreeMap::new();
    let mut after = String::new();
    loop {
        let users = store::directory::users::list(db, &active, &after, USERS_AT_ONCE).await?;
        for user in &users {
            let admin =
                permissions_of(&user.roles, &access.state.roles, HeldIn::Home).has(Permission::UserManage);
            facts.active += 1;
            facts.with_second_factor += usize::from(user.mfa_enabled);
            facts.admins += usize::from(admin);
            facts.admins_without_second_factor += usize::from(admin && !user.mfa_enabled);
            facts.compliance_managers += usize::from(user.roles.contains(&Role::ComplianceManager));
            *idle.entry(days_between(user.last_sign_in_at.unwrap_or(user.created_at), now)).or_default() += 1;
        }
        let Some(last) = users.get(USERS_AT_ONCE - 1) else { break };
        after = text::fold(&last.email);
    }
    facts.idle = idle.into_iter().map(|(days, count)| IdleUsers { days, count }).collect();
    Ok(facts)
}

async fn outside_access(access: &Access, now: Time) -> Result<Vec<OutsideAccess>> {
    let db = access.ctx.pw.store.read_across(cross_tenant!("engagements and assignments join two tenants"));
    let tenant = &access.tenant().id;
    let engagements = store::tenants::partners::partners_of(&db, tenant, "", usize::MAX).await?;
    let assignments = store::tenants::partners::outsiders(&db, tenant, now, "", usize::MAX).await?;
    Ok((engagements.iter().map(|each| (OutsideAccessKind::Engagement, each.expires_at)))
        .chain(assignments.iter().map(|each| (OutsideAccessKind::Assignment, each.expires_at)))
        .filter(|(_, expiry)| !now.is_past(*expiry))
        .map(|(kind, expiry)| OutsideAccess {
            kind,
            expires_in_days: expiry.map(|end| days_between(now, end)),
        })
        .collect())
}
