//! PostgreSQL under forced row security.
//!
//! Every statement runs in a transaction that first says which tenant it is for. The setting is
//! local to that transaction, so a pooled connection carries nothing to its next user. A read sends
//! its three messages at once and costs one round trip.

use std::sync::{
    Arc,
    atomic::{AtomicBool, Ordering::SeqCst},
};

use bytes::BytesMut;
use deadpool_postgres::{Object, Pool};
use futures_util::{TryStreamExt, future::join3};
use parking_lot::Mutex;
use partywall_model::{Error, Result, ids::TenantId};
use tokio_postgres::types::{IsNull, ToSql, Type, to_sql_checked};

use super::{Statement, View, Visit, finished, postgres_connect, unavailable};
use crate::{
    Changes, Param, Row,
    locks::{KeyGuard, KeyedLocks},
    value::{Cell, Cells},
};

const MAX_WAITING_WRITES: usize = 1024;

pub struct Postgres {
    pool: Pool,
    /// One connection of its own, so that load cannot delay news of a revocation.
    pub(super) watch_pool: Pool,
    pub(super) changes: Arc<Changes>,
    /// A tenant's writers queue here, not in the pool, where they would crowd out other tenants.
    writers: KeyedLocks<TenantId>,
}

pub struct Transaction {
    client: Mutex<Option<Arc<Object>>>,
    /// PostgreSQL turns the COMMIT of a failed transaction into a silent rollback.
    broken: AtomicBool,
    changes: Arc<Changes>,
    _turn: Option<KeyGuard<TenantId>>,
}

pub(super) fn failed(error: tokio_postgres::Error) -> Error {
    // The server's DETAIL can quote a row, so only its message is kept.
    match error.as_db_error() {
        Some(db) if ["08", "25", "40", "53", "55", "57", "58"].contains(&&db.code().code()[..2]) => {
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
    pub async fn open(url: &str, changes: Arc<Changes>) -> Result<Self> {
        let (pool, watch_pool) = postgres_connect::pools(url)?;
        postgres_connect::check_role(&checkout(&pool).await?).await?;
        Ok(Self { pool, watch_pool, changes, writers: KeyedLocks::default() })
    }

    pub async fn read(&self, view: &View, statement: &Statement<'_>, each: Visit<'_>) -> Result<u64> {
        let client = checkout(&self.pool).await?;
        let prepared = prepare(&client, statement).await?;
        let begin = format!("BEGIN READ ONLY; {}", show(view));
        // All three are queued on the first poll, so cancelling cannot leave the transaction open.
        let (begun, result, ended) = join3(
            client.batch_execute(&begin),
            query(&client, &prepared, statement, each),
            client.batch_execute("COMMIT"),
        )
        .await;
        begun.and(ended).map_err(failed)?;
        result
    }

    pub async fn begin(&self, view: &View) -> Result<Transaction> {
        let mut sql = format!(
            "BEGIN ISOLATION LEVEL READ COMMITTED; {};
             SELECT set_config('synchronous_commit', 'on', true) WHERE current_setting('synchronous_commit') = 'off'",
            show(view)
        );
        let mut turn = None;
        if let View::Tenant(tenant) = view {
            let queued = self.writers.lock(tenant.clone(), MAX_WAITING_WRITES).await;
            turn =
                Some(queued.ok_or_else(|| Error::rate_limited("Too many writes are waiting; slow down", 1))?);
            sql = format!("{sql}; {}", lock(tenant));
        }
        let client = Mutex::new(Some(Arc::new(checkout(&self.pool).await?)));
        let transaction =
            Transaction { client, broken: false.into(), changes: self.changes.clone(), _turn: turn };
        transaction.batch(&sql).await?;
        Ok(transaction)
    }
}

impl Transaction {
    fn client(&self) -> Result<Arc<Object>> {
        self.client.lock().clone().ok_or_else(finished)
    }

    fn note<T>(&self, result: Result<T>) -> Result<T> {
        self.broken.fetch_or(result.is_err(), SeqCst);
        result
    }

    pub async fn run(&self, statement: &Statement<'_>, each: Visit<'_>) -> Result<u64> {
        let client = self.client()?;
        let prepared = self.note(prepare(&client, statement).await)?;
        self.note(query(&client, &prepared, statement, each).await)
    }

    pub async fn batch(&self, sql: &str) -> Result<()> {
        self.note(self.client()?.batch_execute(sql).await.map_err(failed))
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
            let result =
                client.batch_execute(&super::postgres_watch::commit_announcing(&changed_slots)).await;
            changes.raise(changed_slots);
            if result.is_err() {
                roll_back(client).await;
            }
            result.map_err(failed)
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
    if client.batch_execute("ROLLBACK").await.is_err()
        && let Some(client) = Arc::into_inner(client)
    {
        drop(Object::take(client));
    }
}

async fn prepare(client: &Object, statement: &Statement<'_>) -> Result<tokio_postgres::Statement> {
    let sql = statement.sql.replace('?', "$").replace("instr(", "strpos(");
    let types: Vec<Type> = statement.params().map(Param::postgres_type).collect();
    client.prepare_typed_cached(&sql, &types).await.map_err(failed)
}

async fn query(
    client: &Object,
    prepared: &tokio_postgres::Statement,
    statement: &Statement<'_>,
    each: Visit<'_>,
) -> Result<u64> {
    let params: Vec<&Param<'_>> = statement.params().collect();
    let mut rows = std::pin::pin!(client.query_raw(prepared, params).await.map_err(failed)?);
    while let Some(row) = rows.try_next().await.map_err(failed)? {
        each(&mut Row::new(&row))?;
    }
    Ok(rows.rows_affected().unwrap_or(0))
}

impl Param<'_> {
    fn postgres_type(&self) -> Type {
        match self {
            Param::Text(_) => Type::TEXT,
            Param::Int(_) => Type::INT8,
            Param::Blob(_) => Type::BYTEA,
        }
    }
}

impl ToSql for Param<'_> {
    fn to_sql(
        &self,
        kind: &Type,
        out: &mut BytesMut,
    ) -> Result<IsNull, Box<dyn std::error::Error + Sync + Send>> {
        match self {
            Param::Text(text) => text.as_deref().to_sql(kind, out),
            Param::Int(number) => number.to_sql(kind, out),
            Param::Blob(bytes) => bytes.as_deref().to_sql(kind, out),
        }
    }

    fn accepts(_: &Type) -> bool {
        true
    }

    to_sql_checked!();
}

impl Cells for tokio_postgres::Row {
    fn cell(&self, index: usize) -> Result<Cell<'_>> {
        let column = self.columns().get(index).ok_or_else(|| Error::internal("too few columns"))?;
        let cell = match *column.type_() {
            Type::INT8 => self.try_get::<_, Option<i64>>(index).map(|value| value.map(Cell::Int)),
            Type::INT4 => {
                self.try_get::<_, Option<i32>>(index).map(|value| value.map(|n| Cell::Int(n.into())))
            }
            Type::BOOL => {
                self.try_get::<_, Option<bool>>(index).map(|value| value.map(|b| Cell::Int(b.into())))
            }
            Type::BYTEA => self.try_get::<_, Option<&[u8]>>(index).map(|value| value.map(Cell::Blob)),
            _ => self.try_get::<_, Option<&str>>(index).map(|value| value.map(Cell::Text)),
        };
        Ok(cell.map_err(Error::internal)?.unwrap_or(Cell::Null))
    }
}
