use understudy::people::Role;

use super::{
    load::{Load, ROOMY},
    postgres,
    process::Installation,
};
use crate::support::Database;

#[tokio::test]
async fn a_backup_taken_under_load_restores_and_verifies() {
    let installation = Installation::on_sqlite(ROOMY).await;
    let server = installation.serve().await;
    let agent = installation.person(Role::Agent).await;
    let session = agent.enter(&agent.ask(&[]).await.id()).await;
    let load = Load::start(&[&session]);
    load.sees(50, 200).await;
    let before_the_backup = installation.received.lock().unwrap().clone();
    assert!(
        installation
            .command(&["backup", "copy.db"])
            .await
            .ok()
            .contains("understudy-keys")
    );
    installation
        .command(&["backup", "copy.db"])
        .await
        .fails_with("already exists");
    load.sees(10, 200).await;
    load.stop().await;
    drop(server);

    // On another machine: the copy, the keys and the policy, and nothing else.
    let mut restored = Installation::on_sqlite("").await;
    restored.address = installation.address;
    restored.database = format!("sqlite://{}", restored.path("copy.db").display());
    for kept in ["copy.db", "understudy.toml", "understudy-keys"] {
        std::fs::rename(installation.path(kept), restored.path(kept)).unwrap();
    }
    *restored.received.lock().unwrap() = before_the_backup;
    restored.assert_nothing_lost().await;
    let _server = restored.serve().await;
    agent.get("/requests").await.is(200).has("18422");
}

#[tokio::test]
async fn a_backup_of_a_missing_database_is_an_error_and_not_an_empty_file() {
    let mut installation = Installation::on_sqlite("").await;
    installation.database = installation
        .database
        .replace("understudy.db", "mistyped.db");
    installation
        .command(&["backup", "copy.db"])
        .await
        .fails_with("cannot open the database");
    assert!(!installation.path("copy.db").exists() && !installation.path("mistyped.db").exists());
}

#[tokio::test]
async fn an_installation_moves_from_sqlite_to_postgres_and_carries_on() {
    let mut installation = Installation::on_sqlite("").await;
    installation
        .command(&["copy-database", "--to", "sqlite://other.db"])
        .await
        .fails_with("postgres://");
    if !postgres::is_this_run() {
        return;
    }
    let server = installation.serve().await;
    let agent = installation.person(Role::Agent).await;
    let reason = "請求書 \"quoted\" \\ {\"json\": [1]} \u{1F9FE}";
    let session = agent
        .enter(&agent.ask(&[("reason", reason)]).await.id())
        .await;
    session.get("/orders/1/").await.is(200);
    drop(server);

    let target = Database::create(installation.folder.path()).await;
    let before = installation.events().await;
    assert!(
        installation
            .command(&["copy-database", "--to", &target.url])
            .await
            .ok()
            .contains("verifies")
    );
    installation
        .command(&["serve"])
        .await
        .fails_with("moved to Postgres");
    let another = Installation::on_sqlite("").await;
    another
        .command(&["copy-database", "--to", &target.url])
        .await
        .fails_with("in use");
    installation.database = target.url.clone();
    installation
        .command(&["backup", "copy.db"])
        .await
        .fails_with("pg_dump");

    let _server = installation.serve().await;
    session.get("/orders/2/").await.is(200).has("請求書");
    agent
        .call("search_customers", &[("app", "shop"), ("text", "ALI")])
        .await
        .has("Alice Example");
    assert_eq!(
        installation.assert_nothing_lost().await[..before.len()],
        before
    );
}
