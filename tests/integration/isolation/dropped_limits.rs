//! No route that may grant something drops a limit that it does not understand.

use super::{each_case::*, *};

const LIMITS: [&str; 4] = ["projectId", "projectIds", "expiresAt", "somethingElse"];

fn in_query(call: &Call, name: &str, value: &str) -> Call {
    let joint = if call.path.contains('?') { '&' } else { '?' };
    Call { path: format!("{}{joint}{name}={value}", call.path), ..call.clone() }
}

/// `None` if the body is a file.
fn in_body(call: &Call, name: &str, value: &str) -> Option<Call> {
    let mut body: Value = match &call.body {
        Some(("application/json", bytes)) => serde_json::from_slice(bytes).unwrap(),
        Some(_) => return None,
        None => json!({}),
    };
    body[name] = value.into();
    Some(call.clone().json(body))
}

#[test]
fn a_limit_that_would_be_ignored_is_refused() {
    let world = World::new();
    let project = world.victim.project();
    let checked = each_case(
        &world,
        |route| route["mayGrant"] == true,
        |case| {
            let queries = LIMITS.map(|name| (name, Some(in_query(&case.call, name, &project))));
            let bodies =
                ["projectId", "somethingElse"].map(|name| (name, in_body(&case.call, name, &project)));
            world.unchanged_by(|| {
                for (name, call) in queries.into_iter().chain(bodies) {
                    call.iter()
                        .for_each(|call| call.send(&case.method, &case.rightful(&world)).invalid(name));
                }
                in_query(&case.call, "projectId", "")
                    .send(&case.method, &case.rightful(&world))
                    .invalid("projectId");
            });
            true
        },
    );
    assert!(checked > 35, "only {checked} routes may grant");
}

#[test]
fn every_body_that_names_rights_is_on_a_route_that_may_grant() {
    let document: Value = serde_json::from_str(include_str!("../../../docs/openapi.json")).unwrap();
    let table: Value = serde_json::from_slice(&partywall().arg("routes").output().unwrap().stdout).unwrap();
    let mut granting = 0;
    for route in table.as_array().unwrap() {
        let operation = &document["paths"][route.text("path")][route.text("method").to_lowercase()];
        let reference = operation["requestBody"]["content"]["application/json"]["schema"]["$ref"].as_str();
        let Some(schema) = reference.and_then(|reference| document.pointer(&reference[1..])) else {
            continue;
        };
        if ["role", "roles", "scopes", "permissions", "projectIds", "userIds"]
            .iter()
            .any(|name| schema["properties"].get(name).is_some())
        {
            assert_eq!(route["mayGrant"], true, "{route}");
            granting += 1;
        }
    }
    assert!(granting > 10, "only {granting} bodies name rights");
}

#[test]
fn a_route_that_grants_nothing_still_ignores_what_it_does_not_know() {
    let server = Server::start();
    let acme = server.tenant("acme");
    acme.admin.post("/projects?projectId=any&trace=1", json!({"name": "P"})).created();
    acme.admin.post("/groups", json!({"name": "hr", "projectId": null, "tenantId": acme.id})).created();
}
