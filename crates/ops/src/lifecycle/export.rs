//! One tenant's data as a file, read from a single moment while the tenant goes on working.

use std::sync::Arc;

use partywall_model::{
    ids::TenantId,
    scope::{Powers, Standing},
};
use partywall_store::{
    Effect, Store,
    lifecycle::{catalog::Catalog, rows::Rows},
    limiter::{TenantLimiter, Turn},
};
use tokio::{
    io::AsyncWrite,
    sync::{OwnedSemaphorePermit, Semaphore},
};

use super::{
    OPERATOR,
    archive::{Format, Header, Progress, TenantHeader, Writer},
    portability::{self, Exporter},
};
use crate::{
    audit,
    prelude::*,
    runtime::{audit_log::Author, signing_keys, signing_keys::Purpose},
};

pub(super) const SIGNED_AS: &str = "export+jwt";
const EXPORTS_AT_ONCE: usize = 4;

/// An export holds a connection for as long as it runs, so a node runs few, and one for each tenant.
pub struct Exports {
    places: Arc<Semaphore>,
    tenants: TenantLimiter,
}

impl Default for Exports {
    fn default() -> Self {
        Self { places: Arc::new(Semaphore::new(EXPORTS_AT_ONCE)), tenants: TenantLimiter::default() }
    }
}

#[derive(Debug, Default, Deserialize, ToSchema)]
pub struct ExportOptions {
    /// Includes password hashes, second factors and the hashes of keys. For the platform alone.
    #[serde(default)]
    pub credentials: bool,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Signed {
    pub sha256: String,
}

/// An export that has been allowed and logged.
pub struct Export {
    pub file_name: String,
    pw: Partywall,
    snapshot: Db,
    credentials: bool,
    exporter: Exporter,
    _turn: (Turn<TenantId>, OwnedSemaphorePermit),
}

pub async fn export(ctx: &Ctx, id: &TenantId, options: ExportOptions) -> Result<Export> {
    // With a compliance manager's password hash or second factor, an admin could approve as them.
    let for_platform = options.credentials || ctx.principal().caller.is_platform_staff();
    let permission = if for_platform { Permission::TenantManage } else { Permission::SecurityManage };
    let access = ctx.at_path(id)?.authorize_on(permission, Action::Read, id.as_str()).await?;
    require_sight_of_everything(&access)?;
    let exporter = match ctx.principal().caller.powers {
        Powers::Roles => Exporter::Person,
        Powers::Scopes(_) | Powers::Delegated(..) => Exporter::Program,
    };
    start(&ctx.pw, &ctx.author_with(&access.grant.roles), exporter, id, &access.tenant().slug, options).await
}

/// `security.manage` can be delegated, and must not become a way to read what its holder may not.
fn require_sight_of_everything(access: &Access) -> Result<()> {
    let grant = &access.grant;
    if !grant.projects.is_all() {
        return Err(Error::denied("An export covers every project, and your access is limited to some"));
    }
    let is_admin = matches!(access.ctx.principal().caller.powers, Powers::Roles)
        && grant.standing == Standing::Member
        && grant.roles.contains(&access.tenant().kind.admin_role());
    if is_admin {
        return Ok(());
    }
    let built_in = Permission::ALL.iter().map(|each| each.as_str()).filter(|name| name.ends_with(".read"));
    let declared = access.state.collections.iter().map(|each| each.collection.read_permission.as_str());
    for permission in built_in {
        access.require(permission)?;
    }
    for permission in declared {
        access.require(permission)?;
    }
    Ok(())
}

/// For the operator's command line. `name` is a slug or an id; of an erased tenant only the log is left.
pub async fn export_as_operator(pw: &Partywall, name: &str, options: ExportOptions) -> Result<Export> {
    let id = store::tenants::id_by_slug(&pw.store.read_across(OPERATOR), name).await?.unwrap_or(name.into());
    if store::audit::head(&pw.store.read(&OPERATOR.enter(&id))).await?.is_none() {
        return Err(Error::invalid(format!("No organization has the slug or id `{name}`")));
    }
    start(pw, &Author::system(pw.now()), Exporter::Person, &id, name, options).await
}

async fn start(
    pw: &Partywall,
    author: &Author,
    exporter: Exporter,
    id: &TenantId,
    name: &str,
    options: ExportOptions,
) -> Result<Export> {
    if *id == pw.platform {
        return Err(
            Code::InvalidState.with_message("The platform cannot be exported; use `partywall backup`")
        );
    }
    let turn =
        pw.exports.tenants.turn(id.clone(), 1).await.zip(pw.exports.places.clone().try_acquire_owned().ok());
    let turn = turn.ok_or_else(|| Error::rate_limited("Another export is running; try again shortly", 10))?;
    let scope = OPERATOR.enter(id);
    let credentials = options.credentials;
    let tx = pw.store.write(&scope).await?;
    author
        .record_in(&tx, [Event::on(AuditAction::TenantExport, id).with("credentials", credentials)])
        .await?;
    tx.commit(Effect::Data).await?;
    Ok(Export {
        file_name: format!("{name}-{}.jsonl", &author.now.to_string()[..10]),
        pw: pw.clone(),
        snapshot: pw.store.snapshot(&scope).await?,
        credentials,
        exporter,
        _turn: turn,
    })
}

impl Export {
    /// Returns the number of rows.
    pub async fn write(self, out: impl AsyncWrite + Unpin + Send, progress: Progress<'_>) -> Result<u64> {
        let Self { pw, snapshot: db, credentials, exporter, .. } = &self;
        let catalog = Catalog::read(&pw.store.read_across(OPERATOR)).await?;
        let tenant = TenantHeader {
            id: db.tenant().clone(),
            credentials: *credentials,
            audit_valid: audit::verify_chain(pw, db, Vec::new()).await?.valid,
            audit_anchor: audit::anchor(pw, db).await?,
        };
        let header = Header::new(Format::Export, Store::SCHEMA, pw.now(), Some(tenant));
        let own_apps =
            store::clients::apps::list(db, "", usize::MAX).await?.into_iter().map(|app| app.id).collect();
        let mut writer = Writer::start(out, &header).await?;
        for table in &catalog.0 {
            if !portability::travels(table) {
                continue;
            }
            let mut cursor = Rows::from(db).of(table);
            while let rows @ [_, ..] = &mut cursor.next().await?[..] {
                for row in rows {
                    if !exporter.gets(table, row, &own_apps) {
                        continue;
                    }
                    portability::pack(pw, table, row, *credentials)?;
                    writer.row(&table.name, row).await?;
                }
                progress(&table.name, writer.rows);
            }
        }
        let keys = signing_keys::keyring(pw).await?;
        writer
            .finish(|sha256| {
                keys.sign(Purpose::Audit, SIGNED_AS, &Signed { sha256: sha256.to_owned() }).map(Some)
            })
            .await
    }
}
