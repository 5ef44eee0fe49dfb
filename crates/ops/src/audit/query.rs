//! Reading the audit log.

use std::collections::HashMap;

use partywall_model::{
    audit::{Entry, Outcome},
    ids::TenantId,
    scope::Selector,
    time::DAY,
};

use crate::{prelude::*, runtime::paging::Pager};

#[derive(Clone, Debug, Default, Deserialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct AuditFilter {
    pub action: Option<String>,
    pub outcome: Option<Outcome>,
    pub actor_id: Option<String>,
    pub target: Option<String>,
    pub since: Option<Time>,
    pub until: Option<Time>,
}

/// Newest first.
pub async fn list(ctx: &Ctx, filter: &AuditFilter, page: &PageQuery) -> Result<Page<Entry>> {
    let filter = store::audit::Filter {
        action: filter.action.as_deref(),
        outcome: filter.outcome,
        actor_id: filter.actor_id.as_deref(),
        target: filter.target.as_deref(),
        since: filter.since,
        until: filter.until,
    };
    if ctx.tenant == Selector::All {
        return list_across(ctx, &filter, page).await;
    }
    let access = ctx.authorize(Permission::AuditRead, Action::Read).await?;
    let pager = access.pager("audit", page)?;
    let before = pager.after().parse().unwrap_or(i64::MAX);
    let rows = store::audit::list(&access.read(), &filter, before, pager.fetch()).await?;
    Ok(pager.page(rows.into_iter().map(Entry::from).collect(), |entry| entry.seq))
}

/// Merges the tenants by time, which a list that takes them in turn could not.
async fn list_across(ctx: &Ctx, filter: &store::audit::Filter<'_>, page: &PageQuery) -> Result<Page<Entry>> {
    let pager = Pager::new(&ctx.pw, "audit", "all", page)?;
    let start = (i64::MAX, TenantId::from(store::LAST_KEY), i64::MAX);
    let (millis, tenant, seq) = serde_json::from_str(pager.after()).unwrap_or(start);
    let mut position = (Time::from_millis(millis), tenant, seq);
    let mut entries = Vec::new();
    // Partner staff hold only partner roles in their clients, and none of those reads the log.
    let mut more = ctx.spanned_tenants().await?.is_none();
    let db = ctx
        .pw
        .store
        .read_across(cross_tenant!("each entry's tenant is authorized before the entry is shown"));
    let mut allowed: HashMap<TenantId, bool> = HashMap::new();
    while more && entries.len() < pager.fetch() {
        let rows = store::audit::list_across(&db, filter, &position, pager.fetch()).await?;
        more = rows.len() == pager.fetch();
        for row in rows {
            position = (row.time, row.tenant_id.clone(), row.seq);
            if !allowed.contains_key(&row.tenant_id) {
                allowed.insert(row.tenant_id.clone(), may_read(ctx, &row.tenant_id).await?);
            }
            if allowed.get(&row.tenant_id) == Some(&true) {
                entries.push(Entry::from(row));
            }
        }
    }
    Ok(pager.page(entries, |entry| serde_json::json!([entry.time.millis(), entry.tenant_id, entry.seq])))
}

async fn may_read(ctx: &Ctx, tenant: &TenantId) -> Result<bool> {
    let Some(admitted) = ctx.admit_spanned(tenant).await? else { return Ok(false) };
    let Ok(access) = admitted.authorize(Permission::AuditRead, Action::Read, None).await else {
        return Ok(false);
    };
    access.note_visit(&access.permission).await.map(|()| true)
}

#[derive(Debug, Serialize, ToSchema)]
pub struct DayOfActivity {
    /// Midnight, UTC.
    pub day: Time,
    pub success: i64,
    pub denied: i64,
}

/// The number of entries on each of the last 14 days, oldest first.
pub async fn activity(ctx: &Ctx) -> Result<Page<DayOfActivity>> {
    let access = ctx.authorize(Permission::AuditRead, Action::Read).await?;
    let first = Time::from_millis(ctx.now.millis() - ctx.now.millis() % 86_400_000) - DAY * 13;
    let counts = store::audit::daily_counts(&access.read(), first).await?;
    let count =
        |day, outcome| counts.iter().find(|row| (row.0, row.1) == (day, outcome)).map_or(0, |row| row.2);
    let days = (0..14).map(|offset| first + DAY * offset).map(|day| DayOfActivity {
        day,
        success: count(day, Outcome::Success),
        denied: count(day, Outcome::Denied),
    });
    Ok(Page { items: days.collect(), next_cursor: None })
}
