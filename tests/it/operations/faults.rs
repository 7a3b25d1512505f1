//! Under each fault, access fails closed, nothing is lost, and service resumes by itself.

use std::process::Command;

use serde_json::Value;
use sqlx::{Connection, PgConnection, SqliteConnection};
use understudy::{people::Role, store::sql};

use super::{
    load::{Load, ROOMY},
    postgres::{self, Postgres},
    process::{Installation, Process, eventually, free_address, mails_to, smtp_server},
};
use crate::support::Session;

fn of_kind<'a>(events: &'a [Value], kind: &str) -> Vec<&'a Value> {
    events
        .iter()
        .filter(|event| event["kind"] == kind)
        .collect()
}

#[tokio::test(flavor = "multi_thread")]
async fn twenty_kills_under_load_lose_nothing() {
    let smtp = free_address();
    let mail = format!("[mail]\nsmtp = \"smtp://{smtp}\"\nfrom = \"support@example.test\"");
    let installation = Installation::new(&format!("{ROOMY}\n{mail}")).await;
    let mut server = installation.serve().await;
    let agent = installation.person(Role::Agent).await;
    let session = agent.enter(&agent.ask(&[]).await.id()).await;
    let load = Load::start(&[&session]);
    for round in 0..20 {
        load.sees(5 + round, 200).await;
        drop(server);
        server = installation.serve().await;
    }
    load.sees(5, 200).await;
    load.stop().await;

    let events = installation.assert_nothing_lost().await;
    assert!(of_kind(&events, "session.ended").is_empty());
    let u = installation.open().await;
    let deadline: understudy::clock::Moment = sql("SELECT deadline FROM sessions")
        .value(u.db())
        .await
        .unwrap();
    assert_eq!(
        of_kind(&events, "session.started")[0]["deadline"],
        deadline.rfc3339()
    );

    // The mail server has been down all along. Only the wait before the next try is skipped.
    let _smtp = smtp_server(&installation, smtp);
    eventually("the customer is told", async || {
        sql("UPDATE outbox SET due_at = 0, claimed_until = 0")
            .run(u.db())
            .await
            .unwrap();
        (mails_to(&installation, "alice@example.test") > 0).then_some(())
    })
    .await;
}

/// A server under load, and a second session whose agent will exit during the fault.
struct Scene {
    installation: Installation,
    server: Process,
    staying: Session,
    leaving: Session,
    load: Load,
}

impl Scene {
    async fn set(installation: Installation) -> Self {
        let server = installation.serve().await;
        let agent = installation.person(Role::Agent).await;
        let staying = agent.enter(&agent.ask(&[]).await.id()).await;
        let second = installation.named_person("second", Role::Agent).await;
        let leaving = second.enter(&second.ask(&[]).await.id()).await;
        let load = Load::start(&[&staying]);
        load.sees(20, 200).await;
        Self {
            installation,
            server,
            staying,
            leaving,
            load,
        }
    }

    async fn fails_closed(&self) {
        let installation = &self.installation;
        self.load.sees(1, 503).await;
        let (page, exit, health) = tokio::join!(
            self.staying.get("/users/alice/orders/"),
            self.leaving.exit(),
            eventually("it is not ready", async || {
                installation
                    .health(installation.address)
                    .await
                    .filter(|&status| status != 200)
            })
        );
        page.is(503)
            .has("cannot read or write its records")
            .has("/_understudy/exit")
            .lacks("served");
        assert!(
            !installation
                .received
                .lock()
                .unwrap()
                .iter()
                .any(|path| path.contains("alice"))
        );
        assert_eq!((exit.status, health), (303, 503));
        assert!(
            self.leaving.cookies.lock().unwrap().is_empty(),
            "the agent is out"
        );
    }

    async fn resumes(self) {
        self.load.sees(20, 200).await;
        self.load.stop().await;
        let installation = &self.installation;
        eventually("it is ready", async || {
            installation
                .health(installation.address)
                .await
                .filter(|&s| s == 200)
        })
        .await;
        let end = eventually("the exit is recorded", async || {
            of_kind(&installation.events().await, "session.ended")
                .pop()
                .cloned()
        })
        .await;
        assert_eq!(
            (&end["session"], &end["cause"]),
            (&self.leaving.id.into(), &"exit".into())
        );
        installation.assert_nothing_lost().await;
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn a_database_locked_by_another_process() {
    let scene = Scene::set(Installation::new(ROOMY).await).await;
    let url = &scene.installation.database;
    if postgres::is_this_run() {
        let mut other = PgConnection::connect(url).await.unwrap();
        sqlx::raw_sql("BEGIN; LOCK log_head, installation")
            .execute(&mut other)
            .await
            .unwrap();
        scene.fails_closed().await;
        other.close().await.unwrap();
    } else {
        let mut other = SqliteConnection::connect(url).await.unwrap();
        sqlx::raw_sql("BEGIN IMMEDIATE")
            .execute(&mut other)
            .await
            .unwrap();
        scene.fails_closed().await;
        other.close().await.unwrap();
    }
    scene.resumes().await;
}

#[tokio::test(flavor = "multi_thread")]
async fn a_full_disk() {
    let scene = Scene::set(Installation::new(ROOMY).await).await;
    if postgres::is_this_run() {
        let mut admin = PgConnection::connect(&scene.installation.database)
            .await
            .unwrap();
        let fill = "CREATE FUNCTION disk_is_full() RETURNS trigger LANGUAGE plpgsql AS \
            $$ BEGIN RAISE disk_full; END $$; SELECT 1 FROM log_head FOR UPDATE; \
            CREATE TRIGGER fill BEFORE INSERT ON events EXECUTE FUNCTION disk_is_full(); \
            CREATE TRIGGER fill BEFORE UPDATE ON installation EXECUTE FUNCTION disk_is_full()";
        sqlx::raw_sql(fill).execute(&mut admin).await.unwrap();
        scene.fails_closed().await;
        sqlx::raw_sql("DROP FUNCTION disk_is_full CASCADE")
            .execute(&mut admin)
            .await
            .unwrap();
    } else {
        let limit_files_to = |size: &str| {
            let arguments = [
                format!("--pid={}", scene.server.0.id()),
                format!("--fsize={size}:"),
            ];
            assert!(
                Command::new("prlimit")
                    .args(arguments)
                    .status()
                    .unwrap()
                    .success()
            );
        };
        limit_files_to("0");
        scene.fails_closed().await;
        limit_files_to("unlimited");
    }
    scene.resumes().await;
}

#[tokio::test(flavor = "multi_thread")]
async fn postgres_crashing_and_coming_back() {
    if !postgres::is_this_run() {
        return;
    }
    let mut postgres = Postgres::start();
    let scene = Scene::set(Installation::on(Some(&postgres.url), ROOMY).await).await;
    postgres.order("crash");
    scene.fails_closed().await;
    postgres.order("recover");
    scene.resumes().await;
}

#[tokio::test(flavor = "multi_thread")]
async fn no_allowed_event_follows_an_end_during_a_burst() {
    let installation = Installation::new(ROOMY).await;
    let (_first, (other, _second)) = (
        installation.serve().await,
        installation.serve_another().await,
    );
    let agent = installation.person(Role::Agent).await;
    let mut supervisor = installation.person(Role::Supervisor).await;
    for ends_at in [installation.address, other].repeat(2) {
        let session = agent.enter(&agent.ask(&[]).await.id()).await;
        let load = Load::start(&[&session, &session.at(other)]);
        load.sees(30, 200).await;
        supervisor.browser.address = ends_at;
        supervisor
            .call("end_session", &[("id", &session.id)])
            .await
            .ok();
        session.get("/orders/").await.is(403);
        session.at(other).get("/orders/").await.is(403);
        load.sees(30, 403).await;
        load.stop().await;
    }
    let events = installation.assert_nothing_lost().await;
    let ends = of_kind(&events, "session.ended");
    assert_eq!(ends.len(), 4);
    for end in ends {
        let later = events.iter().skip_while(|event| event != &end).skip(1);
        let accesses: Vec<_> = later
            .filter(|e| e["session"] == end["session"] && e["kind"] == "access")
            .collect();
        assert!(!accesses.is_empty() && accesses.iter().all(|event| event["outcome"] == "refused"));
    }
}
