//! A tenant, and short ways to fill it.

use super::*;

pub const PASSWORD: &str = "correct horse battery";

#[derive(Clone)]
pub struct Tenant {
    pub id: String,
    pub slug: String,
    /// Signed in, and naming this tenant if it is a partner or the platform.
    pub admin: Actor,
}

#[derive(Clone)]
pub struct App {
    pub id: String,
    pub secret: String,
    /// Holds a client-credentials token.
    pub actor: Actor,
}

impl Server {
    pub fn tenant(&self, slug: &str) -> Tenant {
        self.provision(slug, "customer")
    }

    pub fn partner(&self, slug: &str) -> Tenant {
        let partner = self.provision(slug, "partner");
        Tenant { admin: partner.admin.naming(&partner.id), ..partner }
    }

    /// The platform tenant, with the admin token as its admin.
    pub fn platform(&self) -> Tenant {
        let id = self.operator().get("/me").ok().text("tenantId");
        Tenant { admin: self.operator().naming(&id), id, slug: "platform".to_owned() }
    }

    fn provision(&self, slug: &str, kind: &str) -> Tenant {
        let email = format!("admin@{slug}.example");
        let admin = json!({"email": email, "name": format!("Admin of {slug}"), "password": PASSWORD});
        let new = json!({"name": format!("{slug} Inc"), "slug": slug, "kind": kind, "admin": admin});
        let id = self.operator().post("/tenants", new).created().id();
        Tenant { id, slug: slug.to_owned(), admin: self.nobody().sign_in(credentials(slug, &email)) }
    }
}

pub fn credentials(organization: &str, email: &str) -> Value {
    json!({"organization": organization, "email": email, "password": PASSWORD})
}

/// The token of a one-time link.
pub fn token_of(link: &str) -> String {
    link.split_once("token=").unwrap().1.split_whitespace().next().unwrap().to_owned()
}

impl Tenant {
    pub fn nobody(&self) -> Actor {
        Actor { url: self.admin.url.clone(), ..Actor::default() }
    }

    pub fn sign_in(&self, email: &str) -> Actor {
        self.nobody().sign_in(credentials(&self.slug, email))
    }

    /// A new user who has not set a password. Returns the reply.
    pub fn invite(&self, roles: &[&str]) -> Value {
        let email = format!("{}@{}.example", unique("user"), self.slug);
        self.admin
            .post("/users", json!({"email": email, "name": format!("User of {}", self.slug), "roles": roles}))
            .created()
    }

    /// A new user, signed in.
    pub fn user(&self, roles: &[&str]) -> Actor {
        let email = format!("{}@{}.example", unique("user"), self.slug);
        let new = json!({"email": email, "name": format!("User of {}", self.slug), "roles": roles, "password": PASSWORD});
        self.admin.post("/users", new).created();
        self.sign_in(&email)
    }

    pub fn app(&self, scopes: &[&str]) -> App {
        let app = self
            .admin
            .post("/oauth/apps", json!({"name": format!("App of {}", self.slug), "scopes": scopes}))
            .created();
        let id = app.text("clientId");
        let secret = app.text("clientSecret");
        let token = self.token(&id, &secret).ok().text("access_token");
        App { actor: Actor { id: id.clone(), ..self.nobody().bearing(&token) }, id, secret }
    }

    pub fn token(&self, id: &str, secret: &str) -> Reply {
        self.nobody().form(
            "^/oauth/token",
            &[("grant_type", "client_credentials"), ("client_id", id), ("client_secret", secret)],
        )
    }

    pub fn api_key(&self, scopes: &[&str]) -> Actor {
        let key = self
            .admin
            .post("/api-keys", json!({"name": format!("Key of {}", self.slug), "scopes": scopes}))
            .created();
        Actor { id: key.id(), ..self.nobody().with_header("x-api-key", &key.text("key")) }
    }

    pub fn project(&self) -> String {
        self.admin.post("/projects", json!({"name": format!("Project of {}", self.slug)})).created().id()
    }

    /// A new record among `people`. Returns its path.
    pub fn record(&self, data: Value) -> String {
        format!(
            "/records/people/{}",
            self.admin.post("/records/people", json!({"data": data})).created().id()
        )
    }

    /// Entries of the audit log that match a query, newest first.
    pub fn audit(&self, query: &str) -> Vec<Value> {
        self.admin.all(&format!("/audit?limit=200&{query}"))
    }

    /// Engages `partner` without a ceiling, and assigns `user` with `role`.
    pub fn engage(&self, partner: &Tenant, user: &Actor, role: &str) {
        self.admin.put(&format!("/partners/{}", partner.id), json!({})).ok();
        partner
            .admin
            .put(&format!("/users/{}/assignments/{}", user.id, self.id), json!({"roles": [role]}))
            .ok();
    }
}

/// The code that an authenticator shows for a base-32 secret, `steps` of 30 seconds from now.
pub fn totp(secret: &str, steps: i64) -> String {
    let secret = data_encoding::BASE32_NOPAD.decode(secret.as_bytes()).unwrap();
    totp_rs::Builder::new()
        .with_secret(secret)
        .build()
        .unwrap()
        .generate((now().seconds() + 30 * steps) as u64)
        .to_string()
}

/// Turns on a second factor, and returns its secret and recovery codes.
pub fn enrol(user: &Actor) -> (String, Vec<String>) {
    let secret = user.post("/me/totp", json!({})).ok().text("secret");
    let codes = user.post("/me/totp/confirm", json!({"code": totp(&secret, 0)})).ok();
    (secret, serde_json::from_value(codes["recoveryCodes"].clone()).unwrap())
}
