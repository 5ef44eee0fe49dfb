use crate::support::*;

#[test]
fn the_allowlist_covers_every_way_in_and_cannot_lock_its_author_out() {
    let server = Server::with(&[("PARTYWALL_TRUSTED_PROXIES", "127.0.0.1")]);
    let acme = server.tenant("acme");
    let app = acme.app(&["edm.read"]);
    let key = acme.api_key(&["edm.read"]);
    let from = |actor: &Actor, address| actor.with_header("x-forwarded-for", address);
    let list = json!({"ipAllowlist": ["192.0.2.0/24", "2001:db8::/32"]});
    acme.admin.patch("/security", list.clone()).invalid("would lock you out");
    acme.admin.patch("/security", json!({"ipAllowlist": ["192.0.2.300"]})).invalid("ipAllowlist");
    from(&acme.admin, "192.0.2.1").patch("/security", list).ok();
    for caller in [&acme.admin, &app.actor, &key, &server.operator().naming(&acme.id)] {
        for inside in ["192.0.2.9", "2001:db8::1", "::ffff:192.0.2.9", "198.51.100.1, 192.0.2.9"] {
            from(caller, inside).get("/records/people").ok();
        }
        for outside in ["198.51.100.1", "2001:db9::1", "192.0.2.9, 198.51.100.1"] {
            from(caller, outside).get("/records/people").refused("IP_NOT_ALLOWED");
        }
    }
    server.nobody().post("/sessions", credentials("acme", &acme.admin.email)).refused("IP_NOT_ALLOWED");
    assert_eq!(acme.token(&app.id, &app.secret).expect(400)["error"], "unauthorized_client");
    server.operator().post(&format!("/tenants/{}/unlock", acme.id), json!({})).ok();
    acme.admin.get("/records/people").ok();
}

#[test]
fn only_a_trusted_proxy_sets_the_address() {
    let server = Server::start();
    let acme = server.tenant("acme");
    acme.admin.with_header("x-forwarded-for", "192.0.2.1").post("/projects", json!({"name": "P"})).created();
    assert_eq!(acme.audit("action=project.create")[0]["ip"], "127.0.0.1");
}

#[test]
fn a_code_works_once() {
    let server = Server::start();
    let acme = server.tenant("acme");
    let user = acme.user(&["staff"]);
    let (secret, recovery) = enrol(&user);
    let sign_in = |code: Option<&str>| {
        server.nobody().post(
            "/sessions",
            json!({"organization": "acme", "email": user.email, "password": PASSWORD, "totp": code}),
        )
    };
    sign_in(None).refused("MFA_REQUIRED");
    sign_in(Some(&totp(&secret, 5))).refused("UNAUTHENTICATED");
    let next = totp(&secret, 1);
    assert_eq!(
        at_once(3, |_| sign_in(Some(&next)).status).iter().filter(|status| **status == 200).count(),
        1
    );
    sign_in(Some(&recovery[0].to_uppercase())).ok();
    sign_in(Some(&recovery[0])).refused("UNAUTHENTICATED");
    user.post("/me/totp", json!({})).refused("INVALID_STATE");
    let stored = format!("{:?}", server.db.dump(&acme.id));
    assert!(!stored.contains(&secret) && !stored.contains(&recovery[1][..8]));

    acme.admin.delete(&format!("/users/{}/totp", user.id)).no_content();
    user.get("/me").refused("UNAUTHENTICATED");
    sign_in(None).ok();
}

#[test]
fn whoever_must_enrol_can_do_only_that() {
    let server = Server::start();
    let acme = server.tenant("acme");
    let globex = server.tenant("globex");
    let manager = acme.user(&["manager", "viewer"]);
    let staff = acme.user(&["staff"]);
    server
        .operator()
        .put(&format!("/users/{}/assignments/{}", manager.id, globex.id), json!({"roles": ["viewer"]}))
        .ok();
    acme.admin.patch("/security", json!({"mfaRoles": ["client_manager"]})).ok();
    staff.get("/records/people").ok();
    let as_viewer = server.nobody().sign_in(
        json!({"organization": "acme", "email": manager.email, "password": PASSWORD, "role": "viewer"}),
    );
    for (actor, path) in [
        (&manager, "/records/people"),
        (&manager.naming(&globex.id), "/records/people"),
        (&manager, "/tenants"),
        (&as_viewer, "/records/people"),
    ] {
        actor.get(path).refused("MFA_REQUIRED");
    }
    assert_eq!(manager.get("/session").ok()["mustEnrol"], true);
    enrol(&manager);
    manager.get("/records/people").ok();
    as_viewer.get("/records/people").refused("MFA_REQUIRED");

    globex.admin.patch("/security", json!({"mfaRequired": true})).ok();
    globex.admin.get("/records/people").refused("MFA_REQUIRED");
    manager.naming(&globex.id).get("/records/people").ok();
}

#[test]
fn a_shorter_session_lifetime_holds_for_open_sessions() {
    let server = Server::start();
    let acme = server.tenant("acme");
    let user = acme.user(&["staff"]);
    server
        .db
        .sql(&format!("UPDATE sessions SET created_at = created_at - 3600000 WHERE user_id = '{}'", user.id));
    user.get("/me").ok();
    acme.admin.patch("/security", json!({"sessionLifetimeMinutes": 0})).invalid("sessionLifetimeMinutes");
    acme.admin.patch("/security", json!({"sessionLifetimeMinutes": 30})).ok();
    user.get("/me").refused("UNAUTHENTICATED");
    let listed = acme.admin.all("/me/sessions").remove(0);
    let began: partywall_model::Time = listed.text("createdAt").parse().unwrap();
    let ends = (began + 30 * partywall_model::time::MINUTE).to_string();
    assert_eq!(
        [listed.text("expiresAt"), acme.admin.get("/session").ok().text("expiresAt")],
        [ends.clone(), ends]
    );
}

#[test]
fn a_stranger_spends_none_of_a_tenants_rate_limit() {
    let server = Server::with(&[("PARTYWALL_RATE_LIMIT", "3")]);
    let acme = server.tenant("acme");
    let globex = server.tenant("globex");
    for reply in at_once(30, |_| acme.admin.naming(&globex.id).get("/projects")) {
        reply.refused("CROSS_TENANT_ACCESS_DENIED");
    }
    let limited = eventually("the limit", || {
        at_once(30, |_| acme.admin.get("/projects")).into_iter().find(|reply| reply.status != 200)
    });
    limited.refused("RATE_LIMITED");
    assert_eq!(limited.header("retry-after"), "1");
    globex.admin.get("/projects").ok();
}
