//! Engagements: a customer's consent that a partner may work in it. Both sides' logs hear of a change.

use partywall_model::{
    ids::TenantId, partners::Engagement, projects::ProjectSet, scope::CrossTenant, tenants::TenantKind,
};
use partywall_store::Effect;

use crate::{audit::Author, notifications, prelude::*, projects};

pub(crate) const JOINED: CrossTenant =
    cross_tenant!("engagements and assignments join the caller's tenant and one other");

#[derive(Debug, Default, Deserialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct EngagementTerms {
    /// The ceiling for every assignment.
    #[serde(default)]
    pub project_ids: ProjectSet,
    pub expires_at: Option<Time>,
}

/// Tells the other side's log what was done, without saying who in the caller's tenant did it.
pub(crate) async fn tell_other_side(ctx: &Ctx, db: &Db, event: Event) -> Result<()> {
    let (_, config) = store::tenants::get(db).await?.found()?;
    Author::system(ctx.now).record(db, &config.security, [event]).await
}

pub async fn engage(ctx: &Ctx, partner: &TenantId, terms: EngagementTerms) -> Result<Engagement> {
    let access = ctx.authorize_on(Permission::PartnerManage, Action::Update, partner.as_str()).await?;
    let customer = access.tenant();
    if customer.kind != TenantKind::Customer {
        return Err(Code::InvalidState.says("Only a customer engages partners"));
    }
    ctx.now.require_future("expiresAt", terms.expires_at)?;
    let ceiling = projects::to_grant(&access, &terms.project_ids)?;
    let tx = ctx.pw.store.write_across(JOINED).await?;
    let (own_db, partner_db) = (tx.tenant(&customer.id).await?, tx.tenant(partner).await?);
    let found = store::tenants::get(&partner_db).await?;
    let (firm, _) = found.filter(|(tenant, _)| tenant.kind == TenantKind::Partner).found()?;
    let mut before = store::partners::engagement_between(&tx, &customer.id, partner).await?;
    // An engagement that ran out has ended, and a new one does not revive its assignments.
    if before.take_if(|engagement| ctx.now.is_past(engagement.expires_at)).is_some() {
        store::partners::delete_engagement(&own_db, partner).await?;
    }
    store::partners::put_engagement(&own_db, partner, &ceiling, terms.expires_at, ctx.now).await?;
    let engagement = store::partners::engagement_between(&tx, &customer.id, partner).await?.found()?;
    if before.is_none() {
        notifications::engaged(ctx, &partner_db, &firm, customer).await?;
    }
    access.record(&own_db, [Event::on("engagement.put", partner).change(&before, &engagement)]).await?;
    tell_other_side(ctx, &partner_db, Event::on("engagement.put", &customer.id).change(&before, &engagement))
        .await?;
    tx.commit(Effect::Access).await?;
    Ok(engagement)
}

/// Ends the engagement and every assignment under it.
pub async fn end(ctx: &Ctx, partner: &TenantId) -> Result<()> {
    let access = ctx.authorize_on(Permission::PartnerManage, Action::Revoke, partner.as_str()).await?;
    let customer = &access.tenant().id;
    let tx = ctx.pw.store.write_across(JOINED).await?;
    let own_db = tx.tenant(customer).await?;
    let before = store::partners::engagement_between(&tx, customer, partner).await?.found()?;
    let partner_db = tx.tenant(partner).await?;
    store::partners::delete_engagement(&own_db, partner).await?;
    access.record(&own_db, [Event::on("engagement.end", partner).with("before", &before)]).await?;
    tell_other_side(ctx, &partner_db, Event::on("engagement.end", customer)).await?;
    tx.commit(Effect::Access).await
}

/// A customer's partners.
pub async fn list(ctx: &Ctx, page: &PageQuery) -> Result<Page<Engagement>> {
    let access = ctx.authorize(Permission::PartnerManage, Action::Survey).await?;
    let (pager, db) = (access.pager("partners", page)?, ctx.pw.store.read_across(JOINED));
    let engagements =
        store::partners::partners_of(&db, &access.tenant().id, pager.after(), pager.fetch()).await?;
    Ok(pager.page(engagements, |engagement| engagement.partner_tenant_id.clone()))
}

/// A partner's clients, to which it may assign its staff.
pub async fn clients(ctx: &Ctx, page: &PageQuery) -> Result<Page<Engagement>> {
    let access = ctx.authorize(Permission::UserManage, Action::Read).await?;
    let (pager, db) = (access.pager("clients", page)?, ctx.pw.store.read_across(JOINED));
    let engagements =
        store::partners::clients_of(&db, &access.tenant().id, ctx.now, pager.after(), pager.fetch()).await?;
    Ok(pager.page(engagements, |engagement| engagement.tenant_id.clone()))
}
