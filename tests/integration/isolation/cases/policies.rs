use super::*;

fn draft() -> Value {
    json!({"modules": {"policy.rego": format!("package partywall.authz\n# {MARK}\nallow := true")}, "description": MARK})
}

fn waiting(w: &World) -> String {
    format!("/policies/{}", w.victim.admin.post("/policies", draft()).created().id())
}

fn active(w: &World) -> String {
    format!("/policies/{}", w.approver.post("/policies", draft()).created().id())
}

fn superseded(w: &World) -> String {
    let path = active(w);
    active(w);
    path
}

fn about_the_admin(w: &World, path: &str) -> Call {
    let subject = json!({"type": "user", "id": w.victim.admin.id});
    to(path)
        .json(json!({"subject": subject, "action": {"name": "read"}, "resource": {"type": "edm", "id": "1"}}))
        .read_only()
}

pub fn add(cases: &mut Cases) {
    cases.add("POST /policies", |_| to("/policies").json(draft()));
    cases.add("GET /policies", |_| to("/policies"));
    cases.add("POST /policies/test", |_| to("/policies/test").json(draft()).read_only());
    cases.add("GET /policies/{id}", |w| to(waiting(w)));
    cases.add("GET /policies/{id}/diff", |w| to(waiting(w) + "/diff"));
    cases.add("GET /policies/{id}/dry-run", |w| to(waiting(w) + "/dry-run"));
    cases.add("POST /policies/{id}/approve", |w| {
        to(waiting(w) + "/approve").by(&w.approver).lacking(&w.victim.admin)
    });
    cases.add("POST /policies/{id}/reject", |w| {
        to(waiting(w) + "/reject").by(&w.approver).lacking(&w.victim.admin)
    });
    cases.add("POST /policies/{id}/withdraw", |w| to(waiting(w) + "/withdraw"));
    cases.add("POST /policies/{id}/rollback", |w| to(superseded(w) + "/rollback"));
    cases.add("POST /policies/clear", |w| {
        active(w);
        to("/policies/clear").by(&w.approver)
    });
    cases.add("GET /compliance/pending-approvals", |_| to("/compliance/pending-approvals"));
    cases.add("POST /policies/explain", |w| about_the_admin(w, "/policies/explain"));
    cases.add("POST ^/access/v1/evaluation", |w| about_the_admin(w, "^/access/v1/evaluation"));
    cases.add("POST ^/access/v1/evaluations", |w| about_the_admin(w, "^/access/v1/evaluations"));
    cases.add("POST ^/access/v1/search/action", |w| about_the_admin(w, "^/access/v1/search/action"));
    cases.add("GET ^/.well-known/authzen-configuration", |_| {
        to("^/.well-known/authzen-configuration").public()
    });
}
