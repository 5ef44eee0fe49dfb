use crate::support::*;

#[test]
fn the_admin_session_names_the_role_by_its_upper_case_alias() {
    let server = Server::start();
    let acme = server.tenant("acme");
    assert_eq!(server.nobody().get("^/api/admin/session").ok(), json!({"authenticated": false}));
    let roles: [(&[&str], &str); 4] = [
        (&["viewer", "tenant_admin"], "tenant_admin"),
        (&["admin_viewer", "engineer"], "C_AI_ENGINEER"),
        (&["admin_viewer"], "ADMIN_VIEWER"),
        (&["portal_user"], "CM_USER"),
    ];
    for (held, shown) in roles {
        assert_eq!(
            acme.user(held).get("^/api/admin/session").ok(),
            json!({"authenticated": true, "role": shown, "tenantId": acme.id, "packId": null, "environment": "PROD"})
        );
    }
}

#[test]
fn admin_tenants_are_those_that_a_console_role_reaches() {
    let server = Server::start();
    let acme = server.tenant("acme");
    let _globex = server.tenant("globex");
    let path = "^/api/admin/tenants";
    assert_eq!(
        acme.user(&["engineer"]).get(path).ok(),
        json!({"tenants": [{"id": acme.id, "name": "acme Inc"}]})
    );
    assert_eq!(server.operator().get(path).ok()["tenants"].as_array().unwrap().len(), 3);
    acme.user(&["portal_user"]).get(path).refused("PERMISSION_DENIED");
    acme.api_key(&["edm.read"]).get(path).refused("PERMISSION_DENIED");
    server.nobody().get(path).refused("UNAUTHENTICATED");
}
