//! OAuth apps and API keys.

use partywall_model::{
    apps::{ApiKey, App},
    permissions::Permissions,
};
use partywall_ops::clients::{
    api_keys,
    api_keys::NewApiKey,
    apps,
    apps::{AppChange, AppWithSecret, NewApp},
};

use super::client_fields::{algorithm_field, posted_algorithm, posted_redirects, secret_fact};
use crate::pages::{
    console::editors::{Projects, expiry_field, permission_editor, posted_permissions, posted_projects},
    prelude::*,
};

pub fn pages() -> Vec<Page> {
    let read = &[Permission::AppRead];
    vec![
        page!(Console "/admin/apps", list; create).needs(read).nav(
            Section::Organization,
            Icon::Key,
            "Apps and keys",
        ),
        page!(Console "/admin/apps/keys", list_keys; create_key, revoke_key).needs(read),
        page!(Console "/admin/apps/{id}", show; update, set_active, rotate, delete).needs(read),
    ]
}

fn frame(req: &Request, title: &str) -> View {
    let views = [("Apps", "/admin/apps"), ("API keys", "/admin/apps/keys")];
    View::new(title).with(tabs(views.map(|(label, path)| (label, req.url(path), req.path() == path)).into()))
}

fn state(app: &App) -> Html {
    status(if app.active { "active" } else { "disabled" })
}

async fn app_fields(req: &Request, app: Option<&App>) -> Result<Vec<Field>> {
    let uris = app.map(|app| app.redirect_uris.join("\n"));
    let mut fields = vec![
        Field::text("name", "Name").values(app.map(|app| &*app.name)),
        Field::area("redirects", "Redirect addresses")
            .values(uris.as_deref())
            .hint("One a line. Only for an app that signs users in.")
            .optional(),
    ];
    let public = Field::unticked("public", "Runs in a browser or on a device");
    fields.extend(app.is_none().then(|| public.hint("It gets no secret, and acts for users only.")));
    fields.push(algorithm_field(app));
    fields.extend(
        Projects::of(req).await?.editor(app.map_or(&req.viewer()?.me.project_ids, |app| &app.project_ids)),
    );
    fields.extend(permission_editor(req, "Scopes", app.map_or(&Permissions::default(), |app| &app.scopes)));
    Ok(fields)
}

async fn list(req: &Request) -> Result<Reply> {
    let found = apps::list(req.ctx()?, &req.paging()).await?;
    let row = |app: &App| {
        let name = pair(link(&req.url(&format!("/admin/apps/{}", app.id)), &app.name), code(app.id.as_str()));
        parts![name, badges(app.scopes.names()), state(app), date(app.created_at)]
    };
    let table = Table::new(&["App", "Scopes", "Status", "Created"])
        .rows(found.items.iter().map(row))
        .empty("No apps", "An app is an OAuth client whose tokens work in this organization alone.")
        .pager(req.pager(&found.next_cursor));
    let mut view = frame(req, "Apps").with(table);
    if req.can(Permission::AppManage) {
        view = view.action(
            req.form("create", "Register").fields(app_fields(req, None).await?).dialog("Register app"),
        );
    }
    view.reply()
}

fn shown_once(req: &Request, title: &str, values: Html, then: &str) -> Result<Reply> {
    let card =
        Card::new("Copy this now").note("Only a hash is stored, so it cannot be shown again.").with(values);
    View::new(title).with(card.with(row(parts![primary_link(&req.url(then), "Done")]))).reply()
}

fn show_secret(req: &Request, AppWithSecret { app, client_secret }: AppWithSecret) -> Result<Reply> {
    if app.public {
        return req.done_at(&format!("/admin/apps/{}", app.id), "The app is registered. It has no secret.");
    }
    let values =
        html!("{}{}", copyable("Client id", app.id.as_str()), copyable("Client secret", &client_secret));
    shown_once(req, &format!("Credentials of {}", app.name), values, &format!("/admin/apps/{}", app.id))
}

async fn create(req: &Request) -> Result<Reply> {
    let name = req.posted.text("name");
    let scopes = posted_permissions(req)?;
    let new = NewApp {
        name,
        scopes,
        redirect_uris: posted_redirects(req),
        project_ids: posted_projects(req),
        public: req.posted.has("public"),
        access_token_alg: posted_algorithm(req)?,
        ..NewApp::default()
    };
    show_secret(req, apps::create(req.ctx()?, new).await?)
}

async fn show(req: &Request) -> Result<Reply> {
    let app = apps::get(req.ctx()?, &req.param("id").into()).await?;
    let details = Card::new("Details").with(facts(vec![
        ("Status", state(&app)),
        ("Client id", code(app.id.as_str())),
        ("Token endpoint", code(&format!("{}/oauth/token", req.request_info.pw.public_url()))),
        ("Scopes", badges(app.scopes.names())),
        ("Projects", Projects::of(req).await?.describe(&app.project_ids)),
        ("Redirect addresses", app.redirect_uris.iter().map(|uri| paragraph(code(uri))).collect()),
        ("Access tokens", code(app.access_token_alg.as_str())),
        secret_fact(&app),
    ]));
    if !req.can(Permission::AppManage) {
        return View::new(&app.name).with(details).reply();
    }
    let details = details.action(
        req.form("update", "Save")
            .version(app.version())
            .fields(app_fields(req, Some(&app)).await?)
            .quiet()
            .dialog("Edit app"),
    );
    let switch = if app.active {
        req.form("set_active", "Disable")
    } else {
        req.form("set_active", "Enable").version(app.version()).hidden("active", "true")
    };
    let controls =
        Card::new("Access").note("Each of these stops its tokens from the next request.").with(row(parts![
            (!app.public).then(|| req
                .form("rotate", "Rotate secret")
                .quiet()
                .confirm("Rotate the secret?", "The old one, and every token made with it, stops at once.")),
            switch.button(),
            req.form("delete", "Delete")
                .danger()
                .confirm("Delete this app?", "Its private storage, and its users', goes with it."),
        ]));
    View::new(&app.name).with(columns(parts![details], parts![controls])).reply()
}

async fn update(req: &Request) -> Result<Reply> {
    let change = AppChange {
        name: Some(req.posted.text("name")),
        scopes: Some(posted_permissions(req)?),
        redirect_uris: posted_redirects(req),
        project_ids: Some(posted_projects(req)),
        access_token_alg: posted_algorithm(req)?,
        ..AppChange::default()
    };
    apps::update(req.ctx()?, &req.param("id").into(), change, &req.if_match()).await?;
    req.done("The app is saved.")
}

async fn set_active(req: &Request) -> Result<Reply> {
    let change = AppChange { active: Some(req.posted.has("active")), ..AppChange::default() };
    let app = apps::update(req.ctx()?, &req.param("id").into(), change, &req.if_match()).await?;
    req.done(if app.active { "The app is enabled." } else { "The app is disabled." })
}

async fn rotate(req: &Request) -> Result<Reply> {
    show_secret(req, apps::rotate_secret(req.ctx()?, &req.param("id").into()).await?)
}

async fn delete(req: &Request) -> Result<Reply> {
    apps::delete(req.ctx()?, &req.param("id").into()).await?;
    req.done_at("/admin/apps", "The app is deleted.")
}

async fn list_keys(req: &Request) -> Result<Reply> {
    let found = api_keys::list(req.ctx()?, &req.paging()).await?;
    let projects = Projects::of(req).await?;
    let manages = req.can(Permission::AppManage);
    let row = |key: &ApiKey| {
        let revoke = || {
            let form = req.form("revoke_key", "Revoke").hidden("id", key.id.as_str()).danger();
            form.confirm(
                &format!("Revoke {}?", key.name),
                "Whatever uses it is refused from the next request.",
            )
        };
        parts![
            pair(&key.name, code(&format!("…{}", key.hint))),
            badges(key.scopes.names()),
            projects.describe(&key.project_ids),
            date_or(key.last_used_at, "Never"),
            if req.request_info.now.is_past(key.expires_at) {
                status("expired")
            } else {
                date_or(key.expires_at, "No end")
            },
            manages.then(revoke),
        ]
    };
    let table = Table::new(&["Key", "Scopes", "Projects", "Last used", "Until", ""])
        .rows(found.items.iter().map(row))
        .empty("No API keys", "A key lets one of your servers call the API without OAuth.")
        .pager(req.pager(&found.next_cursor));
    let new = req
        .form("create_key", "Create")
        .field(Field::text("name", "Name"))
        .field(expiry_field())
        .fields(projects.editor(&req.viewer()?.me.project_ids))
        .fields(permission_editor(req, "Scopes", &Permissions::default()));
    frame(req, "API keys").action(manages.then(|| new.dialog("New key"))).with(table).reply()
}

async fn create_key(req: &Request) -> Result<Reply> {
    let name = req.posted.text("name");
    let scopes = posted_permissions(req)?;
    let new = NewApiKey {
        name,
        scopes,
        expires_at: req.posted.end_of_date("expires")?,
        project_ids: posted_projects(req),
    };
    let made = api_keys::create(req.ctx()?, new).await?;
    shown_once(
        req,
        &format!("The key {}", made.api_key.name),
        copyable("API key", &made.key),
        "/admin/apps/keys",
    )
}

async fn revoke_key(req: &Request) -> Result<Reply> {
    api_keys::revoke(req.ctx()?, &req.posted.get("id").into()).await?;
    req.done("The key is revoked.")
}
