//! Loads an export as a tenant with the same ids and the same audit chain, in one transaction.
//!
//! The file is read twice: first for its checksum and signature, with no transaction open. It may
//! have passed through the tenant's hands, so one that this installation did not sign needs the
//! operator's word. Even then it is loaded behind the wall, where it can write to no other tenant.

use partywall_model::{
    billing::Meter,
    ids::TenantId,
    roles::Roles,
    tenants::{TenantKind, TenantStatus},
};
use partywall_store::{
    Effect, Tx,
    lifecycle::{
        catalog::{Catalog, Table},
        rows::{Fields, Rows},
    },
};
use serde_json::Value;
use tokio::io::{AsyncRead, AsyncSeek, AsyncSeekExt};

use super::{
    OPERATOR,
    archive::{self, Format, Progress, Reader, TenantHeader},
    export::{SIGNED_AS, Signed},
    portability,
};
use crate::{
    audit,
    prelude::*,
    runtime::{audit_log::Author, signing_keys, signing_keys::Purpose},
};

const AUDIT: &str = "audit";

#[derive(Debug, Default, Deserialize, ToSchema)]
pub struct ImportOptions {
    /// Takes a file that another installation wrote, on your word that nobody has edited it.
    #[serde(default)]
    pub foreign: bool,
}

#[derive(Debug, Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
#[schema(as = ImportedTenant)]
pub struct Imported {
    pub id: TenantId,
    pub slug: String,
    pub status: TenantStatus,
    pub rows: u64,
    /// Without them, users need new set-up links, apps new secrets, and API keys are gone.
    pub credentials: bool,
}

/// Lets a front end refuse a caller before it takes in a large file.
pub async fn may_import(ctx: &Ctx) -> Result<()> {
    ctx.authorize_platform(Action::Create).await.map(drop)
}

pub async fn import(
    ctx: &Ctx,
    file: impl AsyncRead + AsyncSeek + Unpin + Send,
    options: ImportOptions,
) -> Result<Imported> {
    let access = ctx.authorize_platform(Action::Create).await?;
    // The file may have taken minutes to arrive.
    access.confirm(&ctx.pw.store.read_across(OPERATOR)).await?;
    load(&ctx.pw, &ctx.author_with(&access.grant.roles), file, options, &|_, _| {}).await
}

/// For the operator's command line.
pub async fn import_as_operator(
    pw: &Partywall,
    file: impl AsyncRead + AsyncSeek + Unpin + Send,
    options: ImportOptions,
    progress: Progress<'_>,
) -> Result<Imported> {
    load(pw, &Author::system(pw.now()), file, options, progress).await
}

async fn load(
    pw: &Partywall,
    author: &Author,
    mut file: impl AsyncRead + AsyncSeek + Unpin + Send,
    options: ImportOptions,
    progress: Progress<'_>,
) -> Result<Imported> {
    let (reader, header) = Reader::start(&mut file, Format::Export).await?;
    let end = reader.finish().await?;
    let keys = signing_keys::keyring(pw).await?;
    let signed = end.signature.and_then(|jws| keys.verify::<Signed>(Purpose::Audit, SIGNED_AS, &jws));
    let own = signed.is_some_and(|(_, signed)| signed.sha256 == end.sha256);
    if !own && !options.foreign {
        return Err(Error::invalid(
            "This installation did not sign the file. If it comes unedited from another one, import it with \
             foreign=true (--foreign)",
        ));
    }
    let about = header.tenant.ok_or_else(|| Error::invalid("The file's header names no organization"))?;
    check_header(&about)?;
    file.rewind().await.map_err(|cause| Error::invalid(format!("The file cannot be read twice: {cause}")))?;
    let (mut reader, _) = Reader::start(&mut file, Format::Export).await?;

    let catalog = Catalog::read(&pw.store.read_across(OPERATOR)).await?;
    let tx = pw.store.write(&OPERATOR.enter(&about.id)).await?;
    tx.lift_time_limits().await?;
    if store::tenants::get(&tx).await?.is_some() {
        return Err(Code::AlreadyExists.with_message(format!("{} is already here; erase it first", about.id)));
    }
    // An erased tenant's log is still here, and goes on where it ended.
    let log_is_here = store::audit::head(&tx).await?.is_some();
    let mut last_entry = None;
    while let Some((name, mut rows)) = reader.batch().await? {
        let table = catalog.table(&name).filter(|table| portability::travels(table));
        let table = table.ok_or_else(|| archive::unknown_table(&name))?;
        if name == AUDIT {
            last_entry = rows
                .last()
                .and_then(|row| Some((row.get("seq")?.as_i64()?, text_of(row, "hash").to_owned())));
        }
        if !(name == AUDIT && log_is_here) && portability::is_usable(table, about.credentials) {
            insert(pw, &tx, &catalog, table, &mut rows).await?;
        }
        progress(&name, reader.rows);
    }
    if reader.finish().await?.sha256 != end.sha256 {
        return Err(Error::invalid("The file changed while it was being read"));
    }
    let found =
        store::tenants::get(&tx).await.map_err(|_| Error::invalid("The organization's row is malformed"))?;
    let (mut tenant, config) =
        found.ok_or_else(|| Error::invalid("The file holds only the audit log of an erased organization"))?;
    if tenant.kind == TenantKind::Platform {
        return Err(Error::invalid("A platform cannot be imported"));
    }
    store::tenants::index_name(&tx).await?;
    store::clients::makers::recover_from_audit_log(&tx).await?;
    settle_storage_meter(&tx).await?;
    // Its grace period would be over already, and the next sweep would erase it again.
    if tenant.status == TenantStatus::Deleted {
        tenant.status = TenantStatus::Suspended;
        tenant.status_changed_at = author.now;
        store::tenants::update(&tx, &tenant, &config).await?;
    }
    let last_entry = last_entry.ok_or_else(|| Error::invalid("The file has no audit log"))?;
    audit::adopt(pw, &tx, about.audit_anchor.filter(|_| !log_is_here), last_entry).await?;
    let event = Event::on(AuditAction::TenantImport, &tenant.id)
        .with("sha256", &end.sha256)
        .with("exportedAt", header.created_at)
        .with("foreign", !own)
        .with("credentials", about.credentials);
    author.record_in(&tx, [event.clone()]).await?;
    tx.commit(Effect::Access).await?;
    super::tell_platform(pw, author, event).await?;
    crate::compliance::stored_rego::review(pw, &tenant.id).await;
    Ok(Imported {
        id: tenant.id,
        slug: tenant.slug,
        status: tenant.status,
        rows: end.rows,
        credentials: about.credentials,
    })
}

/// The meter also counted storage that the export was not allowed to hold.
async fn settle_storage_meter(db: &Db) -> Result<()> {
    let counted = store::tenants::billing::usage(db).await?.storage_bytes.unwrap_or(0);
    let held = store::data::storage::bytes_held(db).await?;
    if held != counted {
        store::tenants::billing::meter(db, Meter::StorageBytes, held - counted).await?;
    }
    Ok(())
}

/// Says which of the file's users or apps another tenant has by now.
async fn name_taken_id(tx: &Tx<Db>, rows: &[Fields]) -> Result<()> {
    let search = |db| async move {
        for id in rows.iter().map(|row| text_of(row, "id")) {
            if store::directory::tenant_of(&db, id).await?.is_some_and(|home| home != *tx.tenant()) {
                return Err(Code::AlreadyExists.with_message(format!(
                    "{} is in the file, and has since been moved to another organization; delete it there, and \
                     import again",
                    text::clip(id, 80)
                )));
            }
        }
        Ok(())
    };
    tx.look_across(OPERATOR, search).await
}

fn check_header(about: &TenantHeader) -> Result<()> {
    let bare = about.id.as_str().strip_prefix("tnt-").unwrap_or_default();
    if bare.len() != 32 || !bare.bytes().all(|byte| byte.is_ascii_alphanumeric()) {
        return Err(Error::invalid("The organization's id in the file is not one that Partywall makes"));
    }
    if !about.audit_valid {
        return Err(Error::invalid(
            "The audit log did not verify when it was exported, and an import would sign it as sound",
        ));
    }
    Ok(())
}

fn text_of<'a>(row: &'a Fields, column: &str) -> &'a str {
    row.get(column).and_then(Value::as_str).unwrap_or_default()
}

async fn insert(
    pw: &Partywall,
    tx: &Tx<Db>,
    catalog: &Catalog,
    table: &Table,
    rows: &mut [Fields],
) -> Result<()> {
    let db: &Db = tx;
    for row in rows.iter_mut() {
        portability::unpack(pw, table, row)?;
        let is_staff = |roles: Roles| roles.iter().any(|role| role.is_platform());
        if table.name == "users" && serde_json::from_str(text_of(row, "roles")).map_or(true, is_staff) {
            return Err(Error::invalid(
                "A user in the file has a platform role, or roles that cannot be read",
            ));
        }
        for reference in &table.references {
            let is_global = catalog.table(&reference.parent).is_some_and(|parent| !parent.has_tenant());
            if is_global && !Rows::from(db).has_parent(table, reference, row).await? {
                let name = reference.columns.first().map_or("", |(own, _)| text_of(row, own));
                return Err(Code::InvalidState.with_message(format!(
                    "The file's {} need `{}` among this installation's {}; define it, and import again",
                    table.name,
                    text::clip(name, 80),
                    reference.parent
                )));
            }
        }
    }
    let inserted = Rows::from(db).insert(table, rows).await;
    if table.name == "directory" && inserted.as_ref().is_err_and(|error| error.code == Code::AlreadyExists) {
        name_taken_id(tx, rows).await?;
    }
    inserted.map_err(|error| match (error.code, rows.first()) {
        (Code::AlreadyExists, Some(row)) if table.name == "tenants" => error.code.with_message(format!(
            "The slug `{}` is taken by another organization",
            text::clip(text_of(row, "slug"), 80)
        )),
        _ => error,
    })
}
