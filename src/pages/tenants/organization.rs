//! The chosen organization: its name and logo and, for the platform, its status and plan.

use partywall_model::{
    ids::TenantId,
    tenants::{Tenant, TenantKind, TenantStatus},
};
use partywall_ops::{
    runtime::etag::WithVersion,
    tenants,
    tenants::{TenantChange, organization, organization::MAX_LOGO_BYTES},
};

use crate::pages::{
    frame::{Viewer, with_query},
    prelude::*,
};

pub fn pages() -> Vec<Page> {
    let page = page!(Console "/admin/organization", show; rename, set_logo, remove_logo, set_status, set_plan, unlock);
    let listed = |viewer: &Viewer| viewer.everywhere || viewer.me.permissions.has(Permission::TenantUpdate);
    // Room for a picture that is too large, so that the form can say so.
    vec![page.uploads(MAX_LOGO_BYTES * 16).listed_if(listed).nav(
        Section::Organization,
        Icon::Building,
        "General",
    )]
}

fn id(req: &Request) -> Result<&TenantId> {
    Ok(&req.viewer()?.me.tenant_id)
}

async fn show(req: &Request) -> Result<Reply> {
    let WithVersion { value: tenant, version } = tenants::get_with_version(req.ctx()?, id(req)?).await?;
    let sign_in =
        with_query(&format!("{}/login", req.request_info.pw.public_url()), &[("organization", &tenant.slug)]);
    let edits = req.can(Permission::TenantUpdate);
    let manages = req.can(Permission::TenantManage);
    let rename = || {
        req.form("rename", "Save")
            .version(version)
            .field(Field::text("name", "Name").value(&tenant.name))
            .quiet()
            .dialog("Rename")
    };
    let details = Card::new("Details").action(edits.then(rename)).with(facts(vec![
        ("Name", (&tenant.name).into()),
        ("Short name", code(&tenant.slug)),
        ("Status", status(tenant.status.as_str())),
        ("Kind", sentence_case(tenant.kind.as_str()).into()),
        ("Plan", (&tenant.plan).into()),
        ("Region", (&tenant.region).into()),
        ("Users", number(tenant.user_count).into()),
        ("Created", date(tenant.created_at)),
    ]));
    let details = details.with(copyable("Sign-in link for its people", &sign_in));
    View::new("General")
        .with(columns(
            parts![details],
            parts![manages.then(|| platform(req, &tenant, version)), edits.then(|| logo(req, &tenant))],
        ))
        .reply()
}

fn logo(req: &Request, tenant: &Tenant) -> Card {
    let file = Field::input("file", "logo", "Picture")
        .hint("PNG, JPEG or WebP, up to 256 KiB. A square works best.");
    let upload =
        req.form("set_logo", "Upload").field(file.attribute("accept", "image/png,image/jpeg,image/webp"));
    Card::new("Logo")
        .note("Shown at the top of every page.")
        .with(tenant.has_logo.then(|| {
            html!(r#"<img class="logo" src="{}" alt="The current logo">"#, req.url("/account/logo"))
        }))
        .with(row(parts![
            upload.quiet().dialog("Upload logo"),
            tenant.has_logo.then(|| req.form("remove_logo", "Remove logo").button())
        ]))
}

fn platform(req: &Request, tenant: &Tenant, version: i64) -> Card {
    let to = |status: TenantStatus, label| {
        req.form("set_status", label).hidden("status", status.as_str()).version(version)
    };
    let statuses = match tenant.status {
        _ if tenant.kind == TenantKind::Platform => Vec::new(),
        TenantStatus::Active => parts![to(TenantStatus::Suspended, "Suspend").danger().confirm(
            &format!("Suspend {}?", tenant.name),
            "Its users, apps and keys are refused from their next request. Its data is kept.",
        )],
        TenantStatus::Suspended => parts![
            to(TenantStatus::Active, "Activate").button(),
            to(TenantStatus::Archived, "Archive").button()
        ],
        _ => parts![to(TenantStatus::Active, "Activate").button()],
    };
    let plan = req
        .form("set_plan", "Save")
        .version(version)
        .field(Field::text("plan", "Plan").value(&tenant.plan))
        .field(Field::text("region", "Region").value(&tenant.region));
    let unlock = req.form("unlock", "Unlock").quiet();
    let unlock = unlock.confirm(
        "Clear its IP allowlist, and stop requiring single sign-on?",
        "For an organization that has locked itself out. Every address is admitted again, and \
         passwords work again beside single sign-on.",
    );
    let controls = [parts![plan.quiet().dialog("Change plan"), unlock], statuses].concat();
    Card::new("Platform controls").note("Only the platform's admins see these.").with(row(controls))
}

async fn update(req: &Request, change: TenantChange, message: &str) -> Result<Reply> {
    tenants::update(req.ctx()?, id(req)?, change, &req.if_match()).await?;
    req.done(message)
}

async fn rename(req: &Request) -> Result<Reply> {
    update(
        req,
        TenantChange { name: Some(req.posted.text("name")), ..TenantChange::default() },
        "The name is saved.",
    )
    .await
}

async fn set_status(req: &Request) -> Result<Reply> {
    let status =
        TenantStatus::parse(req.posted.get("status")).ok_or_else(|| Error::invalid("Choose a status"))?;
    update(
        req,
        TenantChange { status: Some(status), ..TenantChange::default() },
        &format!("The organization is {status}."),
    )
    .await
}

async fn set_plan(req: &Request) -> Result<Reply> {
    let plan = Some(req.posted.text("plan"));
    let region = Some(req.posted.text("region"));
    update(req, TenantChange { plan, region, ..TenantChange::default() }, "The plan is saved.").await
}

async fn unlock(req: &Request) -> Result<Reply> {
    tenants::unlock(req.ctx()?, id(req)?).await?;
    req.done("The allowlist is cleared, and single sign-on is no longer required.")
}

async fn set_logo(req: &Request) -> Result<Reply> {
    organization::set_logo(req.ctx()?, Some(&req.file("logo")?.bytes)).await?;
    req.done("The logo is saved.")
}

async fn remove_logo(req: &Request) -> Result<Reply> {
    organization::set_logo(req.ctx()?, None).await?;
    req.done("The logo is removed.")
}
