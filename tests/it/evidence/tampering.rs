//! What someone with write access to the database can do, and what verification then says.

use understudy::audit::{self, Damage, Event, Fault, Finding};

use super::{history, rechain, record_all, seq_of, tamper};
use crate::support::TestApp;

async fn fault(app: &TestApp) -> Fault {
    match audit::examine(&app.u, None, &|_, _| {}).await {
        Err(Finding::Damaged(fault)) => fault,
        other => panic!("wanted damage, not {other:?}"),
    }
}

const OTHER_REASON: &str = "UPDATE events SET body = REPLACE(body, 'invoice', 'receipt')";

#[tokio::test]
async fn each_way_of_altering_events_is_named_at_its_first_event() {
    let copy = "INSERT INTO events SELECT $SEQ, time, kind, outcome, actor, customer, app, request, \
                session, ticket, scope, object, sensitive, body, hash FROM events WHERE seq = 3";
    let (inside, outside) = (copy.replace("$SEQ", "4"), copy.replace("$SEQ", "900"));
    #[rustfmt::skip]
    let cases: &[(&[&str], Damage, i64)] = &[
        (&["UPDATE events SET body = REPLACE(body, 'allowed', 'refused') WHERE seq >= 4"], Damage::Edited, 4),
        (&["UPDATE events SET body = 'gone' WHERE seq = 4"], Damage::Edited, 4),
        (&["DELETE FROM events WHERE seq = 4"], Damage::Removed, 4),
        (&["DELETE FROM events WHERE seq < 3"], Damage::Removed, 1),
        (&["UPDATE events SET seq = -seq WHERE seq IN (4, 5)", "UPDATE events SET seq = 9 + seq WHERE seq < 0"],
            Damage::Reordered, 4),
        (&["UPDATE events SET seq = -seq WHERE seq > 3", "UPDATE events SET seq = 1 - seq WHERE seq < 0", &inside],
            Damage::Inserted, 3),
        (&[&outside], Damage::Inserted, 900),
        (&["DELETE FROM events WHERE seq > 6"], Damage::CutOff, 7),
        (&["DELETE FROM events WHERE seq > 6", "DELETE FROM checkpoints",
            "UPDATE log_head SET seq = 6, hash = (SELECT hash FROM events WHERE seq = 6)"], Damage::CutOff, 7),
        (&["INSERT INTO archives SELECT seq, hash, time, 'forged' FROM events WHERE seq = 4",
            "DELETE FROM events WHERE seq <= 4"], Damage::Forged, 4),
    ];
    for (statements, damage, seq) in cases {
        let mut app = TestApp::start().await;
        history(&app).await;
        tamper(&mut app, statements).await;
        let fault = fault(&app).await;
        assert_eq!(
            (fault.damage, fault.first_bad),
            (*damage, Some(*seq)),
            "{statements:?}"
        );
        assert!(
            fault
                .problem
                .to_lowercase()
                .contains(&format!("event {seq}")),
            "{fault:?}"
        );
    }
}

#[tokio::test]
async fn a_rechained_log_is_caught_between_two_checkpoints_even_without_their_table() {
    let mut app = TestApp::start().await;
    let sound = audit::sign_head(&app.u).await.unwrap().through;
    history(&app).await;
    tamper(&mut app, &[OTHER_REASON]).await;
    rechain(&app).await;
    for statement in [
        "UPDATE checkpoints SET time = time",
        "DELETE FROM checkpoints",
    ] {
        tamper(&mut app, &[statement]).await;
        let fault = fault(&app).await;
        assert_eq!(
            (fault.damage, fault.first_bad),
            (Damage::Rechained, Some(sound + 1))
        );
    }
    assert!(
        audit::sign_head(&app.u).await.is_err(),
        "a forgery gets no signature"
    );
}

#[tokio::test]
async fn every_column_beside_the_body_is_covered() {
    let mut app = TestApp::start().await;
    history(&app).await;
    let seq = seq_of(&app, "access").await;
    let texts = [
        "object", "ticket", "session", "request", "app", "customer", "actor", "outcome", "kind",
    ];
    let mut changes = vec![("sensitive", "FALSE")];
    changes.extend(texts.map(|column| (column, "'other'")));
    changes.insert(2, ("scope", "'other'"));
    changes.push(("time", "1"));
    // In reverse order of checking, so that each is the first that differs.
    for (column, value) in changes {
        tamper(
            &mut app,
            &[&format!(
                "UPDATE events SET {column} = {value} WHERE seq = {seq}"
            )],
        )
        .await;
        let wanted = format!("Event {seq} was edited: its {column} column");
        assert!(fault(&app).await.problem.starts_with(&wanted), "{column}");
    }
}

#[tokio::test]
async fn an_altered_row_changes_no_timeline_and_fails_verification() {
    let forged = "INSERT INTO sessions (id, request, agent, login, app, customer, area, scopes, mode, \
        ticket, reason, drill, started_at, deadline, seen_at) SELECT 'forged', \
        (SELECT id FROM requests WHERE customer = 'bob'), agent, login, app, 'bob', area, scopes, \
        mode, ticket, reason, drill, started_at, deadline, seen_at FROM sessions";
    for (statement, problem) in [
        (
            "UPDATE sessions SET customer = 'bob'",
            "of sessions has an altered customer",
        ),
        ("UPDATE sessions SET approver = NULL", "altered approver"),
        ("UPDATE sessions SET drill = TRUE", "altered drill"),
        (
            "UPDATE sessions SET end_cause = 'deadline'",
            "altered end_cause",
        ),
        (
            "UPDATE sessions SET request = (SELECT id FROM requests WHERE customer = 'bob')",
            "altered request",
        ),
        (
            "UPDATE requests SET reason = 'Other.'",
            "of requests has an altered reason",
        ),
        (forged, "Session forged was inserted"),
    ] {
        let mut app = TestApp::start().await;
        let session = history(&app).await;
        app.agent().await.ask(&[("customer", "bob")]).await.ok();
        let (auditor, path) = (
            app.auditor().await,
            format!("/audit/sessions/{}", session.id),
        );
        let main = |page: String| page.split_once("<main").unwrap().1.to_owned();
        let told = main(auditor.get(&path).await.text);
        tamper(&mut app, &[statement]).await;
        assert_eq!(main(auditor.get(&path).await.text), told, "{statement}");
        let fault = fault(&app).await;
        assert!(fault.problem.contains(problem), "{statement}: {fault:?}");
    }
}

#[tokio::test]
async fn the_viewer_marks_an_edited_event_before_any_verification() {
    let mut app = TestApp::start().await;
    let session = history(&app).await;
    tamper(&mut app, &[OTHER_REASON]).await;
    let auditor = app.auditor().await;
    auditor.get("/audit").await.has("Altered in the database");
    let page = auditor
        .get(&format!("/audit/sessions/{}", session.id))
        .await;
    page.has("Do not rely on this page");
}

#[tokio::test]
async fn hiding_an_event_from_the_search_index_is_caught_and_reindexing_mends_it() {
    let mut app = TestApp::start().await;
    history(&app).await;
    record_all(&app, vec![Event::new("filler"); 520]).await;
    app.chores().await;
    let first = seq_of(&app, "request.created").await;
    for (statement, seq) in [
        (
            "DELETE FROM event_terms WHERE term = 'customer:alice'",
            first,
        ),
        ("UPDATE event_days SET first_seq = 5", 1),
        ("UPDATE event_index SET blocks = 7", 513),
    ] {
        tamper(&mut app, &[statement]).await;
        let fault = fault(&app).await;
        assert!(
            fault.problem.starts_with(&format!("Event {seq} is hidden")),
            "{fault:?}"
        );
        app.command(&["audit", "reindex"], "").await.ok();
        audit::verify(&app.u).await.unwrap();
    }
}

#[tokio::test]
async fn putting_another_name_behind_a_staff_id_fails_verification() {
    let mut app = TestApp::start().await;
    history(&app).await;
    let rename = "UPDATE staff SET name = 'Someone else' WHERE name = 'Sample agent'";
    tamper(&mut app, &[rename]).await;
    assert!(fault(&app).await.problem.contains("altered name or email"));
}

#[tokio::test]
async fn making_the_log_unreadable_fails_verification_rather_than_silencing_it() {
    let mut app = TestApp::start().await;
    history(&app).await;
    if !app.u.store.is_postgres() {
        tamper(&mut app, &["UPDATE events SET time = 'soon' WHERE seq = 4"]).await;
        assert_eq!(fault(&app).await.first_bad, Some(4));
    }
    tamper(&mut app, &["DROP TABLE event_days"]).await;
    audit::tick(&app.u).await.unwrap();
    let event = app.last_event("audit.verified").await;
    assert_eq!(
        [&event["outcome"], &event["fault"]],
        ["failed", "unverifiable"]
    );
}

#[tokio::test]
async fn removing_staff_or_rewriting_alerts_and_reviews_fails_verification() {
    for (statement, problem) in [
        (
            "UPDATE staff SET id = 'other' WHERE id NOT IN (SELECT staff FROM logins)",
            "was removed",
        ),
        ("DELETE FROM alerts", "of alerts was removed"),
        ("UPDATE alerts SET closed = TRUE", "An alert was closed"),
        (
            "DELETE FROM summaries WHERE stage = 'waiting'",
            "of summaries was removed",
        ),
        (
            "UPDATE summaries SET stage = 'fine' WHERE stage = 'flagged'",
            "has an altered stage",
        ),
        (
            "UPDATE summaries SET stage = 'fine' WHERE stage = 'waiting'",
            "A review was made",
        ),
    ] {
        let mut app = TestApp::start().await;
        let (agent, auditor) = (app.agent().await, app.auditor().await);
        let role = [understudy::people::Role::Admin];
        understudy::people::staff::add(&app.u, "new@example.test", "New", &role, None)
            .await
            .unwrap();
        app.session(&agent, "bob", &["orders.view"])
            .await
            .exit()
            .await;
        let session = app.session(&agent, "alice", &["orders.view"]).await;
        for _ in 0..3 {
            session.get("/password/").await.is(403);
        }
        session.exit().await;
        app.chores().await;
        auditor
            .get("/audit/ticket?id=18422")
            .await
            .has("An alert was raised about Sample agent");
        let flag = [
            ("id", session.id.as_str()),
            ("verdict", "flagged"),
            ("note", "Why the password?"),
        ];
        auditor.call("record_review", &flag).await.ok();
        app.chores().await;
        audit::verify(&app.u).await.unwrap();

        tamper(&mut app, &[statement]).await;
        let fault = fault(&app).await;
        assert!(fault.problem.contains(problem), "{statement}: {fault:?}");
    }
}

#[tokio::test]
async fn no_export_of_a_log_known_to_be_damaged_passes_as_sound() {
    let mut app = TestApp::start().await;
    history(&app).await;
    let sound = app.command(&["audit", "export"], "").await.ok();
    assert!(
        sound
            .lines()
            .next()
            .unwrap()
            .contains("Sample agent <agent@staff.example.test>")
    );

    tamper(&mut app, &[OTHER_REASON]).await;
    for format in ["csv", "jsonl"] {
        app.command(&["audit", "export", "--format", format], "")
            .await
            .fails_with("was edited");
    }
    app.command(&["audit", "verify"], "")
        .await
        .fails_with("was edited");
    let extract = app
        .command(&["audit", "export", "--where", "ticket=none"], "")
        .await;
    extract.fails_with("not signed");
    assert!(!extract.out.contains("\"checkpoint\""));
}
