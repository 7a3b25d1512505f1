use understudy::people::Role;

use crate::support::TestApp;

#[tokio::test]
async fn starts_are_limited_by_the_hour_across_a_restart() {
    let mut app = TestApp::shop_with("[limits]\nstarts_per_hour = 2").await;
    let agent = app.agent().await;
    for _ in 0..2 {
        app.session(&agent, "alice", &["orders.view"])
            .await
            .exit()
            .await;
        app.pass_minutes(10);
    }
    app.restart(|text| text).await;
    let refused = agent.start(&agent.ask(&[]).await.id()).await;
    refused
        .is(429)
        .has("2 sessions an hour")
        .has("Try again in 40 minutes, at 2030-01-15 11:00 UTC");
    app.session(
        &app.person("other", &[Role::Agent]).await,
        "bob",
        &["orders.view"],
    )
    .await;
    app.pass_minutes(40);
    app.session(&app.agent().await, "alice", &["orders.view"])
        .await;
}

#[tokio::test]
async fn sensitive_actions_are_limited_while_reading_goes_on() {
    let mut app = TestApp::shop_with("[limits]\nsensitive_per_hour = 2").await;
    let session = app
        .session(&app.agent().await, "alice", &["addresses.edit"])
        .await;
    for _ in 0..2 {
        session
            .submit("/addresses/1/", &[("line1", "1 Sample Street")])
            .await
            .is(200);
    }
    app.restart(|text| text).await;
    let refused = session.submit("/addresses/1/", &[]).await;
    refused
        .is(429)
        .has("2 sensitive actions an hour")
        .has("Try again in 60 minutes")
        .lacks("served");
    session.get("/addresses/").await.is(200);
}

#[tokio::test]
async fn requests_are_limited_by_the_minute_assets_aside() {
    let mut app = TestApp::shop_with("[limits]\nrequests_per_minute = 3").await;
    let session = app
        .session(&app.agent().await, "alice", &["orders.view"])
        .await;
    for _ in 0..3 {
        session.get("/static/app.css").await.is(200);
        session.get("/orders/").await.is(200);
    }
    app.pass_seconds(20);
    app.restart(|text| text).await;
    session
        .get("/orders/")
        .await
        .is(429)
        .has("Try again in 40 seconds");
    session.get("/static/app.css").await.is(200);
    app.pass_seconds(40);
    session.get("/orders/").await.is(200);
}

#[tokio::test]
async fn exports_need_their_scope_and_are_capped() {
    let app = TestApp::shop_with("[limits]\nexports_per_session = 2").await;
    let agent = app.agent().await;
    let viewing = app.session(&agent, "alice", &["orders.view"]).await;
    viewing
        .get("/orders/export")
        .await
        .is(403)
        .has("Export orders");
    viewing.exit().await;

    let exporting = app.session(&agent, "alice", &["orders.export"]).await;
    for _ in 0..2 {
        exporting.get("/orders/").await.is(200);
        exporting.get("/orders/export").await.is(200);
    }
    exporting
        .get("/orders/export")
        .await
        .is(429)
        .has("had its 2 exports");
    app.pass_minutes(5);
    exporting.get("/orders/").await.is(403);
}

#[tokio::test]
async fn forbidden_attempts_and_denials_lead_to_a_cooldown_and_other_refusals_do_not() {
    let mut app = TestApp::shop_with("[limits]\nfailures_before_cooldown = 3").await;
    let (agent, supervisor) = (app.agent().await, app.supervisor().await);
    supervisor
        .deny(&agent.ask(&[("scopes[0]", "addresses.view")]).await.id())
        .await
        .ok();
    let spare = agent.ask(&[]).await.id();
    let session = app.session(&agent, "alice", &["orders.view"]).await;
    for path in [
        "/unmapped",
        "/addresses/",
        "/unmapped",
        "/addresses/",
        "/password/",
    ] {
        session.get(path).await.is(403);
    }
    session.get("/orders/").await.is(200);

    session
        .get("/password/")
        .await
        .is(403)
        .has("Try again in 15 minutes");
    session.get("/orders/").await.is(403).lacks("served");
    assert_eq!(app.last_event("session.ended").await["cause"], "cooldown");
    app.restart(|text| text).await;
    app.pass_minutes(14);
    agent
        .ask(&[])
        .await
        .is(429)
        .has("cooldown")
        .has("10:15 UTC");
    agent.start(&spare).await.is(429);
    agent
        .get("/requests/new")
        .await
        .has("You are in a cooldown");
    app.pass_minutes(1);
    app.session(&agent, "alice", &["orders.view"]).await;
}

#[tokio::test]
async fn the_stop_switch_ends_and_blocks_one_agent_or_all() {
    let mut app = TestApp::start().await;
    let (agent, other) = (app.agent().await, app.person("other", &[Role::Agent]).await);
    let security = app.security().await;
    let spare = agent.ask(&[]).await.id();
    let stopped = app.session(&agent, "alice", &["orders.view"]).await;
    let running = app.session(&other, "bob", &["orders.view"]).await;

    security
        .call("stop_access", &[("staff", &agent.staff.id)])
        .await
        .is(400)
        .has("reason");
    security
        .call(
            "stop_access",
            &[("staff", &agent.staff.id), ("reason", "Lost laptop.")],
        )
        .await
        .ok();
    stopped
        .get("/orders/")
        .await
        .is(403)
        .has("security stopped");
    agent
        .start(&spare)
        .await
        .is(403)
        .has("stopped your support access");
    running.get("/orders/").await.is(200);

    security
        .call("stop_access", &[("staff", "*"), ("reason", "Incident.")])
        .await
        .ok();
    running.get("/orders/").await.is(403);
    app.restart(|text| text).await;
    other.ask(&[]).await.is(403).has("stopped all");
    let action = [
        ("app", "shop"),
        ("customer", "bob"),
        ("action", "receipts.enable"),
        ("ticket", "1"),
        ("reason", "r"),
    ];
    other
        .call("request_action", &action)
        .await
        .is(403)
        .has("stopped all");
    security
        .get("/stop")
        .await
        .has("stopped for everyone")
        .has("stopped for Sample agent");

    security.call("lift_stop", &[("staff", "*")]).await.ok();
    other.ask(&[]).await.ok();
    agent.ask(&[]).await.is(403);
}

#[tokio::test]
async fn nobody_lifts_a_stop_on_themselves() {
    let app = TestApp::start().await;
    let both = app.person("both", &[Role::Agent, Role::Security]).await;
    let stop = [
        ("staff", both.staff.id.as_str()),
        ("reason", "Stolen account."),
    ];
    app.security().await.call("stop_access", &stop).await.ok();
    both.call("lift_stop", &stop).await.is(403);
    both.ask(&[]).await.is(403);
}

#[tokio::test]
async fn a_get_that_writes_is_counted_and_opening_a_form_is_not() {
    let app = TestApp::shop_with("[limits]\nsensitive_per_hour = 2").await;
    let session = app
        .session(&app.agent().await, "alice", &["addresses.edit"])
        .await;
    for _ in 0..2 {
        session.get("/addresses/1/").await.is(200);
        session.get("/addresses/1/default").await.is(303);
    }
    assert_eq!(app.last_event("access.result").await["effect"], "write");
    session.get("/addresses/1/default").await.is(429);
}
