//! The handles that statements run on.
//!
//! Writes to one tenant happen one after another, on both databases and across nodes, so a rule or
//! limit that is checked inside a transaction still holds when it commits.

use std::{ops::Deref, path::PathBuf, sync::Arc, time::Duration};

use parking_lot::Mutex;
use partywall_model::{
    Result,
    ids::TenantId,
    scope::{CrossTenant, TenantScope},
};

use crate::{
    Changes, Param, Row, ToParam, changes,
    driver::{Backend, Link, Statement, Transaction, View, unavailable},
    migrate,
};

const TIME_FOR_PING: Duration = Duration::from_secs(3);

pub struct PoolStatus {
    pub open: usize,
    pub idle: usize,
    pub waiting: usize,
    /// Whether a pooler such as PgBouncer stands between this node and PostgreSQL.
    pub behind_pooler: bool,
}

#[derive(Clone)]
pub enum Location {
    Sqlite(PathBuf),
    Postgres {
        url: String,
        /// The setting that gave the URL, to name in errors.
        setting: &'static str,
    },
}

#[derive(Clone)]
pub struct Store {
    pub(crate) backend: Backend,
    changes: Arc<Changes>,
}

impl Store {
    /// Connects and brings the schema up to date.
    pub async fn open(location: &Location) -> Result<Self> {
        let store = Self::connect(location).await?;
        migrate::run(&store).await?;
        store.backend.watch_other_nodes();
        Ok(store)
    }

    /// Connects and leaves the schema as it is, for work that must not change the database.
    pub async fn connect(location: &Location) -> Result<Self> {
        let changes = Arc::new(Changes::new(location));
        Ok(Self { backend: Backend::open(location, changes.clone()).await?, changes })
    }

    pub fn changes(&self) -> &Changes {
        &self.changes
    }

    pub fn is_postgres(&self) -> bool {
        matches!(self.backend, Backend::Postgres(_))
    }

    /// Each statement on this handle sees what was committed when it starts.
    pub fn read(&self, scope: &TenantScope) -> Db {
        let tenant = scope.id().clone();
        Db { link: Link::Read(self.backend.clone(), View::Tenant(tenant.clone())), tenant }
    }

    pub async fn write(&self, scope: &TenantScope) -> Result<Tx<Db>> {
        let tenant = scope.id().clone();
        let view = View::Tenant(tenant.clone());
        let transaction = self.backend.begin(&view).await?;
        let entered = Arc::new(Mutex::new(vec![tenant.clone()]));
        Ok(Tx { handle: Db { link: Link::Write(transaction.clone()), tenant }, transaction, view, entered })
    }

    pub fn read_across(&self, _leave: CrossTenant) -> Across {
        Across { link: Link::Read(self.backend.clone(), View::Across), entered: None }
    }

    pub async fn write_across(&self, _leave: CrossTenant) -> Result<Tx<Across>> {
        self.begin_across().await
    }

    pub(crate) async fn begin_across(&self) -> Result<Tx<Across>> {
        let transaction = self.backend.begin(&View::Across).await?;
        let entered = Entered::default();
        let handle = Across { link: Link::Write(transaction.clone()), entered: Some(entered.clone()) };
        Ok(Tx { handle, transaction, view: View::Across, entered })
    }

    /// Every statement on this handle sees the same moment. Writers go on meanwhile.
    pub async fn snapshot(&self, scope: &TenantScope) -> Result<Db> {
        let tenant = scope.id().clone();
        Ok(Db { link: Link::Snapshot(self.backend.snapshot(&View::Tenant(tenant.clone())).await?), tenant })
    }

    pub async fn snapshot_across(&self, _leave: CrossTenant) -> Result<Across> {
        Ok(Across { link: Link::Snapshot(self.backend.snapshot(&View::Across).await?), entered: None })
    }

    /// Whether the database answers in time, and takes writes.
    pub async fn ping(&self) -> Result<()> {
        let link = Link::Read(self.backend.clone(), View::Across);
        let sql =
            if link.is_postgres() { "SELECT pg_is_in_recovery()" } else { "SELECT count(*) < 0 FROM meta" };
        let ask = link.collect::<bool>(Statement::new(sql, None, &[]), |row| row.take());
        match tokio::time::timeout(TIME_FOR_PING, ask).await.map_err(unavailable)??[..] {
            [false] => Ok(()),
            _ => Err(unavailable("it is a standby")),
        }
    }

    /// `None` on SQLite.
    pub fn pool(&self) -> Option<PoolStatus> {
        self.backend.pool()
    }

    /// Empties SQLite's write-ahead log, which still holds what was just deleted, unless a reader needs it.
    pub async fn scrub(&self) -> Result<()> {
        self.backend.scrub().await
    }
}

/// One tenant's rows.
pub struct Db {
    pub(crate) link: Link,
    tenant: TenantId,
}

impl Db {
    pub fn tenant(&self) -> &TenantId {
        &self.tenant
    }

    fn statement<'a>(&'a self, sql: &'a str, args: &'a [Param<'a>]) -> Statement<'a> {
        Statement::new(sql, Some(self.tenant.to_param()), args)
    }
}

/// The tenants that a transaction holds.
type Entered = Arc<Mutex<Vec<TenantId>>>;

/// Global tables, and every tenant's rows.
#[derive(Clone)]
pub struct Across {
    pub(crate) link: Link,
    /// `None` on a handle that is only for reading, and so takes no locks.
    entered: Option<Entered>,
}

impl Across {
    /// One tenant's rows within this handle. In a transaction, this waits for that tenant's other
    /// writers, and the commit counts as a change to it.
    pub async fn tenant(&self, tenant: &TenantId) -> Result<Db> {
        if let Link::Write(transaction) = &self.link
            && let Some(entered) = &self.entered
            && !entered.lock().contains(tenant)
        {
            transaction.lock_further(tenant).await?;
            entered.lock().push(tenant.clone());
        }
        Ok(Db { link: self.link.clone(), tenant: tenant.clone() })
    }

    /// The same rows, for reading tenants without waiting for their writers.
    #[must_use]
    pub fn for_reading(&self) -> Self {
        Self { link: self.link.clone(), entered: None }
    }

    fn statement<'a>(&'a self, sql: &'a str, args: &'a [Param<'a>]) -> Statement<'a> {
        Statement::new(sql, None, args)
    }
}

pub(crate) type Reader<T> = fn(&mut Row<'_>) -> Result<T>;

macro_rules! statements {
    ($($handle:ty),+) => {$(
        impl $handle {
            /// Returns the number of rows changed.
            pub(crate) async fn execute(&self, sql: &str, args: &[Param<'_>]) -> Result<u64> {
                self.link.execute(self.statement(sql, args)).await
            }

            pub(crate) async fn run(&self, sql: &str, args: &[Param<'_>]) -> Result<()> {
                self.execute(sql, args).await.map(drop)
            }

            /// Whether any row changed. With `ON CONFLICT DO NOTHING`, this is how a duplicate shows.
            pub(crate) async fn changes(&self, sql: &str, args: &[Param<'_>]) -> Result<bool> {
                Ok(self.execute(sql, args).await? > 0)
            }

            pub(crate) async fn all<T: Send>(&self, sql: &str, args: &[Param<'_>], read: Reader<T>) -> Result<Vec<T>> {
                self.link.collect(self.statement(sql, args), read).await
            }

            /// Like `all`, for a statement that may pass over many rows to find few.
            pub(crate) async fn scan<T: Send>(&self, sql: &str, args: &[Param<'_>], read: Reader<T>) -> Result<Vec<T>> {
                self.link.collect(self.statement(sql, args).slow(), read).await
            }

            pub(crate) async fn one<T: Send>(&self, sql: &str, args: &[Param<'_>], read: Reader<T>) -> Result<Option<T>> {
                Ok(self.all(sql, args, read).await?.pop())
            }

            /// The single number that the statement selects, or 0.
            pub(crate) async fn number(&self, sql: &str, args: &[Param<'_>]) -> Result<i64> {
                Ok(self.one(sql, args, |row| row.take::<Option<i64>, _>()).await?.flatten().unwrap_or(0))
            }
        }
    )+};
}

statements!(Db, Across);

/// What a commit means for cached knowledge of its tenants.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Effect {
    /// It may change who can do what, so caches must read again.
    Access,
    /// It touches nothing that is cached.
    Data,
}

/// An open transaction. Dropping it rolls back.
///
/// SQLite has one writer for all tenants, so nothing slow (a password hash, a policy, the network)
/// may be awaited while this is held.
pub struct Tx<H> {
    handle: H,
    transaction: Transaction,
    view: View,
    entered: Entered,
}

impl Tx<Db> {
    /// Reads other tenants' rows within this transaction, which is walled in again afterwards.
    pub async fn look_across<T, F: Future<Output = Result<T>>>(
        &self,
        _leave: CrossTenant,
        read: impl FnOnce(Across) -> F,
    ) -> Result<T> {
        self.transaction.show(&View::Across).await?;
        let found = read(Across { link: self.handle.link.clone(), entered: None }).await;
        let walled_in = self.transaction.show(&self.view).await;
        found.and_then(|found| walled_in.map(|()| found))
    }
}

impl Tx<Across> {
    /// The same transaction as a handle on one tenant. Clones of the `Across` go on reaching the others.
    pub async fn into_tenant(self, tenant: &TenantId) -> Result<Tx<Db>> {
        let handle = self.handle.tenant(tenant).await?;
        Ok(Tx { handle, transaction: self.transaction, view: self.view, entered: self.entered })
    }
}

impl<H> Tx<H> {
    /// Lifts the time limit on this transaction's statements, for work on a whole tenant.
    pub async fn lift_time_limits(&self) -> Result<()> {
        Link::Write(self.transaction.clone()).lift_time_limits().await
    }

    /// Returns once the change is on disk and this node's caches know of it.
    pub async fn commit(self, effect: Effect) -> Result<()> {
        let mut slots = Vec::new();
        if effect == Effect::Access {
            slots.extend(self.entered.lock().iter().map(changes::slot_of));
            slots.sort_unstable();
            slots.dedup();
        }
        self.transaction.commit(slots).await
    }
}

impl<H> Deref for Tx<H> {
    type Target = H;

    fn deref(&self) -> &H {
        &self.handle
    }
}
