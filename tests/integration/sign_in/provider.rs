//! An identity provider on loopback that vouches for whatever a test puts into the code.
//!
//! The code is the ID token's claims. Among them, `userinfo` is what that endpoint answers, and `tokens`
//! is added to the token endpoint's answer. Its documents hold fields of the wrong type on purpose.

use std::{
    io::{BufRead, BufReader, Read, Write},
    net::{TcpListener, TcpStream},
};

use jsonwebtoken::{Algorithm, EncodingKey, Header};

use crate::oauth::*;

/// Of the Ed25519 key whose seed is all sevens.
const PUBLIC_KEY: &str = "6kpsY-KcUgq-9VB7Ey7F-ZVHdq6-vnuSQh7qaRRG0iw";

pub fn server_with_sso() -> Server {
    Server::with(&[("PARTYWALL_ALLOW_PRIVATE_ISSUERS", "true")])
}

pub struct Provider {
    pub issuer: String,
}

fn id_token(claims: &Value) -> String {
    let prefix = data_encoding::HEXLOWER.decode(b"302e020100300506032b657004220420").unwrap();
    let seed = if claims["forged"] == true { [8; 32] } else { [7; 32] };
    let key = EncodingKey::from_ed_der(&[&prefix[..], &seed].concat());
    jsonwebtoken::encode(&Header::new(Algorithm::EdDSA), claims, &key).unwrap()
}

fn answer(issuer: &str, stream: &TcpStream) -> std::io::Result<()> {
    let mut reader = BufReader::new(stream);
    let head: Vec<String> =
        reader.by_ref().lines().map_while(Result::ok).take_while(|line| !line.is_empty()).collect();
    let length = head.iter().find_map(|line| line.strip_prefix("content-length: ")?.parse().ok());
    let mut form = String::from("?");
    reader.by_ref().take(length.unwrap_or(0)).read_to_string(&mut form)?;
    let path = head.first().and_then(|line| line.split(' ').nth(1));
    let code = parameter(&form, "code");
    let (status, body) = match (path.unwrap_or_default(), serde_json::from_str::<Value>(&code)) {
        ("/.well-known/openid-configuration", _) => (
            200,
            json!({
                "issuer": issuer, "authorization_endpoint": format!("{issuer}/authorize"), "token_endpoint": format!("{issuer}/token"),
                "jwks_uri": format!("{issuer}/keys"), "response_types_supported": ["code"], "subject_types_supported": ["public"],
                "id_token_signing_alg_values_supported": ["EdDSA"], "userinfo_endpoint": format!("{issuer}/userinfo"),
                "scopes_supported": "openid email", "claims_parameter_supported": "false", "op_tos_uri": "",
            }),
        ),
        ("/keys", _) => (
            200,
            json!({"keys": [{"kty": "AKP", "use": 7}, {"x5c": "none", "kty": "OKP", "crv": "Ed25519", "x": PUBLIC_KEY}]}),
        ),
        ("/token", Ok(claims)) => {
            let mut tokens =
                json!({"access_token": claims["userinfo"].to_string(), "id_token": id_token(&claims)});
            tokens.as_object_mut().unwrap().extend(claims["tokens"].as_object().cloned().unwrap_or_default());
            (200, tokens)
        }
        ("/userinfo", _) => {
            let token = head.iter().find_map(|line| line.strip_prefix("authorization: Bearer "));
            (200, serde_json::from_str(token.unwrap()).unwrap())
        }
        // Says nothing until the server hangs up.
        ("/token", _) if code == "silence" => return reader.read(&mut [0]).map(drop),
        _ => (400, json!({"error": "invalid_grant", "error_description": "E7000 the-idp-secret is wrong"})),
    };
    let body = body.to_string();
    write!(
        reader.get_mut(),
        "HTTP/1.1 {status} -\r\ncontent-type: application/json\r\ncontent-length: {}\r\n\r\n{body}",
        body.len()
    )
}

/// A browser that has been sent to the provider.
pub struct Visitor {
    pub browser: Actor,
    pub address: String,
    issuer: String,
}

/// A browser that holds the cookie whose name starts with `name` from `reply`, if that sets one.
pub fn with_cookie(nobody: &Actor, reply: &Reply, name: &str) -> Option<Actor> {
    let mut set =
        reply.headers.get_all("set-cookie").iter().filter_map(|line| line.to_str().ok()?.split(';').next());
    let cookie = set.find(|cookie| {
        let short = cookie.trim_start_matches("partywall_");
        short.starts_with(name) && !short.ends_with('=')
    })?;
    Some(nobody.with_header("cookie", cookie))
}

impl Provider {
    pub fn start() -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let issuer = format!("http://{}", listener.local_addr().unwrap());
        let own = issuer.clone();
        std::thread::spawn(move || {
            for stream in listener.incoming().map_while(Result::ok) {
                let issuer = own.clone();
                std::thread::spawn(move || answer(&issuer, &stream));
            }
        });
        Self { issuer }
    }

    pub fn settings(&self, mut settings: Value) -> Value {
        settings["issuer"] = json!(self.issuer);
        settings["clientId"] = json!("partywall");
        settings["clientSecret"] = json!("the-idp-secret");
        settings
    }

    /// New users become staff at once.
    pub fn connect(&self, tenant: &Tenant) {
        tenant
            .admin
            .put("/sso", self.settings(json!({"newUsers": "automatic", "defaultRoles": ["staff"]})))
            .ok();
    }

    pub fn visit(&self, tenant: &Tenant) -> Visitor {
        let started = tenant.nobody().get(&format!("^/sso/start?organization={}", tenant.slug));
        let browser = with_cookie(&tenant.nobody(), &started, "sso").unwrap_or_else(|| panic!("{started:?}"));
        Visitor { browser, address: started.header("location"), issuer: self.issuer.clone() }
    }

    /// Like `visit`, in a browser that keeps its cookies, with more in the query.
    pub fn visit_in(&self, browser: &mut Browser, tenant: &Tenant, more: &[(&str, &str)]) -> Visitor {
        let more = serde_urlencoded::to_string(more).unwrap();
        let address =
            browser.get(&format!("/sso/start?organization={}&{more}", tenant.slug)).header("location");
        Visitor { browser: browser.actor(), address, issuer: self.issuer.clone() }
    }

    /// The reply to the callback, for an ID token with `changes`.
    pub fn claiming(&self, tenant: &Tenant, changes: Value) -> Reply {
        let visitor = self.visit(tenant);
        visitor.come_back(&visitor.code(changes))
    }

    /// The reply to the callback.
    pub fn vouch(&self, tenant: &Tenant, subject: &str, email: &str) -> Reply {
        self.claiming(tenant, json!({"sub": subject, "email": email}))
    }

    /// The signed-in user, if it comes to that.
    pub fn sign_in(&self, tenant: &Tenant, subject: &str, email: &str) -> Option<Actor> {
        signed_in(tenant, &self.vouch(tenant, subject, email))
    }

    /// Links an account by its password, with its id as the subject.
    pub fn link(&self, tenant: &Tenant, user: &Actor) -> Actor {
        let browser =
            with_cookie(&tenant.nobody(), &self.vouch(tenant, &user.id, &user.email), "sso").unwrap();
        let fields = [("_action", "link_account"), ("email", &user.email), ("password", PASSWORD)];
        signed_in(tenant, &browser.form("^/sso/link", &fields)).unwrap()
    }
}

pub fn signed_in(tenant: &Tenant, reply: &Reply) -> Option<Actor> {
    let browser = with_cookie(&tenant.nobody(), reply, "session")?;
    let session = browser.get("/session").ok();
    Some(Actor {
        id: session.text("userId"),
        ..browser.with_header("x-csrf-token", &session.text("csrfToken"))
    })
}

impl Visitor {
    /// A code for a sound ID token, with `changes`.
    pub fn code(&self, changes: Value) -> String {
        let mut claims = json!({
            "iss": self.issuer, "aud": "partywall", "iat": now().seconds(), "exp": now().seconds() + 3600,
            "nonce": parameter(&self.address, "nonce"), "sub": "someone", "email": "someone@acme.example",
        });
        claims.as_object_mut().unwrap().extend(changes.as_object().unwrap().clone());
        claims.to_string()
    }

    pub fn callback(&self, answer: (&str, &str)) -> String {
        let query =
            serde_urlencoded::to_string([answer, ("state", &parameter(&self.address, "state"))]).unwrap();
        format!("^{}?{query}", parameter(&self.address, "redirect_uri").trim_start_matches(&self.browser.url))
    }

    pub fn come_back(&self, code: &str) -> Reply {
        self.browser.get(&self.callback(("code", code)))
    }
}
