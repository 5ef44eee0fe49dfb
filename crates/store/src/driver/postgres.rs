//! PostgreSQL under forced row security.
//!
//! Every statement runs in a transaction that first says which tenant it is for. The setting is
//! local to that transaction, so a pooled connection carries nothing to its next user. A read sends
//! its three messages at once and costs one round trip.

use std::{
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering::SeqCst},
    },
    time::Duration,
};

use deadpool_postgres::{Object, Pool};
use futures_util::{TryStreamExt, future::join3};
use parking_lot::Mutex;
use partywall_model::{Error, Result, ids::TenantId};
use tokio_postgres::types::Type;

use super::{
    Statement, View, Visit, finished,
    postgres_connect::{self, Pools, TIME_LIMITS},
    scans::Scans,
    unavailable,
};
use crate::{
    Changes, Param, Row,
    db::PoolStatus,
    limiter::{TenantLimiter, Turn},
};

const MAX_WAITING_WRITES: usize = 1024;
const TIME_TO_ANSWER: Duration = Duration::from_secs(35);
const TIME_TO_ROLL_BACK: Duration = Duration::from_secs(5);

pub struct Postgres {
    pool: Pool,
    /// One connection of its own, so that load cannot delay news of a revocation.
    pub(super) watch_pool: Pool,
    pub(super) changes: Arc<Changes>,
    behind_pooler: bool,
    /// Statements that set the time limits for one transaction.
    limits: String,
    /// A tenant's writers queue here, not in the pool, where they would crowd out other tenants.
    writers: TenantLimiter,
    pub(super) scans: Scans,
}

pub struct Transaction {
    client: Mutex<Option<Arc<Object>>>,
    /// PostgreSQL turns the COMMIT of a failed transaction into a silent rollback.
    broken: AtomicBool,
    unhurried: AtomicBool,
    behind_pooler: bool,
    changes: Arc<Changes>,
    _turn: Option<Turn<TenantId>>,
}

pub(super) fn failed(error: tokio_postgres::Error) -> Error {
    // The server's DETAIL can quote a row, so only its message is kept.
    match error.as_db_error() {
        // XX is the database's own failure, which is also how it reports a full quota or file.
        Some(db) if ["08", "25", "40", "53", "55", "57", "58", "XX"].contains(&&db.code().code()[..2]) => {
            unavailable(db.message())
        }
        Some(db) => Error::internal(format!("database: {}", db.message())),
        None => match std::error::Error::source(&error) {
            Some(cause) => unavailable(format!("{error}: {cause}")),
            None => unavailable(error),
        },
    }
}

pub(super) async fn checkout(pool: &Pool) -> Result<Object> {
    pool.get().await.map_err(|error| match error {
        deadpool_postgres::PoolError::Backend(cause) => {
            unavailable(failed(cause).message.trim_start_matches("database: "))
        }
        other => unavailable(other),
    })
}

/// An id as an SQL literal. Text that the server cannot have made names no tenant.
fn literal(tenant: &TenantId) -> &str {
    let plain = tenant.as_str().bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'-');
    if plain { tenant.as_str() } else { "-" }
}

fn show(view: &View) -> String {
    match view {
        View::Tenant(tenant) => format!("SET LOCAL partywall.tenant = '{}'", literal(tenant)),
        View::Across => "SET LOCAL partywall.across = 'on'".to_owned(),
    }
}

fn lock(tenant: &TenantId) -> String {
    format!("SELECT pg_advisory_xact_lock(hashtextextended('{}', 0))", literal(tenant))
}

impl Postgres {
    pub async fn open(url: &str, setting: &str, changes: Arc<Changes>) -> Result<Self> {
        let named = |error: Error| error.code.with_message(format!("{setting}: {}", error.message));
        let Pools { requests: pool, watch: watch_pool, behind_pooler } =
            postgres_connect::pools(url).await.map_err(named)?;
        postgres_connect::check_role(&checkout(&pool).await.map_err(named)?).await.map_err(named)?;
        // A direct connection got its limits when it was opened.
        let limits = TIME_LIMITS.iter().filter(|_| behind_pooler);
        let limits = limits.map(|(name, value)| format!("; SET LOCAL {name} = '{value}'")).collect();
        Ok(Self {
            pool,
            watch_pool,
            changes,
            behind_pooler,
            limits,
            writers: TenantLimiter::default(),
            scans: Scans::default(),
        })
    }

    pub fn status(&self) -> PoolStatus {
        let deadpool_postgres::Status { size, available, waiting, .. } = self.pool.status();
        PoolStatus { open: size, idle: available, waiting, behind_pooler: self.behind_pooler }
    }

    pub async fn read(&self, view: &View, statement: &Statement<'_>, each: Visit<'_>) -> Result<u64> {
        let client = checkout(&self.pool).await?;
        let read = async {
            let prepared = prepare(&client, statement, self.behind_pooler).await?;
            let begin = format!("BEGIN READ ONLY; {}{}", show(view), self.limits);
            // All three are queued on the first poll, so cancelling cannot leave the transaction open.
            let (begun, result, ended) = join3(
                client.batch_execute(&begin),
                query(&client, &prepared, statement, each),
                client.batch_execute("COMMIT"),
            )
            .await;
            begun.and(ended).map_err(failed)?;
            result
        };
        let answer = in_time(read).await;
        answer.unwrap_or_else(|| {
            drop(Object::take(client));
            Err(silent())
        })
    }

    pub async fn begin(&self, view: &View) -> Result<Transaction> {
        let mut sql = format!(
            "BEGIN ISOLATION LEVEL READ COMMITTED; {}{};
             SELECT set_config('synchronous_commit', 'on', true) WHERE current_setting('synchronous_commit') = 'off'",
            show(view),
            self.limits
        );
        let mut turn = None;
        if let View::Tenant(tenant) = view {
            let queued = self.writers.turn(tenant.clone(), MAX_WAITING_WRITES).await;
            turn =
                Some(queued.ok_or_else(|| Error::rate_limited("Too many writes are waiting; slow down", 1))?);
            sql = format!("{sql}; {}", lock(tenant));
        }
        self.start(&sql, turn).await
    }

    pub async fn snapshot(&self, view: &View) -> Result<Transaction> {
        let sql = format!("BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY; {}; SELECT 1", show(view));
        let transaction = self.start(&sql, None).await?;
        transaction.lift_time_limits().await.map(|()| transaction)
    }

    async fn start(&self, sql: &str, turn: Option<Turn<TenantId>>) -> Result<Transaction> {
        let transaction = Transaction {
            client: Mutex::new(Some(Arc::new(checkout(&self.pool).await?))),
            broken: false.into(),
            unhurried: false.into(),
            behind_pooler: self.behind_pooler,
            changes: self.changes.clone(),
            _turn: turn,
        };
        transaction.batch(sql).await.map(|()| transaction)
    }
}

impl Transaction {
    fn client(&self) -> Result<Arc<Object>> {
        self.client.lock().clone().ok_or_else(finished)
    }

    async fn attempt<T>(&self, work: impl Future<Output = Result<T>>) -> Result<T> {
        let result = if self.unhurried.load(SeqCst) {
            work.await
        } else {
            in_time(work).await.unwrap_or_else(|| Err(silent()))
        };
        self.broken.fetch_or(result.is_err(), SeqCst);
        result
    }

    pub async fn run(&self, statement: &Statement<'_>, each: Visit<'_>) -> Result<u64> {
        let client = self.client()?;
        self.attempt(async {
            query(&client, &prepare(&client, statement, self.behind_pooler).await?, statement, each).await
        })
        .await
    }

    pub async fn batch(&self, sql: &str) -> Result<()> {
        let client = self.client()?;
        self.attempt(async { client.batch_execute(sql).await.map_err(failed) }).await
    }

    pub async fn lift_time_limits(&self) -> Result<()> {
        self.batch(&TIME_LIMITS.map(|(name, _)| format!("SET LOCAL {name} = 0")).join("; ")).await?;
        self.unhurried.store(true, SeqCst);
        Ok(())
    }

    /// Only one transaction at a time may hold several tenants, so none can deadlock.
    pub async fn lock_further(&self, tenant: &TenantId) -> Result<()> {
        self.batch(&format!("SELECT pg_advisory_xact_lock(7079, 1); {}", lock(tenant))).await
    }

    pub async fn commit(&self, changed_slots: Vec<usize>) -> Result<()> {
        if self.broken.load(SeqCst) {
            return Err(Error::internal("a transaction was committed after one of its statements failed"));
        }
        let client = self.client.lock().take().ok_or_else(finished)?;
        let changes = self.changes.clone();
        // In a task of its own: the caches must hear of the commit even if the caller hangs up.
        let commit = tokio::spawn(async move {
            let sql = super::postgres_watch::commit_announcing(&changed_slots);
            let answer = in_time(async { client.batch_execute(&sql).await.map_err(failed) }).await;
            let result = answer.unwrap_or_else(|| Err(silent()));
            changes.raise(changed_slots);
            if result.is_err() {
                roll_back(client).await;
            }
            result
        });
        commit.await.map_err(unavailable)?
    }
}

impl Drop for Transaction {
    fn drop(&mut self) {
        if let (Some(client), Ok(runtime)) =
            (self.client.get_mut().take(), tokio::runtime::Handle::try_current())
        {
            runtime.spawn(roll_back(client));
        }
    }
}

async fn roll_back(client: Arc<Object>) {
    let answer = tokio::time::timeout(TIME_TO_ROLL_BACK, client.batch_execute("ROLLBACK")).await;
    if !matches!(answer, Ok(Ok(())))
        && let Some(client) = Arc::into_inner(client)
    {
        drop(Object::take(client));
    }
}

/// The server enforces its own time limits. This one is for a server that has stopped answering.
async fn in_time<T>(work: impl Future<Output = Result<T>>) -> Option<Result<T>> {
    tokio::time::timeout(TIME_TO_ANSWER, work).await.ok()
}

fn silent() -> Error {
    unavailable("no answer in time")
}

enum Prepared {
    Named(tokio_postgres::Statement),
    /// Behind a pooler the next transaction may get another session, where a name would be unknown
    /// or, worse, stand for another node's statement.
    Unnamed(String),
}

async fn prepare(client: &Object, statement: &Statement<'_>, behind_pooler: bool) -> Result<Prepared> {
    let sql = statement.sql.replace('?', "$").replace("instr(", "strpos(");
    if behind_pooler {
        return Ok(Prepared::Unnamed(sql));
    }
    let types: Vec<Type> = statement.params().map(Param::postgres_type).collect();
    client.prepare_typed_cached(&sql, &types).await.map(Prepared::Named).map_err(failed)
}

async fn query(
    client: &Object,
    prepared: &Prepared,
    statement: &Statement<'_>,
    each: Visit<'_>,
) -> Result<u64> {
    let params: Vec<&Param<'_>> = statement.params().collect();
    let rows = match prepared {
        Prepared::Named(named) => client.query_raw(named, params).await,
        Prepared::Unnamed(sql) => {
            let typed: Vec<_> = params.into_iter().map(|param| (param, param.postgres_type())).collect();
            client.query_typed_raw(sql, typed).await
        }
    };
    let mut rows = std::pin::pin!(rows.map_err(failed)?);
    while let Some(row) = rows.try_next().await.map_err(failed)? {
        each(&mut Row::new(&row))?;
    }
    Ok(rows.rows_affected().unwrap_or(0))
}
