use super::*;

const ALLOW: &str = "package partywall.authz\nallow := true";

fn draft() -> Value {
    json!({"modules": {"policy.rego": format!("{ALLOW} # {MARK}")}, "description": MARK})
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

fn form(path: &str, action: &str, fields: &[(&str, &str)]) -> Call {
    to(format!("^/admin{path}")).form(&[&[("_action", action)], fields].concat()).page()
}

fn pages(cases: &mut Cases) {
    cases.add("GET ^/admin/policies", |_| to("^/admin/policies").page());
    cases.add("POST ^/admin/policies", |w| {
        active(w);
        form("/policies", "clear", &[]).by(&w.approver)
    });
    cases.add("GET ^/admin/policies/{id}", |w| to(format!("^/admin{}", waiting(w))).page());
    cases.add("POST ^/admin/policies/{id}", |w| {
        form(&waiting(w), "approve", &[]).by(&w.approver).lacking(&w.victim.admin)
    });
    cases.add("POST ^/admin/policies/{id}", |w| {
        form(&waiting(w), "reject", &[]).by(&w.approver).lacking(&w.victim.admin)
    });
    cases.add("POST ^/admin/policies/{id}", |w| form(&waiting(w), "withdraw", &[]));
    cases.add("POST ^/admin/policies/{id}", |w| form(&superseded(w), "roll_back", &[]));
    cases.add("GET ^/admin/policies/new", |w| {
        to(format!("^/admin{}", waiting(w).replace("/pol-", "/new?from=pol-"))).page()
    });
    cases.add("POST ^/admin/policies/new", |_| {
        form("/policies/new", "submit", &[("name0", "a.rego"), ("source0", ALLOW)])
    });
    cases.add("GET ^/admin/policies/upload", |_| to("^/admin/policies/upload").page());
    cases.add("POST ^/admin/policies/upload", |_| {
        let part = "--b\r\nContent-Disposition: form-data; name=";
        let head = format!("{part}\"_action\"\r\n\r\nupload\r\n{part}\"bundle\"; filename=\"b.tgz\"\r\n\r\n");
        let body =
            [head.as_bytes(), &crate::policies::archive(&[("a.rego", ALLOW)]), b"\r\n--b--\r\n"].concat();
        to("^/admin/policies/upload").file("multipart/form-data; boundary=b", body).page()
    });
    cases.add("GET ^/admin/approvals", |_| to("^/admin/approvals").page());
    cases.add("POST ^/admin/approvals", |w| {
        let fields = [("kind", "policy"), ("id", &waiting(w).replace("/policies/", ""))];
        form("/approvals", "approve", &fields).by(&w.approver).lacking(&w.victim.admin)
    });
    cases.add("GET ^/admin/why", |_| to("^/admin/why").page());
    cases.add("POST ^/admin/why", |w| {
        form("/why", "ask", &[("subject", &w.victim.admin.id), ("action", "read"), ("type", "people")])
            .read_only()
    });
}

pub fn add(cases: &mut Cases) {
    pages(cases);
    // Unmarked, since strangers rightly store this one in their own tenants.
    cases.add("POST /policies", |_| to("/policies").json(json!({"modules": {"a.rego": ALLOW}})));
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
    cases.add("POST ^/access/v1/search/subject", |w| about_the_admin(w, "^/access/v1/search/subject"));
    cases.add("POST ^/access/v1/search/resource", |w| about_the_admin(w, "^/access/v1/search/resource"));
    cases.add("POST ^/access/v1/search/action", |w| about_the_admin(w, "^/access/v1/search/action"));
    cases.add("GET ^/.well-known/authzen-configuration", |_| {
        to("^/.well-known/authzen-configuration").public()
    });
}
