use super::*;

pub const PNG: &[u8] = b"\x89PNG\r\n\x1a\n";

pub fn invoice(w: &World) -> String {
    let operator = w.server.operator().naming(&w.victim.id);
    let id = operator
        .post("/billing/invoices", json!({"number": unique(MARK), "amount": 1, "currency": "EUR"}))
        .created()
        .id();
    operator.send("PUT", &format!("/billing/invoices/{id}/pdf"), "application/pdf", "%PDF-victim").ok();
    id
}

fn assigned(w: &World) -> String {
    let user = w.partner.invite(&["partner_user"]).id();
    w.partner
        .admin
        .put(&format!("/users/{user}/assignments/{}", w.victim.id), json!({"roles": ["partner_user"]}))
        .ok();
    user
}

pub fn add(cases: &mut Cases) {
    cases.add("GET ^/healthz", |_| to("^/healthz").public());
    cases.add("GET ^/readyz", |_| to("^/readyz").public());
    cases.add("GET /openapi.json", |_| to("/openapi.json").public());

    cases.add("POST /tenants", |w| {
        to("/tenants").json(json!({"name": "New", "slug": unique("new"), "admin": {"email": "a@new.example", "name": "A"}})).platform(w)
    });
    cases.add("GET /tenants", |_| to("/tenants").own());
    cases.add("GET /tenants/{id}", |w| to(format!("/tenants/{}", w.victim.id)).members());
    cases.add("PATCH /tenants/{id}", |w| {
        to(format!("/tenants/{}", w.victim.id)).json(json!({"settings": {"a": 1}}))
    });
    cases.add("PATCH /tenants/{id}", |w| {
        to(format!("/tenants/{}", w.victim.id)).json(json!({"plan": "gold"})).by_operator(w)
    });
    cases.add("POST /tenants/{id}/unlock", |w| to(format!("/tenants/{}/unlock", w.victim.id)).by_operator(w));
    cases.add("GET /tenants/{id}/users", |w| to(format!("/tenants/{}/users", w.victim.id)));
    cases.add("GET /organizations/current", |_| to("/organizations/current").members());
    cases
        .add("PUT /organizations/current/logo", |_| to("/organizations/current/logo").file("image/png", PNG));
    cases.add("GET /organizations/current/logo", |w| {
        w.victim
            .admin
            .send("PUT", "/organizations/current/logo", "image/png", [PNG, MARK.as_bytes()].concat())
            .ok();
        to("/organizations/current/logo").members()
    });
    cases.add("DELETE /organizations/current/logo", |_| to("/organizations/current/logo"));
    cases.add("GET /security", |_| to("/security"));
    cases.add("PATCH /security", |_| to("/security").json(json!({"sessionLifetimeMinutes": 600})));

    cases.add("GET /partners", |_| to("/partners"));
    cases.add("GET /partners/{partnerTenantId}", |w| to(format!("/partners/{}", w.partner.id)));
    cases.add("PUT /partners/{partnerTenantId}", |w| {
        to(format!("/partners/{}", w.partner.id)).json(json!({"projectIds": [w.victim.project()]}))
    });
    cases.add("DELETE /partners/{partnerTenantId}", |w| {
        let partner = w.server.partner(&unique("brief"));
        w.victim.engage(&partner, &partner.admin, "partner_admin");
        to(format!("/partners/{}", partner.id))
    });
    cases.add("GET /clients", |_| to("/clients"));
    cases.add("GET /outsiders", |_| to("/outsiders"));
    cases.add("DELETE /outsiders/{userId}", |w| to(format!("/outsiders/{}", assigned(w))));
    cases.add("GET /users/{id}/assignments", |w| {
        to(format!("/users/{}/assignments", assigned(w))).by(&w.partner.admin)
    });
    cases.add("GET /users/{id}/assignments/{tenantId}", |w| {
        to(format!("/users/{}/assignments/{}", assigned(w), w.victim.id)).by(&w.partner.admin)
    });
    cases.add("PUT /users/{id}/assignments/{tenantId}", |w| {
        let path = format!("/users/{}/assignments/{}", assigned(w), w.victim.id);
        to(path).json(json!({"roles": ["partner_admin"]})).by(&w.partner.admin)
    });
    cases.add("DELETE /users/{id}/assignments/{tenantId}", |w| {
        to(format!("/users/{}/assignments/{}", assigned(w), w.victim.id)).by(&w.partner.admin)
    });

    cases.add("POST /billing/invoices", |w| {
        to("/billing/invoices")
            .json(json!({"number": unique("n"), "amount": 1, "currency": "EUR"}))
            .by_operator(w)
    });
    cases.add("PATCH /billing/invoices/{id}", |w| {
        to(format!("/billing/invoices/{}", invoice(w))).json(json!({"status": "paid"})).by_operator(w)
    });
    cases.add("PUT /billing/invoices/{id}/pdf", |w| {
        to(format!("/billing/invoices/{}/pdf", invoice(w))).file("application/pdf", "%PDF-1.4").by_operator(w)
    });
    cases.add("GET /billing/invoices/{id}/pdf", |w| to(format!("/billing/invoices/{}/pdf", invoice(w))));
    cases.add("GET /billing/invoices", |_| to("/billing/invoices"));
    cases.add("GET /billing", |_| to("/billing"));

    // The strangers' own logs rightly hold what they sent, so they ask for entries without that.
    cases.add("GET /audit", |_| to("/audit?action=user.create"));
    cases.add("GET /audit/activity", |_| to("/audit/activity"));
    cases.add("GET /audit/verify", |_| to("/audit/verify"));
    cases.add("GET /audit/checkpoint", |_| to("/audit/checkpoint"));
    cases.add("GET /audit/keys", |_| to("/audit/keys").public());
}
