//! The least that a list on PostgreSQL can cost: one pipelined query under row security, with no
//! check of the caller. `bare_postgres PORT URL` answers `GET /{tenant}` with 20 records.

use std::{error::Error, sync::Arc};

use axum::{Router, extract::Path, http::StatusCode, routing::get};
use futures_util::future::try_join3;
use tokio_postgres::{Client, NoTls, Statement};

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

const CONNECTIONS: usize = 16;
const LIST: &str = "SELECT id, tenant_id, data FROM records
    WHERE tenant_id = $1 AND collection = 'people' AND deleted_at IS NULL ORDER BY id LIMIT 20";

struct Pool {
    idle: std::sync::Mutex<Vec<(Client, Statement)>>,
    turns: tokio::sync::Semaphore,
}

async fn list(pool: &Pool, tenant: &str) -> Option<String> {
    let _turn = pool.turns.acquire().await.ok()?;
    let (client, statement) = pool.idle.lock().ok()?.pop()?;
    let begin = format!("BEGIN; SET LOCAL partywall.tenant = '{}'", tenant.replace('\'', ""));
    let replies = try_join3(
        client.batch_execute(&begin),
        client.query(&statement, &[&tenant]),
        client.batch_execute("COMMIT"),
    )
    .await;
    pool.idle.lock().ok()?.push((client, statement));
    let item = |row: &tokio_postgres::Row| {
        let [id, tenant, data]: [&str; 3] = [0, 1, 2].map(|column| row.get(column));
        format!(r#"{{"id":"{id}","tenantId":"{tenant}","data":{data}}}"#)
    };
    Some(format!(r#"{{"items":[{}]}}"#, replies.ok()?.1.iter().map(item).collect::<Vec<_>>().join(",")))
}

#[tokio::main]
async fn main() -> Result<(), Box<dyn Error>> {
    let [_, port, url] = &std::env::args().collect::<Vec<_>>()[..] else {
        return Err("usage: bare_postgres PORT URL".into());
    };
    let mut idle = Vec::new();
    for _ in 0..CONNECTIONS {
        let (client, connection) = tokio_postgres::connect(url, NoTls).await?;
        tokio::spawn(connection);
        let statement = client.prepare(LIST).await?;
        idle.push((client, statement));
    }
    let pool = Arc::new(Pool { idle: idle.into(), turns: tokio::sync::Semaphore::new(CONNECTIONS) });
    let handler = move |Path(tenant): Path<String>| async move {
        // In a task, so that a client that hangs up cannot take a connection with it.
        tokio::spawn(async move { list(&pool, &tenant).await })
            .await
            .ok()
            .flatten()
            .ok_or(StatusCode::INTERNAL_SERVER_ERROR)
    };
    let listener = tokio::net::TcpListener::bind(format!("127.0.0.1:{port}")).await?;
    Ok(axum::serve(listener, Router::new().route("/{tenant}", get(handler))).await?)
}
