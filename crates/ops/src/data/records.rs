//! Records: JSON documents in a collection, shared by the tenant's apps.
//!
//! A change is worked out, validated and put to the policies outside any transaction, and then
//! written only if the record is still the version that was judged.

use std::sync::Arc;

use partywall_model::{
    billing::Meter,
    ids::{RecordId, TenantId},
    json,
    records::{DataScope, Record},
    scope::Selector,
};
use partywall_store::{data::records::Range, limiter::Limiter};
use serde_json::value::RawValue;

use crate::{
    access::{Admitted, Resource, Span, TenantState, declared::Declared, policy::gate},
    prelude::*,
    runtime::etag::IfMatch,
    tenants::projects::project_exists,
};

const MAX_FILTERS: usize = 16;
const ROWS_AT_ONCE: usize = 200;

/// Writers of one record take turns on each node, so that they seldom have to try again.
pub(crate) type Locks = Limiter<(TenantId, RecordId)>;

#[derive(Debug, Deserialize, ToSchema)]
pub struct RecordData {
    #[schema(value_type = std::collections::HashMap<String, Value>)]
    pub data: Box<RawValue>,
}

/// A caller at one collection.
struct Opened {
    access: Access,
    state: Arc<TenantState>,
    index: usize,
}

fn resource(record: &Record) -> Resource<'_> {
    Resource {
        kind: "",
        id: Some(record.id.as_str()),
        project: record.project_id.as_ref(),
        properties: Some(&record.data),
    }
}

impl Opened {
    async fn new(admitted: Admitted, name: &str, action: Action) -> Result<Self> {
        let state = admitted.state.clone();
        let Some(index) = state.collections.iter().position(|declared| declared.collection.name == name)
        else {
            // Which collections exist is not for those who may use none.
            admitted.require(
                if action == Action::Read { Permission::EdmRead } else { Permission::EdmWrite }.as_str(),
            )?;
            return Err(Error::not_found());
        };
        let collection = &state.collections[index].collection;
        if let Selector::Named(_) = admitted.ctx.project {
            admitted.grant.select_project(&state.projects, &admitted.ctx.project)?;
        }
        if collection.scope == DataScope::Tenant {
            admitted.grant.require_tenant_wide()?;
        }
        let permission =
            if action == Action::Read { &collection.read_permission } else { &collection.write_permission };
        Ok(Self { access: admitted.permit(permission, action).await?, state, index })
    }

    fn declared(&self) -> &Declared {
        &self.state.collections[self.index]
    }

    fn name(&self) -> &str {
        &self.declared().collection.name
    }

    fn by_project(&self) -> bool {
        self.declared().collection.scope == DataScope::Project
    }

    /// Finds deleted records too, but none outside the caller's projects or the one that it names.
    async fn find(&self, id: &RecordId) -> Result<Record> {
        let access = &self.access;
        let record = store::data::records::get(&self.access.read(), self.name(), id).await?.found()?;
        if let Some(project) = &record.project_id {
            let named = if let Selector::Named(_) = access.ctx.project {
                &access.ctx.project
            } else {
                &Selector::All
            };
            access
                .grant
                .select_projects(&self.state.projects, named)?
                .iter()
                .any(|own| own.id == *project)
                .found()?;
        }
        Ok(record)
    }

    async fn check(&self, action: Action, record: &Record) -> Result<()> {
        self.access.check(action, Resource { kind: self.name(), ..resource(record) }).await
    }

    /// For a write whose reply shows content that the caller did not send.
    async fn check_readable(&self, record: &Record) -> Result<()> {
        let permission = &self.declared().collection.read_permission;
        self.access.require(permission)?;
        gate::check(
            &self.access,
            permission,
            Action::Read,
            Resource { kind: self.name(), ..resource(record) },
        )
        .await
    }

    async fn validate(&self, data: &RawValue) -> Result<()> {
        if !json::is_object(data) {
            return Err(Error::invalid("data must be a JSON object"));
        }
        if data.get().len() > json::MAX_BYTES {
            return Err(Code::TooLarge.with_message("A record may have at most 1 MiB"));
        }
        self.declared().validate(data).await
    }

    fn event(&self, action: AuditAction, record: &Record) -> Event {
        let event =
            Event::on(action, &record.id).with("collection", self.name()).with("version", record.version);
        record.project_id.iter().fold(event, |event, project| event.with("projectId", project))
    }
}

pub async fn create(ctx: &Ctx, collection: &str, input: RecordData) -> Result<Record> {
    let opened = Opened::new(ctx.admit().await?, collection, Action::Create).await?;
    let access = &opened.access;
    let project_id = match (opened.by_project(), &ctx.project) {
        (true, named) => Some(access.grant.select_project(&opened.state.projects, named)?.id.clone()),
        (false, Selector::Unnamed) => None,
        // Dropping the project would show the record to people that its author meant to keep out.
        (false, _) => {
            return Err(Error::invalid(
                "This collection belongs to the whole organization; leave out projectId",
            ));
        }
    };
    let record = Record {
        id: ctx.pw.new_id(),
        tenant_id: access.tenant().id.clone(),
        project_id,
        data: input.data,
        version: 1,
        created_at: ctx.now,
        updated_at: ctx.now,
        deleted_at: None,
    };
    opened.validate(&record.data).await?;
    opened.check(Action::Create, &record).await?;
    let tx = access.write_data().await?;
    let unchanged =
        store::data::collections::scope(&tx, collection).await? == Some(opened.declared().collection.scope);
    if !unchanged || !project_exists(&tx, record.project_id.as_ref()).await? {
        return Err(Code::InvalidState.with_message("The collection or project has just changed; try again"));
    }
    access.meter(&tx, Meter::Records, 1).await?;
    store::data::records::insert(&tx, collection, &record).await?;
    access.commit_data(tx, opened.event(AuditAction::RecordCreate, &record)).await?;
    Ok(record)
}

pub async fn get(ctx: &Ctx, collection: &str, id: &RecordId) -> Result<Record> {
    let opened = Opened::new(ctx.admit().await?, collection, Action::Read).await?;
    let record = opened.find(id).await?;
    record.deleted_at.is_none().found()?;
    opened.check(Action::Read, &record).await?;
    Ok(record)
}

#[derive(Clone, Debug, Default)]
pub struct RecordFilter {
    /// Fields with the value that each must have.
    pub fields: Vec<(String, String)>,
    /// Lists the deleted records instead of the live ones.
    pub deleted: bool,
}

/// Oldest first.
pub async fn list(
    ctx: &Ctx,
    collection: &str,
    filter: &RecordFilter,
    page: &PageQuery,
) -> Result<Page<Record>> {
    text::at_most("filter", &filter.fields, MAX_FILTERS)?;
    let list = format!("records {collection}");
    let mut span = Span::new(ctx, &list, page).await?;
    while let Some(tenant) = span.next().await? {
        let found = async {
            let opened = Opened::new(tenant, collection, Action::Read).await?;
            Ok((search(&opened, filter, span.after(&opened.access), span.room()).await?, opened.access))
        };
        if let Some((records, access)) = span.allow(found.await)? {
            span.extend(&access, records, |record| record.id.to_string()).await?;
        }
    }
    Ok(span.finish())
}

/// Filters are applied here and not in SQL, so that they mean the same on both databases and never
/// match a record that a policy hides.
async fn search(opened: &Opened, filter: &RecordFilter, after: &str, wanted: usize) -> Result<Vec<Record>> {
    let access = &opened.access;
    let mut range = Range { collection: opened.name(), project: None, deleted: filter.deleted };
    if opened.by_project() {
        // Across tenants there is no one project to name, so all of them are meant.
        let selector = if access.ctx.spans_tenants() && access.ctx.project == Selector::Unnamed {
            &Selector::All
        } else {
            &access.ctx.project
        };
        match access.grant.select_projects(&opened.state.projects, selector)?[..] {
            [] => return Ok(Vec::new()),
            [only] => range.project = Some(&only.id),
            _ => {}
        }
    }
    let matches = |record: &Record| {
        record.project_id.as_ref().is_none_or(|project| access.grant.projects.contains(project))
            && filter.fields.iter().all(|(field, value)| json::field_matches(&record.data, field, value))
    };
    let db = access.read();
    let mut found = Vec::new();
    let mut after = after.to_owned();
    let mut batch = wanted;
    loop {
        let mut rows = store::data::records::list(&db, &range, &after, batch).await?;
        let next = rows.get(batch - 1).map(|last| last.id.to_string());
        rows.retain(matches);
        found.extend(access.visible(opened.name(), rows, resource).await?);
        let Some(next) = next.filter(|_| found.len() < wanted) else { return Ok(found) };
        after = next;
        batch = ROWS_AT_ONCE;
        tokio::task::yield_now().await;
    }
}

pub enum Change {
    Replace(RecordData),
    /// A JSON merge patch of `data`.
    Patch(RecordData),
    Delete,
    Restore,
}

impl Change {
    /// The record as the change leaves it, once the schema and the policies have allowed that.
    async fn judge(&self, opened: &Opened, before: Record, if_match: &IfMatch) -> Result<Record> {
        let now = opened.access.ctx.now;
        let restores = matches!(self, Self::Restore);
        (restores || before.deleted_at.is_none()).found()?;
        opened.check(if let Self::Delete = self { Action::Delete } else { Action::Update }, &before).await?;
        if let Self::Patch(_) | Self::Restore = self {
            opened.check_readable(&before).await?;
        }
        if restores && before.deleted_at.is_none() {
            return Err(Code::InvalidState.with_message("The record is not deleted"));
        }
        if_match.check(Some(before.version))?;
        let next = Record { version: before.version + 1, updated_at: now.max(before.updated_at), ..before };
        let data = match self {
            Self::Delete => return Ok(Record { deleted_at: Some(now), ..next }),
            Self::Restore => return Ok(Record { deleted_at: None, ..next }),
            Self::Replace(input) => input.data.clone(),
            Self::Patch(input) => json::merge_patch(Some(&next.data), &input.data)?,
        };
        let after = Record { data, ..next };
        opened.validate(&after.data).await?;
        opened.check(Action::Update, &after).await?;
        Ok(after)
    }
}

pub async fn change(
    ctx: &Ctx,
    collection: &str,
    id: &RecordId,
    change: Change,
    if_match: &IfMatch,
) -> Result<Record> {
    let opened = Opened::new(ctx.admit().await?, collection, Action::Update).await?;
    let access = &opened.access;
    let (action, count) = match change {
        Change::Replace(_) | Change::Patch(_) => (AuditAction::RecordUpdate, 0),
        Change::Delete => (AuditAction::RecordDelete, -1),
        Change::Restore => (AuditAction::RecordRestore, 1),
    };
    let busy = || Error::rate_limited("Too many writes to this record at once; slow down", 1);
    let _turn =
        ctx.pw.record_locks.turn((access.tenant().id.clone(), id.clone()), 256).await.ok_or_else(busy)?;
    // Only a writer on another node can make a turn fail.
    for _ in 0..50 {
        let record = change.judge(&opened, opened.find(id).await?, if_match).await?;
        let tx = access.write_data().await?;
        if store::data::records::advance(&tx, collection, &record).await? {
            access.meter(&tx, Meter::Records, count).await?;
            access.commit_data(tx, opened.event(action, &record)).await?;
            return Ok(record);
        }
    }
    Err(busy())
}
