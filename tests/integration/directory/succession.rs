//! Who counts as the successor of the last admin or compliance manager.

use crate::support::*;

#[test]
fn an_invitation_is_a_successor_once_it_is_answered() {
    let server = Server::start();
    let acme = server.tenant("acme");
    let approver = acme.user(&["compliance_manager"]);
    for (holder, role, code) in [
        (&approver, "compliance_manager", "LAST_COMPLIANCE_MANAGER"),
        (&acme.admin, "tenant_admin", "LAST_ADMIN"),
    ] {
        let path = format!("/users/{}", holder.id);
        let link = acme.invite(&[role]).text("setupUrl");
        acme.admin.delete(&path).refused(code);
        acme.admin.put(&format!("{path}/role"), json!({"role": "viewer"})).refused(code);
        acme.admin.patch(&path, json!({"projectIds": []})).refused(code);
        server.nobody().post("/setup", json!({"token": token_of(&link), "password": PASSWORD})).ok();
        acme.admin.delete(&path).no_content();
    }
}

#[test]
fn one_who_never_could_sign_in_is_removed_unless_they_are_the_last_admin() {
    let server = Server::start();
    let operator = server.operator();
    let new =
        json!({"name": "Acme", "slug": "acme", "admin": {"email": "mistyped@acme.example", "name": "A"}});
    let made = operator.post("/tenants", new).created();
    let operator = operator.naming(&made.id());
    let add = |mut user: Value| {
        user["email"] = unique("u@acme.example").into();
        user["name"] = "U".into();
        format!("/users/{}", operator.post("/users", user).created().id())
    };
    operator.delete(&add(json!({"roles": ["compliance_manager"]}))).no_content();
    let waiting = add(json!({"roles": ["compliance_manager"], "pending": true, "password": PASSWORD}));
    operator.post(&format!("{waiting}/reject"), json!({})).ok();

    let first_admin = format!("/users/{}", made["admin"].id());
    operator.delete(&first_admin).refused("LAST_ADMIN");
    add(json!({"roles": ["tenant_admin"]}));
    operator.delete(&first_admin).no_content();
}

#[test]
fn a_super_admin_takes_no_limit_that_would_not_hold() {
    let server = Server::start();
    let platform = server.platform();
    let user = format!("/users/{}", platform.invite(&["platform_support"]).id());
    platform.admin.patch(&user, json!({"projectIds": []})).ok();
    platform.admin.put(&format!("{user}/role"), json!({"role": "super_admin"})).invalid("projectIds");
}
