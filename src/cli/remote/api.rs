//! Where the server is, who is asking, and in which organization.

use partywall_client::{Client, Connection, Request};

use super::*;

#[derive(Args)]
#[command(next_help_heading = "Server", after_help = CREDENTIALS)]
pub struct Options {
    /// The server's address
    #[arg(long, env = "PARTYWALL_URL", value_name = "URL")]
    url: Option<String>,
    /// The organization to work in, by slug or id, if the credential reaches several; lists take `all`
    #[arg(long, short, env = "PARTYWALL_TENANT", value_name = "TENANT")]
    tenant: Option<String>,
    /// Sign in as this person for the one command, with the password in PARTYWALL_PASSWORD
    #[arg(long = "as", env = "PARTYWALL_USER", value_name = "ORGANIZATION/EMAIL")]
    person: Option<String>,
    /// The code from that person's authenticator
    #[arg(long, value_name = "CODE")]
    totp: Option<String>,
    /// A bearer token; other users of this machine can see a flag, so prefer the variable
    #[arg(long, alias = "admin-token", env = "PARTYWALL_TOKEN", hide_env_values = true)]
    token: Option<String>,
    /// Print JSON
    #[arg(long)]
    pub json: bool,
}

const CREDENTIALS: &str = "The credential is the first that is set of: --as, --token, PARTYWALL_API_KEY, \
    PARTYWALL_ADMIN_TOKEN, and PARTYWALL_CLIENT_ID with PARTYWALL_CLIENT_SECRET.";

fn filled(value: &Option<String>) -> Option<&str> {
    value.as_deref().filter(|value| !value.is_empty())
}

fn variable(name: &str) -> Option<String> {
    std::env::var(name).ok().filter(|value| !value.is_empty())
}

impl Options {
    async fn client(&self, connection: Connection) -> Result<Client> {
        if let Some(person) = filled(&self.person) {
            let ((organization, email), password) =
                person.split_once('/').zip(variable("PARTYWALL_PASSWORD")).ok_or_else(|| {
                    Error::Usage("--as is like acme/ada@acme.example, and needs PARTYWALL_PASSWORD".into())
                })?;
            Client::sign_in(connection, organization, email, &password, filled(&self.totp)).await
        } else if let Some(token) = filled(&self.token) {
            Client::token(connection, token)
        } else if let Some(key) = variable("PARTYWALL_API_KEY") {
            Client::api_key(connection, &key)
        } else if let Some(token) = variable("PARTYWALL_ADMIN_TOKEN") {
            Client::token(connection, &token)
        } else if let Some((id, secret)) =
            variable("PARTYWALL_CLIENT_ID").zip(variable("PARTYWALL_CLIENT_SECRET"))
        {
            Ok(Client::app(connection, &id, &secret))
        } else {
            Err(Error::Usage(format!("No credential is set. {CREDENTIALS}")))
        }
    }

    pub async fn perform(&self, operation: impl Operation) -> Result<Output> {
        let url = filled(&self.url).ok_or_else(|| {
            Error::Usage("Set PARTYWALL_URL or --url, such as http://127.0.0.1:8080".into())
        })?;
        let connection = Connection::new(url)?;
        let url = connection.url().to_owned();
        let client = self.client(connection).await?;
        let mut api = Api { url, caller: client.clone(), within: client };
        let work = async {
            if let Some(tenant) = filled(&self.tenant) {
                let id = if tenant == "all" { tenant.to_owned() } else { api.tenant_id(tenant).await? };
                api.within = api.caller.for_tenant(&id);
            }
            operation.run(&api).await
        };
        let outcome = work.await;
        if filled(&self.person).is_some()
            && let Err(error) = api.caller.sign_out().await
        {
            eprintln!("partywall: the session stays open: {}", terminal::line(&error.to_string()));
        }
        outcome.map_err(|error| match error {
            Error::Api(mut said) if said.code == "TENANT_REQUIRED" => {
                said.message = "This credential reaches several organizations; name one with --tenant".into();
                Error::Api(said)
            }
            Error::Api(mut said) if said.code == "NOT_FOUND" => {
                said.message = "Something that this command names does not exist, or is out of reach".into();
                Error::Api(said)
            }
            other => other,
        })
    }
}

pub struct Api {
    pub url: String,
    /// Names no tenant, for the routes of the platform.
    pub caller: Client,
    /// Names the tenant of `--tenant`.
    pub within: Client,
}

impl Api {
    pub fn get(&self, path: &[&str]) -> Request {
        self.within.request(Method::GET, path)
    }

    pub async fn send(&self, method: Method, path: &[&str], body: Value) -> Result<Value> {
        self.within.request(method, path).json(&body).send().await
    }

    pub async fn create(&self, path: &[&str], body: Value) -> Result<Value> {
        self.within.request(Method::POST, path).json(&body).creating().send().await
    }

    pub async fn delete(&self, path: &[&str]) -> Result<()> {
        self.within.request(Method::DELETE, path).send().await
    }

    /// A slug that is not among the caller's tenants goes on as it is, so that the server refuses it
    /// as it would any id that is out of reach.
    pub async fn tenant_id(&self, name: &str) -> Result<String> {
        id_by(self.caller.request(Method::GET, &["tenants"]).query("q", Some(name)), "slug", name).await
    }
}

pub async fn all(list: Request) -> Result<Vec<Value>> {
    list.list().page_size(200).all().await
}

/// The id of the item that has `name` as its id or in `field`, or else `name` itself. An id comes first,
/// since someone else may have chosen the other field.
pub async fn id_by(list: Request, field: &str, name: &str) -> Result<String> {
    let items = all(list).await?;
    let has =
        |item: &&Value| item[field].as_str().is_some_and(|text| text.to_lowercase() == name.to_lowercase());
    let found = items.iter().find(|item| item["id"] == name).or_else(|| items.iter().find(has));
    Ok(found.and_then(|item| item["id"].as_str()).unwrap_or(name).to_owned())
}
