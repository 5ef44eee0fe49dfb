use std::marker::PhantomData;

use futures_util::{Stream, TryStreamExt, stream};
use serde::{Deserialize, de::DeserializeOwned};

use crate::{Error, Request, Result};

#[derive(Debug, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Page<T> {
    pub items: Vec<T>,
    pub next_cursor: Option<String>,
}

/// A list, which is fetched a page at a time.
#[must_use = "nothing is sent before `page`, `stream` or `all`"]
pub struct Listing<T> {
    pub(crate) request: Request,
    item: PhantomData<fn() -> T>,
}

impl<T> Listing<T> {
    pub(crate) fn new(request: Request) -> Self {
        Self { request, item: PhantomData }
    }

    /// 50 unless set, and at most 200.
    pub fn page_size(self, size: usize) -> Self {
        Self::new(self.request.query("limit", Some(size)))
    }
}

impl<T: DeserializeOwned> Listing<T> {
    /// The first page, or the one that a `next_cursor` names.
    pub async fn page(&self, cursor: Option<&str>) -> Result<Page<T>> {
        self.request.clone().query("cursor", cursor).send().await
    }

    /// Every item. A page is fetched when the one before it is used up.
    pub fn stream(self) -> impl Stream<Item = Result<T>> {
        let pages = stream::try_unfold(Some(self.request), |next| async move {
            let Some(request) = next else { return Ok::<_, Error>(None) };
            let page: Page<T> = request.send().await?;
            let next = page.next_cursor.map(|cursor| request.query("cursor", Some(cursor)));
            Ok(Some((stream::iter(page.items.into_iter().map(Ok)), next)))
        });
        pages.try_flatten()
    }

    pub async fn all(self) -> Result<Vec<T>> {
        self.stream().try_collect().await
    }
}
