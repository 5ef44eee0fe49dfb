use super::*;

pub fn user(w: &World) -> String {
    format!("/users/{}", w.victim.invite(&["viewer"]).id())
}

pub fn waiting(w: &World) -> String {
    let new = json!({"email": format!("{}@{MARK}.example", unique("w")), "name": MARK, "roles": ["viewer"], "pending": true});
    format!("/users/{}", w.victim.admin.post("/users", new).created().id())
}

pub fn role(w: &World) -> String {
    format!(
        "/roles/{}",
        w.victim.admin.post("/roles", json!({"name": unique(MARK), "permissions": []})).created().id()
    )
}

pub fn group(w: &World) -> String {
    format!(
        "/groups/{}",
        w.victim
            .admin
            .post("/groups", json!({"name": unique(MARK), "userIds": [w.approver.id]}))
            .created()
            .id()
    )
}

fn with_recovery_code(w: &World, path: &str) -> Call {
    let user = w.victim.user(&["viewer"]);
    to(path).json(json!({"code": enrol(&user).1[0]})).by(&user).own()
}

pub fn add(cases: &mut Cases) {
    cases.add("POST /sessions", |w| to("/sessions").json(credentials(MARK, &w.approver.email)).public());
    cases.add("GET /session", |_| to("/session").own());
    cases.add("PATCH /session", |_| to("/session").json(json!({"environment": "PROD"})).own());
    cases.add("DELETE /session", |w| to("/session").by(&w.victim.sign_in(&w.approver.email)).own());
    cases.add("POST /setup", |w| {
        to("/setup")
            .json(json!({"token": token_of(&w.victim.invite(&[]).text("setupUrl")), "password": PASSWORD}))
            .public()
    });
    cases.add("GET /me", |_| to("/me").own());
    cases.add("PUT /me/password", |w| {
        to("/me/password")
            .json(json!({"currentPassword": PASSWORD, "newPassword": PASSWORD}))
            .by(&w.victim.user(&[]))
            .own()
    });
    cases.add("GET /me/sessions", |_| to("/me/sessions").own());
    cases.add("DELETE /me/sessions/{id}", |w| {
        let session = w.victim.sign_in(&w.approver.email).get("/me/sessions").ok().items()[0].id();
        to(format!("/me/sessions/{session}")).by(&w.approver).own()
    });
    cases.add("POST /me/totp", |w| to("/me/totp").by(&w.approver).own());
    cases.add("POST /me/totp/confirm", |w| {
        let user = w.victim.user(&["viewer"]);
        let secret = user.post("/me/totp", json!({})).ok().text("secret");
        to("/me/totp/confirm").json(json!({"code": totp(&secret, 1)})).by(&user).own()
    });
    cases.add("POST /me/totp/recovery-codes", |w| with_recovery_code(w, "/me/totp/recovery-codes"));
    cases.add("DELETE /me/totp", |w| with_recovery_code(w, "/me/totp"));
    cases.add("POST /notifications/{id}/read", |w| {
        waiting(w);
        to(format!("/notifications/{}/read", w.victim.admin.get("/notifications").ok().items()[0].id())).own()
    });
    cases.add("GET /notifications", |_| to("/notifications").own());
    cases.add("POST /notifications/read", |_| to("/notifications/read").own());

    cases.add("POST /users", |_| {
        to("/users").json(json!({"email": unique("a@b"), "name": "A", "roles": ["staff"]}))
    });
    cases.add("GET /users", |_| to("/users"));
    cases.add("POST /users/import", |_| {
        to("/users/import").file("text/csv", "email,name,role\nb@b.example,B,staff\n")
    });
    cases.add("GET /users/{id}", |w| to(user(w)));
    cases.add("PATCH /users/{id}", |w| to(user(w)).json(json!({"active": false})));
    cases.add("DELETE /users/{id}", |w| to(user(w)));
    cases.add("GET /users/{id}/role", |w| to(user(w) + "/role"));
    cases.add("PUT /users/{id}/role", |w| to(user(w) + "/role").json(json!({"role": "staff"})));
    cases.add("PUT /users/{id}/tenant", |w| {
        to(user(w) + "/tenant")
            .json(json!({"toTenantId": w.partner.id, "roles": ["partner_user"]}))
            .by_operator(w)
    });
    cases.add("POST /users/{id}/approve", |w| to(waiting(w) + "/approve"));
    cases.add("POST /users/{id}/reject", |w| to(waiting(w) + "/reject"));
    cases.add("POST /users/{id}/reset-link", |w| to(user(w) + "/reset-link"));
    cases.add("DELETE /users/{id}/totp", |w| to(user(w) + "/totp"));
    cases.add("DELETE /users/{id}/sessions", |w| to(user(w) + "/sessions"));

    cases.add("POST /roles", |_| {
        to("/roles").json(json!({"name": unique("role"), "permissions": ["edm.read"]}))
    });
    cases.add("PATCH /roles/{id}", |w| to(role(w)).json(json!({"permissions": ["edm.read"]})));
    cases.add("PUT /roles/{id}", |w| to(role(w)).json(json!({"permissions": ["edm.read"]})));
    cases.add("DELETE /roles/{id}", |w| to(role(w)));
    cases.add("GET /roles/{id}", |w| to(role(w)));
    cases.add("GET /roles", |_| to("/roles"));
    cases.add("POST /groups", |w| {
        to("/groups").json(json!({"name": unique("group"), "userIds": [w.approver.id]}))
    });
    cases.add("GET /groups/{id}", |w| to(group(w)));
    cases.add("PATCH /groups/{id}", |w| to(group(w)).json(json!({"userIds": []})));
    cases
        .add("PUT /groups/{id}/members/{userId}", |w| to(format!("{}/members/{}", group(w), w.powerless.id)));
    cases.add("DELETE /groups/{id}/members/{userId}", |w| {
        to(format!("{}/members/{}", group(w), w.approver.id))
    });
    cases.add("DELETE /groups/{id}", |w| to(group(w)));
    cases.add("GET /groups", |_| to("/groups"));
}
