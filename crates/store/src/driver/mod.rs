//! The one place that chooses between SQLite and PostgreSQL.

mod postgres;
mod postgres_connect;
mod postgres_values;
mod postgres_watch;
mod scans;
mod sqlite;

use std::sync::Arc;

use futures_util::future::BoxFuture;
use partywall_model::{Code, Error, Result, ids::TenantId};

use crate::{
    Changes, Location, Param, Row,
    db::{PoolStatus, Reader},
};

#[derive(Clone)]
pub enum Backend {
    Sqlite(Arc<sqlite::Sqlite>),
    Postgres(Arc<postgres::Postgres>),
}

#[derive(Clone)]
pub enum Transaction {
    Sqlite(Arc<sqlite::Transaction>),
    Postgres(Arc<postgres::Transaction>),
}

/// A transaction that only reads, and sees one moment.
#[derive(Clone)]
pub enum Snapshot {
    Sqlite(Arc<sqlite::Snapshot>),
    Postgres(Arc<postgres::Transaction>),
}

/// Which rows PostgreSQL's row security shows.
#[derive(Clone)]
pub enum View {
    Tenant(TenantId),
    Across,
}

#[derive(Clone)]
pub enum Link {
    Read(Backend, View),
    Write(Transaction),
    Snapshot(Snapshot),
}

pub struct Statement<'a> {
    sql: &'a str,
    tenant: Option<Param<'a>>,
    args: &'a [Param<'a>],
    slow: bool,
}

impl<'a> Statement<'a> {
    pub fn new(sql: &'a str, tenant: Option<Param<'a>>, args: &'a [Param<'a>]) -> Self {
        Self { sql, tenant, args, slow: false }
    }

    pub fn slow(self) -> Self {
        Self { slow: true, ..self }
    }

    fn params(&self) -> impl Iterator<Item = &Param<'a>> {
        self.tenant.iter().chain(self.args)
    }
}

type Visit<'a> = &'a mut (dyn FnMut(&mut Row<'_>) -> Result<()> + Send);

pub fn unavailable(cause: impl std::fmt::Display) -> Error {
    Code::Unavailable.with_message(format!("database: {cause}"))
}

fn finished() -> Error {
    Error::internal("a statement ran after its transaction had ended")
}

impl Backend {
    pub async fn open(location: &Location, changes: Arc<Changes>) -> Result<Self> {
        Ok(match location {
            Location::Sqlite(path) => Self::Sqlite(Arc::new(sqlite::Sqlite::open(path, changes)?)),
            Location::Postgres { url, setting } => {
                Self::Postgres(Arc::new(postgres::Postgres::open(url, setting, changes).await?))
            }
        })
    }

    pub fn watch_other_nodes(&self) {
        if let Self::Postgres(postgres) = self {
            tokio::spawn(postgres_watch::run(Arc::downgrade(postgres)));
        }
    }

    pub async fn snapshot(&self, view: &View) -> Result<Snapshot> {
        Ok(match self {
            Self::Sqlite(sqlite) => Snapshot::Sqlite(Arc::new(sqlite.snapshot()?)),
            Self::Postgres(postgres) => Snapshot::Postgres(Arc::new(postgres.snapshot(view).await?)),
        })
    }

    fn scans(&self) -> &scans::Scans {
        match self {
            Self::Sqlite(sqlite) => &sqlite.scans,
            Self::Postgres(postgres) => &postgres.scans,
        }
    }

    pub fn pool(&self) -> Option<PoolStatus> {
        match self {
            Self::Sqlite(_) => None,
            Self::Postgres(postgres) => Some(postgres.status()),
        }
    }

    pub async fn scrub(&self) -> Result<()> {
        match self {
            Self::Sqlite(sqlite) => sqlite.scrub().await,
            Self::Postgres(_) => Ok(()),
        }
    }

    pub fn begin<'a>(&'a self, view: &'a View) -> BoxFuture<'a, Result<Transaction>> {
        Box::pin(async move {
            Ok(match self {
                Self::Sqlite(sqlite) => Transaction::Sqlite(Arc::new(sqlite.begin().await?)),
                Self::Postgres(postgres) => Transaction::Postgres(Arc::new(postgres.begin(view).await?)),
            })
        })
    }
}

impl Transaction {
    pub async fn lock_further(&self, tenant: &TenantId) -> Result<()> {
        match self {
            Self::Sqlite(_) => Ok(()),
            Self::Postgres(transaction) => Box::pin(transaction.lock_further(tenant)).await,
        }
    }

    /// Has row security show every tenant, or again only the one that the transaction began with.
    pub async fn show(&self, view: &View) -> Result<()> {
        let across = match view {
            View::Across => "SET LOCAL partywall.across = 'on'",
            View::Tenant(_) => "SET LOCAL partywall.across = 'off'",
        };
        match self {
            Self::Sqlite(_) => Ok(()),
            Self::Postgres(transaction) => Box::pin(transaction.batch(across)).await,
        }
    }

    /// Runs several statements without parameters.
    pub async fn batch(&self, sql: &str) -> Result<()> {
        match self {
            Self::Sqlite(transaction) => transaction.batch(sql),
            Self::Postgres(transaction) => transaction.batch(sql).await,
        }
    }

    pub fn commit(self, changed_slots: Vec<usize>) -> BoxFuture<'static, Result<()>> {
        Box::pin(async move {
            match self {
                Self::Sqlite(transaction) => transaction.commit(changed_slots).await,
                Self::Postgres(transaction) => transaction.commit(changed_slots).await,
            }
        })
    }
}

impl Link {
    pub fn is_postgres(&self) -> bool {
        matches!(
            self,
            Self::Read(Backend::Postgres(_), _)
                | Self::Write(Transaction::Postgres(_))
                | Self::Snapshot(Snapshot::Postgres(_))
        )
    }

    pub async fn lift_time_limits(&self) -> Result<()> {
        match self {
            Self::Write(Transaction::Postgres(transaction)) => transaction.lift_time_limits().await,
            _ => Ok(()),
        }
    }

    pub async fn execute(&self, statement: Statement<'_>) -> Result<u64> {
        self.visit(statement, &mut |_| Ok(())).await
    }

    pub async fn collect<T: Send>(&self, statement: Statement<'_>, read: Reader<T>) -> Result<Vec<T>> {
        let mut items = Vec::new();
        self.visit(statement, &mut |row| read(row).map(|item| items.push(item))).await?;
        Ok(items)
    }

    /// Calls `each` for every result row, and returns the number of rows changed.
    pub async fn visit(&self, statement: Statement<'_>, each: Visit<'_>) -> Result<u64> {
        let _turn = match self {
            Self::Read(backend, View::Tenant(tenant)) if statement.slow => {
                Some(Box::pin(backend.scans().turn(tenant)).await?)
            }
            _ => None,
        };
        // Boxed, so that the futures of callers stay small.
        let pending: BoxFuture<'_, Result<u64>> = match self {
            Self::Read(Backend::Sqlite(sqlite), _) => return sqlite.read(&statement, each),
            Self::Write(Transaction::Sqlite(transaction)) => return transaction.run(&statement, each),
            Self::Read(Backend::Postgres(postgres), view) => Box::pin(postgres.read(view, &statement, each)),
            Self::Snapshot(Snapshot::Sqlite(snapshot)) => return snapshot.run(&statement, each),
            Self::Write(Transaction::Postgres(transaction))
            | Self::Snapshot(Snapshot::Postgres(transaction)) => Box::pin(transaction.run(&statement, each)),
        };
        pending.await
    }
}
