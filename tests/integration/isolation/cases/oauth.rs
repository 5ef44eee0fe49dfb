use super::*;
use crate::{
    oauth::client::Client,
    sign_in::provider::{Provider, with_cookie},
};

fn service(world: &World) -> Client {
    Client::service(&world.server, &[&world.victim])
}

fn as_client(path: &str, client: &Client, fields: &[(&str, &str)]) -> Call {
    to(path).form(fields).public().by(&client.with_secret_in_header())
}

fn userinfo(world: &World) -> Call {
    let app = Client::app(&world.victim);
    to("^/oauth/userinfo").members().read_only().by(&app.holding(&app.sign_in(&world.victim.admin, &[])))
}

/// What a client or a stranger's browser may learn at the provider's endpoints is tested in `oauth`.
pub fn add(cases: &mut Cases) {
    cases.add("GET ^/.well-known/oauth-authorization-server", |_| {
        to("^/.well-known/oauth-authorization-server").public()
    });
    cases.add("GET ^/oauth/authorize", |w| {
        to(format!("^/oauth/authorize?{}", Client::app(&w.victim).request(&[]))).public()
    });
    cases.add("POST ^/oauth/authorize", |_| to("^/oauth/authorize").form(&[]).public().read_only());
    cases.add("GET ^/oauth/logout", |_| to("^/oauth/logout").public());
    cases.add("POST ^/oauth/logout", |_| to("^/oauth/logout").form(&[]).public().read_only());
    cases.add("POST ^/oauth/introspect", |w| {
        as_client("^/oauth/introspect", &Client::app(&w.victim), &[("token", "x")]).read_only()
    });
    cases.add("POST ^/oauth/revoke", |w| {
        let app = Client::app(&w.victim);
        as_client("^/oauth/revoke", &app, &[("token", &app.own_token(&[]).ok().text("access_token"))])
    });
    cases.add("GET ^/oauth/tenants", |w| {
        to("^/oauth/tenants").public().by(&service(w).with_secret_in_header())
    });
    cases.add("GET ^/oauth/userinfo", userinfo);
    cases.add("POST ^/oauth/userinfo", userinfo);
    cases.add("GET ^/auth/forward", |w| {
        to(format!("^/auth/forward?tenant={}&permission=edm.read", w.victim.id))
            .by(&w.victim.api_key(&["edm.read"]))
            .lacking(&w.powerless.with_header("x-forwarded-method", "GET"))
            .own()
    });

    cases.add("POST /services", |w| {
        to("/services").json(json!({"name": "New", "slug": unique("new"), "scopes": []})).platform(w)
    });
    cases.add("GET /services", |w| to("/services").platform(w));
    cases.add("GET /services/{id}", |w| to(format!("/services/{}", service(w).id)).platform(w));
    cases.add("PATCH /services/{id}", |w| {
        to(format!("/services/{}", service(w).id)).json(json!({"active": false})).platform(w)
    });
    cases.add("POST /services/{id}/rotate-secret", |w| {
        to(format!("/services/{}/rotate-secret", service(w).id)).platform(w)
    });
    cases.add("DELETE /services/{id}", |w| {
        to(format!("/services/{}", Client::service(&w.server, &[]).id)).platform(w)
    });
    cases.add("GET /services/{id}/tenants", |w| {
        to(format!("/services/{}/tenants", service(w).id)).platform(w)
    });
    cases.add("PUT /services/{id}/tenants/{tenantId}", |w| {
        to(service(w).entry(&w.victim)).json(json!({"enabled": false})).by_operator(w)
    });
    cases.add("DELETE /services/{id}/tenants/{tenantId}", |w| to(service(w).entry(&w.victim)).by_operator(w));
    single_sign_on(cases);
    pages(cases);
}

fn connected(world: &World) -> Provider {
    let provider = Provider::start();
    provider.connect(&world.victim);
    provider
}

fn linked_user(world: &World) -> String {
    let name = unique("linked");
    let user = connected(world).sign_in(&world.victim, &name, &format!("{name}@victim.example")).unwrap();
    format!("/users/{}/sso", user.id)
}

fn single_sign_on(cases: &mut Cases) {
    cases.add("PUT /sso", |_| to("/sso").json(Provider::start().settings(json!({}))));
    for route in ["GET /sso", "DELETE /sso"] {
        cases.add(route, |w| {
            connected(w);
            to("/sso")
        });
    }
    cases.add("GET /users/{id}/sso", |w| to(linked_user(w)));
    cases.add("DELETE /users/{id}/sso", |w| to(linked_user(w)));

    cases.add("GET ^/sso", |_| to("^/sso").public());
    cases.add("POST ^/sso", |w| {
        connected(w);
        to("^/sso").form(&[("_action", "go"), ("organization", MARK)]).public().read_only()
    });
    cases.add("GET ^/sso/start", |w| {
        connected(w);
        to("^/sso/start?organization=victim").public()
    });
    cases.add("GET ^/sso/callback/{organization}", |w| {
        let visitor = connected(w).visit(&w.victim);
        to(visitor.callback(("code", &visitor.code(json!({}))))).public().by(&visitor.browser)
    });
    cases.add("GET ^/sso/link", |_| to("^/sso/link").public());
    cases.add("POST ^/sso/link", |w| {
        let user = w.victim.user(&["staff"]);
        let browser =
            with_cookie(&w.server.nobody(), &connected(w).vouch(&w.victim, &user.id, &user.email), "sso")
                .unwrap();
        to("^/sso/link")
            .form(&[("_action", "link_account"), ("email", &user.email), ("password", PASSWORD)])
            .public()
            .by(&browser)
    });
    cases.add("GET ^/sso/code", |_| to("^/sso/code").public());
    cases.add("POST ^/sso/code", |w| {
        let provider = connected(w);
        let user = w.victim.user(&["staff"]);
        let (_, codes) = enrol(&provider.link(&w.victim, &user));
        let browser =
            with_cookie(&w.server.nobody(), &provider.vouch(&w.victim, &user.id, &user.email), "sso")
                .unwrap();
        to("^/sso/code").form(&[("_action", "verify"), ("code", &codes[0])]).public().by(&browser)
    });
}

/// A service is the operator's, and every tenant's users may know of it. Its id is escaped, so that it
/// does not count among the victim's.
fn confirmation(world: &World) -> Call {
    let request = service(world).request(&[("tenant", &world.victim.id), ("prompt", "consent")]);
    let request = request.replace("=app-", "=app%2D");
    to(format!("^/oauth/authorize/confirm?{request}")).page().members()
}

fn pages(cases: &mut Cases) {
    cases.add("GET ^/admin/sso", |_| to("^/admin/sso").page());
    cases.add("POST ^/admin/sso", |w| {
        connected(w);
        to("^/admin/sso").form(&[("_action", "disconnect")]).page()
    });
    cases.add("GET ^/admin/services", |w| to("^/admin/services").page().platform(w));
    cases.add("POST ^/admin/services", |w| {
        to("^/admin/services")
            .form(&[("_action", "create"), ("name", "New"), ("slug", &unique("new"))])
            .page()
            .platform(w)
    });
    cases.add("GET ^/admin/services/{id}", |w| {
        to(format!("^/admin/services/{}", service(w).id)).page().platform(w)
    });
    cases.add("POST ^/admin/services/{id}", |w| {
        let fields = [("_action", "remove"), ("organization", &w.victim.id)];
        to(format!("^/admin/services/{}", service(w).id)).form(&fields).page().platform(w)
    });
    cases.add("GET ^/oauth/authorize/confirm", confirmation);
    cases.add("POST ^/oauth/authorize/confirm", |w| {
        confirmation(w).form(&[("_action", "choose"), ("organization", &w.victim.id)])
    });
    cases.add("GET ^/oauth/logout/confirm", |_| to("^/oauth/logout/confirm").page().own());
    cases.add("POST ^/oauth/logout/confirm", |w| {
        to("^/oauth/logout/confirm")
            .form(&[("_action", "sign_out")])
            .page()
            .own()
            .by(&w.victim.user(&["staff"]))
    });
}
