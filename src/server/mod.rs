//! Accepts connections until it is told to stop, and then lets running requests finish.

pub mod connection;
pub mod data_dir;
mod metrics;
pub mod settings;

use std::{net::SocketAddr, sync::Arc, time::Duration};

use axum::Router;
use connection::Connection;
use hyper::{Request, body::Incoming, server::conn::http1, service::service_fn};
use hyper_util::{
    rt::{TokioIo, TokioTimer},
    server::graceful::GracefulShutdown,
};
use partywall_model::{Error, Result};
use partywall_ops::{Partywall, runtime::clock::Clock};
use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};
use tokio::{
    net::TcpListener,
    signal::unix::{SignalKind, signal},
    sync::Semaphore,
};
use tower::ServiceExt;

/// Also how long an idle connection is kept.
const TIME_FOR_HEADERS: Duration = Duration::from_secs(30);
const MAX_HEADER_BYTES: usize = 64 * 1024;
const TIME_TO_FINISH: Duration = Duration::from_secs(10);
const MAX_CONNECTIONS: u64 = 16_384;
/// Descriptors that clients may not take from the database and the policy workers.
const RESERVED_FILES: u64 = 512;

/// Resolves on SIGINT or SIGTERM. Both are caught from the moment that this is called.
pub fn stop_signal() -> Result<impl Future<Output = ()>> {
    // Caught and never awaited, so that a limit on file size fails a write and does not end the process.
    drop(signal(SignalKind::from_raw(rustix::process::Signal::XFSZ.as_raw())).map_err(Error::internal)?);
    let mut interrupt = signal(SignalKind::interrupt()).map_err(Error::internal)?;
    let mut terminate = signal(SignalKind::terminate()).map_err(Error::internal)?;
    Ok(async move {
        tokio::select! {
            _ = interrupt.recv() => {}
            _ = terminate.recv() => {}
        }
    })
}

/// Raises the limit on open files as far as is needed and allowed, and returns what it leaves for clients.
fn connection_limit() -> usize {
    let Rlimit { current, maximum } = getrlimit(Resource::Nofile);
    let current = current.unwrap_or(u64::MAX);
    let wanted = maximum.unwrap_or(u64::MAX).min(MAX_CONNECTIONS + RESERVED_FILES);
    let raised =
        current < wanted && setrlimit(Resource::Nofile, Rlimit { current: Some(wanted), maximum }).is_ok();
    let files = if raised { wanted } else { current };
    usize::try_from(files.saturating_sub(RESERVED_FILES).max(files / 2).min(MAX_CONNECTIONS)).unwrap_or(1024)
}

/// Returns once the address is taken, and serves until the process ends.
pub async fn serve_metrics(address: SocketAddr, pw: Partywall) -> Result<()> {
    let unusable =
        |cause| Error::invalid(format!("PARTYWALL_METRICS_LISTEN: cannot listen on {address}: {cause}"));
    let listener = TcpListener::bind(address).await.map_err(unusable)?;
    tracing::info!(metrics = %listener.local_addr().map_err(unusable)?, "serving metrics");
    let clock = pw.clock.clone();
    tokio::spawn(serve(listener, metrics::router(pw), clock, std::future::pending()));
    Ok(())
}

pub async fn serve(listener: TcpListener, router: Router, clock: Clock, stop: impl Future<Output = ()>) {
    // Without this, axum would build every route anew for each request.
    let router: Router = router.with_state(());
    let connections = GracefulShutdown::new();
    let mut stop = std::pin::pin!(stop);
    let mut http = http1::Builder::new();
    http.timer(TokioTimer::new()).header_read_timeout(TIME_FOR_HEADERS).max_buf_size(MAX_HEADER_BYTES);
    let places = Arc::new(Semaphore::new(connection_limit()));
    loop {
        // At the limit, new clients wait in the kernel's queue.
        let next = async { (places.clone().acquire_owned().await, listener.accept().await) };
        let (place, accepted) = tokio::select! {
            next = next => next,
            () = &mut stop => break,
        };
        let (socket, peer) = match accepted {
            Ok(connection) => connection,
            Err(error) => {
                tracing::warn!(%error, "a connection was not accepted");
                tokio::time::sleep(Duration::from_millis(100)).await;
                continue;
            }
        };
        let Ok(place) = place else { break };
        let socket = Connection::new(socket, place, clock.clone());
        let router = router.clone();
        let service = service_fn(move |mut request: Request<Incoming>| {
            request.extensions_mut().insert(peer);
            router.clone().oneshot(request)
        });
        tokio::spawn(connections.watch(http.serve_connection(TokioIo::new(socket), service)));
    }
    drop(listener);
    tracing::info!("stopping");
    if tokio::time::timeout(TIME_TO_FINISH, connections.shutdown()).await.is_err() {
        tracing::warn!("some requests did not finish in time");
    }
}
