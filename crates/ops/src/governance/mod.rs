//! A tenant's data over its whole life (export, import, retention, legal hold, erasure), and the
//! installation's (backup, restore, the master key, a health check).

mod archive;
mod backup;
mod doctor;
mod erasure;
mod export;
pub mod idempotency;
mod import;
mod master_key;
mod portability;
mod retention;
pub(crate) mod stored_rego;
mod sweep;

pub use archive::Progress;
pub use backup::{back_up, migrate_to, restore};
pub use doctor::{Finding, Severity, examine};
pub use erasure::{Erased, Erasure, erase};
pub use export::{Export, ExportOptions, Exports, export, export_as_operator};
pub use import::{ImportOptions, Imported, import, import_as_operator, may_import};
pub use master_key::rotate_master_key;
pub use retention::{
    LegalHold, NewLegalHold, Retention, RetentionChange, place_hold, release_hold, retention, set_retention,
};
pub(crate) use sweep::sweep_every_tenant;
pub use sweep::{Swept, sweep};

use partywall_model::{scope::CrossTenant, security::Security};
use partywall_store::{Effect, PoolStatus};

use crate::{audit::Author, prelude::*};

const OPERATOR: CrossTenant = cross_tenant!("the server and its operator look after every tenant's data");

/// Appends to the log of `db`'s tenant, which may have been erased.
async fn record(author: &Author, db: &Db, event: Event) -> Result<()> {
    let security =
        store::tenants::get(db).await?.map_or_else(Security::default, |(_, config)| config.security);
    author.record(db, &security, [event]).await
}

/// Tells the platform's log of something that has happened outside the platform tenant.
async fn tell_platform(pw: &Partywall, author: &Author, event: Event) -> Result<()> {
    let tx = pw.store.write(&OPERATOR.enter(&pw.platform)).await?;
    record(author, &tx, event).await?;
    tx.commit(Effect::Data).await
}

/// What a node knows of itself without asking the database.
pub struct Vitals {
    pub caches_trusted: bool,
    pub pool: Option<PoolStatus>,
}

pub fn vitals(pw: &Partywall) -> Vitals {
    Vitals { caches_trusted: pw.store.changes().is_trusted(), pool: pw.store.pool() }
}
