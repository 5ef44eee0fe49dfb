//! A tenant's data over its whole life: export, import, retention, legal hold and erasure.

pub(crate) mod archive;
mod erasure;
mod export;
mod import;
mod portability;
mod retention;
mod sweep;

pub use archive::Progress;
pub use erasure::{Erased, Erasure, erase};
pub use export::{Export, ExportOptions, Exports, export, export_as_operator};
pub use import::{ImportOptions, Imported, import, import_as_operator, may_import};
use partywall_model::scope::CrossTenant;
use partywall_store::Effect;
pub use retention::{
    LegalHold, NewLegalHold, Retention, RetentionChange, place_hold, release_hold, retention, set_retention,
};
pub(crate) use sweep::sweep_every_tenant;
pub use sweep::{Swept, sweep};

use crate::{prelude::*, runtime::audit_log::Author};

pub(crate) const OPERATOR: CrossTenant =
    cross_tenant!("the server and its operator look after every tenant's data");

/// Tells the platform's log of something that has happened outside the platform tenant.
pub(crate) async fn tell_platform(pw: &Partywall, author: &Author, event: Event) -> Result<()> {
    let tx = pw.store.write(&OPERATOR.enter(&pw.platform)).await?;
    author.record_in(&tx, [event]).await?;
    tx.commit(Effect::Data).await
}
