use super::*;

fn record(w: &World) -> String {
    w.victim.record(json!({"name": MARK}))
}

pub fn section(w: &World) -> String {
    let name = unique("section");
    w.server
        .operator()
        .put(&format!("/setting-sections/{name}"), json!({"scope": "tenant", "schema": {}}))
        .ok();
    name
}

fn setting(w: &World) -> String {
    let path = format!("/settings/{}", section(w));
    w.victim.admin.put(&path, json!({"value": {"name": MARK}})).ok();
    path
}

fn collection(w: &World) -> String {
    let path = unique("/collections/things");
    w.victim.admin.put(&path, json!({"scope": "tenant", "schema": {"title": MARK}})).ok();
    path
}

fn item(w: &World) -> String {
    let path = unique("/storage/shared/folder/item");
    w.victim.admin.put(&path, json!({"value": MARK})).ok();
    path
}

fn app(w: &World) -> String {
    format!("/oauth/apps/{}", w.victim.app(&["edm.read"]).id)
}

pub fn add(cases: &mut Cases) {
    cases.add("POST /projects", |_| to("/projects").json(json!({"name": "P"})));
    cases.add("GET /projects/{id}", |w| to(format!("/projects/{}", w.victim.project())));
    cases.add("PATCH /projects/{id}", |w| {
        to(format!("/projects/{}", w.victim.project())).json(json!({"name": "Q"}))
    });
    cases.add("DELETE /projects/{id}", |w| to(format!("/projects/{}", w.victim.project())));
    cases.add("GET /projects", |_| to("/projects"));
    cases.add("PUT /setting-sections/{name}", |w| {
        to("/setting-sections/s").json(json!({"scope": "tenant", "schema": {}})).platform(w)
    });
    cases.add("DELETE /setting-sections/{name}", |w| {
        to(format!("/setting-sections/{}", section(w))).platform(w)
    });
    cases.add("GET /setting-sections", |_| to("/setting-sections"));
    cases.add("GET /settings/{section}", |w| to(setting(w)));
    cases.add("PUT /settings/{section}", |w| to(setting(w)).json(json!({"value": {}})));

    cases.add("POST /oauth/apps", |_| to("/oauth/apps").json(json!({"name": "A", "scopes": []})));
    cases.add("POST ^/v1/oauth/apps", |_| to("^/v1/oauth/apps").json(json!({"name": "A", "scopes": []})));
    cases.add("GET /oauth/apps/{id}", |w| to(app(w)));
    cases.add("PATCH /oauth/apps/{id}", |w| to(app(w)).json(json!({"active": false})));
    cases.add("POST /oauth/apps/{id}/rotate-secret", |w| to(app(w) + "/rotate-secret"));
    cases.add("DELETE /oauth/apps/{id}", |w| to(app(w)));
    cases.add("GET /oauth/apps", |_| to("/oauth/apps"));
    cases.add("POST /api-keys", |_| to("/api-keys").json(json!({"name": "K", "scopes": []})));
    cases.add("DELETE /api-keys/{id}", |w| to(format!("/api-keys/{}", w.victim.api_key(&[]).id)));
    cases.add("GET /api-keys", |w| {
        w.victim.api_key(&[]);
        to("/api-keys")
    });
    cases.add("POST /signing-keys/rotate", |w| to("/signing-keys/rotate").platform(w));
    cases.add("GET ^/oauth/jwks", |_| to("^/oauth/jwks").public());
    cases
        .add("GET ^/.well-known/openid-configuration", |_| to("^/.well-known/openid-configuration").public());
    cases.add("POST ^/oauth/token", |w| {
        let app = w.victim.admin.post("/oauth/apps", json!({"name": MARK, "scopes": []})).created();
        let form = [
            ("grant_type", "client_credentials"),
            ("client_id", &app.id()),
            ("client_secret", &app.text("clientSecret")),
        ];
        to("^/oauth/token").form(&form).public()
    });

    cases.add("GET /collections/{name}", |w| to(collection(w)).members());
    cases.add("PUT /collections/{name}", |w| to(collection(w)).json(json!({"scope": "project"})));
    cases.add("DELETE /collections/{name}", |w| to(collection(w)));
    cases.add("GET /collections", |_| to("/collections").members());
    cases.add("POST /records/{collection}", |_| to("/records/people").json(json!({"data": {}})));
    cases.add("GET /records/{collection}", |_| to("/records/people"));
    cases.add("GET /records/{collection}/{id}", |w| to(record(w)));
    cases.add("PUT /records/{collection}/{id}", |w| to(record(w)).json(json!({"data": {}})));
    cases.add("PATCH /records/{collection}/{id}", |w| to(record(w)).json(json!({"data": {"a": 1}})));
    cases.add("DELETE /records/{collection}/{id}", |w| to(record(w)));
    cases.add("POST /records/{collection}/{id}/restore", |w| {
        let path = record(w);
        w.victim.admin.delete(&path).no_content();
        to(path + "/restore")
    });
    cases.add("GET /storage/{tier}/{*path}", |w| to(item(w)));
    cases.add("PUT /storage/{tier}/{*path}", |w| to(item(w)).json(json!({"value": 1})));
    cases.add("DELETE /storage/{tier}/{*path}", |w| to(item(w)));
    cases.add("GET /storage/{tier}", |_| to("/storage/shared"));
}
