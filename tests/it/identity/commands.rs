//! `understudy staff`, run as the built binary.

use serde_json::{Value, json};
use understudy::clock::Clock;

use super::{AGENT, NEW_PASSWORD, PASSWORD, is_signed_in, sign_in, totp::Phone};
use crate::support::TestApp;

/// The binary reads the machine's clock, so the server must agree with it.
async fn start() -> TestApp {
    let app = TestApp::start().await;
    app.clock.set(Clock::default().now());
    app
}

#[tokio::test]
async fn add_makes_someone_who_can_sign_in_and_names_what_is_wrong_otherwise() {
    let app = start().await;
    let add = async |email, role, password| {
        let arguments = [
            "staff",
            "add",
            email,
            "--name",
            "見本 Sample",
            "--role",
            role,
            "--role",
            "agent",
            "--password-stdin",
        ];
        app.command(&arguments, password).await
    };
    add(AGENT, "admin", "short\n")
        .await
        .fails_with("8 to 1024 characters");
    add("no address", "admin", PASSWORD)
        .await
        .fails_with("is not an email address");
    add(AGENT, "boss", PASSWORD)
        .await
        .fails_with("use agent, supervisor");
    assert!(app.events("staff.").await.is_empty());

    add(AGENT, "admin", "sample password\r\n").await.ok();
    add("AGENT@staff.example.test", "admin", PASSWORD)
        .await
        .fails_with("already a staff member");
    let added = app.last_event("staff.added").await;
    assert_eq!(
        (&added["roles"], &added["actor"]),
        (&json!(["agent", "admin"]), &Value::Null)
    );
    sign_in(&app.stranger(), AGENT, PASSWORD).await.ok();
    assert_eq!(
        app.command(&["staff", "list"], "").await.ok(),
        format!("{AGENT}\t見本 Sample\tagent,admin\tpassword\tenabled\n")
    );
}

#[tokio::test]
async fn add_makes_up_a_password_when_there_is_nobody_to_ask() {
    let app = start().await;
    let out = app
        .command(
            &["staff", "add", AGENT, "--name", "Sample", "--role", "agent"],
            "",
        )
        .await
        .ok();
    sign_in(
        &app.stranger(),
        AGENT,
        out.split_whitespace().last().unwrap(),
    )
    .await
    .ok();
}

#[tokio::test]
async fn disable_ends_logins_and_the_session_and_enable_brings_neither_back() {
    let app = start().await;
    let agent = app.agent().await;
    let session = app.session(&agent, "alice", &["orders.view"]).await;
    app.command(&["staff", "disable", AGENT], "").await.ok();
    assert_eq!(app.last_event("session.ended").await["cause"], "disabled");
    sign_in(&app.stranger(), AGENT, PASSWORD).await.is(401);
    app.command(&["staff", "disable", AGENT], "")
        .await
        .fails_with("already disabled");
    app.command(&["staff", "disable", "x@example.test"], "")
        .await
        .fails_with("No staff member");

    app.command(&["staff", "enable", AGENT], "").await.ok();
    assert_eq!(
        app.last_event("staff.enabled").await["staff"],
        agent.staff.id
    );
    assert!(!is_signed_in(&agent).await);
    session.get("/orders/").await.is(403);
    sign_in(&agent, AGENT, PASSWORD).await.ok();
}

#[tokio::test]
async fn roles_takes_effect_on_the_next_request() {
    let app = start().await;
    let agent = app.agent().await;
    app.session(&agent, "alice", &["orders.view"]).await;
    app.command(&["staff", "roles", AGENT, "--role", "supervisor"], "")
        .await
        .ok();
    assert_eq!(app.last_event("session.ended").await["cause"], "role_lost");
    assert_eq!(
        app.last_event("staff.roles_changed").await["before"],
        json!(["agent"])
    );
    agent.ask(&[]).await.is(403);
    agent.get("/queue").await.is(200);
}

#[tokio::test]
async fn password_and_clear_totp_recover_an_account_and_are_recorded() {
    let app = start().await;
    let agent = app.agent().await;
    Phone::enrol(&app, &agent).await;
    app.command(
        &["staff", "password", AGENT, "--password-stdin"],
        NEW_PASSWORD,
    )
    .await
    .ok();
    assert!(!is_signed_in(&agent).await);
    sign_in(&agent, AGENT, PASSWORD).await.is(401);
    sign_in(&agent, AGENT, NEW_PASSWORD)
        .await
        .is(400)
        .has("Enter the code");

    app.command(&["staff", "clear-totp", AGENT], "").await.ok();
    app.command(&["staff", "clear-totp", AGENT], "")
        .await
        .fails_with("has no authenticator");
    sign_in(&agent, AGENT, NEW_PASSWORD).await.ok();
    for kind in ["staff.password_set", "staff.totp_removed"] {
        let event = app.last_event(kind).await;
        assert_eq!(
            (&event["staff"], &event["actor"]),
            (&json!(agent.staff.id), &Value::Null)
        );
    }
}
