//! The end of a tenant. All that is left is its audit log, until that log's own retention ends.

use partywall_model::ids::TenantId;
use partywall_store::{
    Across, Effect, Tx,
    lifecycle::{catalog::Catalog, rows},
};

use super::{OPERATOR, retention};
use crate::{directory::outsiders, prelude::*, runtime::audit_log::Author};

const KEPT: &[&str] = &["audit", "audit_checkpoints"];

#[derive(Debug, Deserialize, ToSchema)]
pub struct Erasure {
    /// The organization's slug, against erasing the wrong one.
    pub confirm: String,
}

#[derive(Debug, Serialize, ToSchema)]
pub struct Erased {
    pub id: TenantId,
    pub rows: u64,
}

/// Does at once what the next sweep would.
pub async fn erase(ctx: &Ctx, id: &TenantId, erasure: Erasure) -> Result<Erased> {
    let access = ctx.at_path(id)?.authorize_on(Permission::TenantManage, Action::Delete, id.as_str()).await?;
    if erasure.confirm != access.tenant().slug {
        return Err(Error::invalid("confirm must be the slug of the organization to erase"));
    }
    let tx = access.write_across(OPERATOR).await?;
    erase_within(tx, &ctx.pw, &ctx.author_with(&access.grant.roles), id).await
}

pub(super) async fn erase_if_due(pw: &Partywall, author: &Author, id: &TenantId) -> Result<Erased> {
    erase_within(pw.store.write_across(OPERATOR).await?, pw, author, id).await
}

/// Everything is checked inside the transaction, so a hold or a change of status that has been
/// acknowledged always wins.
async fn erase_within(tx: Tx<Across>, pw: &Partywall, author: &Author, id: &TenantId) -> Result<Erased> {
    let refused = |message: String| {
        Code::InvalidState.with_message(message).audited_as(Event::on(AuditAction::TenantErase, id))
    };
    let db = tx.tenant(id).await?;
    let (tenant, config) = store::tenants::get(&db).await?.found()?;
    let rules = retention::rules(&db).await?;
    if rules.hold_since.is_some() {
        return Err(refused("The organization is under a legal hold".into()));
    }
    match retention::erase_after(&tenant, &rules) {
        None => return Err(refused("Only an organization whose status is `deleted` can be erased".into())),
        Some(time) if time > author.now => {
            return Err(refused(format!("The grace period lasts until {time}")));
        }
        Some(_) => {}
    }
    tx.lift_time_limits().await?;
    let catalog = Catalog::read(&tx).await?;
    let mut joined = rows::joined_tenants(&tx, &catalog, id).await?;
    joined.retain(|other| *other != pw.platform);
    for other in joined {
        let event =
            Event::on(AuditAction::OutsideAccessEnd, id).with("reason", "the other organization was erased");
        author.record_in(&tx.tenant(&other).await?, [event]).await?;
    }
    outsiders::delete_storage(&tx, id, None, author.now).await?;
    let rows = rows::erase(&tx, &catalog, id, KEPT).await?;
    let event = Event::on(AuditAction::TenantErase, id).with("slug", &tenant.slug).with("rows", rows);
    author.record(&db, &config.security, [event.clone()]).await?;
    author.record_in(&tx.tenant(&pw.platform).await?, [event]).await?;
    tx.commit(Effect::Access).await?;
    if let Err(error) = pw.store.scrub().await {
        tracing::warn!(%error, "erased rows stay in the write-ahead log until it is reused");
    }
    Ok(Erased { id: id.clone(), rows })
}
