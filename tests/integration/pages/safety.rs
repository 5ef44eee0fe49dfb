use super::multipart;
use crate::support::*;

fn sign_in(actor: &Actor, path: &str) -> Reply {
    actor.form(
        path,
        &[
            ("_action", "password"),
            ("organization", "acme"),
            ("email", "admin@acme.example"),
            ("password", PASSWORD),
        ],
    )
}

#[test]
fn signing_in_leads_only_to_this_site() {
    let server = Server::start();
    server.tenant("acme");
    let after = |next: &str| {
        sign_in(
            &server.nobody(),
            &format!("^/login?{}", serde_urlencoded::to_string([("next", next)]).unwrap()),
        )
    };
    assert_eq!(after("/admin/users?q=a").header("location"), "/admin/users?q=a");
    for next in [
        "https://other.example",
        "//other.example",
        "/\\other.example",
        "/\t/other.example",
        "javascript:1",
        "/a\r\nx: y",
    ] {
        assert_eq!(after(next).header("location"), "/admin", "{next}");
    }
    // An OAuth flow ends on another site, where `form-action` would stop a redirect.
    assert!(after("/oauth/authorize?a=1").body().contains(r#"content="0;url=/oauth/authorize?a=1""#));
    sign_in(&server.nobody().with_header("origin", "https://other.example"), "^/login").expect(403);
}

#[test]
fn every_kind_of_page_has_the_security_headers() {
    let server = Server::with(&[("PARTYWALL_PUBLIC_URL", "https://wall.example")]);
    let admin = server.tenant("acme").admin;
    for path in ["^/login", "^/admin", "^/docs/", "^/nothing", "^/admin/users/nobody"] {
        let reply = admin.get(path);
        let policy = reply.header("content-security-policy");
        assert!(
            policy.starts_with("default-src 'none'")
                && policy.contains("frame-ancestors 'none'")
                && !policy.contains("unsafe")
        );
        let others =
            ["x-content-type-options", "referrer-policy", "cache-control", "strict-transport-security"];
        assert_eq!(
            others.map(|name| reply.header(name)),
            ["nosniff", "same-origin", "no-store", "max-age=31536000"],
            "{path}"
        );
    }
}

#[test]
fn a_form_needs_its_token_and_its_organization() {
    let server = Server::start();
    let acme = server.tenant("acme");
    let browser = acme.admin.without_header("x-csrf-token");
    let token = acme.admin.get("/session").ok().text("csrfToken");
    browser.form("^/admin/groups", &[("_action", "create"), ("name", "hr")]).expect(403);
    browser.form("^/admin/groups", &[("_action", "create"), ("name", "hr"), ("csrf", &token)]).expect(303);
    for (sent, status) in [("wrong", 403), (&*token, 303)] {
        let (media_type, body) =
            multipart(&[("_action", "set_logo"), ("csrf", sent)], "logo", b"\x89PNG\r\n");
        browser.send("POST", "^/admin/organization", media_type, body).expect(status);
    }

    // What the device remembers leads to an address, and never decides where a form writes.
    let remembering = server.operator().with_header("cookie", &format!("partywall_tenant={}", acme.id));
    assert_eq!(
        remembering.get("^/admin/groups").header("location"),
        format!("/admin/groups?tenantId={}", acme.id)
    );
    remembering.form("^/admin/groups", &[("_action", "create"), ("name", "other")]).expect(400);
    assert_eq!(acme.admin.get("/groups").ok().column("name"), ["hr"]);
}

#[test]
fn bad_input_is_never_a_server_error() {
    let server = Server::start();
    let admin = server.tenant("acme").admin;
    for path in [
        "/admin/users?cursor=x",
        "/admin/users?q=%00",
        "/admin/audit?since=31.12.",
        "/admin/storage/item",
        "/setup?token=x",
    ] {
        admin.get(&format!("^{path}")).expect(400);
    }
    admin.form("^/admin/groups", &[("_action", "unknown")]).expect(400);
    admin.form("^/admin/security", &[("_action", "sessions"), ("minutes", "-1")]).expect(400);
    for data in ["{", "[]", r#"{"a": "\u0000"}"#, &"[".repeat(500)] {
        admin.form("^/admin/records/people", &[("_action", "create"), ("data", data)]).expect(400);
    }
    admin.form("^/admin/users/import", &[("_action", "preview")]).expect(400);
    admin
        .send("POST", "^/admin/users/import", "multipart/form-data; boundary=x", "--x\r\nbroken")
        .expect(400);
}

#[test]
fn users_text_stays_text_on_every_page() {
    let server = Server::start();
    let acme = server.tenant("acme");
    let text = r#"'"><x-injected>"#;
    let made = |path: &str, body: Value| acme.admin.post(path, body).created().id();
    acme.admin.patch(&format!("/tenants/{}", acme.id), json!({"name": text})).ok();
    acme.admin.patch(&format!("/users/{}", acme.admin.id), json!({"name": text})).ok();
    let paths = [
        format!("/admin/users/{}", acme.admin.id),
        format!("/admin/projects/{}", made("/projects", json!({"name": text}))),
        format!("/admin/apps/{}", made("/oauth/apps", json!({"name": text, "scopes": []}))),
        format!("/admin{}", acme.record(json!({text: text}))),
    ];
    let table: Value = serde_json::from_slice(&partywall().arg("routes").output().unwrap().stdout).unwrap();
    let listed = table
        .as_array()
        .unwrap()
        .iter()
        .filter(|route| route["method"] == "GET")
        .map(|route| route.text("path"));
    let mut escaped = 0;
    for path in listed.filter(|path| !path.contains('{') && !path.contains("/api/")).chain(paths) {
        let query =
            serde_urlencoded::to_string(["q", "organization", "target", "prefix"].map(|name| (name, text)))
                .unwrap();
        let reply = acme.admin.get(&format!("^{path}?{query}"));
        if reply.header("content-type").starts_with("text/html") {
            assert!(!reply.body().contains("<x-injected"), "{path}");
            escaped += usize::from(reply.body().contains("x-injected"));
        }
    }
    assert!(escaped > 25, "only {escaped} pages showed the text");
}

#[test]
fn an_export_holds_every_entry_and_no_formula() {
    let server = Server::start();
    let acme = server.tenant("acme");
    let email = "=1+1@acme.example";
    acme.admin
        .post("/users", json!({"email": email, "name": "N", "roles": ["viewer"], "password": PASSWORD}))
        .created();
    acme.sign_in(email);
    let rows: String = (0..250).map(|row| format!("u{row}@acme.example,U,viewer\n")).collect();
    acme.admin.send("POST", "/users/import", "text/csv", format!("email,name,role\n{rows}")).ok();

    let entries = acme.audit("");
    let lines = acme.admin.get("^/admin/audit/export?format=jsonl").body();
    assert_eq!(
        lines.lines().map(|line| serde_json::from_str(line).unwrap()).collect::<Vec<Value>>(),
        entries
    );
    let file = acme.admin.get("^/admin/audit/export?format=csv").bytes;
    let rows: Vec<_> = csv::Reader::from_reader(&file[..]).records().map(Result::unwrap).collect();
    assert_eq!(rows.len(), entries.len());
    assert!(rows.iter().any(|row| &row[6] == "'=1+1@acme.example"));
    assert!(rows.iter().flatten().all(|cell| !cell.starts_with(['=', '+', '-', '@'])));
}
