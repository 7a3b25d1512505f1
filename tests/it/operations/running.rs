use std::os::unix::fs::PermissionsExt;

use serde_json::{Value, json};
use understudy::{people::Role, store::sql};

use super::process::{Installation, eventually, free_address};
use crate::support::{Browser, PASSWORD, understudy};

#[tokio::test]
async fn logs_are_json_without_secrets_or_customer_data_and_metrics_have_their_own_address() {
    let metrics = free_address();
    let installation = Installation::new(&format!("metrics = \"{metrics}\"")).await;
    let _server = installation.serve().await;
    let agent = installation.person(Role::Agent).await;
    let session = agent.enter(&agent.ask(&[]).await.id()).await;
    session.get("/users/alice/orders/").await.is(200);
    session.get("/password/").await.is(403);

    let scraped = Browser::new(metrics, &installation.console)
        .get("/metrics")
        .await;
    scraped
        .has("understudy_requests_total{door=\"app\",status=\"403\"} 1\n")
        .has("understudy_ready 1\n");
    scraped
        .has("understudy_live_sessions 1\n")
        .has("understudy_undelivered_notices ")
        .has("understudy_open_alerts 0\n");
    scraped
        .has("understudy_response_seconds_count{door=\"console\"}")
        .lacks("alice");
    agent.get("/metrics").await.is(404);

    let log = installation.log_at(installation.address);
    assert!(
        log.lines()
            .all(|line| serde_json::from_str::<Value>(line).unwrap()["level"].is_string())
    );
    assert!(log.contains("\"status\":403"), "{log}");
    let cookies = [&agent.cookies, &session.cookies]
        .map(|jar| jar.lock().unwrap().values().next().unwrap().clone());
    for private in [
        PASSWORD,
        "alice",
        "Alice",
        "invoice",
        "token=",
        &cookies[0],
        &cookies[1],
    ] {
        assert!(!log.contains(private), "{private} is in {log}");
    }
}

#[tokio::test]
async fn a_stop_lets_the_request_in_flight_finish() {
    let installation = Installation::new("").await;
    let mut server = installation.serve().await;
    let agent = installation.person(Role::Agent).await;
    let session = agent.enter(&agent.ask(&[]).await.id()).await;
    let stop = async {
        eventually("the app has the request", async || {
            installation.received.lock().unwrap().first().cloned()
        })
        .await;
        server.signal("TERM");
    };
    let (slow, ()) = tokio::join!(session.get("/orders/0/"), stop);
    slow.is(200).has("served");
    assert!(
        eventually("it exits", async || server.0.try_wait().unwrap())
            .await
            .success()
    );
}

#[tokio::test]
async fn keys_are_private_and_one_that_is_open_or_missing_stops_the_start() {
    let installation = Installation::new("").await;
    drop(installation.serve().await);
    let mode = |path: &std::path::Path| path.metadata().unwrap().permissions().mode() & 0o777;
    let folder = installation.path("understudy-keys");
    assert_eq!(mode(&folder), 0o700);
    for key in ["policy.key", "audit.pem", "token-1.pem"] {
        assert_eq!(mode(&folder.join(key)), 0o600);
        let allow = |mode| {
            std::fs::set_permissions(folder.join(key), std::fs::Permissions::from_mode(mode))
        };
        allow(0o644).unwrap();
        installation
            .command(&["serve"])
            .await
            .fails_with("chmod 600");
        allow(0o600).unwrap();
    }
    installation.command(&["audit", "checkpoint"]).await.ok();
    std::fs::remove_file(folder.join("audit.pem")).unwrap();
    installation
        .command(&["serve"])
        .await
        .fails_with("audit.pem is missing");
}

#[tokio::test]
async fn a_change_of_policy_between_starts_is_recorded_with_what_changed() {
    let mail = "[mail]\nsmtp = \"smtps://user:first-password@127.0.0.1:1\"\nfrom = \"support@example.test\"";
    let installation = Installation::new(mail).await;
    drop(installation.serve().await);
    installation.edit_policy(|text| format!("# Only a comment.\n{text}"));
    drop(installation.serve().await);
    installation.edit_policy(|text| {
        text.replace("approval = true\n", "")
            .replace("GET /orders/export", "GET /orders/all")
            .replace("first-", "second-")
    });
    drop(installation.serve().await);

    let mut events = installation.events().await;
    events.retain(|event| event["kind"].as_str().unwrap().starts_with("policy."));
    assert_eq!(
        events
            .iter()
            .map(|event| &event["kind"])
            .collect::<Vec<_>>(),
        ["policy.loaded", "policy.changed"]
    );
    let changes = events[1]["changes"].as_array().unwrap();
    assert_eq!(
        changes[..2],
        [
            json!({"key": "apps.shop.scopes.addresses.view.approval", "before": true, "after": null}),
            json!({"key": "apps.shop.scopes.orders.export.routes", "added": ["GET /orders/all"], "removed": ["GET /orders/export"]}),
        ]
    );
    assert_eq!(
        (changes.len(), &changes[2]["key"]),
        (3, &json!("mail.smtp"))
    );
    assert!(!json!(events).to_string().contains("-password"));
}

#[tokio::test]
async fn a_database_from_a_newer_release_is_refused() {
    let installation = Installation::new("").await;
    let u = installation.open().await;
    sql(
        "INSERT INTO _sqlx_migrations (version, description, success, checksum, execution_time) \
         SELECT 9999, description, success, checksum, 0 FROM _sqlx_migrations WHERE version = 1",
    )
    .run(u.db())
    .await
    .unwrap();
    installation
        .command(&["serve"])
        .await
        .fails_with("newer release");
}

#[tokio::test]
async fn the_database_address_can_come_from_a_file() {
    let installation = Installation::on(Some("sqlite://FOLDER/elsewhere.db"), "").await;
    std::fs::write(
        installation.path("address"),
        format!("{}\n", installation.database),
    )
    .unwrap();
    let mut list = std::process::Command::new(env!("CARGO_BIN_EXE_understudy"));
    list.args(["customers", "list", "--app", "shop", "--json"])
        .current_dir(installation.folder.path());
    let listed = list
        .env_remove("DATABASE_URL")
        .env("DATABASE_URL_FILE", "address")
        .output()
        .unwrap();
    assert!(
        String::from_utf8_lossy(&listed.stdout).contains("Alice Example"),
        "{listed:?}"
    );
}

#[tokio::test]
async fn completions_name_the_commands() {
    for shell in ["bash", "zsh", "fish"] {
        let script = understudy(&std::env::temp_dir(), None, &["completions", shell], "")
            .await
            .ok();
        assert!(
            script.contains("copy-database") && script.contains("password-stdin"),
            "{shell}"
        );
    }
}
