//! The Basic, Batch and Discovery levels of AuthZEN's certification scenario, and its action search.

use super::*;

const ONE: &str = "^/access/v1/evaluation";
const MANY: &str = "^/access/v1/evaluations";
const ACTIONS: &str = "^/access/v1/search/action";

const FIXTURE: &str = r#"default allow := false
archived if input.resource.properties.status == "archived"
allow if input.action == "read"
allow if {
    input.action == "write"
    input.claims.external_id == "alice"
    not archived
}
allow if {
    input.action == "write"
    input.request.subject.properties.role == "admin"
    archived
}
allow if {
    input.action == "delete"
    input.request.action.properties.soft == true
}"#;

fn fixture(server: &Server) -> Actor {
    let acme = Governed::new(server, "acme");
    acme.admin
        .post(
            "/roles",
            json!({"name": "clerk", "permissions": ["record.read", "record.write", "record.delete"]}),
        )
        .created();
    for name in ["alice", "bob"] {
        acme.admin.post("/users", json!({"email": format!("{name}@acme.example"), "name": name, "roles": ["clerk"], "externalId": name})).created();
    }
    let pep = acme.app(&["access.check"]).actor;
    acme.enforce(FIXTURE);
    pep
}

fn archived(request: Value) -> Value {
    with(request, "/resource/properties", json!({"status": "archived"}))
}

fn as_admin(request: Value) -> Value {
    with(request, "/subject/properties", json!({"role": "admin"}))
}

fn without(mut request: Value, pointer: &str) -> Value {
    let (parent, name) = pointer.rsplit_once('/').unwrap();
    request.pointer_mut(parent).unwrap().as_object_mut().unwrap().remove(name).unwrap();
    request
}

/// The scenario's eight fixed decisions.
fn rules() -> [(Value, bool); 8] {
    let delete = |soft| with(question("alice", "record.delete"), "/action/properties", json!({"soft": soft}));
    [
        (question("alice", "record.read"), true),
        (question("alice", "record.write"), true),
        (question("bob", "record.read"), true),
        (question("bob", "record.write"), false),
        (archived(question("alice", "record.write")), false),
        (archived(as_admin(question("bob", "record.write"))), true),
        (delete(true), true),
        (delete(false), false),
    ]
}

#[test]
fn basic() {
    let server = Server::start();
    let pep = fixture(&server);
    for (request, expected) in rules() {
        let context =
            with(request.clone(), "/context", json!({"time": "2025-06-27T18:03-07:00", "ip": "192.168.1.1"}));
        let unknown = with(with(request.clone(), "/future", json!({"a": true})), "/subject/later", json!(1));
        for request in [request.clone(), request, context, unknown] {
            assert_eq!(decides(&pep, request.clone()), expected, "{request}");
        }
    }
    let good = question("alice", "record.read");
    for pointer in [
        "/subject",
        "/action",
        "/resource",
        "/subject/type",
        "/subject/id",
        "/action/name",
        "/resource/type",
        "/resource/id",
    ] {
        for path in [ONE, MANY] {
            pep.post(path, without(good.clone(), pointer)).invalid(pointer.rsplit('/').next().unwrap());
            for wrong in [json!(123), json!(["user", "alice", null]), Value::Null] {
                pep.post(path, with(good.clone(), pointer, wrong)).expect(400);
            }
        }
    }
    for pointer in
        ["/subject", "/context", "/subject/properties", "/action/properties", "/resource/properties"]
    {
        pep.post(ONE, with(good.clone(), pointer, json!("alice"))).invalid("must be a JSON object");
    }
    for (media_type, body) in [
        ("text/plain", good.to_string()),
        ("application/json", "{".to_owned()),
        ("application/json", String::new()),
    ] {
        pep.send("POST", ONE, media_type, body).expect(400);
    }
    let reply = pep.send("POST", ONE, "application/json; charset=utf-8", good.to_string());
    assert_eq!(
        (reply.ok(), reply.header("content-type")),
        (json!({"decision": true}), "application/json".to_owned())
    );
    for (actor, body, status) in
        [(&pep, good.clone(), 200), (&pep, json!({}), 400), (&server.nobody(), good, 401)]
    {
        let reply = actor.with_header("x-request-id", "mine 1").post(ONE, body);
        assert_eq!((reply.status, reply.header("x-request-id")), (status, "mine 1".to_owned()));
    }
}

#[test]
fn batch() {
    let server = Server::start();
    let pep = fixture(&server);
    let decisions = |request: Value| -> Value {
        let reply = pep.post(MANY, request).ok();
        assert!(reply.get("decision").is_none());
        reply["evaluations"].as_array().unwrap().iter().map(|each| each["decision"].clone()).collect()
    };
    let (requests, expected): (Vec<_>, Vec<_>) = rules().into_iter().unzip();
    assert_eq!(decisions(json!({"evaluations": requests})), json!(expected));

    // A part that an evaluation gives replaces the default whole, properties and all.
    let parts = json!([{}, {"resource": {"type": "record", "id": "2"}}, {"action": {"name": "read"}}, {"resource": {"type": "record"}}]);
    let defaults = with(archived(question("alice", "record.write")), "/evaluations", parts);
    let under =
        |semantic| with(defaults.clone(), "/options", json!({"evaluations_semantic": semantic, "other": 1}));
    assert_eq!(decisions(defaults.clone()), json!([false, true, true, false]));
    assert_eq!(decisions(under("execute_all")), json!([false, true, true, false]));
    assert_eq!(decisions(under("deny_on_first_deny")), json!([false]));
    assert_eq!(decisions(under("permit_on_first_permit")), json!([false, true]));
    pep.post(MANY, under("whichever")).invalid("options");

    let incomplete = json!([{"resource": {"type": "record", "id": "1"}}, {}, {}]);
    let incomplete = with(without(question("alice", "record.read"), "/resource"), "/evaluations", incomplete);
    assert_eq!(
        pep.post(MANY, incomplete.clone()).ok()["evaluations"][1]["context"]["reason"],
        "INVALID_REQUEST"
    );
    assert_eq!(
        decisions(with(incomplete, "/options", json!({"evaluations_semantic": "deny_on_first_deny"}))),
        json!([true, false])
    );

    let single = question("alice", "record.read");
    for request in [single.clone(), with(single.clone(), "/evaluations", json!([]))] {
        assert_eq!(pep.post(MANY, request).ok(), json!({"decision": true}));
    }
    for wrong in [json!({}), json!([1]), json!(vec![json!({}); 1001])] {
        pep.post(MANY, with(single.clone(), "/evaluations", wrong)).expect(400);
    }
    let most = with(single, "/evaluations", json!(vec![json!({}); 1000]));
    assert_eq!(decisions(most.clone()), json!(vec![true; 1000]));
    pep.post(MANY, with(most, "/context", json!({"padding": "x".repeat(10_000)}))).refused("TOO_LARGE");
}

#[test]
fn action_search_and_discovery() {
    let server = Server::start();
    let pep = fixture(&server);
    let search = |user| without(question(user, "record.any"), "/action");
    let both = json!({"results": [{"name": "read"}, {"name": "write"}]});
    assert_eq!(pep.post(ACTIONS, with(search("alice"), "/page", json!({"limit": 1}))).ok(), both);
    assert_eq!(pep.post(ACTIONS, archived(as_admin(search("bob")))).ok(), both);
    for request in [search("bob"), search("admin@acme.example")] {
        assert_eq!(pep.post(ACTIONS, request).ok(), json!({"results": [{"name": "read"}]}));
    }
    for request in [
        search("nobody"),
        with(search("alice"), "/subject/type", json!("ship")),
        with(search("alice"), "/resource/type", json!("rec")),
    ] {
        assert_eq!(pep.post(ACTIONS, request).ok(), json!({"results": []}));
    }
    for pointer in ["/resource", "/subject", "/subject/id", "/resource/id"] {
        pep.post(ACTIONS, without(search("alice"), pointer)).expect(400);
    }
    let at = |path: &str| path.replace('^', &server.url);
    assert_eq!(
        server.nobody().get("^/.well-known/authzen-configuration").ok(),
        json!({"policy_decision_point": server.url, "access_evaluation_endpoint": at(ONE), "access_evaluations_endpoint": at(MANY), "search_subject_endpoint": at("^/access/v1/search/subject"), "search_resource_endpoint": at("^/access/v1/search/resource"), "search_action_endpoint": at(ACTIONS)})
    );
}
