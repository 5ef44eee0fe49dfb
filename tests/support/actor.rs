//! Someone who makes requests, and what they get back.

use std::sync::LazyLock;

use reqwest::header::HeaderMap;

use super::*;

static CLIENT: LazyLock<reqwest::Client> = LazyLock::new(|| {
    let client = reqwest::Client::builder().no_proxy().redirect(reqwest::redirect::Policy::none());
    client.pool_idle_timeout(Duration::from_secs(10)).timeout(Duration::from_secs(180)).build().unwrap()
});

#[derive(Clone, Debug, Default)]
pub struct Actor {
    pub url: String,
    /// The user's, app's or key's id.
    pub id: String,
    pub email: String,
    pub headers: Vec<(String, String)>,
    /// Added to every request as `tenantId`.
    pub tenant: Option<String>,
}

impl Actor {
    pub fn with_header(&self, name: &str, value: &str) -> Self {
        let mut actor = self.without_header(name);
        actor.headers.push((name.to_owned(), value.to_owned()));
        actor
    }

    pub fn without_header(&self, name: &str) -> Self {
        Self {
            headers: self.headers.iter().filter(|(other, _)| other != name).cloned().collect(),
            ..self.clone()
        }
    }

    pub fn bearing(&self, token: &str) -> Self {
        self.with_header("authorization", &format!("Bearer {token}"))
    }

    /// The same actor, naming a tenant in every request.
    pub fn naming(&self, tenant: &str) -> Self {
        Self { tenant: Some(tenant.to_owned()), ..self.clone() }
    }

    /// The same actor, at another node.
    pub fn at(&self, server: &Server) -> Self {
        Self { url: server.url.clone(), ..self.clone() }
    }

    /// A path is under `/api/v1`, unless it starts with `^`, which marks the root.
    pub fn try_send(
        &self,
        method: &str,
        path: &str,
        body: Option<(&str, Vec<u8>)>,
    ) -> reqwest::Result<Reply> {
        let path = path.strip_prefix('^').map_or_else(|| format!("/api/v1{path}"), str::to_owned);
        let mut request = CLIENT.request(method.parse().unwrap(), format!("{}{path}", self.url));
        if let Some(tenant) = &self.tenant {
            request = request.query(&[("tenantId", tenant)]);
        }
        for (name, value) in &self.headers {
            request = request.header(name, value);
        }
        if let Some((media_type, bytes)) = body {
            request = request.header("content-type", media_type).body(bytes);
        }
        block_on(async {
            let response = request.send().await?;
            let status = response.status().as_u16();
            let headers = response.headers().clone();
            Ok(Reply {
                request: format!("{method} {path}"),
                status,
                headers,
                bytes: response.bytes().await?.to_vec(),
            })
        })
    }

    pub fn send(&self, method: &str, path: &str, media_type: &str, body: impl Into<Vec<u8>>) -> Reply {
        self.try_send(method, path, Some((media_type, body.into()))).unwrap()
    }

    pub fn call(&self, method: &str, path: &str, body: Value) -> Reply {
        self.send(method, path, "application/json", body.to_string())
    }

    pub fn get(&self, path: &str) -> Reply {
        self.try_send("GET", path, None).unwrap()
    }

    pub fn delete(&self, path: &str) -> Reply {
        self.try_send("DELETE", path, None).unwrap()
    }

    pub fn post(&self, path: &str, body: Value) -> Reply {
        self.call("POST", path, body)
    }

    pub fn put(&self, path: &str, body: Value) -> Reply {
        self.call("PUT", path, body)
    }

    pub fn patch(&self, path: &str, body: Value) -> Reply {
        self.call("PATCH", path, body)
    }

    pub fn form(&self, path: &str, fields: &[(&str, &str)]) -> Reply {
        self.send("POST", path, FORM, serde_urlencoded::to_string(fields).unwrap())
    }

    /// Every item of a list, page by page.
    pub fn all(&self, path: &str) -> Vec<Value> {
        let mut items = Vec::new();
        let mut page = self.get(path).ok();
        loop {
            items.extend(page.items());
            let Some(cursor) = page["nextCursor"].as_str() else { return items };
            page = self
                .get(&format!("{path}{}cursor={cursor}", if path.contains('?') { '&' } else { '?' }))
                .ok();
        }
    }

    /// The actor that a successful `POST /sessions` makes.
    #[track_caller]
    pub fn sign_in(&self, credentials: Value) -> Self {
        let reply = self.post("/sessions", credentials.clone());
        let session = reply.ok();
        let cookie = reply.header("set-cookie");
        let actor = self
            .with_header("cookie", cookie.split(';').next().unwrap())
            .with_header("x-csrf-token", &session.text("csrfToken"));
        Self { id: session.text("userId"), email: credentials.text("email"), ..actor }
    }
}

pub const FORM: &str = "application/x-www-form-urlencoded";

#[derive(Clone)]
pub struct Reply {
    pub request: String,
    pub status: u16,
    pub headers: HeaderMap,
    pub bytes: Vec<u8>,
}

impl std::fmt::Debug for Reply {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{} -> {} {:.1500}", self.request, self.status, self.body())
    }
}

impl Reply {
    pub fn body(&self) -> String {
        String::from_utf8_lossy(&self.bytes).into_owned()
    }

    /// Null if the body is not JSON.
    pub fn json(&self) -> Value {
        serde_json::from_slice(&self.bytes).unwrap_or_default()
    }

    /// Empty if there is none.
    pub fn header(&self, name: &str) -> String {
        self.headers.get(name).map(|value| value.to_str().unwrap().to_owned()).unwrap_or_default()
    }

    #[track_caller]
    pub fn expect(&self, status: u16) -> Value {
        assert_eq!(self.status, status, "{self:?}");
        self.json()
    }

    #[track_caller]
    pub fn ok(&self) -> Value {
        self.expect(200)
    }

    #[track_caller]
    pub fn created(&self) -> Value {
        self.expect(201)
    }

    #[track_caller]
    pub fn no_content(&self) {
        self.expect(204);
    }

    /// Checks the code and its status, and returns the message.
    #[track_caller]
    pub fn refused(&self, code: &str) -> String {
        assert_eq!(self.json()["error"], code, "{self:?}");
        self.expect(partywall_model::Code::parse(code).unwrap().status()).text("message")
    }

    /// A 400 whose message names `cause`.
    #[track_caller]
    pub fn invalid(&self, cause: &str) {
        assert!(self.refused("INVALID_REQUEST").contains(cause), "expected `{cause}` in {self:?}");
    }
}
