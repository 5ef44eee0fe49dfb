//! Embedded SQLite: one writer with group commit, and readers that run on the calling thread.
//!
//! A transaction is a savepoint inside the writer's open batch. Whoever opens a batch also queues a
//! committer behind everyone already waiting for the writer, so those who arrived during the last
//! sync to disk share the next one. Nobody is acknowledged before that sync.

use std::{
    path::{Path, PathBuf},
    sync::Arc,
    time::Duration,
};

use parking_lot::Mutex;
use partywall_model::{Error, Result};
use rusqlite::{
    Connection, ErrorCode,
    config::DbConfig,
    types::{Assign, ValueRef},
};
use tokio::sync::{Mutex as Queue, OwnedMutexGuard, oneshot};

use super::{Statement, Visit, finished, scans::Scans, unavailable};
use crate::{
    Changes, Param, Row,
    value::{Cell, Cells},
};

/// How long to wait for another process, such as a command beside the server.
const BUSY_TIMEOUT: Duration = Duration::from_secs(5);

pub struct Sqlite {
    path: PathBuf,
    readers: Mutex<Vec<Connection>>,
    writer: Arc<Queue<Writer>>,
    pub(super) scans: Scans,
}

struct Writer {
    connection: Connection,
    changes: Arc<Changes>,
    waiting: Vec<oneshot::Sender<Result<()>>>,
    changed_slots: Vec<usize>,
}

pub struct Transaction(Mutex<Option<OwnedMutexGuard<Writer>>>);

/// A connection of its own, with a read transaction open.
pub struct Snapshot(Mutex<Connection>);

impl Snapshot {
    pub fn run(&self, statement: &Statement<'_>, each: Visit<'_>) -> Result<u64> {
        run(&self.0.lock(), statement, each)
    }
}

fn failed(error: rusqlite::Error) -> Error {
    use ErrorCode::*;
    match error.sqlite_error_code() {
        Some(DiskFull | SystemIoFailure | DatabaseBusy | CannotOpen | OutOfMemory) => unavailable(error),
        _ => Error::internal(format!("database: {error}")),
    }
}

fn connect(path: &Path, pragmas: &str) -> Result<Connection> {
    let connection = Connection::open(path).map_err(failed)?;
    connection.busy_timeout(BUSY_TIMEOUT).map_err(failed)?;
    connection.set_prepared_statement_cache_capacity(200);
    // Otherwise a statement with `LIMIT ?` is compiled anew each time that its parameters are set.
    connection.set_db_config(DbConfig::SQLITE_DBCONFIG_ENABLE_QPSG, true).map_err(failed)?;
    connection.execute_batch(pragmas).map_err(failed)?;
    Ok(connection)
}

impl Sqlite {
    pub fn open(path: &Path, changes: Arc<Changes>) -> Result<Self> {
        // With a long log, a page that many commits change is copied to the database once.
        let connection = connect(
            path,
            "PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; PRAGMA fullfsync = ON;
             PRAGMA foreign_keys = ON; PRAGMA secure_delete = ON;
             PRAGMA temp_store = MEMORY; PRAGMA journal_size_limit = 67108864;
             PRAGMA wal_autocheckpoint = 8000",
        )?;
        let writer = Writer { connection, changes, waiting: Vec::new(), changed_slots: Vec::new() };
        Ok(Self {
            path: path.to_owned(),
            readers: Mutex::default(),
            writer: Arc::new(Queue::new(writer)),
            scans: Scans::default(),
        })
    }

    pub fn read(&self, statement: &Statement<'_>, each: Visit<'_>) -> Result<u64> {
        let idle = self.readers.lock().pop();
        let connection = idle.map_or_else(|| connect(&self.path, "PRAGMA query_only = ON"), Ok)?;
        let result = run(&connection, statement, each);
        self.readers.lock().push(connection);
        result
    }

    pub fn snapshot(&self) -> Result<Snapshot> {
        let connection = connect(&self.path, "PRAGMA query_only = ON; BEGIN")?;
        // The moment is fixed by the first read.
        connection.query_row("SELECT count(*) FROM sqlite_schema", [], |_| Ok(())).map_err(failed)?;
        Ok(Snapshot(Mutex::new(connection)))
    }

    pub async fn scrub(&self) -> Result<()> {
        let mut writer = self.writer.clone().lock_owned().await;
        let scrub = move || {
            if !writer.connection.is_autocommit() {
                writer.commit_batch();
            }
            // Writers wait meanwhile, so a long export is not waited for.
            writer.connection.busy_timeout(BUSY_TIMEOUT / 20).map_err(failed)?;
            let result = writer.connection.query_row("PRAGMA wal_checkpoint(TRUNCATE)", [], |_| Ok(()));
            writer.connection.busy_timeout(BUSY_TIMEOUT).and(result).map_err(failed)
        };
        tokio::task::spawn_blocking(scrub).await.map_err(Error::internal)?
    }

    pub async fn begin(&self) -> Result<Transaction> {
        let mut writer = self.writer.clone().lock_owned().await;
        if writer.connection.is_autocommit() {
            // Anyone still waiting was in a batch that SQLite rolled back, as on a full disk.
            writer.acknowledge(&Err(unavailable("the batch was rolled back")));
            writer.control("BEGIN IMMEDIATE")?;
            let queue = self.writer.clone();
            tokio::spawn(async move {
                let mut writer = queue.lock_owned().await;
                tokio::task::spawn_blocking(move || writer.commit_batch());
            });
        }
        writer.control("SAVEPOINT operation")?;
        Ok(Transaction(Mutex::new(Some(writer))))
    }
}

impl Writer {
    fn control(&self, sql: &str) -> Result<()> {
        self.connection
            .prepare_cached(sql)
            .and_then(|mut statement| statement.raw_execute())
            .map_err(failed)?;
        Ok(())
    }

    fn commit_batch(&mut self) {
        let result = self.control("COMMIT");
        if result.is_err() {
            self.control("ROLLBACK").ok();
        }
        self.acknowledge(&result);
    }

    fn acknowledge(&mut self, result: &Result<()>) {
        self.changes.raise(self.changed_slots.drain(..));
        for waiter in self.waiting.drain(..) {
            waiter.send(result.clone()).ok();
        }
    }
}

impl Transaction {
    fn with<T>(&self, work: impl FnOnce(&Connection) -> Result<T>) -> Result<T> {
        match self.0.lock().as_ref() {
            Some(writer) if writer.connection.is_autocommit() => {
                Err(unavailable("the batch was rolled back"))
            }
            Some(writer) => work(&writer.connection),
            None => Err(finished()),
        }
    }

    pub fn run(&self, statement: &Statement<'_>, each: Visit<'_>) -> Result<u64> {
        self.with(|connection| run(connection, statement, each))
    }

    pub fn batch(&self, sql: &str) -> Result<()> {
        self.with(|connection| connection.execute_batch(sql).map_err(failed))
    }

    pub async fn commit(&self, changed_slots: Vec<usize>) -> Result<()> {
        let (waiter, acknowledged) = oneshot::channel();
        {
            let mut held = self.0.lock();
            held.as_ref().ok_or_else(finished)?.control("RELEASE operation")?;
            let mut writer = held.take().ok_or_else(finished)?;
            writer.waiting.push(waiter);
            writer.changed_slots.extend(changed_slots);
        }
        acknowledged.await.map_err(unavailable)?
    }
}

impl Drop for Transaction {
    fn drop(&mut self) {
        let Some(writer) = self.0.get_mut().take() else { return };
        if writer.control("ROLLBACK TO operation").and_then(|()| writer.control("RELEASE operation")).is_err()
        {
            // Half an operation must not commit, so the whole batch goes.
            writer.control("ROLLBACK").ok();
        }
    }
}

fn run(connection: &Connection, statement: &Statement<'_>, each: Visit<'_>) -> Result<u64> {
    let mut work = || {
        let mut prepared = connection.prepare_cached(statement.sql).map_err(failed)?;
        let count = prepared.parameter_count();
        if count != statement.params().count() {
            return Err(Error::internal(format!("wrong number of parameters for: {}", statement.sql)));
        }
        for (index, param) in statement.params().enumerate() {
            prepared.raw_bind_parameter(index + 1, param).map_err(failed)?;
        }
        let mut rows = prepared.raw_query();
        while let Some(row) = rows.next().map_err(failed)? {
            each(&mut Row::new(row))?;
        }
        Ok(connection.changes())
    };
    if statement.slow { tokio::task::block_in_place(work) } else { work() }
}

impl rusqlite::ToSql for Param<'_> {
    fn to_sql(&self, assign: Assign) -> rusqlite::Result<()> {
        let value = match self {
            Param::Text(Some(text)) => ValueRef::Text(text.as_bytes()),
            Param::Int(Some(number)) => ValueRef::Integer(*number),
            Param::Blob(Some(bytes)) => ValueRef::Blob(bytes),
            Param::Text(None) | Param::Int(None) | Param::Blob(None) => ValueRef::Null,
        };
        value.to_sql(assign)
    }
}

impl Cells for rusqlite::Row<'_> {
    fn cell(&self, index: usize) -> Result<Cell<'_>> {
        Ok(match self.get_ref(index).map_err(failed)? {
            ValueRef::Null => Cell::Null,
            ValueRef::Integer(number) => Cell::Int(number),
            ValueRef::Text(bytes) => Cell::Text(std::str::from_utf8(bytes).map_err(Error::internal)?),
            ValueRef::Blob(bytes) => Cell::Blob(bytes),
            ValueRef::Real(_) => return Err(Error::internal("a column holds a fraction")),
        })
    }
}
