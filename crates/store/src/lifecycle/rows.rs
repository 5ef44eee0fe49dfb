//! Rows of any table, as JSON objects with bytes in base64. Names in these statements come from the
//! catalog, never from a file.

use std::borrow::Cow;

use data_encoding::BASE64;
use futures_util::future::try_join_all;
use partywall_model::{Code, Error, Result, ids::TenantId, text};
use serde_json::{Map, Value};

use super::catalog::{Catalog, Column, Kind, Reference, TENANT_ID, Table};
use crate::{
    Across, Db, Param, Row, ToParam,
    driver::{Link, Statement},
    value::Cell,
};

pub type Fields = Map<String, Value>;

const MOST_ROWS_AT_ONCE: usize = 512;
const BYTES_AT_ONCE: usize = 4 << 20;

/// One tenant's rows, or everything.
#[derive(Clone, Copy)]
pub struct Rows<'a> {
    link: &'a Link,
    tenant: Option<&'a TenantId>,
}

impl<'a> From<&'a Db> for Rows<'a> {
    fn from(db: &'a Db) -> Self {
        Self { link: &db.link, tenant: Some(db.tenant()) }
    }
}

impl<'a> From<&'a Across> for Rows<'a> {
    fn from(db: &'a Across) -> Self {
        Self { link: &db.link, tenant: None }
    }
}

fn quoted<'a>(names: impl Iterator<Item = &'a String>) -> String {
    names.map(|name| format!("\"{name}\"")).collect::<Vec<_>>().join(", ")
}

fn placeholders(first: usize, count: usize) -> String {
    (first..first + count).map(|number| format!("?{number}")).collect::<Vec<_>>().join(", ")
}

fn param<'a>(table: &Table, column: &Column, value: &'a Value) -> Result<Param<'a>> {
    let param = match (column.kind, value) {
        (_, Value::Null) if column.required => None,
        (Kind::Text, Value::Null) => Some(Param::Text(None)),
        (Kind::Int, Value::Null) => Some(Param::Int(None)),
        (Kind::Blob, Value::Null) => Some(Param::Blob(None)),
        (Kind::Text, Value::String(text)) if !text.contains('\0') => Some(Param::Text(Some(text.into()))),
        (Kind::Int, Value::Number(number)) => number.as_i64().map(|number| Param::Int(Some(number))),
        (Kind::Blob, Value::String(text)) => {
            BASE64.decode(text.as_bytes()).ok().map(|bytes| Param::Blob(Some(Cow::Owned(bytes))))
        }
        _ => None,
    };
    param.ok_or_else(|| {
        Error::invalid(format!("{}.{} has a value of the wrong type", table.name, column.name))
    })
}

fn named_param<'a>(table: &Table, name: &str, value: &'a Value) -> Result<Param<'a>> {
    let unknown = || Error::invalid(format!("{} has no column `{}`", table.name, text::clip(name, 80)));
    param(table, table.column(name).ok_or_else(unknown)?, value)
}

/// Walks one table in the order of its key, a few megabytes at a time.
pub struct Cursor<'a> {
    rows: Rows<'a>,
    table: &'a Table,
    last: Option<Fields>,
    limit: usize,
    done: bool,
}

impl<'a> Rows<'a> {
    pub fn of(self, table: &'a Table) -> Cursor<'a> {
        Cursor { rows: self, table, last: None, limit: 8, done: false }
    }

    /// On a tenant's handle, refuses any row that is not that tenant's.
    pub async fn insert(self, table: &Table, rows: &[Fields]) -> Result<()> {
        // Sent together, so that many rows cost PostgreSQL few round trips.
        for batch in rows.chunks(30) {
            let inserts: Vec<_> = batch.iter().map(|row| self.insert_one(table, row)).collect();
            try_join_all(inserts).await?;
        }
        Ok(())
    }

    async fn insert_one(self, table: &Table, row: &Fields) -> Result<()> {
        let owner = row.get(TENANT_ID).and_then(Value::as_str);
        if self.tenant.is_some_and(|tenant| owner != Some(tenant.as_str())) {
            return Err(Error::invalid(format!("A row of {} belongs to another organization", table.name)));
        }
        let params: Vec<_> =
            row.iter().map(|(name, value)| named_param(table, name, value)).collect::<Result<_>>()?;
        let name = &table.name;
        let columns = quoted(row.keys());
        let values = placeholders(1, params.len());
        let sql = format!("INSERT INTO \"{name}\" ({columns}) VALUES ({values}) ON CONFLICT DO NOTHING");
        match self.link.execute(Statement::new(&sql, None, &params)).await {
            Ok(0) => {
                Err(Code::AlreadyExists
                    .with_message(format!("A row of {name} has a key that is already taken")))
            }
            Err(error) if error.code == Code::Internal => {
                Err(Error::invalid(format!("A row of {name} does not fit: {error}")))
            }
            result => result.map(drop),
        }
    }

    /// Whether what `row` refers to is there.
    pub async fn has_parent(self, table: &Table, reference: &Reference, row: &Fields) -> Result<bool> {
        let mut conditions = Vec::new();
        let mut params = Vec::new();
        for (own, parent) in &reference.columns {
            let Some(value) = row.get(own).filter(|value| !value.is_null()) else { return Ok(true) };
            params.push(named_param(table, own, value)?);
            conditions.push(format!("\"{parent}\" = ?{}", params.len()));
        }
        let sql = format!("SELECT 1 FROM \"{}\" WHERE {}", reference.parent, conditions.join(" AND "));
        Ok(!self.link.collect(Statement::new(&sql, None, &params), |_| Ok(())).await?.is_empty())
    }
}

impl Cursor<'_> {
    /// Empty once the table has been read.
    pub async fn next(&mut self) -> Result<Vec<Fields>> {
        let table = self.table;
        let tenant = self.rows.tenant;
        if table.key.is_empty() {
            return Err(Error::internal(format!("{} has no primary key to be read by", table.name)));
        }
        let key: Vec<_> = table.key.iter().filter(|name| tenant.is_none() || *name != TENANT_ID).collect();
        if self.done || (key.is_empty() && self.last.is_some()) {
            return Ok(Vec::new());
        }
        let mut params: Vec<_> = tenant.iter().map(|tenant| ToParam::to_param(*tenant)).collect();
        let mut condition = if tenant.is_some() { "tenant_id = ?1" } else { "1 = 1" }.to_owned();
        if let Some(last) = &self.last {
            let after = placeholders(params.len() + 1, key.len());
            condition = format!("{condition} AND ({}) > ({after})", quoted(key.iter().copied()));
            for name in &key {
                params.push(named_param(table, name, last.get(*name).unwrap_or(&Value::Null))?);
            }
        }
        params.push(ToParam::to_param(&self.limit));
        let columns = quoted(table.columns.iter().map(|each| &each.name));
        let order = quoted(table.key.iter());
        let sql = format!(
            "SELECT {columns} FROM \"{}\" WHERE {condition} ORDER BY {order} LIMIT ?{}",
            table.name,
            params.len()
        );
        let mut rows = Vec::new();
        let mut bytes = 0;
        let mut keep = |row: &mut Row<'_>| {
            if bytes < BYTES_AT_ONCE {
                rows.push(fields(table, row, &mut bytes)?);
            }
            Ok(())
        };
        self.rows.link.visit(Statement::new(&sql, None, &params).slow(), &mut keep).await?;
        let full = bytes >= BYTES_AT_ONCE;
        self.done = !full && rows.len() < self.limit;
        self.limit = if full { rows.len() } else { (self.limit * 2).min(MOST_ROWS_AT_ONCE) };
        self.last = rows.last().cloned();
        Ok(rows)
    }
}

fn fields(table: &Table, row: &mut Row<'_>, bytes: &mut usize) -> Result<Fields> {
    let mut fields = Fields::new();
    for column in &table.columns {
        let value = match row.cell()? {
            Cell::Null => Value::Null,
            Cell::Int(number) => number.into(),
            Cell::Text(text) => text.into(),
            Cell::Blob(blob) => BASE64.encode(blob).into(),
        };
        *bytes += value.as_str().map_or(8, str::len);
        fields.insert(column.name.clone(), value);
    }
    Ok(fields)
}

/// The tenants that some row joins to `tenant`, from either side.
pub async fn joined_tenants(db: &Across, catalog: &Catalog, tenant: &TenantId) -> Result<Vec<TenantId>> {
    let mut joined = Vec::new();
    for table in catalog.tenant_tables() {
        for other in table.other_tenants().collect::<Vec<_>>() {
            let name = &table.name;
            let sql = format!(
                "SELECT tenant_id FROM \"{name}\" WHERE \"{other}\" = ?1
                 UNION SELECT \"{other}\" FROM \"{name}\" WHERE tenant_id = ?1 AND \"{other}\" IS NOT NULL"
            );
            joined.extend(db.all::<TenantId>(&sql, crate::args![tenant], |row| row.take()).await?);
        }
    }
    joined.retain(|other| other != tenant);
    joined.sort();
    joined.dedup();
    Ok(joined)
}

/// Deletes every row of the tenant, except in the tables `kept`, and every row that joins another
/// tenant to it. Returns how many there were.
pub async fn erase(db: &Across, catalog: &Catalog, tenant: &TenantId, kept: &[&str]) -> Result<u64> {
    let mut erased = 0;
    for table in catalog.0.iter().rev() {
        if !table.has_tenant() || kept.contains(&table.name.as_str()) {
            continue;
        }
        for column in table.other_tenants().chain([TENANT_ID]).collect::<Vec<_>>() {
            let sql = format!("DELETE FROM \"{}\" WHERE \"{column}\" = ?1", table.name);
            erased += db.link.execute(Statement::new(&sql, None, crate::args![tenant]).slow()).await?;
        }
    }
    Ok(erased)
}
