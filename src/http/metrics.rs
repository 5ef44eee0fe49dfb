//! Prometheus metrics, served only on an address of their own. Labels name routes and never tenants,
//! so their number is fixed and they tell nothing of any customer.

use std::{
    collections::BTreeMap,
    sync::{
        Arc, Mutex, PoisonError,
        atomic::{AtomicU64, Ordering::Relaxed},
    },
    time::Duration,
};

use axum::{Router, http::StatusCode, routing::get};
use partywall_ops::{Partywall, operator::vitals};

use super::response;

const BUCKETS: [f64; 10] = [0.001, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 1.0, 5.0, 30.0];

static ROUTES: Mutex<Vec<Arc<RouteMetrics>>> = Mutex::new(Vec::new());
pub static CONNECTIONS: AtomicU64 = AtomicU64::new(0);

pub struct RouteMetrics {
    labels: String,
    counts: Mutex<Counts>,
}

#[derive(Clone, Default)]
struct Counts {
    by_status: BTreeMap<u16, u64>,
    within: [u64; BUCKETS.len()],
    seconds: f64,
}

impl RouteMetrics {
    /// `route` is the pattern from the route table, never what a client sent.
    pub fn register(method: &str, route: &str) -> Arc<Self> {
        let labels = format!("method=\"{method}\",route=\"{route}\"");
        let metrics = Arc::new(Self { labels, counts: Mutex::default() });
        ROUTES.lock().unwrap_or_else(PoisonError::into_inner).push(metrics.clone());
        metrics
    }

    pub fn observe(&self, status: u16, took: Duration) {
        let seconds = took.as_secs_f64();
        let mut counts = self.counts.lock().unwrap_or_else(PoisonError::into_inner);
        *counts.by_status.entry(status).or_default() += 1;
        counts.seconds += seconds;
        counts
            .within
            .iter_mut()
            .zip(BUCKETS)
            .for_each(|(count, bound)| *count += u64::from(seconds <= bound));
    }
}

pub fn router(pw: Partywall) -> Router {
    let serve = async move || response(StatusCode::OK, "text/plain; version=0.0.4", render(&pw).await);
    Router::new().route("/metrics", get(move || async move { serve().await }))
}

/// Each sample is what follows the metric's name on its line.
fn family(name: &str, kind: &str, help: &str, samples: impl IntoIterator<Item = String>) -> String {
    let lines: String = samples.into_iter().map(|sample| format!("partywall_{name}{sample}\n")).collect();
    format!("# HELP partywall_{name} {help}\n# TYPE partywall_{name} {kind}\n{lines}")
}

fn gauge(name: &str, help: &str, value: impl std::fmt::Display) -> String {
    family(name, "gauge", help, [format!(" {value}")])
}

async fn render(pw: &Partywall) -> String {
    let (vitals, up) = (vitals::vitals(pw), pw.ready().await.is_ok());
    let (mut requests, mut durations) = (Vec::new(), Vec::new());
    for route in ROUTES.lock().unwrap_or_else(PoisonError::into_inner).iter() {
        let (labels, counts) =
            (&route.labels, route.counts.lock().unwrap_or_else(PoisonError::into_inner).clone());
        let total @ 1.. = counts.by_status.values().sum::<u64>() else { continue };
        requests.extend(
            counts.by_status.iter().map(|(status, n)| format!("{{{labels},status=\"{status}\"}} {n}")),
        );
        durations.extend(
            BUCKETS.iter().zip(counts.within).map(|(le, n)| format!("_bucket{{{labels},le=\"{le}\"}} {n}")),
        );
        durations.extend([
            format!("_bucket{{{labels},le=\"+Inf\"}} {total}"),
            format!("_sum{{{labels}}} {}", counts.seconds),
            format!("_count{{{labels}}} {total}"),
        ]);
    }
    let version = format!("{{version=\"{}\"}} 1", env!("CARGO_PKG_VERSION"));
    let mut families = vec![
        family("build_info", "gauge", "The running version.", [version]),
        family("http_requests_total", "counter", "Requests that were answered.", requests),
        family("http_request_duration_seconds", "histogram", "Time until the reply began.", durations),
        gauge("http_connections", "Open connections.", CONNECTIONS.load(Relaxed)),
        gauge("database_up", "Whether the database answers.", u8::from(up)),
        gauge(
            "caches_trusted",
            "Whether this node has heard of other nodes' changes lately.",
            u8::from(vitals.caches_trusted),
        ),
    ];
    if let Some(pool) = vitals.pool {
        families.extend([
            gauge("database_connections", "Open connections to PostgreSQL.", pool.open),
            gauge("database_connections_idle", "Those of them that are free.", pool.idle),
            gauge("database_waiting", "Requests that wait for a connection.", pool.waiting),
        ]);
    }
    families.concat()
}
