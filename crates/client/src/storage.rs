use reqwest::Method;
use serde::{Deserialize, Serialize, de::DeserializeOwned};
use serde_json::Value;

use crate::{Client, Listing, Request, Result};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Tier {
    /// One app.
    Private,
    /// The whole tenant.
    Shared,
    /// One user in one app.
    User,
}

#[derive(Clone, Debug, Deserialize)]
#[non_exhaustive]
pub struct StorageItem<T = Value> {
    pub path: String,
    pub value: T,
    pub version: i64,
}

/// One tier of key-value storage. Whose app and user are meant comes from the credential.
pub struct Storage {
    client: Client,
    tier: &'static str,
    if_version: Option<i64>,
}

impl Storage {
    pub(crate) fn new(client: &Client, tier: Tier) -> Self {
        let tier = match tier {
            Tier::Private => "private",
            Tier::Shared => "shared",
            Tier::User => "user",
        };
        Self { client: client.clone(), tier, if_version: None }
    }

    /// Refuses a change, with `VERSION_MISMATCH`, unless the item still has this version.
    #[must_use]
    pub fn if_version(self, version: i64) -> Self {
        Self { if_version: Some(version), ..self }
    }

    fn request(&self, method: Method, path: &str) -> Request {
        let segments: Vec<_> = ["storage", self.tier].into_iter().chain(path.split('/')).collect();
        self.client.request(method, &segments).if_version(self.if_version)
    }

    pub async fn get<T: DeserializeOwned>(&self, path: &str) -> Result<Option<StorageItem<T>>> {
        match self.request(Method::GET, path).send().await {
            Err(error) if error.is_not_found() => Ok(None),
            other => other.map(Some),
        }
    }

    pub async fn set(&self, path: &str, value: &impl Serialize) -> Result<StorageItem> {
        #[derive(Serialize)]
        struct Body<T> {
            value: T,
        }
        self.request(Method::PUT, path).json(&Body { value }).send().await
    }

    pub async fn delete(&self, path: &str) -> Result<()> {
        self.request(Method::DELETE, path).send().await
    }

    /// The items whose paths start with `prefix`, by path.
    pub fn list<T>(&self, prefix: &str) -> Listing<StorageItem<T>> {
        self.client.request(Method::GET, &["storage", self.tier]).query("prefix", Some(prefix)).list()
    }
}
