//! AuthZEN's subject and resource search.

use super::*;

const SUBJECTS: &str = "^/access/v1/search/subject";
const RESOURCES: &str = "^/access/v1/search/resource";

fn who_may(permission: &str) -> Value {
    with(question("", permission), "/subject", json!({"type": "user"}))
}

fn readable_by(user: &str, kind: &str) -> Value {
    with(question(user, &format!("{kind}.read")), "/resource", json!({"type": kind}))
}

/// The ids on every page, sorted.
#[track_caller]
fn found(asker: &Actor, path: &str, request: Value, limit: usize) -> Vec<String> {
    let mut ids = Vec::new();
    let mut page = json!({"limit": limit});
    loop {
        let reply = asker.post(path, with(request.clone(), "/page", page)).ok();
        let results = reply["results"].as_array().unwrap();
        assert!(results.len() <= limit && reply["page"]["count"] == results.len());
        ids.extend(results.iter().map(|result| result.id()));
        if reply["page"]["next_token"] == "" {
            return sorted(ids);
        }
        page = json!({"token": reply["page"]["next_token"]});
    }
}

fn sorted(ids: impl IntoIterator<Item = impl ToString>) -> Vec<String> {
    let mut ids: Vec<_> = ids.into_iter().map(|id| id.to_string()).collect();
    ids.sort();
    ids
}

#[test]
fn a_subject_search_finds_the_users_whom_an_evaluation_allows() {
    let server = Server::start();
    let acme = Governed::new(&server, "acme");
    server.tenant("other");
    acme.admin.post("/roles", json!({"name": "biller", "permissions": ["invoice.send"]})).created();
    let [author, gone, first, second] = [(); 4].map(|()| acme.invite(&["biller"]).id());
    acme.admin.patch(&format!("/users/{gone}"), json!({"active": false})).ok();
    acme.enforce("allow if not input.resource.properties.author == input.claims.sub");
    let pep = acme.api_key(&["access.check"]);

    let request = with(who_may("invoice.send"), "/resource/properties", json!({"author": author}));
    let expected = sorted([&acme.admin.id, &first, &second]);
    for limit in [1, 2, 3, 5000] {
        assert_eq!(found(&pep, SUBJECTS, request.clone(), limit), expected);
    }
    assert_eq!(found(&pep, SUBJECTS, with(request.clone(), "/subject/id", json!(first)), 9), expected);
    assert_eq!(found(&pep, SUBJECTS, with(request, "/subject/type", json!("ship")), 9), [""; 0]);
    acme.api_key(&["user.read"]).post(SUBJECTS, who_may("invoice.send")).refused("PERMISSION_DENIED");
}

#[test]
fn identity_is_another_name_for_user() {
    let server = Server::start();
    let acme = server.tenant("acme");
    let request = with(question(&acme.admin.email, "invoice.send"), "/subject/type", json!("identity"));
    assert!(decides(&acme.admin, request.clone()));
    assert_eq!(acme.admin.post("/policies/explain", request.clone()).ok()["decision"], true);
    let results = &acme.admin.post(SUBJECTS, request).ok()["results"];
    assert_eq!(*results, json!([{"type": "identity", "id": acme.admin.id}]));
}

#[test]
fn a_resource_search_puts_each_live_record_to_the_policy() {
    let server = Server::start();
    let acme = Governed::new(&server, "acme");
    server.tenant("other").record(json!({"n": 0}));
    let ids: Vec<_> = (0..230)
        .map(|n| acme.admin.post("/records/people", json!({"data": {"n": n}})).created().id())
        .collect();
    acme.admin.delete(&format!("/records/people/{}", ids[0])).no_content();
    acme.enforce("allow if not input.request\nallow if input.resource.properties.n % 57 == 0");
    let pep = acme.api_key(&["access.check"]);

    for limit in [1, 4, 100] {
        let expected = sorted([57, 114, 171, 228].map(|n| &ids[n]));
        assert_eq!(found(&pep, RESOURCES, readable_by(&acme.admin.id, "people"), limit), expected);
    }
    for request in [
        readable_by(&acme.approver.id, "people"),
        readable_by("nobody", "people"),
        readable_by(&acme.admin.id, "ships"),
    ] {
        assert_eq!(found(&pep, RESOURCES, request, 9), [""; 0]);
    }
}

#[test]
fn a_search_keeps_to_the_projects_of_both_subject_and_caller() {
    let server = Server::start();
    let acme = server.tenant("acme");
    acme.admin.put("/collections/tickets", json!({"scope": "project"})).ok();
    acme.admin
        .post("/roles", json!({"name": "agent", "permissions": ["tickets.read", "project.read"]}))
        .created();
    let projects = [acme.project(), acme.project()];
    let create =
        |project| acme.admin.post(&format!("/records/tickets?projectId={project}"), json!({"data": {}}));
    let tickets = projects.each_ref().map(|project| create(project).created().id());
    let agent =
        json!({"email": "ada@acme.example", "name": "Ada", "roles": ["agent"], "projectIds": [projects[0]]});
    let agent = acme.admin.post("/users", agent).created().id();
    let key = json!({"name": "limited", "scopes": ["access.check"], "projectIds": [projects[1]]});
    let limited = server.nobody().bearing(&acme.admin.post("/api-keys", key).created().text("key"));

    for (kind, ids) in [("tickets", &tickets), ("project", &projects)] {
        assert_eq!(found(&acme.admin, RESOURCES, readable_by(&agent, kind), 1), ids[..1]);
        assert_eq!(found(&limited, RESOURCES, readable_by(&acme.admin.id, kind), 1), ids[1..]);
        assert_eq!(found(&limited, RESOURCES, readable_by(&agent, kind), 1), [""; 0]);
    }
}

#[test]
fn a_token_continues_only_its_own_search() {
    let server = Server::start();
    let acme = server.tenant("acme");
    let first = acme.admin.post(SUBJECTS, with(who_may("invoice.send"), "/page", json!({"limit": 0}))).ok();
    assert_eq!(first["results"], json!([]));
    let next = |request| with(request, "/page", json!({"token": first["page"]["next_token"]}));
    assert_eq!(acme.admin.post(SUBJECTS, next(who_may("invoice.send"))).ok()["page"]["count"], 1);
    acme.admin.post(SUBJECTS, next(who_may("invoice.void"))).invalid("page.token");
    server.tenant("other").admin.post(SUBJECTS, next(who_may("invoice.send"))).invalid("page.token");
    acme.admin.post(SUBJECTS, with(who_may("invoice.send"), "/page", json!({"limit": -1}))).invalid("page");
}

#[test]
fn only_what_is_sought_may_lack_its_id() {
    let server = Server::start();
    let acme = server.tenant("acme");
    let both_open = with(who_may("ships.read"), "/resource", json!({"type": "ships"}));
    acme.admin.post(SUBJECTS, both_open.clone()).invalid("resource");
    acme.admin.post(RESOURCES, both_open).invalid("subject");
    acme.admin
        .post(RESOURCES, with(readable_by("nobody", "ships"), "/action", Value::Null))
        .invalid("action");
}

#[test]
fn a_search_that_the_policy_cannot_finish_is_refused() {
    let server = Server::start();
    let acme = Governed::new(&server, "acme");
    acme.enforce(
        "allow if { some a in numbers.range(1, 50000); some b in numbers.range(1, 50000); a + b < 0 }",
    );
    assert!(
        acme.admin.post(SUBJECTS, who_may("invoice.send")).refused("POLICY_DENIED").contains("timed out")
    );
}

#[test]
fn every_reply_repeats_the_request_id() {
    let server = Server::start();
    let caller = server.nobody().with_header("x-request-id", "mine");
    for (reply, status) in [
        (caller.post(SUBJECTS, json!({})), 401),
        (caller.get(SUBJECTS), 405),
        (caller.post("^/access/v1/nowhere", json!({})), 404),
        (caller.get("^/.well-known/authzen-configuration"), 200),
    ] {
        assert_eq!((reply.status, reply.header("x-request-id")), (status, "mine".to_owned()));
    }
}

#[test]
fn an_api_key_may_be_a_bearer_token_but_not_beside_a_cookie() {
    let server = Server::start();
    let acme = server.tenant("acme");
    let key = acme.admin.post("/api-keys", json!({"name": "pep", "scopes": ["access.check"]})).created();
    assert!(decides(&server.nobody().bearing(&key.text("key")), question(&acme.admin.id, "invoice.send")));
    acme.admin
        .with_header("authorization", &format!("Bearer {}", key.text("key")))
        .get("/me")
        .refused("UNAUTHENTICATED");
}
