//! How long a tenant's deleted records, and the deleted tenant itself, are kept; and the legal hold
//! that keeps everything.

use partywall_model::{
    ids::TenantId,
    tenants::{Tenant, TenantStatus},
    time::DAY,
};
use partywall_store::lifecycle::{retention as stored, retention::Rules};

use crate::{
    prelude::*,
    runtime::{
        etag,
        etag::{IfMatch, Versioned},
    },
};

const DEFAULT_DAYS: i64 = 30;
const MAX_DAYS: u32 = 36_525;

#[derive(Debug, Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct Retention {
    /// How long a deleted record can be restored.
    pub deleted_record_days: i64,
    /// How long the organization is kept once its status is `deleted`.
    pub erasure_grace_days: i64,
    /// When the grace period of a deleted organization ends.
    pub erase_after: Option<Time>,
    pub legal_hold: Option<LegalHold>,
}

impl Versioned for Retention {
    fn version(&self) -> i64 {
        etag::digest(&(self.deleted_record_days, self.erasure_grace_days))
    }
}

#[derive(Debug, Serialize, ToSchema)]
pub struct LegalHold {
    pub since: Time,
    pub reason: String,
}

/// What is left out stays as it is.
#[derive(Debug, Default, Deserialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct RetentionChange {
    pub deleted_record_days: Option<u32>,
    /// Needs `tenant.manage`.
    pub erasure_grace_days: Option<u32>,
}

#[derive(Debug, Deserialize, ToSchema)]
pub struct NewLegalHold {
    /// The organization's admins can read this.
    pub reason: String,
}

pub(super) async fn rules(db: &Db) -> Result<Rules> {
    Ok(stored::get(db).await?.unwrap_or(Rules {
        deleted_record_days: DEFAULT_DAYS,
        erasure_grace_days: DEFAULT_DAYS,
        hold_since: None,
        hold_reason: None,
    }))
}

pub(super) fn days(count: i64) -> std::time::Duration {
    DAY * u32::try_from(count).unwrap_or(MAX_DAYS)
}

pub(super) fn erase_after(tenant: &Tenant, rules: &Rules) -> Option<Time> {
    (tenant.status == TenantStatus::Deleted)
        .then(|| tenant.status_changed_at + days(rules.erasure_grace_days))
}

fn shown(tenant: &Tenant, rules: Rules) -> Retention {
    Retention {
        deleted_record_days: rules.deleted_record_days,
        erasure_grace_days: rules.erasure_grace_days,
        erase_after: erase_after(tenant, &rules),
        legal_hold: rules
            .hold_since
            .map(|since| LegalHold { since, reason: rules.hold_reason.unwrap_or_default() }),
    }
}

pub async fn retention(ctx: &Ctx) -> Result<Retention> {
    let access = ctx.authorize(Permission::SecurityManage, Action::Read).await?;
    Ok(shown(access.tenant(), rules(&access.read()).await?))
}

pub async fn set_retention(ctx: &Ctx, change: RetentionChange, if_match: &IfMatch) -> Result<Retention> {
    let RetentionChange { deleted_record_days, erasure_grace_days } = change;
    let permission =
        if erasure_grace_days.is_some() { Permission::TenantManage } else { Permission::SecurityManage };
    let access = ctx.authorize(permission, Action::Update).await?;
    for (name, days) in [("deletedRecordDays", deleted_record_days), ("erasureGraceDays", erasure_grace_days)]
    {
        if days > Some(MAX_DAYS) {
            return Err(Error::invalid(format!("{name} must be from 0 to {MAX_DAYS} (100 years)")));
        }
    }
    let summary = |rules: &Rules| serde_json::json!({"deletedRecordDays": rules.deleted_record_days, "erasureGraceDays": rules.erasure_grace_days});
    let tx = access.write().await?;
    if_match.check_against(Some(&shown(access.tenant(), rules(&tx).await?)))?;
    let mut rules = rules(&tx).await?;
    let before = summary(&rules);
    rules.deleted_record_days = deleted_record_days.map_or(rules.deleted_record_days, i64::from);
    rules.erasure_grace_days = erasure_grace_days.map_or(rules.erasure_grace_days, i64::from);
    stored::put(&tx, &rules).await?;
    let event = Event::on(AuditAction::RetentionUpdate, &access.tenant().id).change(before, summary(&rules));
    access.commit_data(tx, event).await?;
    Ok(shown(access.tenant(), rules))
}

pub async fn place_hold(ctx: &Ctx, id: &TenantId, hold: NewLegalHold) -> Result<Retention> {
    let access = ctx.at_path(id)?.authorize_on(Permission::TenantManage, Action::Update, id.as_str()).await?;
    let reason = text::line("reason", &hold.reason, 500)?;
    let tx = access.write().await?;
    let (tenant, _) = store::tenants::get(&tx).await?.found()?;
    let mut rules = rules(&tx).await?;
    rules.hold_since = rules.hold_since.or(Some(ctx.now));
    rules.hold_reason = Some(reason.clone());
    stored::put(&tx, &rules).await?;
    access.commit_data(tx, Event::on(AuditAction::LegalHoldPlace, id).with("reason", reason)).await?;
    Ok(shown(&tenant, rules))
}

pub async fn release_hold(ctx: &Ctx, id: &TenantId) -> Result<()> {
    let access = ctx.at_path(id)?.authorize_on(Permission::TenantManage, Action::Delete, id.as_str()).await?;
    let tx = access.write().await?;
    let rules = rules(&tx).await?;
    let since = rules.hold_since.found()?;
    stored::put(&tx, &Rules { hold_since: None, hold_reason: None, ..rules }).await?;
    access.commit_data(tx, Event::on(AuditAction::LegalHoldRelease, id).with("since", since)).await
}
