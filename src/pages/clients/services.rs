//! The operator's services, and the organizations of each.

use partywall_model::{apps::App, oauth::Registration, permissions::Permissions, security::Network};
use partywall_ops::clients::{
    apps::{AppChange, AppWithSecret},
    registry,
    registry::{RegistrationChange, RegistryFilter},
    services,
    services::NewService,
};

use super::client_fields::{algorithm_field, posted_algorithm, posted_redirects, secret_fact};
use crate::pages::{
    console::editors::{permission_editor, posted_permissions},
    picker,
    prelude::*,
};

pub fn pages() -> Vec<Page> {
    let manage = &[Permission::TenantManage];
    vec![
        page!(Console "/admin/services", list; create).needs(manage).tenantless().nav(
            Section::Platform,
            Icon::Server,
            "Services",
        ),
        page!(Console "/admin/services/{id}", show; update, set_active, rotate, delete, register, remove)
            .needs(manage)
            .tenantless(),
    ]
}

fn state(enabled: bool) -> Html {
    status(if enabled { "active" } else { "disabled" })
}

fn servers(service: &App) -> Vec<String> {
    service.server_addresses.iter().map(ToString::to_string).collect()
}

fn fields(req: &Request, service: Option<&App>) -> Vec<Field> {
    let uris = service.map(|service| service.redirect_uris.join("\n"));
    let mut fields = vec![Field::text("name", "Name").values(service.map(|service| &*service.name))];
    fields.extend(service.is_none().then(|| {
        Field::text("slug", "Short name").hint("For a reverse proxy's configuration, such as crm.")
    }));
    fields.push(
        Field::area("redirects", "Redirect addresses")
            .values(uris.as_deref())
            .hint("One a line. Behind a proxy, the site's own address.")
            .optional(),
    );
    let public = Field::unticked("public", "Runs in a browser or on a device");
    fields.extend(service.is_none().then(|| public.hint("It gets no secret, and acts for users only.")));
    let servers = service.map(|service| servers(service).join("\n"));
    fields.push(
        Field::area("servers", "Server addresses")
            .values(servers.as_deref())
            .hint("One address or CIDR range a line. From these, the service passes every IP allowlist.")
            .optional(),
    );
    fields.push(algorithm_field(service));
    fields.extend(permission_editor(
        req,
        "Scopes",
        service.map_or(&Permissions::default(), |service| &service.scopes),
    ));
    fields
}

fn posted_servers(req: &Request) -> Result<Option<Vec<Network>>> {
    req.posted.words("servers").into_iter().map(str::parse).collect::<Result<_>>().map(Some)
}

async fn list(req: &Request) -> Result<Reply> {
    let found = services::list(req.ctx()?, &req.paging()).await?;
    let row = |service: &App| {
        let name = link(&req.url(&format!("/admin/services/{}", service.id)), &service.name);
        parts![
            pair(name, service.slug.as_deref().map(code)),
            badges(service.scopes.names()),
            state(service.active),
            date(service.created_at)
        ]
    };
    let table = Table::new(&["Service", "Scopes", "Status", "Created"])
        .rows(found.items.iter().map(row))
        .empty("No services", "Register your own product here, then enable it for each organization.")
        .pager(req.pager(&found.next_cursor));
    View::new("Services")
        .lead("Your own products. Each signs in users of the organizations that it is enabled for, and gets tokens for one at a time.")
        .action(req.form("create", "Register").fields(fields(req, None)).dialog("Register service"))
        .with(table)
        .reply()
}

fn show_secret(req: &Request, AppWithSecret { app, client_secret }: AppWithSecret) -> Result<Reply> {
    if app.public {
        return req
            .done_at(&format!("/admin/services/{}", app.id), "The service is registered. It has no secret.");
    }
    let card = Card::new("Copy this now")
        .note("Only a hash is stored, so it cannot be shown again.")
        .with(copyable("Client id", app.id.as_str()))
        .with(copyable("Client secret", &client_secret))
        .with(row(parts![primary_link(&req.url(&format!("/admin/services/{}", app.id)), "Done")]));
    View::new(&format!("Credentials of {}", app.name)).with(card).reply()
}

async fn create(req: &Request) -> Result<Reply> {
    let new = NewService {
        name: req.posted.text("name"),
        slug: req.posted.text("slug"),
        scopes: posted_permissions(req)?,
        redirect_uris: posted_redirects(req),
        post_logout_redirect_uris: None,
        public: req.posted.has("public"),
        access_token_alg: posted_algorithm(req)?,
        server_addresses: posted_servers(req)?,
    };
    show_secret(req, services::create(req.ctx()?, new).await?)
}

fn registration_row(req: &Request, each: &Registration) -> Vec<Html> {
    let tenant = each.tenant_id.as_str();
    let edit =
        req.form("register", "Save").version(each.version()).hidden("organization", tenant).fields(vec![
            Field::text("external", "External id").value(&each.external_id),
            Field::checkbox("disabled", "Disabled", !each.enabled)
                .hint("Its tokens stop there, and its storage is kept."),
        ]);
    let remove = req.form("remove", "Remove").hidden("organization", tenant).danger();
    let remove = remove.confirm(
        "Remove this organization?",
        "What the service stored there, for itself and for users, is erased.",
    );
    parts![
        pair(&each.tenant_name, code(tenant)),
        code(&each.external_id),
        state(each.enabled),
        row(parts![edit.quiet().dialog("Edit"), remove])
    ]
}

async fn show(req: &Request) -> Result<Reply> {
    let ctx = req.ctx()?;
    let id = &req.param("id").into();
    let service = services::get(ctx, id).await?;
    let found = registry::list(ctx, id, &RegistryFilter::default(), &req.paging()).await?;
    let table = Table::new(&["Organization", "External id", "Status", ""])
        .rows(found.items.iter().map(|each| registration_row(req, each)))
        .empty("No organizations", "The service gets no token until you enable it for one.")
        .pager(req.pager(&found.next_cursor));
    let external = Field::text("external", "External id")
        .hint("What the service calls it. Its short name, unless you give another.")
        .optional();
    let enable = req
        .form("register", "Enable")
        .only_creates()
        .with(picker::field(req, "organization", "Organization").await?)
        .field(external);
    let server_addresses = match &servers(&service)[..] {
        [] => muted("None, so each IP allowlist must name its servers"),
        ranges => ranges.iter().map(|range| paragraph(code(range))).collect(),
    };
    let details = Card::new("Details")
        .action(
            req.form("update", "Save")
                .version(service.version())
                .fields(fields(req, Some(&service)))
                .quiet()
                .dialog("Edit service"),
        )
        .with(facts(vec![
            ("Status", state(service.active)),
            ("Short name", service.slug.as_deref().map(code).into()),
            ("Client id", code(service.id.as_str())),
            ("Issuer", code(req.request_info.pw.public_url())),
            ("Scopes", badges(service.scopes.names())),
            ("Redirect addresses", service.redirect_uris.iter().map(|uri| paragraph(code(uri))).collect()),
            ("Server addresses", server_addresses),
            ("Access tokens", code(service.access_token_alg.as_str())),
            secret_fact(&service),
        ]));
    let switch = if service.active {
        req.form("set_active", "Disable")
    } else {
        req.form("set_active", "Enable").version(service.version()).hidden("active", "true")
    };
    let controls =
        Card::new("Access").note("Each of these stops its tokens in every organization.").with(row(parts![
            (!service.public).then(|| req.form("rotate", "Rotate secret").quiet().confirm(
                "Rotate the secret?",
                "The old one stops at once, and its users must sign in again."
            )),
            switch.button(),
            req.form("delete", "Delete")
                .danger()
                .confirm("Delete this service?", "Remove its organizations first."),
        ]));
    View::new(&service.name)
        .action(enable.dialog("Enable for an organization"))
        .with(columns(parts![details], parts![controls]))
        .with(table)
        .reply()
}

async fn save(req: &Request, change: AppChange) -> Result<Reply> {
    services::update(req.ctx()?, &req.param("id").into(), change, &req.if_match()).await?;
    req.done("The service is saved.")
}

async fn update(req: &Request) -> Result<Reply> {
    let change = AppChange {
        name: Some(req.posted.text("name")),
        scopes: Some(posted_permissions(req)?),
        redirect_uris: posted_redirects(req),
        access_token_alg: posted_algorithm(req)?,
        server_addresses: posted_servers(req)?,
        ..AppChange::default()
    };
    save(req, change).await
}

async fn set_active(req: &Request) -> Result<Reply> {
    save(req, AppChange { active: Some(req.posted.has("active")), ..AppChange::default() }).await
}

async fn rotate(req: &Request) -> Result<Reply> {
    show_secret(req, services::rotate_secret(req.ctx()?, &req.param("id").into()).await?)
}

async fn delete(req: &Request) -> Result<Reply> {
    services::delete(req.ctx()?, &req.param("id").into()).await?;
    req.done_at("/admin/services", "The service is deleted.")
}

async fn register(req: &Request) -> Result<Reply> {
    let tenant = req
        .posted
        .optional("organization")
        .ok_or_else(|| Error::invalid("Choose an organization"))?
        .as_str()
        .into();
    let change = RegistrationChange {
        external_id: req.posted.optional("external"),
        enabled: Some(!req.posted.has("disabled")),
    };
    let saved =
        registry::put(&req.ctx()?.naming(&tenant), &req.param("id").into(), &tenant, change, &req.if_match())
            .await?;
    req.done(&format!("{} is saved.", saved.tenant_name))
}

async fn remove(req: &Request) -> Result<Reply> {
    let tenant = req.posted.get("organization").into();
    registry::remove(&req.ctx()?.naming(&tenant), &req.param("id").into(), &tenant).await?;
    req.done("The organization is removed.")
}
