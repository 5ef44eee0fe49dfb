//! No write is made on rights that were lost after the request had been authorized.
//!
//! The caller's roles are taken away behind the server's back. Its caches go on admitting the caller, as
//! they do a request that waits behind the demotion, so only the transaction itself can find out.

use super::{each_case::*, *};

/// These give nobody access, and keep the rights that admitted them.
const DATA: &[&str] = &[
    "POST /records/",
    "PUT /records/",
    "PATCH /records/",
    "DELETE /records/",
    "PUT /storage/",
    "DELETE /storage/",
    "POST /admin/records/{collection} create",
    "POST /admin/records/{collection} restore",
    "POST /admin/records/{collection}/{id}",
    "POST /admin/storage",
];

/// Runs `attempt` while `undo` has yet to mend what `change` did to the database.
fn behind_its_back<T>(
    server: &Server,
    caller: &Actor,
    home: &str,
    change: &str,
    undo: &str,
    attempt: impl FnOnce() -> T,
) -> T {
    caller.get("/me").ok();
    server.db.sql(change);
    let result = std::panic::catch_unwind(std::panic::AssertUnwindSafe(attempt));
    server.db.sql(undo);
    // Any change of access has the caches forget what they may have seen meanwhile.
    let reply = server.operator().patch(&format!("/tenants/{home}"), json!({"name": unique("name")}));
    assert!(reply.status == 200 || change.contains("ipAllowlist"), "{reply:?}");
    result.unwrap()
}

#[test]
fn no_route_writes_for_a_caller_who_has_just_been_demoted() {
    let world = World::new();
    let operator = world.server.platform().user(&["super_admin"]);
    let mut admitted_by_cache = 0;
    let checked = each_case(&world, writes_for_a_caller, |case| {
        if !case.needs_a_permission_to_write(&world) {
            return false;
        }
        let mut caller = case.rightful(&world);
        if caller.id == "admin-token" {
            caller = Actor { tenant: caller.tenant, ..operator.clone() };
        }
        let stored =
            world.server.db.sql(&format!("SELECT roles, tenant_id FROM users WHERE id = '{}'", caller.id));
        let roles = &stored[0][0];
        let home = &stored[0][1];
        let set = |roles: &str| format!("UPDATE users SET roles = '{roles}' WHERE id = '{}'", caller.id);
        behind_its_back(&world.server, &caller, home, &set("[]"), &set(roles), || {
            if case.is_among(DATA) {
                admitted_by_cache += usize::from(case.send(&caller).status < 400);
                return false;
            }
            let reply = world.unchanged_by(|| case.send(&caller));
            // On PostgreSQL a late notice may refresh the caches, and former staff then find nothing.
            assert!(matches!(reply.status, 403 | 404), "{reply:?}");
            true
        })
    });
    assert!(checked > 100, "only {checked} writes were tried");
    assert!(admitted_by_cache > 0, "the caches noticed every demotion, so nothing was shown");
}

#[test]
fn every_kind_of_caller_is_read_again() {
    let server = Server::start();
    let acme = server.tenant("acme");
    let outsider = server.tenant("globex").admin.naming(&acme.id);
    let assignment = format!("/users/{}/assignments/{}", outsider.id, acme.id);
    server.operator().put(&assignment, json!({"roles": ["tenant_admin"]})).ok();
    acme.admin.post("/roles", json!({"name": "desk", "permissions": ["user.manage"]})).created();
    let desk = acme.user(&["desk"]);
    let key = acme.api_key(&["user.manage"]);
    let app = acme.app(&["user.manage"]).actor;
    let allowlist = r#"'{"ipAllowlist":["192.0.2.1"]}'"#;
    for (caller, table, column, lost, had) in [
        (&desk, "users", "active", "0", "1"),
        (&desk, "users", "project_ids", "'[]'", "'null'"),
        (&desk, "custom_roles", "permissions", "'[]'", r#"'["user.manage"]'"#),
        (&desk, "tenants", "status", "'suspended'", "'active'"),
        (&outsider, "assignments", "expires_at", "1", "NULL"),
        (&key, "api_keys", "expires_at", "1", "NULL"),
        (&app, "apps", "scopes", "'[]'", r#"'["user.manage"]'"#),
        (&app, "apps", "secret_version", "2", "1"),
        // Last, since a cache that has seen this allowlist keeps the operator out too.
        (&desk, "tenants", "security", allowlist, "'{}'"),
    ] {
        let set = |value| format!("UPDATE {table} SET {column} = {value} WHERE tenant_id = '{}'", acme.id);
        // A user with every project, which nobody who is limited to some may create.
        let email = || format!("{}@acme.example", unique("user"));
        let create = || caller.post("/users", json!({"email": email(), "name": "New", "roles": ["desk"]}));
        create().created();
        let reply = behind_its_back(&server, caller, &acme.id, &set(lost), &set(had), create);
        assert!(matches!(reply.status, 401 | 403), "{table}.{column}: {reply:?}");
    }
}
