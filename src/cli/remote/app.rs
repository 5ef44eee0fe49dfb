//! `partywall app`, and what it shares with `partywall service`.

use super::{
    api::all,
    output::{Columns, cell},
    *,
};

const COLUMNS: Columns =
    &[("Client id", "/clientId"), ("Name", "/name"), ("Scopes", "/scopes"), ("Active", "/active")];
const DETAILS: Columns = &[
    ("Redirect URIs", "/redirectUris"),
    ("Access tokens", "/accessTokenAlg"),
    ("Client secret", "/clientSecret"),
];

#[derive(Subcommand)]
pub enum App {
    /// List an organization's apps
    List,
    /// Show an app
    #[command(alias = "show")]
    Get { id: String },
    /// Register an app, and show its secret this once
    Create {
        name: String,
        #[command(flatten)]
        terms: Terms,
        /// For a browser or native app, which can keep no secret
        #[arg(long)]
        public: bool,
        #[command(flatten)]
        shown: Shown,
    },
    /// Change an app; a list that is given replaces the old one
    Update {
        id: String,
        #[command(flatten)]
        change: Change,
    },
    /// Replace an app's secret, which ends its tokens
    RotateSecret {
        id: String,
        #[command(flatten)]
        shown: Shown,
    },
    /// Delete an app and its private storage
    Delete { id: String },
}

#[derive(Args)]
pub struct Terms {
    /// A permission, such as edm.read; repeat it, or use commas, for several
    #[arg(long = "scope", value_name = "SCOPE", value_delimiter = ',')]
    pub scopes: Vec<String>,
    /// Where users return after signing in; repeat it for several
    #[arg(long = "redirect-uri", value_name = "URI")]
    pub redirect_uris: Vec<String>,
    /// How its access tokens are signed [default: ES256]
    #[arg(long, value_name = "ALG", value_parser = ["ES256", "RS256"])]
    pub access_token_alg: Option<String>,
}

#[derive(Args)]
pub struct Change {
    #[arg(long)]
    name: Option<String>,
    #[command(flatten)]
    terms: Terms,
    /// false stops its tokens, and keeps its storage
    #[arg(long, value_name = "BOOL")]
    active: Option<bool>,
}

impl Change {
    pub fn body(self) -> Value {
        let Self { name, terms: Terms { scopes, redirect_uris, access_token_alg }, active } = self;
        given(json!({
            "name": name, "scopes": any(scopes), "redirectUris": any(redirect_uris),
            "accessTokenAlg": access_token_alg, "active": active,
        }))
    }
}

#[derive(Args, Default)]
pub struct Shown {
    /// Print the variables that the SDKs read, for a .env file
    #[arg(long, conflicts_with = "json")]
    env: bool,
}

impl Shown {
    pub fn client(&self, api: &Api, client: Value) -> Output {
        if !self.env {
            return Output::fields(client, &[COLUMNS, DETAILS]);
        }
        let url = &api.url;
        let id = cell(&client["clientId"]);
        let secret = cell(&client["clientSecret"]);
        Output::new(
            client,
            format!("PARTYWALL_URL={url}\nPARTYWALL_CLIENT_ID={id}\nPARTYWALL_CLIENT_SECRET={secret}"),
        )
    }
}

impl Operation for App {
    async fn run(self, api: &Api) -> Result<Output> {
        let plain = Shown::default();
        Ok(match self {
            Self::List => Output::table(all(api.get(&["oauth", "apps"])).await?, COLUMNS),
            Self::Get { id } => plain.client(api, api.get(&["oauth", "apps", &id]).send().await?),
            Self::Create { name, terms, public, shown } => {
                let new = json!({
                    "name": name, "scopes": terms.scopes, "redirectUris": terms.redirect_uris, "public": public,
                    "accessTokenAlg": terms.access_token_alg,
                });
                shown.client(api, api.create(&["oauth", "apps"], given(new)).await?)
            }
            Self::Update { id, change } => {
                plain.client(api, api.send(Method::PATCH, &["oauth", "apps", &id], change.body()).await?)
            }
            Self::RotateSecret { id, shown } => shown.client(
                api,
                api.send(Method::POST, &["oauth", "apps", &id, "rotate-secret"], json!({})).await?,
            ),
            Self::Delete { id } => {
                api.delete(&["oauth", "apps", &id]).await.map(|()| Output::deleted(&id))?
            }
        })
    }
}
