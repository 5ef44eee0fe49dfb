//! A page's forms share its route, so each form has a case of its own.

use super::{data, people, tenants, *};

/// The page at `path`.
pub fn page(path: impl AsRef<str>) -> Call {
    to(format!("^{}", path.as_ref())).page()
}

/// One of its forms.
pub fn form(path: impl AsRef<str>, action: &str, fields: &[(&str, &str)]) -> Call {
    page(path).form(&[&[("_action", action)], fields].concat())
}

fn last(path: &str) -> &str {
    path.rsplit('/').next().unwrap()
}

fn user(w: &World) -> String {
    format!("/admin{}", people::user(w))
}

fn group(w: &World) -> String {
    format!("/admin{}", people::group(w))
}

fn project(w: &World) -> String {
    format!("/admin/projects/{}", w.victim.project())
}

fn app(w: &World) -> String {
    format!("/admin/apps/{}", w.victim.app(&["edm.read"]).id)
}

fn record(w: &World) -> String {
    format!("/admin{}", w.victim.record(json!({"name": MARK})))
}

fn item(w: &World) -> String {
    let path = unique("item");
    w.victim.admin.put(&format!("/storage/shared/{path}"), json!({"value": MARK})).ok();
    format!("/admin/storage/item?path={path}")
}

fn with_file(path: &str, action: &str, field: &str, content: &[u8]) -> Call {
    let (media_type, body) = crate::pages::multipart(&[("_action", action)], field, content);
    page(path).file(media_type, body)
}

fn with_recovery_code(w: &World, action: &str) -> Call {
    let user = w.victim.user(&["viewer"]);
    form("/account/second-factor", action, &[("code", &enrol(&user).1[0])]).by(&user).own()
}

fn password(w: &World, path: &str) -> Call {
    form(path, "password", &[("organization", MARK), ("email", &w.approver.email), ("password", PASSWORD)])
        .public()
}

fn setup(w: &World) -> String {
    format!("/setup?token={}", token_of(&w.victim.invite(&["viewer"]).text("setupUrl")))
}

/// Pages without a parameter, and whom they are for.
macro_rules! plain {
    ($cases:ident: $($($path:literal),+ => $kind:expr;)+) => {
        $($($cases.add(concat!("GET ^", $path), |_| ($kind)(page($path)));)+)+
    };
}

pub fn add(cases: &mut Cases) {
    plain! { cases:
        "/", "/login", "/admin/login", "/docs", "/docs/" => Call::public;
        "/logout", "/account", "/account/start", "/account/context", "/account/notifications",
            "/account/organizations", "/account/enrol", "/account/second-factor", "/admin/organizations" => Call::own;
        "/admin", "/admin/organization", "/admin/records" => Call::members;
        "/admin/users", "/admin/users/import", "/admin/roles", "/admin/groups", "/admin/partners", "/admin/projects",
            "/admin/storage", "/admin/audit/chain", "/admin/audit/checkpoint",
            "/admin/settings", "/admin/security", "/admin/apps", "/admin/apps/keys", "/admin/billing" => std::convert::identity;
    }
    // A stranger's own refusals repeat the ids that it sent.
    cases.add("GET ^/admin/audit", |_| page("/admin/audit?action=user.create"));
    cases.add("GET ^/admin/audit/export", |_| page("/admin/audit/export?action=user.create"));
    cases.add("GET ^/assets/{name}", |_| page("/assets/style.css").public());
    cases.add("GET ^/docs/{*path}", |_| page("/docs/troubleshooting").public());
    cases.add("GET ^/docs/{*path}", |_| page("/docs/admin/users"));
    cases.add("GET ^/api/admin/session", |_| to("^/api/admin/session").public());
    cases.add("GET ^/api/admin/tenants", |_| to("^/api/admin/tenants").own());
    signing_in(cases);
    account(cases);
    users(cases);
    access(cases);
    content(cases);
    organization(cases);
}

fn signing_in(cases: &mut Cases) {
    const CHOOSE: &str = "/admin/login/choose";
    cases.add("POST ^/login", |w| password(w, "/login"));
    cases.add("POST ^/admin/login", |w| password(w, "/admin/login"));
    cases.add("GET ^/admin/login/choose", |_| page(CHOOSE).members());
    cases.add("POST ^/admin/login/choose", |w| {
        form(CHOOSE, "pin", &[("tenant", &w.victim.id)]).by(&w.victim.sign_in(&w.approver.email)).members()
    });
    cases.add("POST ^/logout", |w| {
        form("/logout", "sign_out", &[]).by(&w.victim.sign_in(&w.approver.email)).own()
    });
    cases.add("GET ^/setup", |w| page(setup(w)).public());
    cases.add("POST ^/setup", |w| {
        form(setup(w), "redeem", &[("password", PASSWORD), ("repeated", PASSWORD)]).public()
    });
}

fn account(cases: &mut Cases) {
    cases.add("POST ^/account", |w| {
        let fields = [("current", PASSWORD), ("password", PASSWORD), ("repeated", PASSWORD)];
        form("/account", "change_password", &fields).by(&w.victim.user(&["viewer"])).own()
    });
    cases.add("POST ^/account", |w| {
        let user = w.victim.user(&["viewer"]);
        let id = user.get("/me/sessions").ok().items()[0].id();
        form("/account", "end_session", &[("id", &id)]).by(&w.victim.sign_in(&user.email)).own()
    });
    cases.add("POST ^/account/context", |_| {
        form("/account/context", "choose", &[("environment", "PROD")]).own()
    });
    cases.add("POST ^/account/notifications", |_| form("/account/notifications", "mark_read", &[]).own());
    cases.add("POST ^/account/enrol", |w| {
        let user = w.victim.user(&["viewer"]);
        let secret = user.post("/me/totp", json!({})).ok().text("secret");
        form("/account/enrol", "confirm", &[("code", &totp(&secret, 1))]).by(&user).own()
    });
    cases.add("POST ^/account/second-factor", |w| with_recovery_code(w, "renew"));
    cases.add("POST ^/account/second-factor", |w| with_recovery_code(w, "remove"));
    cases.add("GET ^/account/logo", |w| {
        let logo = [tenants::PNG, MARK.as_bytes()].concat();
        w.victim.admin.send("PUT", "/organizations/current/logo", "image/png", logo).ok();
        page("/account/logo").members()
    });
}

fn users(cases: &mut Cases) {
    const ONE: &str = "POST ^/admin/users/{id}";
    const FILE: &[u8] = b"email,name,role\nfiled@example.com,Filed,viewer\n";
    cases.add("POST ^/admin/users", |_| {
        form("/admin/users", "invite", &[("name", "N"), ("email", "paged@example.com"), ("roles", "viewer")])
    });
    cases.add("POST ^/admin/users/import", |_| {
        with_file("/admin/users/import", "preview", "file", FILE).read_only()
    });
    cases.add("POST ^/admin/users/import", |_| {
        form("/admin/users/import", "import", &[("content", &data_encoding::BASE64.encode(FILE))])
    });
    cases.add("GET ^/admin/users/{id}", |w| page(user(w)));
    cases.add(ONE, |w| form(user(w), "edit", &[("name", "N")]));
    cases.add(ONE, |w| form(user(w), "set_roles", &[("roles", "staff")]));
    cases.add(ONE, |w| form(user(w), "set_projects", &[]));
    cases.add(ONE, |w| form(user(w), "set_active", &[]));
    cases.add(ONE, |w| form(user(w), "new_link", &[]));
    cases.add(ONE, |w| form(user(w), "reset_second_factor", &[]));
    cases.add(ONE, |w| form(user(w), "end_sessions", &[]));
    cases.add(ONE, |w| form(user(w), "delete", &[]));
    cases.add(ONE, |w| form(format!("/admin{}", people::waiting(w)), "approve", &[("roles", "viewer")]));
    cases.add(ONE, |w| form(format!("/admin{}", people::waiting(w)), "reject", &[]));
    cases.add(ONE, |w| {
        form(user(w), "relocate", &[("to", &w.server.tenant(&unique("far")).id), ("roles", "viewer")])
            .by_operator(w)
    });
    cases.add(ONE, |w| {
        form(user(w), "assign", &[("to", &w.server.tenant(&unique("far")).id), ("roles", "viewer")])
            .by_operator(w)
    });
    cases.add(ONE, |w| {
        let user = people::user(w);
        let far = w.server.tenant(&unique("far")).id;
        w.server.operator().put(&format!("{user}/assignments/{far}"), json!({"roles": ["viewer"]})).ok();
        form(format!("/admin{user}"), "unassign", &[("to", &far)]).by_operator(w).lacking(&w.powerless)
    });
}

fn access(cases: &mut Cases) {
    const GROUP: &str = "POST ^/admin/groups/{id}";
    const APP: &str = "POST ^/admin/apps/{id}";
    cases.add("POST ^/admin/roles", |_| form("/admin/roles", "create", &[("name", "paged")]));
    cases.add("GET ^/admin/roles/{id}", |w| page(format!("/admin{}", people::role(w))));
    cases.add("POST ^/admin/roles/{id}", |w| form(format!("/admin{}", people::role(w)), "update", &[]));
    cases.add("POST ^/admin/roles/{id}", |w| form(format!("/admin{}", people::role(w)), "delete", &[]));
    cases.add("POST ^/admin/groups", |_| form("/admin/groups", "create", &[("name", "paged")]));
    cases.add("GET ^/admin/groups/{id}", |w| page(group(w)));
    cases.add(GROUP, |w| form(group(w), "rename", &[("name", "renamed")]));
    cases.add(GROUP, |w| form(group(w), "add", &[("email", &w.powerless.email)]));
    cases.add(GROUP, |w| form(group(w), "remove", &[("user", &w.approver.id)]));
    cases.add(GROUP, |w| form(group(w), "delete", &[]));

    cases.add("POST ^/admin/partners", |w| {
        form("/admin/partners", "engage", &[("partner", &w.server.partner(&unique("p")).id)])
    });
    cases.add("POST ^/admin/partners", |w| {
        let partner = w.server.partner(&unique("p"));
        w.victim.engage(&partner, &partner.admin, "partner_user");
        form("/admin/partners", "remove_outsider", &[("user", &partner.admin.id)])
    });
    cases.add("POST ^/admin/partners", |w| {
        let partner = w.server.partner(&unique("p"));
        w.victim.engage(&partner, &partner.admin, "partner_user");
        form("/admin/partners", "end", &[("partner", &partner.id)])
    });

    cases.add("POST ^/admin/apps", |_| form("/admin/apps", "create", &[("name", "A")]));
    cases.add("GET ^/admin/apps/{id}", |w| page(app(w)));
    cases.add(APP, |w| form(app(w), "update", &[("name", "A")]));
    cases.add(APP, |w| form(app(w), "set_active", &[]));
    cases.add(APP, |w| form(app(w), "rotate", &[]));
    cases.add(APP, |w| form(app(w), "delete", &[]));
    cases.add("POST ^/admin/apps/keys", |_| form("/admin/apps/keys", "create_key", &[("name", "K")]));
    cases.add("POST ^/admin/apps/keys", |w| {
        form("/admin/apps/keys", "revoke_key", &[("id", &w.victim.api_key(&[]).id)])
    });
}

fn content(cases: &mut Cases) {
    const PROJECT: &str = "POST ^/admin/projects/{ref}";
    const LIST: &str = "POST ^/admin/records/{collection}";
    const RECORD: &str = "POST ^/admin/records/{collection}/{id}";
    cases.add("POST ^/admin/projects", |_| form("/admin/projects", "create", &[("name", "P")]));
    cases.add("GET ^/admin/projects/{ref}", |w| page(project(w)));
    cases.add(PROJECT, |w| form(project(w), "rename", &[("name", "P")]));
    cases.add(PROJECT, |w| form(project(w), "delete", &[]));
    cases.add(PROJECT, |w| {
        w.server.operator().put("/setting-sections/paged", json!({"scope": "project", "schema": {}})).ok();
        form(project(w), "save_setting", &[("section", "paged"), ("value", "1")])
    });
    cases.add("POST ^/admin/settings", |w| {
        form("/admin/settings", "save_setting", &[("section", &data::section(w)), ("value", "1")])
    });

    cases.add("POST ^/admin/records", |_| {
        form("/admin/records", "declare", &[("name", "paged"), ("scope", "tenant")])
    });
    cases.add("GET ^/admin/records/{collection}", |_| page("/admin/records/people"));
    cases.add(LIST, |_| form("/admin/records/people", "create", &[("data", "{}")]));
    cases.add(LIST, |_| form("/admin/records/risks", "declare", &[("scope", "tenant")]));
    cases.add(LIST, |w| {
        let path = w.victim.record(json!({"name": MARK}));
        w.victim.admin.delete(&path).no_content();
        form("/admin/records/people", "restore", &[("id", last(&path))])
    });
    cases.add("GET ^/admin/records/{collection}/{id}", |w| page(record(w)));
    cases.add(RECORD, |w| form(record(w), "replace", &[("data", "{}")]));
    cases.add(RECORD, |w| form(record(w), "delete", &[]));

    cases
        .add("POST ^/admin/storage", |_| form("/admin/storage", "put", &[("path", "paged"), ("value", "1")]));
    cases.add("GET ^/admin/storage/item", |w| page(item(w)));
    cases.add("POST ^/admin/storage/item", |w| form(item(w), "put", &[("path", "paged"), ("value", "2")]));
    cases.add("POST ^/admin/storage/item", |w| form(item(w), "delete", &[]));
}

fn organization(cases: &mut Cases) {
    const GENERAL: &str = "POST ^/admin/organization";
    const PATH: &str = "/admin/organization";
    const SECURITY: &str = "POST ^/admin/security";
    cases.add("POST ^/admin/organizations", |w| {
        let fields =
            [("name", "New"), ("slug", "paged"), ("admin_name", "A"), ("admin_email", "a@new.example")];
        form("/admin/organizations", "create", &fields).platform(w)
    });
    cases.add(GENERAL, |_| form(PATH, "rename", &[("name", "Renamed")]));
    cases.add(GENERAL, |w| {
        // The case before took the mark out of the victim's name.
        w.victim.admin.patch(&format!("/tenants/{}", w.victim.id), json!({"name": MARK})).ok();
        with_file(PATH, "set_logo", "logo", tenants::PNG)
    });
    cases.add(GENERAL, |_| form(PATH, "remove_logo", &[]));
    cases.add(GENERAL, |w| form(PATH, "set_status", &[("status", "active")]).by_operator(w));
    cases.add(GENERAL, |w| form(PATH, "set_plan", &[("plan", "gold"), ("region", "here")]).by_operator(w));
    cases.add(GENERAL, |w| form(PATH, "unlock", &[]).by_operator(w));
    cases.add(SECURITY, |_| form("/admin/security", "second_factor", &[]));
    cases.add(SECURITY, |_| form("/admin/security", "sessions", &[("minutes", "720")]));
    cases.add(SECURITY, |_| form("/admin/security", "network", &[]));
    cases.add(SECURITY, |_| form("/admin/security", "retention", &[("days", "2557")]));
    cases.add("POST ^/admin/billing", |w| form("/admin/billing", "set_entitlements", &[]).by_operator(w));
    cases.add("GET ^/admin/billing/invoices/{id}", |w| {
        page(format!("/admin/billing/invoices/{}", tenants::invoice(w)))
    });
}
