use crate::support::*;

fn limited(tenant: &Tenant, role: &str, projects: &[&str]) -> Actor {
    let user = tenant.user(&[role]);
    tenant.admin.patch(&format!("/users/{}", user.id), json!({"projectIds": projects})).ok();
    user
}

#[test]
fn a_project_only_selects() {
    let server = Server::start();
    let acme = server.tenant("acme");
    let globex = server.tenant("globex");
    let one = acme.project();
    let two = acme.project();
    let foreign = globex.project();
    let staff = limited(&acme, "engineer", &[&one]);
    let reference = acme.admin.get(&format!("/projects/{two}")).ok().text("ref");
    acme.admin.put("/collections/tickets", json!({"scope": "project"})).ok();
    let create = |actor: &Actor, project: Option<&str>| {
        actor.post("/records/tickets", json!({"data": {}, "projectId": project}))
    };
    create(&acme.admin, None).refused("PROJECT_REQUIRED");
    let other = create(&acme.admin, Some(&reference)).created();
    assert_eq!([&other["projectId"], &create(&staff, None).created()["projectId"]], [&two, &one]);

    let never = staff.get("/projects/prj-unknown");
    for reply in [
        create(&staff, Some(&two)),
        create(&acme.admin, Some(&foreign)),
        staff.get(&format!("/records/tickets?projectId={reference}")),
        staff.get(&format!("/records/tickets/{}", other.id())),
        staff.delete(&format!("/records/tickets/{}", other.id())),
        staff.get(&format!("/projects/{reference}")),
        acme.admin.get(&format!("/records/tickets/{}?projectId={one}", other.id())),
        acme.admin.patch(&format!("/users/{}", staff.id), json!({"projectIds": [foreign]})),
    ] {
        assert_eq!((reply.status, reply.body()), (404, never.body()), "{reply:?}");
    }
    acme.admin.get("/records/tickets").refused("PROJECT_REQUIRED");
    assert_eq!([&acme.admin, &staff].map(|actor| actor.all("/records/tickets?projectId=all").len()), [2, 1]);
    assert_eq!(staff.get("/projects").ok().column("id"), [one.as_str()]);
    assert!(limited(&acme, "staff", &[]).all("/records/tickets?projectId=all").is_empty());
    staff.post("/records/people", json!({"data": {}, "projectId": one})).invalid("whole organization");

    staff.post("/api-keys", json!({"name": "K", "scopes": ["edm.read"]})).refused("PERMISSION_DENIED");
    let key = staff
        .post("/api-keys", json!({"name": "K", "scopes": ["edm.read"], "projectIds": [one]}))
        .created()
        .text("key");
    assert_eq!(server.nobody().with_header("x-api-key", &key).all("/records/tickets?projectId=all").len(), 1);
    acme.admin.delete(&format!("/projects/{two}")).refused("INVALID_STATE");
}

#[test]
fn settings_follow_their_sections_schema_and_scope() {
    let server = Server::start();
    let acme = server.tenant("acme");
    let one = acme.project();
    let two = acme.project();
    let manager = limited(&acme, "manager", &[&one]);
    let schema = json!({"type": "object", "properties": {"calls": {"type": "integer", "default": 5}}});
    let declare = |name: &str, scope| {
        server.operator().put(&format!("/setting-sections/{name}"), json!({"scope": scope, "schema": schema}))
    };
    declare("limits", "project").ok();
    declare("wide", "tenant").ok();
    assert_eq!(manager.get("/setting-sections").ok().column("name"), ["limits", "wide"]);

    manager.put("/settings/limits", json!({"value": {"calls": "many"}})).invalid("value/calls");
    manager.put("/settings/limits", json!({"value": {"calls": 9}})).ok();
    manager
        .with_header("if-match", "\"0\"")
        .put("/settings/limits", json!({"value": {}}))
        .refused("VERSION_MISMATCH");
    let calls = |project: &str| {
        acme.admin.get(&format!("/settings/limits?projectId={project}")).ok()["value"]["calls"].clone()
    };
    assert_eq!([calls(&one), calls(&two)], [9, 5]);
    manager.get(&format!("/settings/limits?projectId={two}")).refused("NOT_FOUND");
    acme.admin.get("/settings/limits").refused("PROJECT_REQUIRED");
    manager.put("/settings/wide", json!({"value": {}})).refused("PERMISSION_DENIED");
    acme.admin.put("/settings/wide", json!({"value": {}})).ok();
    declare("limits", "tenant").refused("INVALID_STATE");
}
