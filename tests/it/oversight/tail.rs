//! Each event counts once, whoever reads it and whenever.

use std::time::Duration;

use understudy::{audit::Event, oversight, store::sql};

use super::*;
use crate::notices::second_instance;

#[tokio::test]
async fn instances_that_race_and_restart_raise_one_alert_and_count_once() {
    let mut app = shop("").await;
    let agent = app.agent().await;
    let session = app.session(&agent, "alice", &["orders.view"]).await;
    forbidden(&session, 2).await;
    quiet(&app).await;
    app.restart(|policy| policy).await;

    let other = second_instance(&app).await;
    let race = async || {
        let ticks = [&app.u, &other, &app.u, &other].map(oversight::tick);
        futures::future::try_join_all(ticks).await.unwrap();
    };
    session.get("/orders/").await.is(200);
    race().await;
    forbidden(&session, 1).await;
    end(&agent, &session).await;
    race().await;
    other.store.close().await;
    app.restart(|policy| policy).await;
    only(&app, "forbidden_attempts").await;
    let queue = app.auditor().await.get("/reviews").await;
    queue.has("3 forbidden attempts").has("1 request in");
}

#[tokio::test]
async fn a_backlog_wider_than_one_step_is_read_whole() {
    let app = shop("").await;
    let agent = app.agent().await;
    let session = app.session(&agent, "alice", &["orders.view"]).await;
    let mut view = Event::new("access").scope("orders.view");
    view.session = Some(session.id.clone());
    let mut tx = app.u.begin().await.unwrap();
    for _ in 0..20_500 {
        tx.record(view.clone());
    }
    tx.commit().await.unwrap();
    forbidden(&session, 3).await;
    end(&agent, &session).await;
    only(&app, "forbidden_attempts").await;
    let queue = app.auditor().await.get("/reviews").await;
    queue.has("20500 requests");
}

#[tokio::test]
async fn with_nothing_to_read_it_does_not_wait_for_the_logs_head() {
    let app = shop("").await;
    look(&app, &app.agent().await, "alice").await;
    oversight::tick(&app.u).await.unwrap();
    let held = app.u.begin().await.unwrap();
    let idle = tokio::time::timeout(Duration::from_secs(60), oversight::tick(&app.u));
    idle.await.unwrap().unwrap();
    drop(held);
}

/// What someone with write access to the database can do.
async fn tamper(app: &mut TestApp, statements: &[&'static str]) {
    app.expect_broken_log();
    let unguard: &[_] = if app.u.store.is_postgres() {
        &["ALTER TABLE events DISABLE TRIGGER USER"]
    } else {
        &[
            "DROP TRIGGER events_refuse_update",
            "DROP TRIGGER events_refuse_delete",
        ]
    };
    for statement in unguard.iter().chain(statements) {
        sql(statement).run(app.u.db()).await.unwrap();
    }
}

#[tokio::test]
async fn a_log_cut_behind_the_cursor_raises_an_alert_and_is_still_watched() {
    let mut app = shop("").await;
    let agent = app.agent().await;
    let session = app.session(&agent, "alice", &["orders.view"]).await;
    for _ in 0..6 {
        session.get("/orders/").await.is(200);
    }
    oversight::tick(&app.u).await.unwrap();
    let cut = [
        "DELETE FROM events WHERE seq > (SELECT seq - 6 FROM log_head)",
        "UPDATE log_head SET seq = seq - 6, \
         hash = (SELECT hash FROM events ORDER BY seq DESC LIMIT 1)",
    ];
    tamper(&mut app, &cut).await;
    only(&app, "verification_failed").await;
    forbidden(&session, 3).await;
    assert_eq!(
        rules(&app).await,
        ["verification_failed", "forbidden_attempts"]
    );
}

#[tokio::test]
async fn an_unreadable_event_does_not_stop_the_alerts() {
    let mut app = shop("").await;
    let session = app
        .session(&app.agent().await, "alice", &["orders.view"])
        .await;
    forbidden(&session, 3).await;
    tamper(
        &mut app,
        &["UPDATE events SET body = '{}' WHERE kind = 'session.entered'"],
    )
    .await;
    oversight::tick(&app.u).await.unwrap();
    let open: i64 = sql("SELECT COUNT(*) FROM alerts")
        .value(app.u.db())
        .await
        .unwrap();
    assert_eq!(open, 1);
}
