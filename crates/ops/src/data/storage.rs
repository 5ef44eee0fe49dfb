//! Key-value storage. Whose `private` and `user` items are meant comes from the credential alone.

use partywall_model::{
    billing::Meter,
    records::{StorageItem, Tier},
};
use partywall_store::data::storage::Owner;
use serde_json::value::RawValue;

use crate::{access::Resource, prelude::*, runtime::etag::IfMatch};

const MAX_PATH_BYTES: usize = 512;

#[derive(Debug, Deserialize, ToSchema)]
pub struct StorageValue {
    #[schema(value_type = Value)]
    pub value: Box<RawValue>,
}

#[derive(Clone, Debug, Default, Deserialize, ToSchema)]
pub struct StorageFilter {
    /// Lists only paths that start with this.
    pub prefix: Option<String>,
}

fn owner(ctx: &Ctx, tier: Tier) -> Result<Owner<'_>> {
    let principal = ctx.principal();
    match (tier, &principal.app_id, &principal.user) {
        (Tier::Shared, ..) => Ok(Owner::default()),
        (Tier::Private, Some(app), _) if !principal.app_unproven => Ok(Owner { app: app.as_str(), user: "" }),
        (Tier::User, Some(app), Some(user)) => Ok(Owner { app: app.as_str(), user: user.id.as_str() }),
        (Tier::Private, ..) => {
            Err(Error::denied("The private tier needs a token that an app got with its secret"))
        }
        (Tier::User, ..) => Err(Error::denied("The user tier needs an app's access token for a user")),
    }
}

/// What policies see: the path as the id, and the tier among the properties.
fn properties(tier: Tier) -> Result<Box<RawValue>> {
    RawValue::from_string(format!(r#"{{"tier":"{tier}"}}"#)).map_err(Error::internal)
}

async fn permit(ctx: &Ctx, action: Action) -> Result<Access> {
    let admitted = ctx.admit().await?;
    admitted.grant.require_tenant_wide()?;
    admitted
        .permit(
            if action == Action::Read { Permission::StorageRead } else { Permission::StorageWrite }.as_str(),
            action,
        )
        .await
}

async fn check(access: &Access, action: Action, tier: Tier, path: &str) -> Result<()> {
    let odd = |segment: &str| matches!(segment, "" | "." | "..") || segment.contains(char::is_control);
    if path.len() > MAX_PATH_BYTES || path.split('/').any(odd) {
        return Err(Error::invalid(format!(
            "A path has at most {MAX_PATH_BYTES} bytes, no control characters, and no segment that is empty, `.` or `..`"
        )));
    }
    access
        .check(
            action,
            Resource { kind: "storage", id: Some(path), project: None, properties: Some(&properties(tier)?) },
        )
        .await
}

pub async fn get(ctx: &Ctx, tier: Tier, path: &str) -> Result<StorageItem> {
    let access = permit(ctx, Action::Read).await?;
    let owner = owner(ctx, tier)?;
    check(&access, Action::Read, tier, path).await?;
    store::data::storage::get(&access.read(), owner, path).await?.found()
}

/// By path.
pub async fn list(
    ctx: &Ctx,
    tier: Tier,
    filter: &StorageFilter,
    page: &PageQuery,
) -> Result<Page<StorageItem>> {
    let access = permit(ctx, Action::Read).await?;
    let owner = owner(ctx, tier)?;
    let list = format!("storage {} {}", owner.app, owner.user);
    let properties = properties(tier)?;
    let pager = access.pager(&list, page)?;
    let prefix = filter.prefix.as_deref().unwrap_or_default();
    let mut found = Vec::new();
    let mut after = pager.after().to_owned();
    loop {
        let rows = store::data::storage::list(&access.read(), owner, prefix, &after, pager.fetch()).await?;
        let next = rows.get(pager.fetch() - 1).map(|last| last.path.clone());
        let described = rows.into_iter().map(|item| (item, &*properties)).collect();
        let visible =
            access.visible("storage", described, |(item, properties): &(StorageItem, &RawValue)| Resource {
                id: Some(&item.path),
                properties: Some(properties),
                ..Resource::default()
            });
        found.extend(visible.await?.into_iter().map(|(item, _)| item));
        let Some(next) = next.filter(|_| found.len() < pager.fetch()) else {
            return Ok(pager.page(found, |item| item.path.clone()));
        };
        after = next;
        tokio::task::yield_now().await;
    }
}

pub async fn put(
    ctx: &Ctx,
    tier: Tier,
    path: &str,
    input: StorageValue,
    if_match: &IfMatch,
) -> Result<StorageItem> {
    let access = permit(ctx, Action::Update).await?;
    let owner = owner(ctx, tier)?;
    check(&access, Action::Update, tier, path).await?;
    let tx = access.write_data().await?;
    let before = store::data::storage::get(&tx, owner, path).await?;
    if_match.check(before.as_ref().map(|item| item.version))?;
    let (version, size) = before.map_or((0, 0), |item| (item.version, item.size()));
    let item =
        StorageItem { path: path.to_owned(), value: input.value, version: version + 1, updated_at: ctx.now };
    access.meter(&tx, Meter::StorageBytes, item.size() - size).await?;
    store::data::storage::put(&tx, owner, &item).await?;
    access
        .commit_data(
            tx,
            Event::on(AuditAction::StoragePut, path).with("tier", tier).with("version", item.version),
        )
        .await?;
    Ok(item)
}

pub async fn delete(ctx: &Ctx, tier: Tier, path: &str, if_match: &IfMatch) -> Result<()> {
    let access = permit(ctx, Action::Delete).await?;
    let owner = owner(ctx, tier)?;
    check(&access, Action::Delete, tier, path).await?;
    let tx = access.write_data().await?;
    let item = store::data::storage::get(&tx, owner, path).await?.found()?;
    if_match.check(Some(item.version))?;
    access.meter(&tx, Meter::StorageBytes, -item.size()).await?;
    store::data::storage::delete(&tx, owner, path).await?;
    access.commit_data(tx, Event::on(AuditAction::StorageDelete, path).with("tier", tier)).await
}
