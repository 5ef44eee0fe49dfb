use std::sync::Arc;

use reqwest::{Method, header::HeaderMap};
use serde::Deserialize;
use serde_json::{Map, Value, json};

use crate::{
    Collection, Connection, Error, Request, Result, Storage, Tenant, Tier,
    connection::variable,
    credential::{Credential, Grant, bearer, secret_headers},
};

/// One caller in one tenant. Clones share their token and their sockets.
#[derive(Clone)]
pub struct Client {
    pub(crate) connection: Connection,
    pub(crate) credential: Arc<Credential>,
    pub(crate) tenant_id: Option<String>,
}

#[derive(Clone, Debug, Deserialize)]
#[serde(rename_all = "camelCase")]
#[non_exhaustive]
pub struct Organization {
    pub id: String,
    pub name: String,
    pub slug: String,
    pub plan: String,
    pub region: String,
    pub settings: Map<String, Value>,
    pub created_at: String,
}

impl Client {
    fn new(connection: Connection, credential: Credential) -> Self {
        Self { connection, credential: Arc::new(credential), tenant_id: None }
    }

    /// Reads `PARTYWALL_URL`, `PARTYWALL_CLIENT_ID` and `PARTYWALL_CLIENT_SECRET`.
    pub fn from_env() -> Result<Self> {
        let connection = Connection::from_env()?;
        Ok(Self::app(connection, &variable("PARTYWALL_CLIENT_ID")?, &variable("PARTYWALL_CLIENT_SECRET")?))
    }

    /// An app or a service that acts for itself. Its token is fetched and renewed as needed.
    pub fn app(connection: Connection, client_id: &str, client_secret: &str) -> Self {
        let grant = Grant { client_id: client_id.into(), client_secret: client_secret.into(), tenant: None };
        Self::new(connection, Credential::Renewed(grant, None.into()))
    }

    pub fn api_key(connection: Connection, key: &str) -> Result<Self> {
        Ok(Self::new(connection, Credential::Fixed(secret_headers(&[("x-api-key", key)])?)))
    }

    /// Whoever holds this access token, until it expires.
    pub fn token(connection: Connection, access_token: &str) -> Result<Self> {
        Ok(Self::new(connection, Credential::Fixed(bearer(access_token)?)))
    }

    /// A person, for tools that do what no app may, such as approving. `organization` is the slug of
    /// their home. A product signs its users in with OpenID Connect, and never sees their passwords.
    pub async fn sign_in(
        connection: Connection,
        organization: &str,
        email: &str,
        password: &str,
        totp: Option<&str>,
    ) -> Result<Self> {
        let nobody = Self::new(connection.clone(), Credential::Fixed(HeaderMap::new()));
        let body = json!({"organization": organization, "email": email, "password": password, "totp": totp});
        let answer = nobody.request(Method::POST, &["sessions"]).json(&body).answer().await?;
        let session: Value = answer.json()?;
        let cookie =
            answer.headers.get("set-cookie").and_then(|value| value.to_str().ok()?.split(';').next());
        let (Some(cookie), Some(csrf)) = (cookie, session["csrfToken"].as_str()) else {
            return Err(Error::Connection("The sign-in was answered without a session".into()));
        };
        let headers = secret_headers(&[("cookie", cookie), ("x-csrf-token", csrf)])?;
        Ok(Self::new(connection, Credential::Fixed(headers)))
    }

    /// Ends the session that [`Client::sign_in`] opened.
    pub async fn sign_out(&self) -> Result<()> {
        self.request(Method::DELETE, &["session"]).send().await
    }

    /// For a caller that reaches several tenants: a service, or partner or platform staff. It selects
    /// and never grants. A service gets a token for that tenant alone, so keep the client to reuse it.
    #[must_use]
    pub fn for_tenant(&self, tenant_id: &str) -> Self {
        match &*self.credential {
            Credential::Fixed(_) => Self { tenant_id: Some(tenant_id.into()), ..self.clone() },
            Credential::Renewed(grant, _) => {
                let grant = Grant { tenant: Some(tenant_id.into()), ..grant.clone() };
                Self::new(self.connection.clone(), Credential::Renewed(grant, None.into()))
            }
        }
    }

    /// Any route under `/api/v1`, by the segments of its path, which are encoded.
    pub fn request(&self, method: Method, path: &[&str]) -> Request {
        Request::new(self, method, &[&["api", "v1"], path].concat())
    }

    pub async fn current_organization(&self) -> Result<Organization> {
        self.request(Method::GET, &["organizations", "current"]).send().await
    }

    /// The tenants that this caller reaches.
    pub fn tenants(&self) -> crate::Listing<Tenant> {
        self.request(Method::GET, &["tenants"]).list()
    }

    /// A collection whose records' data is a `T`.
    pub fn collection<T>(&self, name: &str) -> Collection<T> {
        Collection::new(self, name)
    }

    pub fn people(&self) -> Collection<Value> {
        self.collection("people")
    }

    pub fn assets(&self) -> Collection<Value> {
        self.collection("assets")
    }

    pub fn risks(&self) -> Collection<Value> {
        self.collection("risks")
    }

    pub fn storage(&self, tier: Tier) -> Storage {
        Storage::new(self, tier)
    }
}
