//! Keyset paging. A cursor is the key of the last item, with a tag that ties it to one list of one
//! tenant, so it can be neither forged nor carried elsewhere.

use std::borrow::Cow;

use data_encoding::BASE64URL_NOPAD;
use utoipa::{
    PartialSchema,
    openapi::{ArrayBuilder, ObjectBuilder, Ref, RefOr, Schema, Type, schema::SchemaType},
};

use super::crypto;
use crate::runtime::prelude::*;

pub const DEFAULT_LIMIT: usize = 50;
pub const MAX_LIMIT: usize = 200;

#[derive(Clone, Debug, Default, Deserialize, ToSchema)]
pub struct PageQuery {
    /// 50 unless given.
    #[schema(minimum = 1, maximum = 200)]
    pub limit: Option<usize>,
    /// The `nextCursor` of the page before.
    pub cursor: Option<String>,
}

impl PageQuery {
    pub fn largest(cursor: Option<String>) -> Self {
        Self { limit: Some(MAX_LIMIT), cursor }
    }
}

#[derive(Debug, Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Page<T> {
    pub items: Vec<T>,
    pub next_cursor: Option<String>,
}

// By hand, since the derived schema of a generic type refers to its item without declaring it.
impl<T: ToSchema> PartialSchema for Page<T> {
    fn schema() -> RefOr<Schema> {
        let items = ArrayBuilder::new().items(Ref::from_schema_name(T::name()));
        let cursor = ObjectBuilder::new().schema_type(SchemaType::from_iter([Type::String, Type::Null]));
        let page = ObjectBuilder::new().property("items", items).property("nextCursor", cursor);
        page.required("items").required("nextCursor").into()
    }
}

impl<T: ToSchema> ToSchema for Page<T> {
    fn name() -> Cow<'static, str> {
        format!("{}Page", T::name()).into()
    }

    fn schemas(schemas: &mut Vec<(String, RefOr<Schema>)>) {
        schemas.push((T::name().into(), T::schema()));
        T::schemas(schemas);
    }
}

pub(crate) struct Pager<'a> {
    pw: &'a Partywall,
    list: &'a str,
    owner: &'a str,
    limit: usize,
    after: Option<String>,
}

impl<'a> Pager<'a> {
    /// `owner` is the tenant or caller whose list this is.
    pub fn new(pw: &'a Partywall, list: &'a str, owner: &'a str, query: &PageQuery) -> Result<Self> {
        let limit = query.limit.unwrap_or(DEFAULT_LIMIT);
        if !(1..=MAX_LIMIT).contains(&limit) {
            return Err(Error::invalid(format!("limit must be from 1 to {MAX_LIMIT}")));
        }
        let open = |cursor: &str| {
            let (key, tag) = cursor.split_once('.')?;
            let key = String::from_utf8(BASE64URL_NOPAD.decode(key.as_bytes()).ok()?).ok()?;
            crypto::same(tag, &pw.vault.tag(&[list, owner, &key])).then_some(key)
        };
        let forged = || Error::invalid("cursor is not one that this list gave out; start again without it");
        let cursor = query.cursor.as_deref().filter(|cursor| !cursor.is_empty());
        let after = cursor.map(|cursor| open(cursor).ok_or_else(forged)).transpose()?;
        Ok(Self { pw, list, owner, limit, after })
    }

    /// Where a rising list goes on.
    pub fn after(&self) -> &str {
        self.after.as_deref().unwrap_or("")
    }

    /// Where a falling list goes on.
    pub fn before(&self) -> &str {
        self.after.as_deref().unwrap_or(store::LAST_KEY)
    }

    /// One more than fits, which tells whether another page follows.
    pub fn fetch(&self) -> usize {
        self.limit + 1
    }

    pub fn page<T, K: ToString>(&self, mut items: Vec<T>, key: impl FnOnce(&T) -> K) -> Page<T> {
        let more = items.len() > self.limit;
        items.truncate(self.limit);
        let next_cursor = items.last().filter(|_| more).map(|last| {
            let key = key(last).to_string();
            let tag = self.pw.vault.tag(&[self.list, self.owner, &key]);
            format!("{}.{tag}", BASE64URL_NOPAD.encode(key.as_bytes()))
        });
        Page { items, next_cursor }
    }

    /// Pages a list that is already in memory, in any order.
    pub fn page_of<T>(&self, all: impl IntoIterator<Item = T>, key: impl Fn(&T) -> String) -> Page<T> {
        let mut items: Vec<T> = all.into_iter().filter(|item| key(item).as_str() > self.after()).collect();
        items.sort_by_cached_key(&key);
        self.page(items, key)
    }
}
