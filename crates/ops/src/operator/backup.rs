//! A whole installation as one file, the same on both databases.
//!
//! A backup reads one moment while the servers run, and changes nothing, so a new binary can back up
//! an older schema. A restore is one transaction: it builds the schema that the file was written
//! with, loads the rows, and then migrates. Sealed values stay sealed, so it needs the same master key.

use partywall_store::{
    Effect, Store,
    lifecycle::{catalog::Catalog, rows::Rows},
};
use tokio::io::{AsyncRead, AsyncWrite};

use crate::{
    Config, Location,
    lifecycle::{
        OPERATOR, archive,
        archive::{Format, Header, Progress, Reader, Writer},
    },
    prelude::*,
    runtime::{audit_log::Author, crypto::Vault},
};

/// Returns the number of rows.
pub async fn back_up(
    config: &Config,
    out: impl AsyncWrite + Unpin + Send,
    progress: Progress<'_>,
) -> Result<u64> {
    let db = Store::connect(&config.location).await?.snapshot_across(OPERATOR).await?;
    let schema = db.schema().await?;
    if schema == 0 {
        return Err(Error::invalid("This database holds no Partywall installation"));
    }
    // A backup that the key at hand does not open would be found out only when it is needed.
    Vault::data_key(&db, &config.master_key).await?;
    let mut writer =
        Writer::start(out, &Header::new(Format::Backup, schema, config.clock.now(), None)).await?;
    for table in &Catalog::read(&db).await?.0 {
        let mut cursor = Rows::from(&db).of(table);
        while let rows @ [_, ..] = &cursor.next().await?[..] {
            for row in rows {
                writer.row(&table.name, row).await?;
            }
            progress(&table.name, writer.rows);
        }
    }
    writer.finish(|_| Ok(None)).await
}

/// Into an empty database only. Returns the number of rows.
pub async fn restore(
    config: &Config,
    input: impl AsyncRead + Unpin + Send,
    progress: Progress<'_>,
) -> Result<u64> {
    let (mut reader, header) = Reader::start(input, Format::Backup).await?;
    let store = Store::connect(&config.location).await?;
    let tx = store.write_across(OPERATOR).await?;
    if tx.migrate(header.schema).await? != 0 {
        return Err(Error::invalid(
            "The database to load into already holds an installation; give an empty database or data directory",
        ));
    }
    let catalog = Catalog::read(&tx).await?;
    while let Some((name, rows)) = reader.batch().await? {
        Rows::from(&*tx)
            .insert(catalog.table(&name).ok_or_else(|| archive::unknown_table(&name))?, &rows)
            .await?;
        if name == "meta" {
            Vault::data_key(&tx, &config.master_key).await?;
        }
        progress(&name, reader.rows);
    }
    let end = reader.finish().await?;
    Vault::data_key(&tx, &config.master_key).await?;
    tx.migrate(Store::SCHEMA).await?;
    tx.commit(Effect::Access).await?;
    drop(store);
    let pw = Partywall::open(config.clone()).await?;
    let event = Event::new(AuditAction::InstallationRestore)
        .with("backedUpAt", header.created_at)
        .with("sha256", end.sha256);
    crate::lifecycle::tell_platform(&pw, &Author::system(pw.now()), event).await?;
    Ok(end.rows)
}

/// Copies the installation into an empty database, and leaves the first one as it is.
pub async fn migrate_to(config: &Config, target: Location, progress: Progress<'_>) -> Result<u64> {
    let (out, input) = tokio::io::duplex(1 << 20);
    let target = Config { location: target, ..config.clone() };
    let (_, rows) = tokio::try_join!(back_up(config, out, &|_, _| {}), restore(&target, input, progress))?;
    Ok(rows)
}
