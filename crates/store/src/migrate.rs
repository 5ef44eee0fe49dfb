//! Versioned migrations, written once for both databases and run in one transaction at start.
//!
//! A file uses `TEXT`, `BIGINT`, `BLOB` and `WITHOUT ROWID`, which are rewritten for PostgreSQL. What
//! only one database understands follows a line `-- only: sqlite` or `-- only: postgres`.
//! A released file never changes: its checksum is stored, and a difference stops the start.

use aws_lc_rs::digest::{SHA256, digest};
use data_encoding::HEXLOWER;
use partywall_model::{Error, Result};

use crate::{Across, Effect, Store, args, driver::Link};

const MIGRATIONS: &[&str] = &[
    include_str!("../migrations/0001_core.sql"),
    include_str!("../migrations/0002_policies.sql"),
    include_str!("../migrations/0003_oauth.sql"),
    include_str!("../migrations/0004_compliance.sql"),
    include_str!("../migrations/0005_governance.sql"),
    include_str!("../migrations/0006_search.sql"),
    include_str!("../migrations/0007_clients.sql"),
    include_str!("../migrations/0008_access.sql"),
];

const HISTORY: &str =
    "CREATE TABLE IF NOT EXISTS migrations (version BIGINT NOT NULL PRIMARY KEY, checksum TEXT NOT NULL)";

/// Walls in every table that has a `tenant_id` and is not walled in yet, so a new one cannot be missed.
const RAISE_WALL: &str = "DO $$ DECLARE t regclass; BEGIN
    FOR t IN SELECT c.oid FROM pg_class c JOIN pg_attribute a ON a.attrelid = c.oid AND a.attname = 'tenant_id'
        WHERE c.relkind = 'r' AND c.relnamespace = current_schema()::regnamespace
            AND NOT (c.relrowsecurity AND c.relforcerowsecurity)
    LOOP
        EXECUTE format('ALTER TABLE %1$s ENABLE ROW LEVEL SECURITY, FORCE ROW LEVEL SECURITY;
            DROP POLICY IF EXISTS own_tenant ON %1$s; DROP POLICY IF EXISTS across_tenants ON %1$s;
            CREATE POLICY own_tenant ON %1$s USING (tenant_id = current_setting(''partywall.tenant'', true));
            CREATE POLICY across_tenants ON %1$s USING (current_setting(''partywall.across'', true) = ''on'')', t);
    END LOOP; END $$";

impl Store {
    /// The version of the schema that this binary works with.
    pub const SCHEMA: i64 = MIGRATIONS.len() as i64;
}

impl Across {
    /// The version of the database's schema, or 0 if it has none. Refuses one that this binary cannot use.
    pub async fn schema(&self) -> Result<i64> {
        let has_history = if self.link.is_postgres() {
            "SELECT count(*) FROM pg_tables WHERE schemaname = current_schema() AND tablename = 'migrations'"
        } else {
            "SELECT count(*) FROM sqlite_schema WHERE name = 'migrations'"
        };
        if self.number(has_history, &[]).await? == 0 {
            return Ok(0);
        }
        let applied: Vec<(i64, String)> = self
            .all("SELECT version, checksum FROM migrations ORDER BY version", &[], |row| {
                Ok((row.take()?, row.take()?))
            })
            .await?;
        let newest = applied.last().map_or(0, |(version, _)| *version);
        if newest > Store::SCHEMA {
            return Err(Error::invalid(format!(
                "The database is newer than this binary: its schema is version {newest}, and this Partywall knows \
                 up to {}. Run a newer Partywall, or restore a backup made before the upgrade",
                Store::SCHEMA
            )));
        }
        for ((version, source), stored) in (1_i64..).zip(MIGRATIONS).zip(applied) {
            if stored != (version, checksum(source)) {
                return Err(Error::invalid(format!(
                    "The database was made with another migration {version} than this binary has; run the build that made it"
                )));
            }
        }
        Ok(newest)
    }

    /// Brings the schema up to `target` within this transaction, and returns the version that it had.
    pub async fn migrate(&self, target: i64) -> Result<i64> {
        let postgres = self.link.is_postgres();
        self.link.lift_time_limits().await?;
        if postgres {
            // Nodes that start together wait here, and then find the work done.
            batch(self, "SET LOCAL client_min_messages = warning; SELECT pg_advisory_xact_lock(7079, 0)")
                .await?;
        }
        batch(self, HISTORY).await?;
        let found = self.schema().await?;
        for (version, source) in (1..=target).zip(MIGRATIONS).filter(|(version, _)| *version > found) {
            batch(self, &dialect(&source.replace("\r\n", "\n"), postgres)).await?;
            let sql = "INSERT INTO migrations (version, checksum)
               VALUES (?1, ?2)";
            self.run(sql, args![version, checksum(source)]).await?;
        }
        if postgres {
            batch(self, RAISE_WALL).await?;
        } else if found < target {
            batch(self, include_str!("statistics.sql")).await?;
        }
        Ok(found)
    }
}

pub async fn run(store: &Store) -> Result<()> {
    let tx = store.begin_across().await?;
    let found = tx.migrate(Store::SCHEMA).await?;
    tx.commit(Effect::Data).await?;
    if found < Store::SCHEMA {
        tracing::info!(from = found, to = Store::SCHEMA, "migrated the schema");
    }
    Ok(())
}

fn checksum(source: &str) -> String {
    HEXLOWER.encode(digest(&SHA256, source.replace("\r\n", "\n").as_bytes()).as_ref())
}

async fn batch(db: &Across, sql: &str) -> Result<()> {
    match &db.link {
        Link::Write(transaction) => transaction.batch(sql).await,
        Link::Read(..) | Link::Snapshot(_) => Err(Error::internal("a migration needs a transaction")),
    }
}

fn dialect(source: &str, postgres: bool) -> String {
    let mut sections = source.split("\n-- only: ");
    let shared = sections.next().unwrap_or_default();
    let own: String = sections
        .filter_map(|section| section.strip_prefix(if postgres { "postgres" } else { "sqlite" }))
        .collect();
    if !postgres {
        return format!("{shared}\n{own}");
    }
    // Byte order, as in SQLite, so that lists page alike on both.
    let shared = shared
        .replace(" TEXT", " TEXT COLLATE \"C\"")
        .replace(" BLOB", " BYTEA")
        .replace(" WITHOUT ROWID", "");
    format!("{shared}\n{own}")
}
