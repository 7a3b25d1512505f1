//! What each release stored, under `tests/fixtures/VERSION/DATABASE`, must open whole.

use std::{
    fs,
    os::unix::fs::PermissionsExt,
    path::{Path, PathBuf},
    process::Command,
};

use sqlx::{AssertSqlSafe, Connection, PgConnection};
use understudy::{
    people::Role,
    store::{Store, sql},
};

use super::{postgres, process::Installation};
use crate::support::{Browser, Database, PASSWORD, TestApp, understudy};

const REASON: &str = "請求書 is missing, \"says\" the customer.";
/// Each is counted before and after, so that a migration cannot quietly drop rows.
const COUNTS: &str = "SELECT (SELECT COUNT(*) FROM staff), (SELECT COUNT(*) FROM customers), \
    (SELECT COUNT(*) FROM requests), (SELECT COUNT(*) FROM sessions), \
    (SELECT COUNT(*) FROM admin_actions), (SELECT COUNT(*) FROM notices), \
    (SELECT COUNT(*) FROM alerts), (SELECT COUNT(*) FROM summaries)";

fn fixtures() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures")
}

fn database() -> &'static str {
    if postgres::is_this_run() {
        "postgres"
    } else {
        "sqlite"
    }
}

async fn counts(url: &str) -> String {
    let store = Store::open(url, false).await.unwrap();
    let counts: (i64, i64, i64, i64, i64, i64, i64, i64) =
        sql(COUNTS).one(store.db()).await.unwrap();
    store.close().await;
    format!("{counts:?}\n")
}

/// The checkpoint file is named after the database, whose name differs in each test.
fn copy_keys(from: &Path, to: &Path) {
    fs::create_dir_all(to).unwrap();
    for key in from.read_dir().unwrap().map(|entry| entry.unwrap().path()) {
        if key
            .extension()
            .is_some_and(|kind| kind == "pem" || kind == "key")
        {
            let copy = to.join(key.file_name().unwrap());
            fs::copy(&key, &copy).unwrap();
            fs::set_permissions(copy, fs::Permissions::from_mode(0o600)).unwrap();
        }
    }
}

#[tokio::test]
async fn every_releases_database_keys_and_export_open_whole() {
    let releases: Vec<PathBuf> = fixtures()
        .read_dir()
        .unwrap()
        .map(|entry| entry.unwrap().path())
        .collect();
    assert!(
        releases
            .iter()
            .any(|release| release.ends_with(env!("CARGO_PKG_VERSION")))
    );
    for fixture in releases
        .iter()
        .filter(|path| path.is_dir())
        .map(|release| release.join(database()))
    {
        let read = |name: &str| fs::read_to_string(fixture.join(name)).unwrap();
        let offline = [
            "audit",
            "verify",
            "--file",
            "export.jsonl",
            "--key",
            "public.pem",
        ];
        understudy(&fixture, None, &offline, "").await.ok();

        let mut installation = Installation::on_sqlite("").await;
        let folder = tempfile::tempdir().unwrap();
        let stored = Database::create(folder.path()).await;
        if postgres::is_this_run() {
            let mut connection = PgConnection::connect(&stored.url).await.unwrap();
            sqlx::raw_sql(AssertSqlSafe(read("dump.sql")))
                .execute(&mut connection)
                .await
                .unwrap();
        } else {
            fs::copy(
                fixture.join("understudy.sqlite"),
                folder.path().join("understudy.db"),
            )
            .unwrap();
        }
        installation.database = stored.url.clone();
        fs::remove_dir_all(installation.path("understudy-keys")).ok();
        copy_keys(&fixture.join("keys"), &installation.path("understudy-keys"));
        assert_eq!(counts(&stored.url).await, read("counts.txt"));
        installation.command(&["audit", "verify"]).await.ok();
        let (before, now) = (
            read("export.jsonl"),
            installation.command(&["audit", "export"]).await.ok(),
        );
        let events: Vec<&str> = before
            .lines()
            .filter(|line| line.starts_with("{\"seq\""))
            .collect();
        assert!(events.len() > 20 && now.contains(&events.join("\n")));

        let _server = installation.serve().await;
        let auditor = Browser::new(installation.address, &installation.console);
        auditor
            .call(
                "sign_in",
                &[
                    ("email", "auditor@staff.example.test"),
                    ("password", PASSWORD),
                ],
            )
            .await
            .ok();
        auditor
            .get("/audit/ticket?id=18422")
            .await
            .is(200)
            .has("請求書")
            .has("Sample supervisor");
    }
}

#[tokio::test]
#[ignore = "run once for each release"]
async fn write_this_releases_fixture() {
    let fixture = fixtures().join(env!("CARGO_PKG_VERSION")).join(database());
    assert!(!fixture.exists(), "a release's fixture never changes");
    let app = TestApp::shop_with(
        "[mail]\nsmtp = \"smtp://127.0.0.1:1\"\nfrom = \"no-reply@example.test\"",
    )
    .await;
    // In the past, so that later tests find everything in it over.
    app.clock
        .set(understudy::clock::Moment::parse("2026-01-13T10:00:00Z").unwrap());
    understudy::server::record_policy(&app.u).await.unwrap();
    let (agent, supervisor) = (app.agent().await, app.supervisor().await);
    app.with_role(Role::Auditor).await;
    let request = agent
        .ask(&[("scopes[0]", "addresses.edit"), ("reason", REASON)])
        .await
        .id();
    supervisor.approve(&request).await.ok();
    let session = agent.enter(&request).await;
    session.get("/addresses/").await.is(200);
    session
        .submit("/addresses/1/", &[("city", "Sample Town")])
        .await
        .is(200);
    for _ in 0..3 {
        session.get("/password/").await.is(403);
    }
    session.exit().await;
    supervisor
        .deny(&agent.ask(&[("scopes[0]", "orders.export")]).await.id())
        .await
        .ok();
    let action = [
        ("app", "shop"),
        ("customer", "alice"),
        ("action", "receipts.enable"),
        ("ticket", "18422"),
        ("reason", REASON),
    ];
    agent.call("request_action", &action).await.ok();
    understudy::oversight::tick(&app.u).await.unwrap();

    fs::create_dir_all(&fixture).unwrap();
    let write = |name: &str, content: &str| fs::write(fixture.join(name), content).unwrap();
    write(
        "export.jsonl",
        &app.command(&["audit", "export"], "").await.ok(),
    );
    write("public.pem", &app.command(&["audit", "key"], "").await.ok());
    write("counts.txt", &counts(&app.database.url).await);
    copy_keys(app.u.keys.folder(), &fixture.join("keys"));
    if postgres::is_this_run() {
        let dump = Command::new("pg_dump")
            .args(["--inserts", "--no-owner", &app.database.url])
            .output()
            .unwrap();
        assert!(dump.status.success());
        // Comments, and lines that only psql understands, are left out.
        let dump = String::from_utf8(dump.stdout).unwrap();
        let kept = dump
            .lines()
            .filter(|line| !line.is_empty() && !line.starts_with(['\\', '-']));
        write("dump.sql", &(kept.collect::<Vec<_>>().join("\n") + "\n"));
    } else {
        app.u
            .store
            .back_up(&fixture.join("understudy.sqlite"))
            .await
            .unwrap();
    }
}
