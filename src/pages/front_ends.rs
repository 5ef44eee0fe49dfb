//! Two routes, outside `/api/v1`, that front ends written for an admin console call.

use partywall_model::{Error, Result, ids::TenantId, roles::Role, sessions::Environment};
use partywall_ops::{
    Ctx, compliance::progress, runtime::paging::PageQuery, sign_in::sessions, tenants, tenants::TenantFilter,
};
use serde::Serialize;
use utoipa::ToSchema;

use super::frame::uses_console;
use crate::http::{Json, Table};

pub fn routes(table: &mut Table) {
    let mut routes = table.root("Sessions");
    routes.get(
        "/api/admin/session",
        "getAdminSession",
        "Read the session's role, organization, pack and environment",
        session,
    );
    routes.get(
        "/api/admin/tenants",
        "listAdminTenants",
        "List the organizations that a console role reaches",
        list_tenants,
    );
}

#[derive(Serialize, ToSchema)]
#[serde(untagged)]
enum AdminSession {
    SignedIn(AdminContext),
    SignedOut(NoSession),
}

#[derive(Serialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct NoSession {
    authenticated: bool,
}

#[derive(Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
struct AdminContext {
    authenticated: bool,
    /// The pinned or highest role, by its upper-case alias where it has one.
    role: Option<String>,
    tenant_id: TenantId,
    pack_id: Option<String>,
    environment: Environment,
}

fn wire_name(role: &Role) -> String {
    let upper_case = role.alias().filter(|alias| !alias.contains(char::is_lowercase));
    upper_case.unwrap_or(role.as_str()).to_owned()
}

async fn session(ctx: Option<Ctx>) -> Result<Json<AdminSession>> {
    let Some(ctx) = ctx.filter(|ctx| ctx.principal().session.is_some()) else {
        return Ok(Json(AdminSession::SignedOut(NoSession { authenticated: false })));
    };
    let info = sessions::current(&ctx).await?;
    let role = info.roles.first().map(wire_name);
    let tenant_id = info.tenant_id;
    // Someone whom the organization does not admit yet still learns of their session.
    let pack = progress::current_pack(&ctx.naming(&tenant_id), None).await.unwrap_or_default();
    let context = AdminContext {
        authenticated: true,
        role,
        tenant_id,
        pack_id: pack.map(|pack| pack.id.to_string()),
        environment: info.environment,
    };
    Ok(Json(AdminSession::SignedIn(context)))
}

#[derive(Serialize, ToSchema)]
struct AdminTenants {
    tenants: Vec<AdminTenant>,
}

#[derive(Serialize, ToSchema)]
struct AdminTenant {
    id: TenantId,
    name: String,
}

async fn list_tenants(ctx: Ctx) -> Result<Json<AdminTenants>> {
    let caller = &ctx.principal().caller;
    let in_console = |tenant: &TenantId| {
        let mut roles = caller.held_roles(tenant, ctx.now);
        roles.retain(|role| caller.pinned_role.as_ref().is_none_or(|pinned| pinned == role));
        uses_console(&roles)
    };
    if caller.reach(ctx.now).is_some_and(|reached| !reached.iter().any(in_console)) {
        return Err(Error::denied("This is for roles that use the console"));
    }
    let mut tenants = Vec::new();
    let mut cursor = None;
    loop {
        let page = tenants::list(&ctx, &TenantFilter::default(), &PageQuery::largest(cursor)).await?;
        tenants.extend(page.items.into_iter().map(|tenant| AdminTenant { id: tenant.id, name: tenant.name }));
        cursor = page.next_cursor;
        if cursor.is_none() {
            return Ok(Json(AdminTenants { tenants }));
        }
    }
}
