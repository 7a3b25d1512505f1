//! Two instances on one Postgres, behind the shipped nginx example.

use understudy::{people::Role, store::sql};

use super::{
    nginx::Nginx,
    postgres,
    process::{Installation, eventually, free_address, mails_to, smtp_server},
};

#[tokio::test(flavor = "multi_thread")]
async fn two_instances_behave_as_one() {
    if !postgres::is_this_run() {
        return;
    }
    let (smtp, other) = (free_address(), free_address());
    let installation = Installation::new(&format!(
        "[limits]\nrequests_per_minute = 9\n\
         [mail]\nsmtp = \"smtp://{smtp}\"\nfrom = \"support@example.test\"\n\
         [notices]\nincident_owner = [\"owner@example.test\"]"
    ))
    .await;
    let _smtp = smtp_server(&installation, smtp);
    eventually("SMTP listens", async || {
        tokio::net::TcpStream::connect(smtp).await.ok()
    })
    .await;
    // nginx sends each request to the other instance than the last.
    let nginx = Nginx::start(&installation, &[installation.address, other]).await;
    let (first, _second) = (
        installation.serve().await,
        installation.serve_at(other).await,
    );
    let agent = installation
        .person_in(nginx.browser(), "agent", Role::Agent)
        .await;
    let supervisor = installation
        .person_in(nginx.browser(), "supervisor", Role::Supervisor)
        .await;

    let request = agent.ask(&[("scopes[0]", "addresses.view")]).await.id();
    for _ in 0..2 {
        supervisor.call("watch_queue", &[]).await.has(&request);
    }
    let twice = tokio::join!(supervisor.approve(&request), supervisor.approve(&request));
    assert_eq!(twice.0.status + twice.1.status, 200 + 409);
    let session = agent.enter(&request).await;
    for _ in 0..9 {
        session.get("/addresses/").await.is(200);
    }
    for _ in 0..2 {
        session.get("/addresses/").await.is(429);
    }
    supervisor
        .call("end_session", &[("id", &session.id)])
        .await
        .ok();
    for _ in 0..2 {
        session.get("/addresses/").await.is(403);
    }

    // Five forbidden attempts, which raise two alerts.
    for _ in 0..5 {
        let session = agent.enter(&agent.ask(&[]).await.id()).await;
        session.get("/password/").await.is(403);
        session.exit().await;
    }
    for _ in 0..2 {
        agent.ask(&[]).await.is(429).has("cooldown");
    }
    let u = installation.open().await;
    eventually("the alerts are sent and the outbox is empty", async || {
        let waiting: i64 = sql("SELECT COUNT(*) FROM outbox")
            .value(u.db())
            .await
            .unwrap();
        (waiting == 0 && mails_to(&installation, "owner@example.test") >= 2).then_some(())
    })
    .await;
    let alerts: Vec<(String,)> = sql("SELECT rule FROM alerts ORDER BY rule")
        .all(u.db())
        .await
        .unwrap();
    assert_eq!(
        alerts,
        [("forbidden_attempts".into(),), ("wider_scope".into(),)]
    );
    assert_eq!(mails_to(&installation, "owner@example.test"), 2);
    assert_eq!(mails_to(&installation, "alice@example.test"), 6);

    for instance in [installation.address, other] {
        assert!(
            installation
                .log_at(instance)
                .matches("\"door\":\"app\"")
                .count()
                > 5
        );
    }
    drop(first);
    for _ in 0..2 {
        agent.get("/requests").await.is(200);
    }
    installation
        .command(&["staff", "disable", &agent.staff.email])
        .await
        .ok();
    agent.ask(&[]).await.is(401);
    installation.assert_nothing_lost().await;
}
