//! An OAuth client, and a browser's part in its flows.

use super::*;

pub const REDIRECT: &str = "https://client.example/callback";
pub const VERIFIER: &str = "a-verifier-for-tests-that-has-enough-characters";
const CHALLENGE: &str = "RLXGtbuqwEdm5R7q4oHxeJwROKuozjFm6s0210S8Ick";
const SCOPES: [&str; 4] = ["edm.read", "edm.write", "storage.read", "storage.write"];

#[derive(Clone)]
pub struct Client {
    pub id: String,
    pub secret: String,
    pub nobody: Actor,
}

/// A parameter of an address's query, or nothing.
pub fn parameter(address: &str, name: &str) -> String {
    let query = address.split_once('?').map_or("", |(_, query)| query);
    form_urlencoded::parse(query.as_bytes())
        .find(|(each, _)| each == name)
        .map(|(_, value)| value.into())
        .unwrap_or_default()
}

pub fn claims(jwt: &str) -> Value {
    serde_json::from_slice(
        &data_encoding::BASE64URL_NOPAD.decode(jwt.split('.').nth(1).unwrap().as_bytes()).unwrap(),
    )
    .unwrap()
}

/// The status and the error of an OAuth endpoint's reply.
pub fn failure(reply: &Reply) -> (u16, String) {
    (reply.status, reply.json()["error"].as_str().unwrap_or_default().to_owned())
}

#[track_caller]
pub fn assert_fails(reply: &Reply, error: &str) {
    assert_eq!(
        failure(reply),
        (if error == "invalid_client" { 401 } else { 400 }, error.to_owned()),
        "{reply:?}"
    );
}

impl Client {
    pub fn of(maker: &Actor, path: &str, mut new: Value) -> Self {
        new["scopes"] = json!(SCOPES);
        new["redirectUris"] = json!([REDIRECT]);
        let made = maker.post(path, new).created();
        Self {
            id: made.id(),
            secret: made.text("clientSecret"),
            nobody: Actor { url: maker.url.clone(), ..Actor::default() },
        }
    }

    pub fn app(tenant: &Tenant) -> Self {
        Self::of(&tenant.admin, "/oauth/apps", json!({"name": format!("App of {}", tenant.slug)}))
    }

    pub fn public_app(tenant: &Tenant) -> Self {
        Self::of(&tenant.admin, "/oauth/apps", json!({"name": "In the browser", "public": true}))
    }

    /// A service that knows each of `tenants` as `ext-SLUG`.
    pub fn service(server: &Server, tenants: &[&Tenant]) -> Self {
        let service =
            Self::of(&server.operator(), "/services", json!({"name": "Product", "slug": unique("product")}));
        for tenant in tenants {
            server
                .operator()
                .put(&service.entry(tenant), json!({"externalId": format!("ext-{}", tenant.slug)}))
                .ok();
        }
        service
    }

    /// The path of a tenant in this service's registry.
    pub fn entry(&self, tenant: &Tenant) -> String {
        format!("/services/{}/tenants/{}", self.id, tenant.id)
    }

    /// A sound authorization request, with `changes`. An empty value leaves a parameter out.
    pub fn request(&self, changes: &[(&str, &str)]) -> String {
        let usual = [
            ("client_id", self.id.as_str()),
            ("redirect_uri", REDIRECT),
            ("response_type", "code"),
            ("scope", "openid email profile"),
            ("state", "a state & more"),
            ("code_challenge", CHALLENGE),
            ("code_challenge_method", "S256"),
        ];
        let kept = usual.iter().filter(|(name, _)| changes.iter().all(|(changed, _)| changed != name));
        serde_urlencoded::to_string(kept.chain(changes).collect::<Vec<_>>()).unwrap()
    }

    pub fn authorize(&self, user: &Actor, changes: &[(&str, &str)]) -> Reply {
        user.get(&format!("^/oauth/authorize?{}", self.request(changes)))
    }

    #[track_caller]
    pub fn code(&self, user: &Actor, changes: &[(&str, &str)]) -> String {
        let location = self.authorize(user, changes).header("location");
        assert!(location.starts_with(&format!("{REDIRECT}?code=")), "{location}");
        parameter(&location, "code")
    }

    pub fn post(&self, endpoint: &str, fields: &[(&str, &str)]) -> Reply {
        let own = [("client_id", self.id.as_str()), ("client_secret", self.secret.as_str())];
        self.nobody.form(&format!("^/oauth/{endpoint}"), &[&own, fields].concat())
    }

    pub fn redeem(&self, code: &str) -> Reply {
        let fields = [
            ("grant_type", "authorization_code"),
            ("code", code),
            ("redirect_uri", REDIRECT),
            ("code_verifier", VERIFIER),
        ];
        self.post("token", &fields)
    }

    /// The reply of the token endpoint.
    #[track_caller]
    pub fn sign_in(&self, user: &Actor, changes: &[(&str, &str)]) -> Value {
        self.redeem(&self.code(user, changes)).ok()
    }

    pub fn refresh(&self, tokens: &Value) -> Reply {
        self.post(
            "token",
            &[("grant_type", "refresh_token"), ("refresh_token", &tokens.text("refresh_token"))],
        )
    }

    pub fn own_token(&self, fields: &[(&str, &str)]) -> Reply {
        self.post("token", &[&[("grant_type", "client_credentials")], fields].concat())
    }

    pub fn introspect(&self, token: &str) -> Value {
        self.post("introspect", &[("token", token)]).ok()
    }

    pub fn holding(&self, tokens: &Value) -> Actor {
        self.nobody.bearing(&tokens.text("access_token"))
    }

    pub fn with_secret_in_header(&self) -> Actor {
        let pair = data_encoding::BASE64.encode(format!("{}:{}", self.id, self.secret).as_bytes());
        self.nobody.with_header("authorization", &format!("Basic {pair}"))
    }
}

/// What a proxy asks when `caller` sends it this request.
pub fn forward(caller: &Actor, method: &str, uri: &str, guard: &str) -> Reply {
    let caller = Actor { tenant: None, ..caller.without_header("x-csrf-token") };
    caller
        .with_header("x-forwarded-method", method)
        .with_header("x-forwarded-uri", uri)
        .get(&format!("^/auth/forward?{guard}"))
}

/// The backend, with the token that it was handed.
#[track_caller]
pub fn backend(server: &Server, passed: &Reply) -> Actor {
    passed.ok();
    server.nobody().with_header("authorization", &passed.header("authorization"))
}

/// Has every grant's latest refresh lie eleven seconds back.
pub fn pass_eleven_seconds_since_refreshing(server: &Server) {
    let then = json!([now() - std::time::Duration::from_secs(11)]);
    server.db.sql(&format!("UPDATE oauth_grants SET refreshed_at = '{then}'"));
}
