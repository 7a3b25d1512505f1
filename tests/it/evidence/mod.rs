//! The audit log as evidence.

mod checkpoints;
mod export;
mod retention;
mod search;
mod tampering;
mod viewer;

use understudy::{
    audit::Event,
    people::Role::{self, Auditor, Security},
    secret,
    store::sql,
};

use crate::support::{Session, TestApp};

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

/// One whole session of alice's, approved, with a view and a refusal, and then signed.
async fn history(app: &TestApp) -> Session {
    let agent = app.agent().await;
    let session = app.session(&agent, "alice", &["addresses.view"]).await;
    session.get("/addresses/").await.is(200);
    session.get("/password/").await.is(403);
    session.exit().await;
    understudy::audit::sign_head(&app.u).await.unwrap();
    session
}

async fn seq_of(app: &TestApp, kind: &str) -> i64 {
    app.last_event(kind).await["seq"].as_i64().unwrap()
}

/// Takes away the triggers, as the owner of this test's database can, and runs `statements`.
async fn tamper(app: &mut TestApp, statements: &[&str]) {
    app.expect_broken_log();
    let unlock: &[&str] = match app.u.store.is_postgres() {
        true => &["ALTER TABLE events DISABLE TRIGGER USER"],
        false => &[
            "DROP TRIGGER IF EXISTS events_refuse_update",
            "DROP TRIGGER IF EXISTS events_refuse_delete",
        ],
    };
    for statement in unlock.iter().chain(statements) {
        sql(statement.to_string().leak())
            .run(app.u.db())
            .await
            .unwrap();
    }
}

/// Mends every link and the head after an edit, as someone who has read the format would.
async fn rechain(app: &TestApp) {
    let rows = sql("SELECT seq, body FROM events ORDER BY seq");
    let mut hash = "0".repeat(64);
    for (seq, body) in rows.all::<(i64, String)>(app.u.db()).await.unwrap() {
        let body = relink(&body, &hash);
        hash = secret::digest(&body);
        let update = sql("UPDATE events SET body = $1, hash = $2 WHERE seq = $3");
        update
            .bind(body)
            .bind(&hash)
            .bind(seq)
            .run(app.u.db())
            .await
            .unwrap();
    }
    sql("UPDATE log_head SET hash = $1")
        .bind(hash)
        .run(app.u.db())
        .await
        .unwrap();
}

/// The body of an event or of its line, with another `prev`.
fn relink(event: &str, prev: &str) -> String {
    let (before, _) = event.rsplit_once("\"prev\":").unwrap();
    format!("{before}\"prev\":\"{prev}\"}}")
}
