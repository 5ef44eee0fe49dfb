//! Collections: where records live, who may read and write them, and what they must look like.

use partywall_model::{
    permissions::Permissions,
    records::{Collection, DataScope},
};
use serde_json::value::RawValue;

use crate::{
    access::Admitted,
    prelude::*,
    runtime::{etag::IfMatch, schemas::Schema},
};

const MAX_COLLECTIONS: usize = 200;

#[derive(Debug, Deserialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct Declaration {
    pub scope: DataScope,
    /// `edm.read` unless given.
    pub read_permission: Option<String>,
    /// `edm.write` unless given.
    pub write_permission: Option<String>,
    /// Checked on every write from now on.
    #[schema(value_type = Option<Value>)]
    pub schema: Option<Box<RawValue>>,
}

impl Declaration {
    fn named(self, name: &str) -> Result<Collection> {
        let plain = Collection::plain(&text::identifier("The collection's name", name)?);
        let read_permission = self.read_permission.unwrap_or(plain.read_permission);
        let write_permission = self.write_permission.unwrap_or(plain.write_permission);
        let both = Permissions::parse([&read_permission, &write_permission])?;
        // Platform support holds these two, and reaches no tenant's data.
        if let Some(permission) = both.first_of(&[Permission::UserRead, Permission::AuditRead]) {
            return Err(Error::invalid(format!(
                "{permission} cannot guard records; use edm.read or one of your own"
            )));
        }
        if Permission::parse(&write_permission).is_some() && write_permission.ends_with(".read") {
            return Err(Error::invalid("writePermission must not be one that read-only roles hold"));
        }
        self.schema.as_deref().map(Schema::compile).transpose()?;
        Ok(Collection {
            name: plain.name,
            scope: self.scope,
            read_permission,
            write_permission,
            schema: self.schema,
        })
    }
}

fn require_all_projects(access: &Access) -> Result<()> {
    if !access.grant.projects.is_all() {
        return Err(Error::denied(
            "A collection spans the organization, and you are limited to certain projects",
        ));
    }
    Ok(())
}

pub async fn declare(
    ctx: &Ctx,
    name: &str,
    declaration: Declaration,
    if_match: &IfMatch,
) -> Result<Collection> {
    let access = ctx.authorize_on(Permission::ProjectManage, Action::Update, name).await?;
    let collection = declaration.named(name)?;
    let tx = access.write().await?;
    let all = store::data::collections::list(&tx).await?;
    let before = all.iter().find(|existing| existing.name == name);
    if_match.check_against(before)?;
    let has_records = store::data::records::any_in_collection(&tx, name).await?;
    require_all_projects(&access)?;
    if has_records {
        // Whoever changes a collection can open it to anyone, so they must have all of it already.
        let guarded = before.unwrap_or(&collection);
        access.require(&guarded.read_permission)?;
        access.require(&guarded.write_permission)?;
    }
    if before.is_none() && all.len() >= MAX_COLLECTIONS {
        return Err(Code::LimitExceeded
            .with_message(format!("An organization may have {MAX_COLLECTIONS} collections")));
    }
    if has_records && before.is_some_and(|before| before.scope != collection.scope) {
        return Err(Code::InvalidState.with_message("The collection has records, so its scope cannot change"));
    }
    store::data::collections::put(&tx, &collection).await?;
    let summary = |each: &Collection| Collection { schema: None, ..each.clone() };
    let event = Event::on(AuditAction::CollectionPut, name).change(before.map(summary), summary(&collection));
    access.commit(tx, event.with("hasSchema", collection.schema.is_some())).await?;
    Ok(collection)
}

/// Those that the caller may read, write or declare.
fn known_to(caller: &Admitted) -> impl Iterator<Item = &Collection> {
    let grant = &caller.grant;
    caller.state.collections.iter().map(|declared| &declared.collection).filter(move |collection| {
        let usable =
            [&collection.read_permission, &collection.write_permission, Permission::ProjectManage.as_str()];
        usable.iter().any(|permission| grant.permissions.has_named(permission))
            && (collection.scope == DataScope::Project || grant.require_tenant_wide().is_ok())
    })
}

pub async fn list(ctx: &Ctx, page: &PageQuery) -> Result<Page<Collection>> {
    let admitted = ctx.admit().await?;
    admitted.note_visit("collections").await?;
    Ok(admitted
        .pager("collections", page)?
        .page_of(known_to(&admitted).cloned(), |collection| collection.name.clone()))
}

pub async fn get(ctx: &Ctx, name: &str) -> Result<Collection> {
    let admitted = ctx.admit().await?;
    admitted.note_visit("collections").await?;
    known_to(&admitted).find(|collection| collection.name == name).cloned().found()
}

/// A built-in collection goes back to its defaults.
pub async fn delete(ctx: &Ctx, name: &str) -> Result<()> {
    let access = ctx.authorize_on(Permission::ProjectManage, Action::Delete, name).await?;
    let tx = access.write().await?;
    store::data::collections::list(&tx).await?.into_iter().find(|existing| existing.name == name).found()?;
    require_all_projects(&access)?;
    if store::data::records::any_in_collection(&tx, name).await? {
        return Err(Code::InvalidState
            .with_message("The collection still has records, or deleted ones that can be restored"));
    }
    store::data::collections::delete(&tx, name).await?;
    access.commit(tx, Event::on(AuditAction::CollectionDelete, name)).await
}
