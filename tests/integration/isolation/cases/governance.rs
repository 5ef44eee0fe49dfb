use super::*;

/// A tenant that is ready to be erased. Like the victim, it has the mark in its name.
fn doomed(w: &World) -> (String, String) {
    let slug = unique(MARK);
    let new = json!({"name": slug, "slug": slug, "status": "deleted", "admin": {"email": "a@example.com", "name": "A"}});
    let id = w.server.operator().post("/tenants", new).created().id();
    w.server.operator().naming(&id).patch("/retention", json!({"erasureGraceDays": 0})).ok();
    (id, slug)
}

pub fn add(cases: &mut Cases) {
    cases.add("GET /tenants/{id}/export", |w| to(format!("/tenants/{}/export", w.victim.id)));
    cases.add("POST /tenants/import", |w| {
        let (id, slug) = doomed(w);
        let operator = w.server.operator();
        let file = operator.get(&format!("/tenants/{id}/export")).bytes;
        operator.post(&format!("/tenants/{id}/erase"), json!({"confirm": slug})).ok();
        to("/tenants/import").file("application/jsonl", file).platform(w)
    });
    cases.add("POST /tenants/{id}/erase", |w| {
        let (id, slug) = doomed(w);
        let support = w.server.platform().user(&["platform_support"]);
        to(format!("/tenants/{id}/erase"))
            .json(json!({"confirm": slug}))
            .by(&w.server.operator())
            .lacking(&support)
    });
    cases.add("PUT /tenants/{id}/legal-hold", |w| {
        to(format!("/tenants/{}/legal-hold", w.victim.id)).json(json!({"reason": "A case"})).by_operator(w)
    });
    cases.add("DELETE /tenants/{id}/legal-hold", |w| {
        let path = format!("/tenants/{}/legal-hold", w.victim.id);
        w.server.operator().put(&path, json!({"reason": MARK})).ok();
        to(path).by_operator(w)
    });
    cases.add("GET /retention", |_| to("/retention"));
    cases.add("PATCH /retention", |_| to("/retention").json(json!({"deletedRecordDays": 60})));
    cases.add("POST /retention/sweep", |w| to("/retention/sweep").platform(w));
}
