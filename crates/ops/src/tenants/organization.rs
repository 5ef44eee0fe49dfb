//! The tenant as its own people see it. Anyone who is admitted may read this.

use partywall_model::tenants::Tenant;
use serde_json::value::RawValue;

use crate::{prelude::*, tenants};

pub const MAX_LOGO_BYTES: usize = 256 * 1024;

#[derive(Debug, Serialize, ToSchema)]
pub struct Organization {
    #[serde(flatten)]
    pub tenant: Tenant,
    #[schema(value_type = std::collections::HashMap<String, Value>)]
    pub settings: Box<RawValue>,
}

pub async fn current(ctx: &Ctx) -> Result<Organization> {
    let admitted = ctx.admit().await?;
    admitted.note_visit("tenant").await?;
    let is_support = ctx.principal().caller.is_platform_staff()
        && !admitted.grant.permissions.has(Permission::ProjectRead);
    let settings = match admitted.grant.require_tenant_wide() {
        Ok(()) if !is_support => admitted.state.config.settings.clone(),
        _ => tenants::empty_object(),
    };
    Ok(Organization { tenant: admitted.tenant().clone(), settings })
}

/// The media type and the image.
pub async fn logo(ctx: &Ctx) -> Result<(String, Vec<u8>)> {
    store::tenants::logo(&ctx.admit().await?.read_unpermitted()).await?.found()
}

/// Raster formats only, told by their first bytes: an SVG could carry a script.
fn media_type(image: &[u8]) -> Result<&'static str> {
    match image {
        _ if image.len() > MAX_LOGO_BYTES => {
            Err(Code::TooLarge.with_message("A logo may have at most 256 KiB"))
        }
        [0x89, b'P', b'N', b'G', ..] => Ok("image/png"),
        [0xff, 0xd8, 0xff, ..] => Ok("image/jpeg"),
        [b'R', b'I', b'F', b'F', _, _, _, _, b'W', b'E', b'B', b'P', ..] => Ok("image/webp"),
        _ => Err(Error::invalid("A logo must be a PNG, JPEG or WebP image")),
    }
}

/// Sets the logo, or removes it.
pub async fn set_logo(ctx: &Ctx, image: Option<&[u8]>) -> Result<Tenant> {
    let access = ctx.authorize(Permission::TenantUpdate, Action::Update).await?;
    let logo = image.map(|image| media_type(image).map(|kind| (kind, image))).transpose()?;
    let tenant = Tenant { has_logo: logo.is_some(), ..access.tenant().clone() };
    let tx = access.write().await?;
    store::tenants::set_logo(&tx, logo).await?;
    access
        .commit(tx, Event::on(AuditAction::TenantLogo, &tenant.id).with("hasLogo", tenant.has_logo))
        .await?;
    Ok(tenant)
}
