//! Prometheus metrics, served only on an address of their own. Labels name routes and never tenants,
//! so their number is fixed and they tell nothing of any customer.

use std::{sync::LazyLock, time::Duration};

use axum::{Router, http::StatusCode, response::Response, routing::get};
use partywall_ops::{Partywall, operator::vitals::vitals};
use prometheus_client::{
    encoding::text::encode,
    metrics::{
        counter::Counter,
        family::Family,
        gauge::{ConstGauge, Gauge},
        histogram::Histogram,
    },
    registry::Registry,
};

use super::response;

const BUCKETS: [f64; 10] = [0.001, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 1.0, 5.0, 30.0];
const MEDIA_TYPE: &str = "application/openmetrics-text; version=1.0.0; charset=utf-8";

pub static METRICS: LazyLock<Metrics> = LazyLock::new(|| Metrics {
    requests: Family::default(),
    durations: Family::new_with_constructor(|| Histogram::new(BUCKETS)),
    connections: Gauge::default(),
});

pub struct Metrics {
    requests: Family<Answered, Counter>,
    durations: Family<RouteMetrics, Histogram>,
    pub connections: Gauge,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, prometheus_client::encoding::EncodeLabelSet)]
pub struct RouteMetrics {
    method: &'static str,
    route: &'static str,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash, prometheus_client::encoding::EncodeLabelSet)]
struct Answered {
    method: &'static str,
    route: &'static str,
    status: u16,
}

impl RouteMetrics {
    /// `route` is the pattern from the route table, never what a client sent. It lives as long as the server.
    pub fn new(method: &str, route: &str) -> Self {
        Self { method: method.to_owned().leak(), route: route.to_owned().leak() }
    }

    pub fn observe(self, status: u16, took: Duration) {
        METRICS.requests.get_or_create(&Answered { method: self.method, route: self.route, status }).inc();
        METRICS.durations.get_or_create(&self).observe(took.as_secs_f64());
    }
}

pub fn router(pw: Partywall) -> Router {
    Router::new().route("/metrics", get(move || scrape(pw)))
}

async fn scrape(pw: Partywall) -> Result<Response, StatusCode> {
    let mut text = String::new();
    encode(&mut text, &registry(&pw).await).map_err(|_| StatusCode::INTERNAL_SERVER_ERROR)?;
    Ok(response(StatusCode::OK, MEDIA_TYPE, text))
}

async fn registry(pw: &Partywall) -> Registry {
    let is_up = pw.ready().await.is_ok();
    let vitals = vitals(pw);
    let build = Family::<[(&str, &str); 1], Gauge>::default();
    build.get_or_create(&[("version", env!("CARGO_PKG_VERSION"))]).set(1);

    let mut registry = Registry::with_prefix("partywall");
    registry.register("build_info", "The running version", build);
    registry.register("http_requests", "Requests that were answered", METRICS.requests.clone());
    registry.register(
        "http_request_duration_seconds",
        "Time until the reply began",
        METRICS.durations.clone(),
    );
    registry.register("http_connections", "Open connections", METRICS.connections.clone());
    let mut gauge = |name, help, value: usize| registry.register(name, help, ConstGauge::new(value as u64));
    gauge("database_up", "Whether the database answers", is_up.into());
    gauge(
        "caches_trusted",
        "Whether this node has heard of other nodes' changes lately",
        vitals.caches_trusted.into(),
    );
    if let Some(pool) = vitals.pool {
        gauge("database_connections", "Open connections to PostgreSQL", pool.open);
        gauge("database_connections_idle", "Those of them that are free", pool.idle);
        gauge("database_waiting", "Requests that wait for a connection", pool.waiting);
    }
    registry
}
