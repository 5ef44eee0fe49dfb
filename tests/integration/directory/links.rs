//! A link that someone other than its user has seen is only as good as that person's right to it.

use crate::support::*;

struct Desk {
    server: Server,
    acme: Tenant,
    /// May manage viewers.
    desk: Actor,
}

fn helpdesk() -> Desk {
    let server = Server::start();
    let acme = server.tenant("acme");
    acme.admin.post("/roles", json!({"name": "desk", "permissions": ["user.read", "user.manage"]})).created();
    let desk = acme.user(&["desk", "viewer"]);
    Desk { server, acme, desk }
}

fn link_to(issuer: &Actor, user: &str) -> String {
    token_of(&issuer.post(&format!("/users/{user}/reset-link"), json!({})).ok().text("setupUrl"))
}

fn redeem(server: &Server, token: &str) -> Reply {
    server.nobody().post("/setup", json!({"token": token, "password": PASSWORD}))
}

#[test]
fn a_link_ends_when_its_user_gains_access() {
    let Desk { server, acme, desk } = helpdesk();
    let globex = server.tenant("globex");
    acme.admin.post("/roles", json!({"name": "clerk", "permissions": []})).created();
    let gains: [&dyn Fn(&str) -> Reply; 4] = [
        &|user| acme.admin.put(&format!("{user}/role"), json!({"roles": ["viewer", "scanner"]})),
        &|user| acme.admin.patch(user, json!({"projectIds": null})),
        &|user| {
            server.operator().put(&format!("{user}/assignments/{}", globex.id), json!({"roles": ["viewer"]}))
        },
        &|_| acme.admin.put("/roles/clerk", json!({"permissions": ["edm.read"]})),
    ];
    for gain in gains {
        let new = json!({"email": unique("u@acme.example"), "name": "U", "roles": ["viewer", "clerk"], "projectIds": []});
        let invited = desk.post("/users", new).created();
        gain(&format!("/users/{}", invited.id())).ok();
        redeem(&server, &token_of(&invited.text("setupUrl"))).invalid("ask an admin for a new one");
    }
}

#[test]
fn a_link_outlasts_changes_that_give_nothing() {
    let Desk { server, acme, desk } = helpdesk();
    let new = json!({"email": "u@acme.example", "name": "U", "roles": ["viewer", "desk"], "pending": true});
    let invited = desk.post("/users", new).created();
    let user = format!("/users/{}", invited.id());
    acme.admin.post(&format!("{user}/approve"), json!({})).ok();
    acme.admin.put(&format!("{user}/role"), json!({"role": "viewer"})).ok();
    acme.admin.patch(&user, json!({"name": "Renamed", "projectIds": []})).ok();
    acme.admin.post("/groups", json!({"name": "hr", "userIds": [invited.id()]})).created();
    acme.admin.put(&format!("/users/{}/role", desk.id), json!({"role": "tenant_admin"})).ok();
    redeem(&server, &token_of(&invited.text("setupUrl"))).ok();
}

#[test]
fn a_link_ends_for_good_when_its_issuer_loses_the_right() {
    let Desk { server, acme, .. } = helpdesk();
    let user = acme.user(&["viewer"]);
    for (path, loss, remedy) in [
        ("/users/{}/role", json!({"roles": ["viewer"]}), json!({"roles": ["desk", "viewer"]})),
        ("/users/{}/role", json!({"roles": ["desk"]}), json!({"roles": ["desk", "viewer"]})),
        ("/users/{}", json!({"projectIds": []}), json!({"projectIds": null})),
        ("/users/{}", json!({"active": false}), json!({"active": true})),
        ("/roles/desk", json!({"permissions": []}), json!({"permissions": ["user.manage"]})),
    ] {
        let issuer = acme.user(&["desk", "viewer"]);
        let link = link_to(&issuer, &user.id);
        let method = if path.ends_with("/role") { "PUT" } else { "PATCH" };
        for change in [loss, remedy] {
            acme.admin.call(method, &path.replace("{}", &issuer.id), change).ok();
        }
        redeem(&server, &link).invalid("ask an admin for a new one");
    }
}

#[test]
fn a_link_ends_with_whichever_kind_of_caller_issued_it() {
    let server = Server::start();
    let acme = server.tenant("acme");
    let staff = server.platform().user(&["super_admin"]);
    let other_staff = server.platform().user(&["super_admin"]);
    let outsider = server.tenant("globex").admin.naming(&acme.id);
    let assignment = format!("/users/{}/assignments/{}", outsider.id, acme.id);
    server.operator().put(&assignment, json!({"roles": ["tenant_admin"]})).ok();
    let admin = acme.user(&["tenant_admin"]);
    let key = acme.api_key(&["user.manage"]);
    let app = acme.app(&["user.manage"]).actor;
    let operator = server.operator();
    let ends: [(&Actor, &dyn Fn() -> Reply); 5] = [
        (&admin, &|| acme.admin.delete(&format!("/users/{}", admin.id))),
        (&key, &|| acme.admin.delete(&format!("/api-keys/{}", key.id))),
        (&app, &|| acme.admin.patch(&format!("/oauth/apps/{}", app.id), json!({"scopes": []}))),
        (&outsider, &|| operator.put(&assignment, json!({"roles": ["viewer"]}))),
        (&staff, &|| {
            other_staff.put(&format!("/users/{}/role", staff.id), json!({"role": "platform_support"}))
        }),
    ];
    for (issuer, end) in ends {
        redeem(&server, &link_to(issuer, &acme.invite(&[]).id())).ok();
        let link = link_to(issuer, &acme.invite(&[]).id());
        assert!(end().status < 300);
        redeem(&server, &link).invalid("ask an admin for a new one");
    }
}

#[test]
fn a_link_expires_with_the_key_that_issued_it() {
    let server = Server::start();
    let acme = server.tenant("acme");
    let link = link_to(&acme.api_key(&["user.manage"]), &acme.invite(&[]).id());
    server.db.sql("UPDATE api_keys SET expires_at = 1");
    redeem(&server, &link).invalid("ask an admin for a new one");
}
