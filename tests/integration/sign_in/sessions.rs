use crate::support::*;

fn attempt(actor: &Actor, organization: &str, email: &str) -> Reply {
    actor.post(
        "/sessions",
        json!({"organization": organization, "email": email, "password": "not the password"}),
    )
}

#[test]
fn a_session_is_a_guarded_cookie_whose_writes_need_the_csrf_token() {
    let server = Server::with(&[("PARTYWALL_PUBLIC_URL", "https://id.example.com")]);
    let acme = server.tenant("acme");
    let cookie =
        server.nobody().post("/sessions", credentials("acme", &acme.admin.email)).header("set-cookie");
    assert!(
        ["session=", "HttpOnly", "SameSite=Lax", "Secure"].iter().all(|part| cookie.contains(part)),
        "{cookie}"
    );
    let write = |actor: &Actor| actor.post("/projects", json!({"name": "P"}));
    write(&acme.admin.without_header("x-csrf-token")).refused("CSRF_FAILED");
    let other_session = acme.sign_in(&acme.admin.email).get("/session").ok().text("csrfToken");
    write(&acme.admin.with_header("x-csrf-token", &other_session)).refused("CSRF_FAILED");
    write(&acme.admin).created();
    let from_elsewhere = server.nobody().with_header("origin", "https://elsewhere.example");
    from_elsewhere.post("/sessions", credentials("acme", &acme.admin.email)).refused("CSRF_FAILED");

    let stored = format!("{:?}", server.db.dump(&acme.id));
    assert!(stored.contains("$argon2id$") && !stored.contains(PASSWORD) && !stored.contains(&cookie[50..80]));
    acme.admin.delete("/session").no_content();
    acme.admin.get("/me").refused("UNAUTHENTICATED");
}

#[test]
fn throttling_does_not_tell_whether_an_account_exists() {
    let server = Server::with(&[("PARTYWALL_TRUSTED_PROXIES", "127.0.0.1")]);
    let acme = server.tenant("acme");
    let nobody = server.nobody();
    let answers = |organization, email| {
        (0..11)
            .map(|_| attempt(&nobody, organization, email))
            .map(|reply| (reply.status, reply.body()))
            .collect::<Vec<_>>()
    };
    let known = answers("acme", acme.admin.email.as_str());
    assert_eq!((known[9].0, known[10].0), (401, 429));
    assert_eq!(known, answers("acme", "ghost@acme.example"));
    assert_eq!(known, answers("nowhere", acme.admin.email.as_str()));

    let right = nobody.post("/sessions", credentials("acme", &acme.admin.email));
    assert!(right.status == 429 && right.header("retry-after").parse::<u32>().unwrap() > 60);
    nobody.with_header("x-forwarded-for", "192.0.2.7").sign_in(credentials("acme", &acme.admin.email));
    assert!(!acme.audit("action=session.create&outcome=denied").is_empty());
}

#[test]
fn one_email_in_two_tenants_is_two_accounts() {
    let server = Server::start();
    let acme = server.tenant("acme");
    let globex = server.tenant("globex");
    let new = json!({"email": acme.admin.email.to_uppercase(), "name": "Twin", "roles": [], "password": "not the password"});
    acme.admin.post("/users", new.clone()).refused("ALREADY_EXISTS");
    let twin = globex.admin.post("/users", new).created();
    assert_eq!(attempt(&server.nobody(), "globex", &acme.admin.email).ok()["userId"], twin.id());
    attempt(&server.nobody(), "acme", &acme.admin.email).refused("UNAUTHENTICATED");
}

#[test]
fn revocation_holds_from_the_next_request() {
    let server = Server::start();
    let acme = server.tenant("acme");
    let user = acme.user(&["staff"]);
    let path = format!("/users/{}", user.id);
    let write = || user.post("/records/people", json!({"data": {}}));
    for _ in 0..5 {
        acme.admin.put(&format!("{path}/role"), json!({"role": "viewer"})).ok();
        write().refused("PERMISSION_DENIED");
        acme.admin.put(&format!("{path}/role"), json!({"role": "client_staff"})).ok();
        write().created();
    }
    acme.admin.patch(&path, json!({"active": false})).ok();
    write().refused("UNAUTHENTICATED");
    server.nobody().post("/sessions", credentials("acme", &user.email)).refused("UNAUTHENTICATED");
    acme.admin.patch(&path, json!({"active": true})).ok();
    write().refused("UNAUTHENTICATED");
    let again = acme.sign_in(&user.email);
    acme.admin.delete(&path).no_content();
    again.get("/me").refused("UNAUTHENTICATED");
}

#[test]
fn a_pinned_session_has_one_tenant_and_one_role() {
    let server = Server::start();
    let acme = server.tenant("acme");
    let globex = server.tenant("globex");
    let initech = server.tenant("initech");
    let user = acme.user(&["staff", "viewer"]);
    server
        .operator()
        .put(&format!("/users/{}/assignments/{}", user.id, globex.id), json!({"roles": ["viewer"]}))
        .ok();
    assert_eq!(user.get("/session").ok()["tenantIds"], json!([acme.id, globex.id]));
    let pin = |tenant: &str, role: &str| json!({"organization": "acme", "email": user.email, "password": PASSWORD, "tenantId": tenant, "role": role});
    server.nobody().post("/sessions", pin(&initech.id, "viewer")).refused("CROSS_TENANT_ACCESS_DENIED");
    server.nobody().post("/sessions", pin(&acme.id, "tenant_admin")).refused("PERMISSION_DENIED");

    let pinned = server.nobody().sign_in(pin(&acme.id, "viewer"));
    pinned.post("/records/people", json!({"data": {}})).refused("PERMISSION_DENIED");
    pinned.naming(&globex.id).get("/records/people").refused("CROSS_TENANT_ACCESS_DENIED");
    assert_eq!(
        server.nobody().sign_in(pin(&globex.id, "viewer")).get("/organizations/current").ok().id(),
        globex.id
    );
    acme.admin.patch("/security", json!({"pinnedSessionsOnly": true})).ok();
    assert!(user.get("/records/people").refused("PERMISSION_DENIED").contains("pinned"));
    pinned.get("/records/people").ok();
}

#[test]
fn users_change_their_password_and_end_their_sessions() {
    let server = Server::start();
    let acme = server.tenant("acme");
    let user = acme.user(&["staff"]);
    let phone = acme.sign_in(&user.email);
    let laptop = acme.sign_in(&user.email);
    let sessions = user.get("/me/sessions").ok();
    assert_eq!(sessions.column("current"), [false, false, true]);
    acme.admin.delete(&format!("/me/sessions/{}", sessions.items()[0].id())).refused("NOT_FOUND");
    user.delete(&format!("/me/sessions/{}", sessions.items()[0].id())).no_content();
    laptop.get("/me").refused("UNAUTHENTICATED");

    user.put("/me/password", json!({"currentPassword": "a wrong guess", "newPassword": "not the password"}))
        .invalid("currentPassword");
    user.put("/me/password", json!({"currentPassword": PASSWORD, "newPassword": "short"})).invalid("8 to");
    user.put("/me/password", json!({"currentPassword": PASSWORD, "newPassword": "not the password"})).ok();
    phone.get("/me").refused("UNAUTHENTICATED");
    attempt(&server.nobody(), "acme", &user.email).ok();

    let link = || {
        token_of(&acme.admin.post(&format!("/users/{}/reset-link", user.id), json!({})).ok().text("setupUrl"))
    };
    let redeem = |token: &str| server.nobody().post("/setup", json!({"token": token, "password": PASSWORD}));
    let replaced = link();
    let expired = link();
    redeem(&replaced).invalid("has been used");
    server.db.sql("UPDATE links SET expires_at = 1");
    redeem(&expired).invalid("has expired");
    redeem(&link()).ok();
    user.get("/me").refused("UNAUTHENTICATED");
    acme.sign_in(&user.email);
}
