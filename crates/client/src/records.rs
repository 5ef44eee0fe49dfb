use std::marker::PhantomData;

use reqwest::Method;
use serde::{Deserialize, Serialize, de::DeserializeOwned};
use serde_json::Value;

use crate::{Client, Listing, Request, Result};

#[derive(Clone, Debug, Deserialize)]
#[serde(rename_all = "camelCase")]
#[non_exhaustive]
pub struct Record<T> {
    pub id: String,
    pub tenant_id: String,
    pub project_id: Option<String>,
    pub data: T,
    pub version: i64,
    pub created_at: String,
    pub updated_at: String,
}

/// The records of one collection.
pub struct Collection<T> {
    client: Client,
    name: String,
    project: Option<String>,
    if_version: Option<i64>,
    data: PhantomData<fn() -> T>,
}

#[derive(Serialize)]
struct Body<'a, T> {
    data: &'a T,
}

impl<T> Collection<T> {
    pub(crate) fn new(client: &Client, name: &str) -> Self {
        Self { client: client.clone(), name: name.into(), project: None, if_version: None, data: PhantomData }
    }

    /// A project's id or ref, for a collection that is scoped to projects. On lists it may be `all`.
    #[must_use]
    pub fn in_project(self, project: &str) -> Self {
        Self { project: Some(project.into()), ..self }
    }

    /// Refuses a change, with `VERSION_MISMATCH`, unless the record still has this version.
    #[must_use]
    pub fn if_version(self, version: i64) -> Self {
        Self { if_version: Some(version), ..self }
    }

    fn request(&self, method: Method, rest: &[&str]) -> Request {
        let request = self.client.request(method, &[&["records", self.name.as_str()], rest].concat());
        request.query("projectId", self.project.as_ref()).if_version(self.if_version)
    }

    /// Oldest first.
    pub fn list(&self) -> Listing<Record<T>> {
        self.request(Method::GET, &[]).list()
    }

    /// [`Collection::restore`] undoes it.
    pub async fn delete(&self, id: &str) -> Result<()> {
        self.request(Method::DELETE, &[id]).send().await
    }
}

impl<T: Serialize + DeserializeOwned> Collection<T> {
    pub async fn create(&self, data: &T) -> Result<Record<T>> {
        self.request(Method::POST, &[]).json(&Body { data }).creating().send().await
    }

    pub async fn get(&self, id: &str) -> Result<Record<T>> {
        self.request(Method::GET, &[id]).send().await
    }

    pub async fn replace(&self, id: &str, data: &T) -> Result<Record<T>> {
        self.request(Method::PUT, &[id]).json(&Body { data }).send().await
    }

    /// Applies a JSON merge patch: `null` removes a field, and objects are merged.
    pub async fn update(&self, id: &str, patch: &Value) -> Result<Record<T>> {
        self.request(Method::PATCH, &[id]).json(&Body { data: patch }).send().await
    }

    pub async fn restore(&self, id: &str) -> Result<Record<T>> {
        self.request(Method::POST, &[id, "restore"]).send().await
    }
}

impl<T> Listing<Record<T>> {
    /// Keeps the records whose data has this value in this field.
    pub fn filter(self, field: &str, value: impl ToString) -> Self {
        Self::new(self.request.query(&format!("filter[{field}]"), Some(value)))
    }

    /// Lists the deleted records instead.
    pub fn deleted(self) -> Self {
        Self::new(self.request.query("deleted", Some(true)))
    }
}
