//! Prometheus metrics, for an address of their own. No label holds a person, a ticket or a path.

use std::time::Duration;

use axum::{
    Router,
    extract::State,
    http::{StatusCode, header},
    response::{IntoResponse, Response},
    routing::get,
};
use prometheus_client::{
    encoding::{EncodeLabelSet, text::encode},
    metrics::{
        counter::Counter,
        family::Family,
        gauge::ConstGauge,
        histogram::{Histogram, exponential_buckets},
    },
    registry::{Registry, Unit},
};

use super::reload::Current;
use crate::store::sql;

const OPEN_METRICS: &str = "application/openmetrics-text; version=1.0.0; charset=utf-8";

/// The name, meaning and query of each figure that is read from the database when asked for.
const GAUGES: &[(&str, &str, &str)] = &[
    (
        "audit_events",
        "Events ever appended to the log",
        "SELECT seq FROM log_head",
    ),
    (
        "live_sessions",
        "Sessions in progress",
        "SELECT COUNT(*) FROM sessions WHERE ended_at IS NULL",
    ),
    (
        "pending_requests",
        "Requests awaiting an answer",
        "SELECT COUNT(*) FROM requests WHERE status = 'pending'",
    ),
    (
        "undelivered_notices",
        "Messages in the outbox",
        "SELECT COUNT(*) FROM outbox",
    ),
    (
        "open_alerts",
        "Alerts that nobody has closed",
        "SELECT COUNT(*) FROM alerts WHERE closed = FALSE",
    ),
];

#[derive(Clone, Debug, Hash, PartialEq, Eq, EncodeLabelSet)]
struct Answered {
    door: &'static str,
    status: u16,
}

#[derive(Clone, Debug, Hash, PartialEq, Eq, EncodeLabelSet)]
struct AtDoor {
    door: &'static str,
}

#[derive(Clone)]
pub(super) struct Metrics {
    answered: Family<Answered, Counter>,
    seconds: Family<AtDoor, Histogram, fn() -> Histogram>,
}

impl Metrics {
    pub(super) fn new() -> Self {
        Self {
            answered: Family::default(),
            seconds: Family::new_with_constructor(|| {
                Histogram::new(exponential_buckets(0.001, 4.0, 8))
            }),
        }
    }

    pub(super) fn note(&self, door: &'static str, status: StatusCode, took: Duration) {
        let status = status.as_u16();
        self.answered
            .get_or_create(&Answered { door, status })
            .inc();
        self.seconds
            .get_or_create(&AtDoor { door })
            .observe(took.as_secs_f64());
    }
}

pub(super) fn router(current: Current) -> Router {
    Router::new()
        .route("/metrics", get(scrape))
        .with_state(current)
}

async fn scrape(State(current): State<Current>) -> Response {
    let doors = current.doors();
    let (u, metrics) = (&doors.understudy, doors.metrics.clone());
    let mut registry = Registry::with_prefix("understudy");
    registry.register(
        "requests",
        "Requests answered by this instance",
        metrics.answered,
    );
    registry.register_with_unit(
        "response",
        "Time to the head of the answer",
        Unit::Seconds,
        metrics.seconds,
    );
    let ready = doors.health.can_write(&u.store).await;
    registry.register(
        "ready",
        "1 if the database takes writes",
        ConstGauge::new(i64::from(ready)),
    );
    for &(name, meaning, query) in GAUGES.iter().filter(|_| ready) {
        if let Ok(value) = sql(query).value::<i64>(u.db()).await {
            registry.register(name, meaning, ConstGauge::new(value));
        }
    }
    let mut text = String::new();
    match encode(&mut text, &registry) {
        Ok(()) => ([(header::CONTENT_TYPE, OPEN_METRICS)], text).into_response(),
        Err(_) => StatusCode::INTERNAL_SERVER_ERROR.into_response(),
    }
}
