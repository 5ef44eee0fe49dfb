//! Defining and reading packs.
//!
//! What is defined in the platform tenant is the platform's, and every tenant sees it. Platform
//! staff who name no tenant mean that one.

use std::collections::BTreeMap;

use partywall_model::{
    compliance::{
        PackId,
        packs::{Definition, Document, Engine, Pack, PackOwner, Requirement},
    },
    json,
    scope::{CrossTenant, Selector},
    sessions::Environment,
};
use partywall_store::Effect;

use super::{authorize, catalog, read_document, rego};
use crate::{
    access::Resource,
    prelude::*,
    runtime::{
        crypto,
        etag::{IfMatch, Versioned},
    },
};

const SHARED: CrossTenant = cross_tenant!("the platform's packs belong to no tenant");
const MAX_PACKS: usize = 500;
const MAX_VERSIONS: i64 = 200;

#[derive(Debug, Serialize, ToSchema)]
pub struct ListedPack {
    #[serde(flatten)]
    pub pack: Pack,
    pub bound: bool,
    /// The version that is active in each environment.
    pub environments: BTreeMap<Environment, i64>,
}

/// A pack with its newest version, before any tenant's overrides.
#[derive(Debug, Serialize, ToSchema)]
pub struct PackDetail {
    #[serde(flatten)]
    pub pack: Pack,
    pub description: Option<String>,
    pub requirements: Vec<Requirement>,
    pub corpus: Vec<Document>,
    pub engine: Engine,
    /// Newest first.
    pub versions: Vec<PackVersion>,
}

impl Versioned for PackDetail {
    fn version(&self) -> i64 {
        self.pack.version
    }
}

#[derive(Debug, Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct PackVersion {
    pub version: i64,
    pub name: String,
    pub created_at: Time,
}

#[derive(Debug, Default, Deserialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct ImportTarget {
    /// Adds a version to this pack, in place of making a new one.
    pub pack_id: Option<PackId>,
}

async fn enter(ctx: &Ctx, permission: Permission, action: Action, id: Option<&PackId>) -> Result<Access> {
    let caller = &ctx.principal().caller;
    let id = id.map(PackId::as_str);
    if ctx.tenant == Selector::Unnamed && caller.bound_to.is_none() && caller.is_platform_staff() {
        return authorize(&ctx.naming(&ctx.pw.platform), permission, action, id).await;
    }
    authorize(ctx, permission, action, id).await
}

/// Whose packs the caller writes. Defining for every tenant takes the right to manage them.
fn writes_for(access: &Access) -> Result<PackOwner> {
    if access.tenant().id != access.ctx.pw.platform {
        return Ok(PackOwner::Tenant);
    }
    access.require(Permission::TenantManage.as_str()).map(|()| PackOwner::Platform)
}

fn require_own(pack: &Pack, owner: PackOwner) -> Result<()> {
    match pack.owner {
        _ if pack.owner == owner => Ok(()),
        PackOwner::BuiltIn => Err(Error::denied("This pack is built in; override it in a binding")),
        _ => Err(Error::denied("This pack is the platform's; override it in a binding")),
    }
}

pub async fn create(ctx: &Ctx, definition: Definition) -> Result<Pack> {
    define(&enter(ctx, Permission::PackManage, Action::Create, None).await?, None, definition, IfMatch::NONE)
        .await
}

pub async fn add_version(ctx: &Ctx, id: &PackId, definition: Definition, if_match: &IfMatch) -> Result<Pack> {
    define(
        &enter(ctx, Permission::PackManage, Action::Update, Some(id)).await?,
        Some(id),
        definition,
        if_match,
    )
    .await
}

/// From a JSON or YAML file.
pub async fn import(ctx: &Ctx, target: &ImportTarget, file: &[u8], if_match: &IfMatch) -> Result<Pack> {
    let id = target.pack_id.as_ref();
    let access =
        enter(ctx, Permission::PackManage, id.map_or(Action::Create, |_| Action::Update), id).await?;
    let definition: Definition = read_document(file)?;
    if definition.tenant_id.is_some() {
        return Err(Error::invalid("A pack's file names no organization; put tenantId in the query"));
    }
    define(&access, id, definition, if_match).await
}

async fn define(
    access: &Access,
    id: Option<&PackId>,
    definition: Definition,
    if_match: &IfMatch,
) -> Result<Pack> {
    let owner = writes_for(access)?;
    if let Some(id) = id {
        require_own(&catalog::pack(&access.read(), id).await?, owner)?;
    }
    let definition = definition.checked()?;
    let content = serde_json::to_vec(&definition).map_err(Error::internal)?;
    if content.len() > json::MAX_BYTES {
        return Err(
            Code::TooLarge.with_message("A version of a pack may have at most 1 MiB, written as JSON")
        );
    }
    for requirement in &definition.requirements {
        rego::check(access, &requirement.key, &requirement.criteria).await?;
    }
    let event = |pack: &Pack| {
        Event::on(
            if pack.version == 1 { AuditAction::PackCreate } else { AuditAction::PackAddVersion },
            &pack.id,
        )
        .with("name", &pack.name)
        .with("version", pack.version)
        .with("sha256", crypto::hash(&content))
    };
    if owner == PackOwner::Tenant {
        let tx = access.write().await?;
        let pack = next_version(access, &tx, id, owner, &definition, if_match).await?;
        store::compliance::packs::insert(&tx, &pack, &definition).await?;
        access.commit_data(tx, event(&pack)).await?;
        return Ok(pack);
    }
    let tx = access.write_across(SHARED).await?;
    let platform = tx.tenant(&access.ctx.pw.platform).await?;
    let pack = next_version(access, &platform, id, owner, &definition, if_match).await?;
    store::compliance::packs::insert_for_platform(&tx, &pack, &definition).await?;
    access.record(&platform, [event(&pack)]).await?;
    tx.commit(Effect::Data).await?;
    Ok(pack)
}

async fn next_version(
    access: &Access,
    db: &Db,
    id: Option<&PackId>,
    owner: PackOwner,
    definition: &Definition,
    if_match: &IfMatch,
) -> Result<Pack> {
    let name = definition.name.clone();
    let now = access.ctx.now;
    let Some(id) = id else {
        if catalog::all(db).await?.iter().filter(|pack| pack.owner == owner).count() >= MAX_PACKS {
            return Err(
                Code::LimitExceeded.with_message(format!("There are {MAX_PACKS} packs already; delete some"))
            );
        }
        return Ok(Pack {
            id: access.ctx.pw.new_id(),
            name,
            owner,
            version: 1,
            created_at: now,
            updated_at: now,
        });
    };
    let pack = catalog::pack(db, id).await?;
    if_match.check(Some(pack.version))?;
    if pack.version >= MAX_VERSIONS {
        return Err(Code::LimitExceeded.with_message(format!("A pack has at most {MAX_VERSIONS} versions")));
    }
    Ok(Pack { name, version: pack.version + 1, updated_at: now, ..pack })
}

/// Only one that has never been bound, since a binding's history refers to it.
pub async fn delete(ctx: &Ctx, id: &PackId) -> Result<()> {
    let access = enter(ctx, Permission::PackManage, Action::Delete, Some(id)).await?;
    let owner = writes_for(&access)?;
    let pack = catalog::pack(&access.read(), id).await?;
    require_own(&pack, owner)?;
    let event = Event::on(AuditAction::PackDelete, id).with("name", &pack.name);
    let bound = || {
        Code::InvalidState
            .with_message("The pack has been bound, so it stays; retire it from its environments")
    };
    if owner == PackOwner::Tenant {
        let tx = access.write().await?;
        store::compliance::packs::delete_unbound(&tx, id).await?.then_some(()).ok_or_else(bound)?;
        return access.commit_data(tx, event).await;
    }
    let tx = access.write_across(SHARED).await?;
    let platform = tx.tenant(&ctx.pw.platform).await?;
    store::compliance::packs::delete_unbound_for_platform(&tx, id).await?.then_some(()).ok_or_else(bound)?;
    access.record(&platform, [event]).await?;
    tx.commit(Effect::Data).await
}

pub(super) async fn listed(access: &Access) -> Result<Vec<ListedPack>> {
    let db = access.read();
    let active = store::compliance::bindings::active(&db).await?;
    let with_binding = |pack: Pack| {
        let mut own = active.iter().filter(|(id, ..)| *id == pack.id).peekable();
        let bound = own.peek().is_some();
        let environments = own.filter_map(|(_, environment, version)| environment.zip(*version)).collect();
        ListedPack { bound, environments, pack }
    };
    let packs = catalog::all(&db).await?.into_iter().map(with_binding).collect();
    access
        .visible("pack", packs, |each| Resource { id: Some(each.pack.id.as_str()), ..Resource::default() })
        .await
}

/// Oldest first, and the built-in one last.
pub async fn list(ctx: &Ctx, page: &PageQuery) -> Result<Page<ListedPack>> {
    let access = enter(ctx, Permission::PackRead, Action::Read, None).await?;
    Ok(access.pager("packs", page)?.page_of(listed(&access).await?, |each| each.pack.id.to_string()))
}

pub async fn get(ctx: &Ctx, id: &PackId) -> Result<PackDetail> {
    let db = enter(ctx, Permission::PackRead, Action::Read, Some(id)).await?.read();
    let pack = catalog::pack(&db, id).await?;
    let Definition { description, requirements, corpus, engine, .. } =
        catalog::definition(&db, id, pack.version).await?;
    let versions = catalog::versions(&db, id).await?.into_iter();
    let versions =
        versions.map(|(version, name, created_at)| PackVersion { version, name, created_at }).collect();
    Ok(PackDetail { pack, description, requirements, corpus, engine, versions })
}

/// In the form that an import takes.
pub async fn version(ctx: &Ctx, id: &PackId, version: i64) -> Result<Definition> {
    let access = enter(ctx, Permission::PackRead, Action::Read, Some(id)).await?;
    catalog::definition(&access.read(), id, version).await
}
