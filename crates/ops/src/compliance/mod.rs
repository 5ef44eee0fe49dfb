//! Compliance: packs, bindings, evidence, exceptions and runs. The model crate's module of the same
//! name says how they fit together.

pub mod bindings;
pub mod evidence;
pub mod exceptions;
pub mod packs;
pub mod progress;
pub mod runs;
pub(crate) mod stored_rego;
pub mod uploads;

mod catalog;
mod facts;
mod limits;
mod pack_files;
mod rego;

pub use catalog::BASELINE;
pub(crate) use limits::Limits;
pub use pack_files::{read_document, write_yaml};
pub(crate) use rego::criterion;

use crate::prelude::*;

/// Nothing here belongs to a project, so an outsider who is limited to some reaches none of it.
async fn authorize(ctx: &Ctx, permission: Permission, action: Action, id: Option<&str>) -> Result<Access> {
    let admitted = Box::pin(ctx.admit()).await?;
    admitted.grant.require_tenant_wide()?;
    Box::pin(admitted.authorize(permission, action, id)).await
}

/// The caller as people know it: an email, or the id of an app or key.
fn caller_name(ctx: &Ctx) -> String {
    let principal = ctx.principal();
    principal.user.as_ref().map_or(&principal.id, |user| &user.email).clone()
}
