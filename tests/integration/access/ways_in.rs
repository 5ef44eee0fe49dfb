//! Every way in, against every way of shutting someone out. A newer path must not skip a check that
//! an older one makes.

use crate::{oauth::*, sign_in::provider::*};

/// A partner's employee who works in a customer, and all that was issued while that was allowed.
struct Scene {
    server: Server,
    provider: Provider,
    customer: Tenant,
    partner: Tenant,
    user: Actor,
    service: Client,
}

/// Tries once to read the customer's records, with a credential of its own made beforehand.
type Attempt<'a> = Box<dyn Fn() -> bool + 'a>;

impl Scene {
    fn new() -> Self {
        let server = server_with_sso();
        let provider = Provider::start();
        let customer = server.tenant("customer");
        let partner = server.partner("partner");
        let user = partner.user(&["partner_user"]);
        customer.engage(&partner, &user, "partner_user");
        partner.admin.put("/sso", provider.settings(json!({}))).ok();
        provider.link(&partner, &user);
        let service = Client::service(&server, &[&customer]);
        Self { server, provider, customer, partner, user, service }
    }

    fn reads(&self, actor: &Actor) -> bool {
        granted(&actor.naming(&self.customer.id).get("/records/people"))
    }

    fn passes(&self, actor: &Actor) -> Reply {
        forward(actor, "GET", "/", &format!("service={}&tenant=customer", self.service.id))
    }

    fn tokens(&self) -> Value {
        self.service.sign_in(&self.user, &[("scope", "openid offline_access")])
    }

    /// A credential that is used once at the start, so that the server has it cached.
    fn kept(&self, actor: Actor) -> Attempt<'_> {
        assert!(self.reads(&actor));
        Box::new(move || self.reads(&actor))
    }
}

fn granted(reply: &Reply) -> bool {
    assert!(matches!(reply.status, 200 | 400 | 401 | 403), "{reply:?}");
    reply.status == 200
}

#[derive(Clone, Copy, PartialEq)]
enum Holder {
    User,
    /// The customer's own key or app, or a service, which is no user's and outlives any.
    Machine,
}

type Way = (&'static str, Holder, fn(&Scene) -> Attempt<'_>);

const WAYS_IN: &[Way] = &[
    ("password", Holder::User, |scene| {
        Box::new(|| {
            let reply = scene.server.nobody().post("/sessions", credentials("partner", &scene.user.email));
            signed_in(&scene.partner, &reply).is_some_and(|user| scene.reads(&user))
        })
    }),
    ("password, pinned", Holder::User, |scene| {
        Box::new(|| {
            let mut pinned = credentials("partner", &scene.user.email);
            pinned["tenantId"] = json!(scene.customer.id);
            granted(&scene.server.nobody().post("/sessions", pinned))
        })
    }),
    ("SSO", Holder::User, |scene| {
        let visitor = scene.provider.visit(&scene.partner);
        Box::new(move || {
            let reply =
                visitor.come_back(&visitor.code(json!({"sub": scene.user.id, "email": scene.user.email})));
            signed_in(&scene.partner, &reply).is_some_and(|user| scene.reads(&user))
        })
    }),
    ("session", Holder::User, |scene| scene.kept(scene.user.clone())),
    ("authorization", Holder::User, |scene| {
        Box::new(|| {
            !parameter(
                &scene.service.authorize(&scene.user, &[("tenant", "customer")]).header("location"),
                "code",
            )
            .is_empty()
        })
    }),
    ("code exchange", Holder::User, |scene| {
        let code = scene.service.code(&scene.user, &[("scope", "offline_access")]);
        // However slow the machine, it must not be the code's age that refuses it.
        scene.server.db.sql("UPDATE oauth_grants SET expires_at = expires_at + 3600000");
        Box::new(move || granted(&scene.service.redeem(&code)))
    }),
    ("refresh", Holder::User, |scene| {
        let tokens = scene.tokens();
        Box::new(move || granted(&scene.service.refresh(&tokens)))
    }),
    ("the pages' cookie", Holder::User, |scene| {
        let mut browser = Browser::new(&scene.server);
        browser.sign_in(&scene.partner, &scene.user);
        scene.kept(browser.actor().without_header("accept"))
    }),
    ("a public service's RS256 token, from its own servers", Holder::User, |scene| {
        let new = json!({
            "name": "Phone", "slug": "phone", "public": true, "accessTokenAlg": "RS256", "serverAddresses": ["127.0.0.1"],
        });
        let service = Client::of(&scene.server.operator(), "/services", new);
        scene.server.operator().put(&service.entry(&scene.customer), json!({})).ok();
        scene.kept(service.holding(&service.sign_in(&scene.user, &[])))
    }),
    ("access token", Holder::User, |scene| scene.kept(scene.service.holding(&scene.tokens()))),
    ("userinfo", Holder::User, |scene| {
        let holder = scene.service.holding(&scene.tokens());
        Box::new(move || granted(&holder.get("^/oauth/userinfo")))
    }),
    ("introspection", Holder::User, |scene| {
        let tokens = scene.tokens();
        Box::new(move || {
            ["access_token", "refresh_token"]
                .iter()
                .any(|kind| scene.service.introspect(&tokens.text(kind))["active"] == true)
        })
    }),
    ("forward-auth with a cookie", Holder::User, |scene| Box::new(|| granted(&scene.passes(&scene.user)))),
    ("forward-auth with a token", Holder::User, |scene| {
        let holder = scene.service.holding(&scene.tokens());
        Box::new(move || granted(&scene.passes(&holder)))
    }),
    ("API key", Holder::Machine, |scene| scene.kept(scene.customer.api_key(&["edm.read"]))),
    ("API key as a bearer token", Holder::Machine, |scene| {
        let key =
            scene.customer.admin.post("/api-keys", json!({"name": "key", "scopes": ["edm.read"]})).created();
        scene.kept(scene.customer.nobody().bearing(&key.text("key")))
    }),
    ("forward-auth with an API key", Holder::Machine, |scene| {
        let key = scene.customer.api_key(&["edm.read"]);
        Box::new(move || granted(&scene.passes(&key)))
    }),
    ("an app's token", Holder::Machine, |scene| scene.kept(scene.customer.app(&["edm.read"]).actor)),
    ("an app's credentials", Holder::Machine, |scene| {
        let app = Client::app(&scene.customer);
        Box::new(move || granted(&app.own_token(&[])))
    }),
    ("a service's credentials", Holder::Machine, |scene| {
        Box::new(|| granted(&scene.service.own_token(&[("tenant", "customer")])))
    }),
    ("a repeated refresh", Holder::User, |scene| {
        let tokens = scene.tokens();
        scene.service.refresh(&tokens).ok();
        // However slow the machine, it must not be the repeat's lateness that refuses it.
        let later = json!([now() + std::time::Duration::from_secs(3600)]);
        scene
            .server
            .db
            .sql(&format!("UPDATE oauth_grants SET refreshed_at = '{later}' WHERE refreshed_at <> '[]'"));
        Box::new(move || granted(&scene.service.refresh(&tokens)))
    }),
    // Last, since this token lives for two minutes.
    ("the token that forward-auth handed on", Holder::User, |scene| {
        scene.kept(backend(&scene.server, &scene.passes(&scene.user)))
    }),
];

fn suspend(scene: &Scene, tenant: &Tenant) {
    scene.server.operator().patch(&format!("/tenants/{}", tenant.id), json!({"status": "suspended"})).ok();
}

/// Each with the holders that it must stop. The others must go on working.
type Stop = (&'static str, &'static [Holder], fn(&Scene));

const STOPS: &[Stop] = &[
    ("nothing", &[], |_| {}),
    ("suspending the tenant", &[Holder::User, Holder::Machine], |scene| suspend(scene, &scene.customer)),
    ("suspending the user's home", &[Holder::User], |scene| suspend(scene, &scene.partner)),
    ("deactivating the user", &[Holder::User], |scene| {
        scene.partner.admin.patch(&format!("/users/{}", scene.user.id), json!({"active": false})).ok();
    }),
    ("ending the assignment", &[Holder::User], |scene| {
        scene
            .partner
            .admin
            .delete(&format!("/users/{}/assignments/{}", scene.user.id, scene.customer.id))
            .no_content();
    }),
    ("ending the engagement", &[Holder::User], |scene| {
        scene.customer.admin.delete(&format!("/partners/{}", scene.partner.id)).no_content();
    }),
];

#[test]
fn each_way_of_shutting_out_stops_every_way_in() {
    let mut wrong = Vec::new();
    for (stop, stopped, apply) in STOPS {
        let scene = Scene::new();
        let attempts: Vec<_> =
            WAYS_IN.iter().map(|(way, holder, prepare)| (way, holder, prepare(&scene))).collect();
        apply(&scene);
        for (way, holder, attempt) in attempts.iter().rev() {
            let got_in = attempt();
            if got_in == stopped.contains(holder) {
                wrong.push(format!(
                    "after {stop}, {way} {}",
                    if got_in { "still gets in" } else { "is refused" }
                ));
            }
        }
    }
    assert!(wrong.is_empty(), "{wrong:#?}");
}
