//! What of a tenant leaves with it, and in which form.
//!
//! Every table with a `tenant_id` is exported unless it joins two tenants or is listed here. A column
//! counts as a credential by its name, so a new one is withheld before anyone has thought of it.

use std::collections::BTreeSet;

use data_encoding::BASE64;
use partywall_model::ids::AppId;
use partywall_store::lifecycle::{
    catalog::{Column, Kind, Table},
    rows::Fields,
};
use serde_json::Value;

use crate::{prelude::*, runtime::crypto, sign_in::totp};

/// Tables that mean something only to the running installation.
const STAYS_BEHIND: &[&str] =
    &["audit_checkpoints", "idempotency_keys", "links", "outbox", "sessions", "tenant_fragments"];

/// Tables whose rows are of no use without their credential.
const ONLY_CREDENTIALS: &[&str] = &["api_keys", "second_factors"];

pub fn travels(table: &Table) -> bool {
    table.has_tenant()
        && table.other_tenants().next().is_none()
        && !STAYS_BEHIND.contains(&table.name.as_str())
}

/// Who makes an export, which decides whose storage it holds.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Exporter {
    /// Someone who is signed in, or the operator.
    Person,
    /// An app or a key, to which an export must open no more of the storage than its own requests do.
    Program,
}

impl Exporter {
    /// An app id that is not among `own_apps` is a service's, whose `private` tier is the operator's.
    pub fn gets(self, table: &Table, row: &Fields, own_apps: &BTreeSet<AppId>) -> bool {
        let text = |name| row.get(name).and_then(Value::as_str).unwrap_or_default();
        if table.name != "storage" || text("app_id").is_empty() {
            return true;
        }
        let is_private = text("user_id").is_empty();
        self == Self::Person && (!is_private || own_apps.contains(&AppId::from(text("app_id"))))
    }
}

/// Whether an import takes the table's rows from a file that has, or has no, credentials.
pub fn is_usable(table: &Table, credentials: bool) -> bool {
    credentials || !ONLY_CREDENTIALS.contains(&table.name.as_str())
}

fn is_sealed(column: &Column) -> bool {
    column.name.starts_with("sealed")
}

fn is_credential(column: &Column) -> bool {
    let marks = ["sealed", "secret", "password", "token", "_hash"];
    column.kind != Kind::Int && marks.iter().any(|mark| column.name.contains(mark))
}

/// The label under which a sealed value opens.
fn label(table: &Table, row: &Fields) -> Result<String> {
    let text = |name| row.get(name).and_then(Value::as_str).unwrap_or_default();
    match table.name.as_str() {
        "second_factors" => Ok(totp::label(&text("user_id").into())),
        "sso_connections" => Ok(format!("sso client secret {}", text("tenant_id"))),
        other => Err(Error::internal(format!("nothing says how the sealed values of {other} travel"))),
    }
}

fn bytes(value: &Value) -> Result<Vec<u8>> {
    let decoded = value.as_str().and_then(|text| BASE64.decode(text.as_bytes()).ok());
    decoded.ok_or_else(|| Error::invalid("A secret in the file is not base64"))
}

/// Blanks the row's credentials, or opens those that are sealed, since the seal is this installation's.
pub fn pack(pw: &Partywall, table: &Table, row: &mut Fields, credentials: bool) -> Result<()> {
    for column in table.columns.iter().filter(|column| is_credential(column)) {
        let packed = match row.get(&column.name).filter(|value| credentials && !value.is_null()) {
            Some(sealed) if is_sealed(column) => {
                BASE64.encode(&pw.vault.unseal(&label(table, row)?, &bytes(sealed)?)?).into()
            }
            Some(value) => value.clone(),
            None => Value::Null,
        };
        row.insert(column.name.clone(), packed);
    }
    Ok(())
}

/// The reverse of `pack`. A credential that is needed and missing becomes one that nobody knows.
pub fn unpack(pw: &Partywall, table: &Table, row: &mut Fields) -> Result<()> {
    for column in table.columns.iter().filter(|column| is_credential(column)) {
        let seal =
            |secret: &[u8]| Ok::<_, Error>(BASE64.encode(&pw.vault.seal(&label(table, row)?, secret)?));
        let unpacked = match row.get(&column.name).filter(|value| !value.is_null()) {
            Some(secret) if is_sealed(column) => seal(&bytes(secret)?)?,
            None if column.required && is_sealed(column) => seal(crypto::random_text::<32>().as_bytes())?,
            None if column.required => crypto::hash(crypto::random::<32>()),
            _ => continue,
        };
        row.insert(column.name.clone(), unpacked.into());
    }
    Ok(())
}
