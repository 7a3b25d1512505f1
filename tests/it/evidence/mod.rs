//! The audit log as evidence.

mod viewer;

use understudy::{
    audit::Event,
    people::Role::{self, Auditor, Security},
};

use crate::support::TestApp;

const READERS: &[Role] = &[Auditor, Security];

pub const ENDPOINTS: &[(&str, &[Role])] = &[("verify_log", READERS)];

pub const PAGES: &[(&str, &[Role])] = &[
    ("/audit", READERS),
    ("/audit/sessions/unknown", READERS),
    ("/audit/sessions/unknown/sheet", READERS),
    ("/audit/events", READERS),
    ("/audit/events/1", READERS),
    ("/audit/ticket?id=18422", READERS),
    ("/audit/customer?app=shop&id=alice", READERS),
    ("/audit/export?format=csv", READERS),
    ("/audit/integrity", READERS),
];

/// Appends many events in one commit.
async fn record_all(app: &TestApp, events: Vec<Event>) {
    let mut tx = app.u.begin().await.unwrap();
    for event in events {
        tx.record(event);
    }
    tx.commit().await.unwrap();
}
