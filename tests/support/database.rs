//! A test's own database, and a way into it behind the server's back.

use std::path::PathBuf;

use rusqlite::types::ValueRef;
use tokio_postgres::{Client, NoTls, SimpleQueryMessage};

use super::*;

pub const MASTER_KEY: &str = "dGhpcyBrZXkgaXMgZm9yIHRlc3RzIGFuZCBub3RoaW4=";

pub enum Database {
    Sqlite(PathBuf),
    Postgres { name: String, url: String, superuser: Client },
}

pub fn connect(url: &str) -> Client {
    block_on(async {
        let (client, connection) = tokio_postgres::connect(url, NoTls).await.unwrap();
        tokio::spawn(connection);
        client
    })
}

pub fn postgres_url() -> Option<String> {
    std::env::var("PARTYWALL_TEST_POSTGRES").ok().filter(|url| !url.is_empty())
}

pub fn rows(client: &Client, sql: &str) -> Result<Vec<Vec<String>>, String> {
    let messages = block_on(client.simple_query(sql)).map_err(|error| format!("{error:?}"))?;
    let row = |message| match message {
        SimpleQueryMessage::Row(row) => {
            Some((0..row.len()).map(|index| row.get(index).unwrap_or("NULL").to_owned()).collect())
        }
        _ => None,
    };
    Ok(messages.into_iter().filter_map(row).collect())
}

impl Database {
    /// Of the kind that the suite runs on.
    pub fn new(dir: &std::path::Path) -> Self {
        postgres_url().map_or_else(|| Self::Sqlite(dir.join("data")), |cluster| Self::postgres(&cluster))
    }

    /// A new database in `cluster`, owned by a role that is no superuser.
    pub fn postgres(cluster: &str) -> Self {
        let admin = connect(cluster);
        let name = unique(&format!("test_{}_{}_", std::process::id(), now().seconds()));
        // Fails harmlessly when another test has made the role.
        rows(&admin, "CREATE ROLE partywall LOGIN").ok();
        rows(&admin, &format!("CREATE DATABASE {name} OWNER partywall")).unwrap();
        let mut url = url::Url::parse(cluster).unwrap();
        url.set_path(&name);
        let superuser = connect(url.as_str());
        url.set_username("partywall").unwrap();
        Self::Postgres { name, url: url.into(), superuser }
    }

    pub fn is_postgres(&self) -> bool {
        matches!(self, Self::Postgres { .. })
    }

    pub fn settings(&self) -> Vec<(String, String)> {
        let pairs = match self {
            Self::Sqlite(dir) => vec![("PARTYWALL_DATA_DIR", dir.to_str().unwrap())],
            Self::Postgres { url, .. } => {
                vec![("PARTYWALL_DATABASE_URL", url.as_str()), ("PARTYWALL_MASTER_KEY", MASTER_KEY)]
            }
        };
        pairs.into_iter().map(|(name, value)| (name.to_owned(), value.to_owned())).collect()
    }

    /// Runs statements separated by `; ` as the database's superuser. Null reads as `NULL`.
    pub fn try_sql(&self, sql: &str) -> Result<Vec<Vec<String>>, String> {
        let dir = match self {
            Self::Postgres { superuser, .. } => return rows(superuser, sql),
            Self::Sqlite(dir) => dir,
        };
        let connection = rusqlite::Connection::open(dir.join("partywall.db")).unwrap();
        connection.busy_timeout(Duration::from_secs(30)).unwrap();
        let mut found = Vec::new();
        for sql in sql.split("; ") {
            let mut statement = connection.prepare(sql).map_err(|error| error.to_string())?;
            let width = statement.column_count();
            let mut rows = statement.raw_query();
            while let Some(row) = rows.next().map_err(|error| error.to_string())? {
                let cell = |index| match row.get_ref(index).unwrap() {
                    ValueRef::Null => "NULL".to_owned(),
                    ValueRef::Integer(number) => number.to_string(),
                    ValueRef::Real(number) => number.to_string(),
                    ValueRef::Text(text) => String::from_utf8_lossy(text).into_owned(),
                    ValueRef::Blob(bytes) => format!("\\x{}", data_encoding::HEXLOWER.encode(bytes)),
                };
                found.push((0..width).map(cell).collect());
            }
        }
        Ok(found)
    }

    #[track_caller]
    pub fn sql(&self, sql: &str) -> Vec<Vec<String>> {
        self.try_sql(sql).unwrap()
    }

    /// Every table, and whether it has a `tenant_id`.
    pub fn tables(&self) -> Vec<(String, bool)> {
        let sql = if self.is_postgres() {
            "SELECT table_name, count(*) FILTER (WHERE column_name = 'tenant_id') FROM information_schema.columns
             WHERE table_schema = 'public' GROUP BY 1 ORDER BY 1"
        } else {
            "SELECT m.name, sum(c.name = 'tenant_id') FROM sqlite_master m, pragma_table_info(m.name) c
             WHERE m.type = 'table' AND m.name NOT LIKE 'sqlite_%' GROUP BY 1 ORDER BY 1"
        };
        self.sql(sql).into_iter().map(|row| (row[0].clone(), row[1] == "1")).collect()
    }

    /// Every row of a tenant, each starting with its table's name.
    pub fn dump(&self, tenant: &str) -> Vec<Vec<String>> {
        let tables = self.tables().into_iter().filter(|(_, walled)| *walled);
        let selects: Vec<_> = tables
            .map(|(table, _)| format!("SELECT '{table}', * FROM {table} WHERE tenant_id = '{tenant}'"))
            .collect();
        let mut rows = self.sql(&selects.join("; "));
        rows.sort();
        rows
    }

    /// Takes the triggers off the audit log, as an intruder with the database's keys could.
    pub fn unguard_audit(&self) {
        self.sql(if self.is_postgres() {
            "ALTER TABLE audit DISABLE TRIGGER USER"
        } else {
            "DROP TRIGGER IF EXISTS audit_no_update; DROP TRIGGER IF EXISTS audit_no_delete; DROP TRIGGER IF EXISTS audit_no_replace"
        });
    }
}
