use crate::support::*;

fn set_roles(actor: &Actor, user: &str, roles: &[&str]) -> Reply {
    actor.put(&format!("/users/{user}/role"), json!({"roles": roles}))
}

#[test]
fn nobody_both_manages_users_and_approves() {
    let server = Server::start();
    let acme = server.tenant("acme");
    let globex = server.tenant("globex");
    let operator = server.operator().naming(&acme.id);
    let both = ["client_admin", "compliance_manager"];
    let user = acme.invite(&["viewer"]);
    let message = set_roles(&acme.admin, &user.id(), &both).refused("ROLE_CONFLICT");
    assert!(
        message.contains("tenant_admin and compliance_manager") && message.contains("Remove one"),
        "{message}"
    );
    operator
        .post("/users", json!({"email": "b@acme.example", "name": "B", "roles": both}))
        .refused("ROLE_CONFLICT");
    operator
        .put(&format!("/users/{}/tenant", user.id()), json!({"toTenantId": globex.id, "roles": both}))
        .refused("ROLE_CONFLICT");
    operator
        .put(&format!("/users/{}/assignments/{}", user.id(), globex.id), json!({"roles": both}))
        .refused("ROLE_CONFLICT");
    operator
        .post("/roles", json!({"name": "both", "permissions": ["user.manage", "policy.approve"]}))
        .refused("ROLE_CONFLICT");

    let role =
        acme.admin.post("/roles", json!({"name": "helper", "permissions": ["edm.write"]})).created().id();
    set_roles(&acme.admin, &user.id(), &["compliance_manager", "helper"]).ok();
    acme.admin
        .patch(&format!("/roles/{role}"), json!({"permissions": ["user.manage"]}))
        .refused("ROLE_CONFLICT");
    acme.admin.delete(&format!("/roles/{role}")).refused("INVALID_STATE");

    let [granted, rejected] = &acme.audit(&format!("action=user.roles&actorId={}", acme.admin.id))[..] else {
        panic!()
    };
    for (entry, outcome) in [(granted, "success"), (rejected, "denied")] {
        assert_eq!(
            [&entry["outcome"], &entry["target"], &entry["details"]["email"], &entry["ip"]],
            [outcome, &user.id(), &user.text("email"), "127.0.0.1"]
        );
        assert_eq!(entry["details"]["previousRoles"], json!(["viewer"]));
        assert_eq!(
            entry["actor"],
            json!({"id": acme.admin.id, "email": acme.admin.email, "roles": ["tenant_admin"]})
        );
    }
}

#[test]
fn nobody_grants_or_resets_more_than_they_hold() {
    let server = Server::start();
    let acme = server.tenant("acme");
    let role = |permissions: &[&str]| {
        acme.admin.post("/roles", json!({"name": unique("role"), "permissions": permissions}))
    };
    let desk = role(&[
        "user.manage",
        "role.manage",
        "project.read",
        "edm.read",
        "edm.write",
        "storage.read",
        "storage.write",
    ])
    .created()
    .text("name");
    let desk = acme.user(&[&desk]);
    let engineer = acme.user(&["engineer"]);
    let approver = acme.user(&["compliance_manager"]);
    let user = acme.invite(&[]).id();
    set_roles(&desk, &user, &["staff"]).ok();
    let powerful = acme.app(&["user.manage"]).id;
    for refused in [
        set_roles(&desk, &user, &["manager"]),
        set_roles(&desk, &desk.id, &["tenant_admin"]),
        set_roles(&desk, &approver.id, &[]),
        set_roles(&acme.admin, &user, &["super_admin"]),
        set_roles(&acme.admin, &acme.admin.id, &["compliance_manager"]),
        set_roles(&acme.api_key(&["user.manage"]), &user, &["compliance_manager"]),
        set_roles(&engineer, &user, &["viewer"]),
        desk.patch(&format!("/users/{}", acme.admin.id), json!({"name": "X"})),
        desk.post("/roles", json!({"name": "more", "permissions": ["invoice.send"]})),
        desk.post(&format!("/users/{}/reset-link", engineer.id), json!({})),
        desk.delete(&format!("/users/{}/totp", engineer.id)),
        acme.admin.post(&format!("/users/{}/reset-link", approver.id), json!({})),
        role(&["policy.approve"]),
        role(&["docs.admin"]),
        engineer.post("/api-keys", json!({"name": "K", "scopes": ["user.manage"]})),
        engineer.post(&format!("/oauth/apps/{powerful}/rotate-secret"), json!({})),
        engineer.patch(
            &format!("/oauth/apps/{powerful}"),
            json!({"redirectUris": ["https://elsewhere.example"]}),
        ),
        server
            .operator()
            .naming(&acme.id)
            .post("/oauth/apps", json!({"name": "A", "scopes": ["policy.approve"]})),
        server
            .operator()
            .naming(&acme.id)
            .post("/api-keys", json!({"name": "K", "scopes": ["tenant.manage"]})),
    ] {
        refused.refused("PERMISSION_DENIED");
    }
    assert_eq!(
        acme.audit(&format!("action=user.roles&actorId={}", engineer.id))[0]["details"]["previousRoles"],
        json!(["staff"])
    );
    for misplaced in ["platform.superadmin", "platform_support", "partner_user"] {
        set_roles(&server.operator(), &user, &[misplaced]).refused("ROLE_CONFLICT");
    }
}

#[test]
fn a_tenant_keeps_an_admin_and_a_compliance_manager() {
    let server = Server::start();
    let acme = server.tenant("acme");
    let globex = server.tenant("globex");
    let operator = server.operator();
    let approver = acme.user(&["compliance_manager"]).id;
    let root = server.platform().invite(&["super_admin"]).id();
    let partner = server.partner("north").admin.id;
    for (user, code) in [
        (&acme.admin.id, "LAST_ADMIN"),
        (&root, "LAST_ADMIN"),
        (&partner, "LAST_ADMIN"),
        (&approver, "LAST_COMPLIANCE_MANAGER"),
    ] {
        set_roles(&operator, user, &[]).refused(code);
        operator.delete(&format!("/users/{user}")).refused(code);
        operator
            .put(&format!("/users/{user}/tenant"), json!({"toTenantId": globex.id, "roles": []}))
            .refused(code);
    }
    acme.admin.patch(&format!("/users/{}", acme.admin.id), json!({"active": false})).refused("LAST_ADMIN");

    acme.admin.patch(&format!("/users/{approver}"), json!({"active": false})).ok();
    let told = acme.admin.get("/notifications").ok();
    assert_eq!(told.column("kind"), ["compliance_manager.missing"]);
    assert_eq!(
        acme.admin.post(&format!("/notifications/{}/read", told.items()[0].id()), json!({})).ok()["unread"],
        0
    );
    acme.user(&["compliance_manager"]);
    acme.admin.delete(&format!("/users/{approver}")).no_content();
}

#[test]
fn two_admins_demoting_each_other_at_once_leave_one() {
    let server = Server::start();
    let acme = server.tenant("acme");
    let admins = [acme.admin.clone(), acme.user(&["tenant_admin"])];
    for _ in 0..15 {
        let statuses = at_once(2, |n| set_roles(&admins[n], &admins[1 - n].id, &["viewer"]).status);
        let left = server.operator().all(&format!("/tenants/{}/users?role=tenant_admin", acme.id));
        assert_eq!(
            (left.len(), statuses.iter().filter(|status| **status == 200).count()),
            (1, 1),
            "{statuses:?}"
        );
        admins
            .iter()
            .for_each(|admin| drop(set_roles(&server.operator(), &admin.id, &["tenant_admin"]).ok()));
    }
}

#[test]
fn a_moved_user_leaves_everything_behind() {
    let server = Server::start();
    let acme = server.tenant("acme");
    let globex = server.tenant("globex");
    let initech = server.tenant("initech");
    let user = acme.user(&["staff"]);
    let path = format!("/users/{}", user.id);
    let to = json!({"toTenantId": globex.id, "roles": ["viewer"]});
    enrol(&user);
    let group = acme.admin.post("/groups", json!({"name": "hr", "userIds": [user.id]})).created().id();
    assert_eq!(user.get("/me").ok()["groups"], json!(["hr"]));
    let old_link = acme.admin.post(&format!("{path}/reset-link"), json!({})).ok().text("setupUrl");
    server.operator().put(&format!("{path}/assignments/{}", initech.id), json!({"roles": ["viewer"]})).ok();

    acme.admin.put(&format!("{path}/tenant"), to.clone()).refused("PERMISSION_DENIED");
    let moved = server.operator().put(&format!("{path}/tenant"), to).ok();
    let redeem =
        |link: &str| server.nobody().post("/setup", json!({"token": token_of(link), "password": PASSWORD}));
    user.get("/me").refused("UNAUTHENTICATED");
    redeem(&old_link).invalid("link");
    server.nobody().post("/sessions", credentials("globex", &user.email)).refused("UNAUTHENTICATED");
    acme.admin.get(&path).refused("NOT_FOUND");
    assert_eq!(acme.admin.get(&format!("/groups/{group}")).ok()["userIds"], json!([]));
    redeem(&moved.text("setupUrl")).ok();
    let me = globex.sign_in(&user.email).get("/me").ok();
    assert_eq!((me.id(), &me["tenantIds"], &me["roles"]), (user.id, &json!([globex.id]), &json!(["viewer"])));
    assert!(!json!(acme.audit("action=user.move")).to_string().contains(&globex.id));
}

#[test]
fn a_waiting_user_gets_in_once_approved() {
    let server = Server::start();
    let acme = server.tenant("acme");
    let new = json!({"email": "new@acme.example", "name": "New", "roles": [], "password": PASSWORD, "pending": true, "externalId": "7"});
    let path = format!("/users/{}", acme.admin.post("/users", new).created().id());
    server.nobody().post("/sessions", credentials("acme", "new@acme.example")).refused("UNAUTHENTICATED");
    acme.admin.patch(&path, json!({"active": true})).refused("INVALID_STATE");
    acme.admin
        .patch(&format!("/users/{}", acme.admin.id), json!({"externalId": "7"}))
        .refused("ALREADY_EXISTS");
    assert_eq!(acme.admin.get("/users?pending=true&q=NEW").ok().column("email"), ["new@acme.example"]);
    assert_eq!(acme.admin.get("/notifications").ok().column("kind"), ["user.pending"]);
    acme.admin.post(&format!("{path}/approve"), json!({"role": "CM_USER"})).ok();
    assert_eq!(acme.sign_in("new@acme.example").get("/me").ok()["roles"], json!(["portal_user"]));
    acme.admin.post(&format!("{path}/reject"), json!({})).refused("INVALID_STATE");
}

#[test]
fn a_reset_opens_no_more_than_its_issuer_holds() {
    let server = Server::start();
    let acme = server.tenant("acme");
    let globex = server.tenant("globex");
    let user = acme.user(&["viewer"]);
    let path = format!("/users/{}", user.id);
    let issue = || acme.admin.post(&format!("{path}/reset-link"), json!({}));
    let gains = [
        (format!("{path}/role"), json!({"role": "compliance_manager"})),
        (format!("{path}/assignments/{}", globex.id), json!({"roles": ["tenant_admin"]})),
    ];
    acme.user(&["compliance_manager"]);
    for (route, gain) in gains {
        set_roles(&acme.admin, &user.id, &["viewer"]).ok();
        let token = token_of(&issue().ok().text("setupUrl"));
        server.operator().put(&route, gain).ok();
        server.nobody().post("/setup", json!({"token": token, "password": PASSWORD})).invalid("link");
        issue().refused("PERMISSION_DENIED");
        acme.admin.delete(&format!("{path}/totp")).refused("PERMISSION_DENIED");
    }
    server.operator().post(&format!("{path}/reset-link"), json!({})).ok();
}

#[test]
fn an_admin_who_is_limited_to_projects_does_not_run_the_organization() {
    let server = Server::start();
    let acme = server.tenant("acme");
    let limited = acme.user(&["tenant_admin"]);
    let none = json!({"projectIds": []});
    acme.admin.patch(&format!("/users/{}", limited.id), none.clone()).ok();
    acme.admin.patch(&format!("/users/{}", acme.admin.id), none.clone()).refused("LAST_ADMIN");
    for refused in [
        limited.patch(&format!("/users/{}", acme.invite(&["staff"]).id()), none),
        limited.patch("/security", json!({"mfaRequired": true})),
        limited.patch(&format!("/tenants/{}", acme.id), json!({"settings": {}})),
    ] {
        refused.refused("PERMISSION_DENIED");
    }
}
