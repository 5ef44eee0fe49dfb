//! Engagements: a customer's consent that a partner may work in it. Both sides' logs hear of a change.

use partywall_model::{
    ids::TenantId,
    json,
    partners::Engagement,
    projects::ProjectSet,
    role_rules,
    roles::{Role, Roles},
    tenants::TenantKind,
};
use partywall_store::{Effect, tenants::partners::NewEngagement};

use crate::{
    access::{
        grants,
        grants::{JOINED, rejecting},
    },
    delivery::notifications,
    directory::outsiders,
    prelude::*,
    runtime::etag::IfMatch,
};

#[derive(Debug, Default, Deserialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct EngagementTerms {
    /// The ceiling for every assignment.
    #[serde(default)]
    pub project_ids: ProjectSet,
    /// The most that the partner may assign: `["partner_user"]` admits it to read only. Null allows both
    /// partner roles. Left out, it stays as it is.
    #[serde(default, deserialize_with = "json::present")]
    #[schema(value_type = Option<Vec<Role>>)]
    pub roles: Option<Option<Roles>>,
    pub expires_at: Option<Time>,
}

pub async fn engage(
    ctx: &Ctx,
    partner: &TenantId,
    terms: EngagementTerms,
    if_match: &IfMatch,
) -> Result<Engagement> {
    let access = ctx.authorize_on(Permission::PartnerManage, Action::Update, partner.as_str()).await?;
    let customer = access.tenant();
    if customer.kind != TenantKind::Customer {
        return Err(Code::InvalidState.with_message("Only a customer engages partners"));
    }
    ctx.now.require_future("expiresAt", terms.expires_at)?;
    if !terms.roles.iter().flatten().flatten().all(Role::is_partner) {
        return Err(Error::invalid("roles may name only partner_admin and partner_user"));
    }
    let projects = grants::to_grant(&access, &terms.project_ids)?;
    let tx = access.write_across(JOINED).await?;
    let own_db = tx.tenant(&customer.id).await?;
    let partner_db = tx.tenant(partner).await?;
    let found = store::tenants::get(&partner_db).await?;
    let (firm, _) = found.filter(|(tenant, _)| tenant.kind == TenantKind::Partner).found()?;
    let mut before = store::tenants::partners::engagement_between(&tx, &customer.id, partner).await?;
    if_match.check_against(before.as_ref())?;
    // A program that knows nothing of `roles` must not lift that limit by changing another.
    let roles = terms.roles.unwrap_or_else(|| before.as_ref().and_then(|before| before.roles.clone()));
    // An engagement that ran out has ended, and a new one does not revive its assignments.
    if before.take_if(|engagement| ctx.now.is_past(engagement.expires_at)).is_some() {
        store::tenants::partners::delete_engagement(&own_db, partner).await?;
    }
    let event = Event::on(AuditAction::EngagementPut, partner);
    if let Some(before) = &before {
        rejecting(&event, role_rules::can_change_within(&access.grant, &before.project_ids))?;
    }
    let staff_before = store::tenants::partners::assignments_from(&tx, &customer.id, partner).await?;
    let new =
        NewEngagement { partner, projects: &projects, roles: roles.as_ref(), expires_at: terms.expires_at };
    store::tenants::partners::put_engagement(&own_db, &new, ctx.now).await?;
    let engagement =
        store::tenants::partners::engagement_between(&tx, &customer.id, partner).await?.found()?;
    if before.is_none() {
        notifications::engaged(ctx, &partner_db, &firm, customer).await?;
    }
    let mut events = vec![event.change(&before, &engagement)];
    let staff = store::tenants::partners::assignments_from(&tx, &customer.id, partner).await?;
    for (old, new) in staff_before.iter().zip(&staff) {
        if new.is_wider_than(old) {
            store::directory::links::delete_seen(&partner_db, &new.user_id).await?;
        }
        if new.roles != old.roles || new.project_ids != old.project_ids {
            events.push(outsiders::changed(old, new, "the engagement was changed"));
        }
    }
    access.record(&own_db, events).await?;
    let told = Event::on(AuditAction::EngagementPut, &customer.id).change(&before, &engagement);
    outsiders::tell(ctx, &partner_db, told).await?;
    tx.commit(Effect::Access).await?;
    Ok(engagement)
}

/// Ends the engagement and every assignment under it.
pub async fn end(ctx: &Ctx, partner: &TenantId, if_match: &IfMatch) -> Result<()> {
    let access = ctx.authorize_on(Permission::PartnerManage, Action::Revoke, partner.as_str()).await?;
    let customer = &access.tenant().id;
    let tx = access.write_across(JOINED).await?;
    let own_db = tx.tenant(customer).await?;
    let before = store::tenants::partners::engagement_between(&tx, customer, partner).await?.found()?;
    if_match.check_against(Some(&before))?;
    let event = Event::on(AuditAction::EngagementEnd, partner).with("before", &before);
    rejecting(&event, role_rules::can_change_within(&access.grant, &before.project_ids))?;
    let partner_db = tx.tenant(partner).await?;
    let staff = store::tenants::partners::assignments_from(&tx, customer, partner).await?;
    let mut events: Vec<Event> =
        staff.iter().map(|each| outsiders::ended(each, "the engagement was ended")).collect();
    events.push(event);
    store::tenants::partners::delete_engagement(&own_db, partner).await?;
    access.record(&own_db, events).await?;
    outsiders::tell(ctx, &partner_db, Event::on(AuditAction::EngagementEnd, customer)).await?;
    tx.commit(Effect::Access).await
}

/// Also one that has expired.
pub async fn get(ctx: &Ctx, partner: &TenantId) -> Result<Engagement> {
    let access = ctx.authorize_on(Permission::PartnerManage, Action::ListRevocable, partner.as_str()).await?;
    let db = ctx.pw.store.read_across(JOINED);
    store::tenants::partners::engagement_between(&db, &access.tenant().id, partner).await?.found()
}

/// A customer's partners.
pub async fn list(ctx: &Ctx, page: &PageQuery) -> Result<Page<Engagement>> {
    let access = ctx.authorize(Permission::PartnerManage, Action::ListRevocable).await?;
    let pager = access.pager("partners", page)?;
    let db = ctx.pw.store.read_across(JOINED);
    let engagements =
        store::tenants::partners::partners_of(&db, &access.tenant().id, pager.after(), pager.fetch()).await?;
    Ok(pager.page(engagements, |engagement| engagement.partner_tenant_id.clone()))
}

/// A partner's clients, to which it may assign its staff.
pub async fn clients(ctx: &Ctx, page: &PageQuery) -> Result<Page<Engagement>> {
    let access = ctx.authorize(Permission::UserManage, Action::Read).await?;
    let pager = access.pager("clients", page)?;
    let db = ctx.pw.store.read_across(JOINED);
    let engagements =
        store::tenants::partners::clients_of(&db, &access.tenant().id, ctx.now, pager.after(), pager.fetch())
            .await?;
    Ok(pager.page(engagements, |engagement| engagement.tenant_id.clone()))
}
