//! Erasing a customer, and archiving old events.

use understudy::{
    audit::{self, Event},
    store::sql,
};

use super::{history, record_all, seq_of, tamper};
use crate::support::{PASSWORD, TestApp};

const DAY: i64 = 24 * 60;

async fn archive(app: &TestApp, name: &str) -> Option<(i64, i64)> {
    let file = app.folder.path().join(name);
    let archived = audit::archive(&app.u, &file, None, &|_, _| {})
        .await
        .unwrap();
    assert_eq!(file.exists(), archived.is_some());
    archived.map(|archived| (archived.first, archived.last))
}

#[tokio::test]
async fn erasing_removes_name_and_email_and_the_log_still_tells_the_story() {
    let app = TestApp::start().await;
    let (past, agent) = (history(&app).await, app.agent().await);
    let glass = [
        ("app", "shop"),
        ("customer", "alice"),
        ("action", "owner.change"),
        ("inputs[email]", "alice.new@example.test"),
        ("ticket", "18422"),
        ("reason", "A new address."),
        ("password", PASSWORD),
    ];
    agent.call("request_action", &glass).await.ok();
    let live = app.session(&agent, "alice", &["orders.view"]).await;
    let erase = ["customers", "erase", "alice", "--app", "shop"];
    app.command(&erase, "").await.ok();

    live.get("/orders/").await.is(403);
    agent.ask(&[]).await.is(404);
    let left: i64 = sql(
        "SELECT (SELECT COUNT(*) FROM customers WHERE id = 'alice' AND name || email || mailbox <> '') \
         + (SELECT COUNT(*) FROM customer_terms WHERE customer = 'alice') \
         + (SELECT COUNT(*) FROM admin_actions WHERE inputs LIKE '%@%') \
         + (SELECT COUNT(*) FROM events WHERE body LIKE '%Alice Ex%' OR body LIKE '%@example%')",
    )
    .value(app.u.db())
    .await
    .unwrap();
    assert_eq!(left, 0);
    let auditor = app.auditor().await;
    let page = auditor.get(&format!("/audit/sessions/{}", past.id)).await;
    page.has("Erased customer (alice)").lacks("Alice Example");
    auditor.get("/audit?customer=alice").await.has(&past.id);
    assert_eq!(app.last_event("customer.erased").await["customer"], "alice");
    app.command(&["audit", "verify"], "").await.ok();
    app.command(&erase, "").await.fails_with("already erased");
}

#[tokio::test]
async fn the_default_keeps_everything() {
    let app = TestApp::start().await;
    history(&app).await;
    app.pass_minutes(4000 * DAY);
    app.chores().await;
    app.command(&["audit", "archive", "old.jsonl"], "")
        .await
        .fails_with("keeps everything");
    assert_eq!(audit::verify(&app.u).await.unwrap().after, 0);
}

#[tokio::test]
async fn old_events_move_to_a_file_that_verifies_and_the_rest_still_does() {
    let mut app = TestApp::shop_with("[audit]\nkeep_days = 30").await;
    let old = history(&app).await;
    record_all(&app, vec![Event::new("filler"); 1200]).await;
    app.chores().await;
    let last_old = seq_of(&app, "").await;
    app.pass_minutes(30 * DAY);
    let recent = history(&app).await;
    assert_eq!(archive(&app, "first.jsonl").await, None);
    app.pass_minutes(1);
    assert_eq!(archive(&app, "first.jsonl").await, Some((1, last_old)));

    assert_eq!(app.events("").await[0]["seq"], last_old + 1);
    assert_eq!(app.last_event("audit.archived").await["through"], last_old);
    assert_eq!(audit::verify(&app.u).await.unwrap().after, last_old);
    let auditor = app.auditor().await;
    auditor.get("/audit").await.has(&recent.id).lacks(&old.id);
    auditor
        .get(&format!("/audit/sessions/{}", old.id))
        .await
        .is(404)
        .has("archived");
    assert!(sql("DELETE FROM events").run(app.u.db()).await.is_err());
    app.command(&["audit", "archive", "first.jsonl"], "")
        .await
        .fails_with("exists already");
    app.command(&["audit", "archive", "no/such.jsonl"], "")
        .await
        .fails_with("Nothing was dropped");

    app.pass_minutes(31 * DAY);
    let (first, last) = archive(&app, "second.jsonl").await.unwrap();
    assert_eq!(first, last_old + 1);
    let rest = app.command(&["audit", "export"], "").await.ok();
    std::fs::write(app.folder.path().join("rest.jsonl"), rest).unwrap();
    for (file, from) in [
        ("first.jsonl", 1),
        ("second.jsonl", first),
        ("rest.jsonl", last + 1),
    ] {
        let said = app
            .command(&["audit", "verify", "--file", file], "")
            .await
            .ok();
        assert!(said.contains(&format!(", {from} to ")), "{said}");
    }

    tamper(
        &mut app,
        &[&format!("DELETE FROM events WHERE seq = {}", last + 1)],
    )
    .await;
    let problem = audit::verify(&app.u).await.unwrap_err().message;
    assert_eq!(problem, format!("Event {} was removed.", last + 1));
}

#[tokio::test]
async fn archiving_splits_no_session_and_drops_nothing_unstreamed_or_damaged() {
    let mut app = TestApp::shop_with("[audit]\nkeep_days = 1").await;
    let agent = app.agent().await;
    let before = seq_of(&app, "").await;
    app.pass_minutes(1);
    let session = app.session(&agent, "alice", &["orders.view"]).await;
    app.pass_minutes(10);
    session.exit().await;
    app.pass_minutes(DAY - 5);
    let file = app.folder.path().join("streamed.jsonl");
    let streamed = audit::archive(&app.u, &file, Some(1), &|_, _| {}).await;
    assert_eq!(streamed.unwrap().unwrap().last, 1);
    assert_eq!(archive(&app, "a.jsonl").await, Some((2, before)));

    app.pass_minutes(2 * DAY);
    tamper(
        &mut app,
        &["UPDATE events SET actor = 'other' WHERE kind = 'session.started'"],
    )
    .await;
    let (file, kept) = (app.folder.path().join("b.jsonl"), app.events("").await);
    assert!(
        audit::archive(&app.u, &file, None, &|_, _| {})
            .await
            .is_err()
    );
    assert_eq!((file.exists(), app.events("").await), (false, kept));
}

#[tokio::test]
async fn an_erased_customer_is_not_left_in_the_sqlite_files() {
    let folder = tempfile::tempdir().unwrap();
    let run = async |arguments: &[&str]| {
        crate::support::understudy(folder.path(), None, arguments, "")
            .await
            .ok()
    };
    let rows: String = (0..300)
        .map(|n| format!("c{n},Sample Q{n}Q,q{n}q@example.test\n"))
        .collect();
    std::fs::write(
        folder.path().join("all.csv"),
        format!("id,name,email\n{rows}"),
    )
    .unwrap();
    run(&["init"]).await;
    run(&["customers", "import", "all.csv", "--app", "myapp"]).await;
    run(&["customers", "erase", "c7", "--app", "myapp"]).await;
    let files = ["understudy.db", "understudy.db-wal"]
        .map(|name| std::fs::read(folder.path().join(name)).unwrap_or_default());
    let stored = String::from_utf8_lossy(&files.concat()).to_lowercase();
    assert!(stored.contains("q8q") && !stored.contains("q7q"));
}
