//! The Prometheus endpoint, which is served only on an address of its own.

use axum::{Router, http::StatusCode, response::Response, routing::get};
use partywall_ops::{Partywall, operator::vitals::vitals};
use prometheus_client::{
    encoding::text::encode,
    metrics::{
        family::Family,
        gauge::{ConstGauge, Gauge},
    },
    registry::Registry,
};

use crate::http::{metrics::METRICS, response};

const MEDIA_TYPE: &str = "application/openmetrics-text; version=1.0.0; charset=utf-8";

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
    METRICS.add_to(&mut registry);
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
