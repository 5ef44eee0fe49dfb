//! What is counted of requests. Labels name routes and never tenants, so their number is fixed and
//! they tell nothing of any customer.

use std::{sync::LazyLock, time::Duration};

use prometheus_client::{
    metrics::{counter::Counter, family::Family, gauge::Gauge, histogram::Histogram},
    registry::Registry,
};

const BUCKETS: [f64; 10] = [0.001, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 1.0, 5.0, 30.0];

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

impl Metrics {
    pub fn add_to(&self, registry: &mut Registry) {
        registry.register("http_requests", "Requests that were answered", self.requests.clone());
        registry.register(
            "http_request_duration_seconds",
            "Time until the reply began",
            self.durations.clone(),
        );
        registry.register("http_connections", "Open connections", self.connections.clone());
    }
}
