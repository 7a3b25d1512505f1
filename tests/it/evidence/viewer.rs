use understudy::{audit, store::sql};

use crate::support::{Person, Reply, TestApp};

async fn turn_receipts_on(agent: &Person, ticket: &str) {
    let fields = [
        ("app", "shop"),
        ("customer", "alice"),
        ("action", "receipts.enable"),
        ("ticket", ticket),
        ("reason", "Download was off."),
    ];
    agent.call("request_action", &fields).await.ok();
}

#[track_caller]
fn in_order(page: &Reply, phrases: &[&str]) {
    let mut rest = page.text.as_str();
    for phrase in phrases {
        let missing = || panic!("wanted {phrase:?} next in {}", page.text);
        rest = rest.split_once(phrase).unwrap_or_else(missing).1;
    }
}

#[tokio::test]
async fn a_timeline_gives_the_five_answers_and_then_all_that_happened() {
    let app = TestApp::start().await;
    let agent = app.agent().await;
    let session = app.session(&agent, "alice", &["addresses.edit"]).await;
    session.get("/addresses/").await.is(200);
    session.get("/orders/").await.is(403);
    session.get("/password/").await.is(403);
    session
        .submit("/addresses/7/", &[("line1", "1 Secret Street")])
        .await
        .is(200);
    session.exit().await;
    turn_receipts_on(&agent, "18422").await;
    turn_receipts_on(&agent, "another ticket").await;

    let path = format!("/audit/sessions/{}", session.id);
    let page = app.auditor().await.get(&path).await;
    #[rustfmt::skip]
    in_order(page.is(200).lacks("Secret Street"), &[
        "Who", "Sample agent", "approved by Sample supervisor",
        "To whom", "Alice Example (alice)",
        "Why", "Ticket 18422", "(billing): The invoice is missing.",
        "How far", "Correct an address (addresses.edit)", "15 minutes granted", "the agent exited",
        "1 page view, 2 refused, nothing revealed",
        "What changed", "POST /addresses/7/", "(HTTP 200). Fields sent: line1.",
        "Turn receipt download on", "made outside the session by Sample agent",
        "Timeline", "Sample agent asked for 15 minutes", "Sample supervisor approved 15 minutes",
        "started the session", "Saw GET /addresses/",
        "Tried GET /orders/", "Refused", "It needs See orders",
        "Tried GET /password/", "Forbidden in every session: Change the password",
        "Sent a change to POST /addresses/7/", "The session ended because the agent exited",
        "ran “Turn receipt download on”", "Outside the session",
    ]);
    assert_eq!(
        page.text.matches("ran “").count(),
        1,
        "only this ticket's action"
    );
    assert_eq!(app.last_event("audit.read").await["object"], path);
}

#[tokio::test]
async fn the_list_shows_each_sessions_end_and_filters_in_its_address() {
    let app = TestApp::start().await;
    let (agent, auditor) = (app.agent().await, app.auditor().await);
    auditor.get("/audit").await.is(200).has("No sessions yet");
    let first = app.session(&agent, "alice", &["orders.view"]).await;
    first.exit().await;
    app.pass_minutes(1);
    let second = app.session(&agent, "bob", &["addresses.view"]).await;
    in_order(
        &auditor.get("/audit").await,
        &[&second.id, ">Live<", &first.id, "Exit"],
    );

    for query in [
        "customer=alice",
        "customer=Alice+Ex",
        "scope=orders.view&agent=agent@staff.example.test&app=shop&ticket=18422",
        "from=2030-01-15&to=2030-01-15T10:00:30Z",
    ] {
        let page = auditor.get(&format!("/audit?{query}")).await;
        page.is(200).has(&first.id).lacks(&second.id);
    }
    auditor
        .get("/audit?from=2030-01-16")
        .await
        .has("No sessions match");
}

#[tokio::test]
async fn a_bad_filter_is_named_and_the_form_keeps_it() {
    let app = TestApp::start().await;
    let auditor = app.auditor().await;
    for (query, cause) in [
        ("from=yesterday", "The from filter must be a date"),
        ("to=2030-02-30", "The to filter must be a date"),
        ("from=2030-02-01&to=2030-01-01", "after the to date"),
        ("outcome=maybe", "allowed, refused or failed"),
        ("sensitive=very", "true or false"),
        ("agent=nobody", "No staff member has"),
        ("colour=red", "There is no filter"),
        ("ticket=1&ticket=2", "given twice"),
        ("object=///", "1 to 8 words"),
        ("customer=example", "Several customers match"),
        ("before=soon", "whole number"),
        ("ticket=%07", "control character"),
    ] {
        let page = auditor.get(&format!("/audit/events?{query}")).await;
        page.is(400).has(cause).has("role=\"search\"");
    }
    auditor
        .get("/audit/events?from=yesterday")
        .await
        .has("value=\"yesterday\"");
    for (query, cause) in [
        ("app=shoop", "The policy has no app"),
        ("kind=acess", "No kind of event is called"),
        ("customer=zed", "No customer has"),
        ("before=-9223372036854775808", "No events"),
        ("before=9223372036854775807", "signed in"),
    ] {
        auditor
            .get(&format!("/audit/events?{query}"))
            .await
            .is(200)
            .has(cause);
    }
    auditor.get("/audit?kind=access").await.is(400);
    auditor.get("/audit/ticket").await.is(400);
    auditor.get("/audit/events/seven").await.is(404);
    auditor
        .get("/audit/export?format=xml")
        .await
        .is(400)
        .has("jsonl or csv");
}

#[tokio::test]
async fn reading_is_recorded_without_the_name_that_was_searched_for() {
    let app = TestApp::start().await;
    let auditor = app.auditor().await;
    for (typed, recorded) in [("Alice+Example", Some("alice")), ("Zed+Unknown", None)] {
        auditor
            .get(&format!("/audit/events?customer={typed}"))
            .await
            .is(200);
        let read = app.last_event("audit.read").await;
        assert_eq!(read["actor"], auditor.staff.id);
        assert_eq!(read["filter"], serde_json::json!({ "customer": recorded }));
    }
}

#[tokio::test]
async fn a_ticket_and_a_customer_join_everything_and_page_views_fold() {
    let app = TestApp::start().await;
    let (agent, auditor) = (app.agent().await, app.auditor().await);
    let session = app.session(&agent, "alice", &["orders.view"]).await;
    for path in [
        "/orders/",
        "/static/a.css",
        "/orders/1/",
        "/orders/2/",
        "/password/",
    ] {
        session.get(path).await;
    }
    session.exit().await;
    let asked = agent.ask(&[("scopes[0]", "addresses.view")]).await;
    app.supervisor().await.deny(&asked.id()).await.ok();
    let glass = [
        ("app", "shop"),
        ("customer", "alice"),
        ("action", "owner.change"),
        ("inputs[email]", "new@example.test"),
        ("ticket", "18422"),
        ("reason", "The owner left."),
        ("password", crate::support::PASSWORD),
    ];
    agent.call("request_action", &glass).await.ok();
    agent
        .ask(&[
            ("customer", "bob"),
            ("ticket", "99"),
            ("reason", "Unrelated."),
        ])
        .await
        .ok();

    for path in [
        "/audit/ticket?id=18422",
        "/audit/customer?app=shop&id=alice",
    ] {
        #[rustfmt::skip]
        in_order(auditor.get(path).await.is(200).lacks("Unrelated"), &[
            "Change the owner", "Break-glass", "denied the request", "Not needed for this ticket.",
            "event sensitive", "Tried GET /password/",
            "<details", "3 page views and 1 asset", "</details>", "started the session",
        ]);
    }
}

#[tokio::test]
async fn typed_text_stays_text_and_an_unknown_kind_is_still_told() {
    let app = TestApp::start().await;
    let (agent, auditor) = (app.agent().await, app.auditor().await);
    let typed = "<img src=x>請求書 {actor}";
    let asked = agent.ask(&[("ticket", typed), ("reason", typed)]).await;
    let session = agent.enter(&asked.id()).await;
    let seq = app.last_event("request.created").await["seq"].clone();
    for path in [
        "/audit".to_owned(),
        "/audit/events".to_owned(),
        format!("/audit/events/{seq}"),
        format!("/audit/sessions/{}", session.id),
        format!("/audit/sessions/{}/sheet", session.id),
        understudy::console::audit::ticket_path(typed),
    ] {
        let page = auditor.get(&path).await;
        page.is(200)
            .has("&lt;img src=x&gt;請求書 {actor}")
            .lacks("<img");
    }
    let novel = audit::Event::new("robot.woke_up").by(&agent.staff.id);
    app.u.log.record(novel).await.unwrap();
    auditor
        .get("/audit/events")
        .await
        .has("Robot woke up, by Sample agent");
}

#[tokio::test]
async fn the_sheet_has_every_event_with_its_hash_and_the_checkpoint() {
    let app = TestApp::start().await;
    let session = app
        .session(&app.agent().await, "alice", &["orders.view"])
        .await;
    for _ in 0..4 {
        session.get("/orders/").await.is(200);
    }
    app.chores().await;
    let path = format!("/audit/sessions/{}/sheet", session.id);
    let sheet = app.auditor().await.get(&path).await;
    let hashes = sql("SELECT hash FROM events WHERE request = $1").bind(&session.request);
    let hashes: Vec<(String,)> = hashes.all(app.u.db()).await.unwrap();
    assert!(hashes.len() >= 7);
    for (hash,) in hashes {
        sheet.has(&hash);
    }
    let checkpoint = audit::latest_checkpoint(&app.u).unwrap().unwrap();
    sheet
        .lacks("<details")
        .has(&checkpoint.signature)
        .has("by Sample auditor");
}

#[tokio::test]
async fn a_long_session_keeps_what_matters_and_says_what_it_leaves_out() {
    let app = TestApp::start().await;
    let session = app
        .session(&app.agent().await, "alice", &["orders.view"])
        .await;
    session.get("/orders/").await.is(200);
    let seq = app.last_event("access").await["seq"].as_i64().unwrap();
    let view = audit::record(app.u.db(), seq).await.unwrap().unwrap();
    super::record_all(&app, vec![view.entry.event; 1100]).await;
    session.get("/password/").await.is(403);
    session.exit().await;
    app.chores().await;
    let page = app
        .auditor()
        .await
        .get(&format!("/audit/sessions/{}", session.id))
        .await;
    in_order(
        &page,
        &[
            "At least",
            "1 refused",
            "This session is long",
            "Tried GET /password/",
            "exited",
        ],
    );
}

#[tokio::test]
async fn the_database_refuses_to_update_or_delete_events() {
    let app = TestApp::start().await;
    let before = app.events("").await;
    let wholesale = match app.u.store.is_postgres() {
        true => "TRUNCATE events",
        false => "INSERT OR REPLACE INTO events SELECT * FROM events",
    };
    for statement in [
        "UPDATE events SET actor = 'someone' WHERE seq = 1",
        "DELETE FROM events WHERE seq = 1",
        "DELETE FROM events",
        wholesale,
    ] {
        let refusal = sql(statement).run(app.u.db()).await.unwrap_err();
        assert!(
            refusal.to_string().contains("append-only"),
            "{statement}: {refusal}"
        );
    }
    assert_eq!(app.events("").await, before);
}
