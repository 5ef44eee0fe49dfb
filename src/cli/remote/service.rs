//! `partywall service`: the operator's own products, and the organizations that they are enabled for.

use super::{
    api::{all, id_by},
    app::{Change, Shown, Terms},
    output::Columns,
    *,
};

const COLUMNS: Columns = &[
    ("Client id", "/clientId"),
    ("Slug", "/slug"),
    ("Name", "/name"),
    ("Scopes", "/scopes"),
    ("Active", "/active"),
];
const REGISTRY: Columns = &[
    ("Tenant", "/tenantId"),
    ("Slug", "/tenantSlug"),
    ("External id", "/externalId"),
    ("Enabled", "/enabled"),
];

#[derive(Subcommand)]
pub enum Service {
    /// List the services
    List,
    /// Register a service, and show its secret this once
    Create {
        slug: String,
        /// [default: the slug]
        #[arg(long)]
        name: Option<String>,
        #[command(flatten)]
        terms: Terms,
        /// For a product in a browser or on a device, which can keep no secret
        #[arg(long)]
        public: bool,
        #[command(flatten)]
        servers: Servers,
        #[command(flatten)]
        shown: Shown,
    },
    /// Change a service; a list that is given replaces the old one
    Update {
        #[command(flatten)]
        which: Which,
        #[command(flatten)]
        change: Change,
        #[command(flatten)]
        servers: Servers,
    },
    /// Let a service work in an organization, and sign its users in
    Enable {
        #[command(flatten)]
        pair: Pair,
        /// The service's own id for the organization [default: its slug]
        #[arg(long, value_name = "ID")]
        external_id: Option<String>,
    },
    /// Stop a service in an organization, and keep its storage there
    Disable(Pair),
    /// List the organizations of a service
    Tenants(Which),
    /// Replace a service's secret, which ends its tokens
    RotateSecret {
        #[command(flatten)]
        which: Which,
        #[command(flatten)]
        shown: Shown,
    },
}

#[derive(Args)]
pub struct Servers {
    /// An address or CIDR range from which the service passes every IP allowlist; repeat it for several
    #[arg(long = "server-address", value_name = "RANGE", value_delimiter = ',')]
    addresses: Vec<String>,
}

#[derive(Args)]
pub struct Which {
    /// A slug or a client id
    service: String,
}

#[derive(Args)]
pub struct Pair {
    #[command(flatten)]
    which: Which,
    /// A slug or an id
    organization: String,
}

impl Which {
    async fn request(&self, api: &Api, method: Method, rest: &[&str]) -> Result<partywall_client::Request> {
        let id = id_by(api.caller.request(Method::GET, &["services"]), "slug", &self.service).await?;
        Ok(api.caller.request(method, &[&["services", id.as_str()], rest].concat()))
    }
}

impl Pair {
    async fn put(&self, api: &Api, change: Value) -> Result<Output> {
        let tenant = api.tenant_id(&self.organization).await?;
        let request = self.which.request(api, Method::PUT, &["tenants", &tenant]).await?;
        Ok(Output::fields(request.json(&given(change)).send().await?, &[REGISTRY]))
    }
}

impl Operation for Service {
    async fn run(self, api: &Api) -> Result<Output> {
        Ok(match self {
            Self::List => Output::table(all(api.caller.request(Method::GET, &["services"])).await?, COLUMNS),
            Self::Create { slug, name, terms, public, servers, shown } => {
                let name = name.as_ref().unwrap_or(&slug);
                let new = given(json!({
                    "slug": slug, "name": name, "scopes": terms.scopes, "redirectUris": terms.redirect_uris,
                    "public": public, "accessTokenAlg": terms.access_token_alg,
                    "serverAddresses": any(servers.addresses),
                }));
                shown.client(
                    api,
                    api.caller.request(Method::POST, &["services"]).json(&new).creating().send().await?,
                )
            }
            Self::Update { which, change, servers } => {
                let mut change = change.body();
                change["serverAddresses"] = json!(any(servers.addresses));
                let request = which.request(api, Method::PATCH, &[]).await?;
                Shown::default().client(api, request.json(&given(change)).send().await?)
            }
            Self::Enable { pair, external_id } => {
                pair.put(api, json!({"enabled": true, "externalId": external_id})).await?
            }
            Self::Disable(pair) => pair.put(api, json!({"enabled": false})).await?,
            Self::Tenants(which) => {
                Output::table(all(which.request(api, Method::GET, &["tenants"]).await?).await?, REGISTRY)
            }
            Self::RotateSecret { which, shown } => {
                shown.client(api, which.request(api, Method::POST, &["rotate-secret"]).await?.send().await?)
            }
        })
    }
}
