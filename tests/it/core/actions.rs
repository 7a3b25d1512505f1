use std::sync::{Arc, Mutex};

use axum::{Router, extract::Request, http::StatusCode};
use futures::future::join_all;
use serde_json::json;
use understudy::{access::actions, people::Role};

use crate::support::{PASSWORD, Person, Reply, SHOP, TestApp, serve_app};

/// A shop that answers `status`, and the paths at which it was called.
async fn shop(status: StatusCode) -> (TestApp, Arc<Mutex<Vec<String>>>) {
    let calls = Arc::new(Mutex::new(Vec::new()));
    let seen = calls.clone();
    let upstream = serve_app(Router::new().fallback(move |request: Request| async move {
        seen.lock().unwrap().push(request.uri().path().to_owned());
        status
    }));
    (
        TestApp::with_policy(&SHOP.replace("UPSTREAM", &upstream.await.to_string())).await,
        calls,
    )
}

async fn ask(who: &Person, action: &str, more: &[(&str, &str)]) -> Reply {
    let mut fields = vec![
        ("app", "shop"),
        ("action", action),
        ("ticket", "18422"),
        ("reason", "Asked by phone."),
    ];
    fields.extend(more);
    if !more.iter().any(|(name, _)| *name == "customer") {
        fields.push(("customer", "alice"));
    }
    who.call("request_action", &fields).await
}

async fn break_glass(who: &Person, password: &str) -> Reply {
    ask(
        who,
        "owner.change",
        &[
            ("inputs[email]", "new-owner@example.test"),
            ("password", password),
        ],
    )
    .await
}

async fn approve(who: &Person, id: &str, password: &str) -> Reply {
    who.call(
        "decide_action",
        &[("id", id), ("decision", "approve"), ("password", password)],
    )
    .await
}

#[tokio::test]
async fn an_ordinary_action_runs_at_once_under_the_agents_name_outside_any_session() {
    let (app, calls) = shop(StatusCode::OK).await;
    let agent = app.agent().await;
    let done = ask(&agent, "receipts.enable", &[]).await;
    assert_eq!(done.ok()["status"], "done");
    let event = app.last_event("action.finished").await;
    assert_eq!(
        [
            &event["actor"],
            &event["session"],
            &event["ticket"],
            &event["object"]
        ],
        [
            &json!(agent.staff.id),
            &json!(null),
            &json!("18422"),
            &json!("receipts.enable")
        ]
    );
    agent
        .call("run_action", &[("id", &done.id())])
        .await
        .is(409)
        .has("only once");
    ask(&agent, "receipts.enable", &[("customer", "carol")])
        .await
        .is(403)
        .has("protected");
    ask(&agent, "receipts.enable", &[("inputs[extra]", "x")])
        .await
        .is(400)
        .has("no input");
    ask(&agent, "made.up", &[])
        .await
        .is(400)
        .has("no admin action");
    assert_eq!(*calls.lock().unwrap(), ["/support/alice/receipts"]);
}

#[tokio::test]
async fn break_glass_takes_two_people_who_both_sign_in_again() {
    let (app, calls) = shop(StatusCode::OK).await;
    let (requester, security) = (
        app.person("both", &[Role::Agent, Role::Security]).await,
        app.security().await,
    );
    break_glass(&requester, "").await.is(400).has("password");
    break_glass(&requester, "not the password").await.is(403);
    let id = break_glass(&requester, PASSWORD).await.id();
    let run = [("id", id.as_str())];

    requester.call("run_action", &run).await.is(409);
    approve(&requester, &id, PASSWORD)
        .await
        .is(403)
        .has("own request");
    approve(&app.supervisor().await, &id, PASSWORD)
        .await
        .is(403)
        .has("Only security");
    approve(&security, &id, "").await.is(400);
    approve(&security, &id, "not the password").await.is(403);
    security
        .get("/queue")
        .await
        .has("break-glass")
        .has("new-owner@example.test");
    app.supervisor()
        .await
        .get("/queue")
        .await
        .has("Nothing is waiting");
    assert!(calls.lock().unwrap().is_empty());

    approve(&security, &id, PASSWORD).await.ok();
    app.agent().await.call("run_action", &run).await.is(403);
    let runs = join_all((0..4).map(|_| requester.call("run_action", &run))).await;
    assert_eq!(runs.iter().filter(|reply| reply.status == 200).count(), 1);
    assert_eq!(*calls.lock().unwrap(), ["/support/alice/owner"]);
    assert_eq!(
        app.last_event("action.finished").await["approver"],
        security.staff.id
    );
    assert!(
        !json!(app.events("").await)
            .to_string()
            .contains("new-owner")
    );
}

#[tokio::test]
async fn an_approved_break_glass_lapses_after_five_minutes() {
    let (app, calls) = shop(StatusCode::OK).await;
    let agent = app.agent().await;
    let id = break_glass(&agent, PASSWORD).await.id();
    approve(&app.security().await, &id, PASSWORD).await.ok();
    app.pass_minutes(5);
    agent
        .call("run_action", &[("id", &id)])
        .await
        .is(409)
        .has("lapsed");
    app.chores().await;
    assert_eq!(app.events("action.lapsed").await.len(), 1);
    assert!(calls.lock().unwrap().is_empty());
}

#[tokio::test]
async fn an_unknown_result_blocks_another_try_until_someone_has_looked() {
    let (app, calls) = shop(StatusCode::GATEWAY_TIMEOUT).await;
    let (agent, other) = (app.agent().await, app.person("other", &[Role::Agent]).await);
    let tried = ask(&agent, "receipts.enable", &[]).await;
    assert_eq!(tried.ok()["status"], "unknown");
    assert_eq!(app.last_event("action.finished").await["status"], "unknown");
    ask(&other, "receipts.enable", &[])
        .await
        .is(409)
        .has("no known result");
    app.chores().await;
    assert_eq!(calls.lock().unwrap().len(), 1);

    let id = tried.id();
    let found = [
        ("id", id.as_str()),
        ("found", "failed"),
        ("note", "Receipts are still off."),
    ];
    other.call("settle_action", &found).await.is(403);
    assert_eq!(
        agent.call("settle_action", &found).await.ok()["status"],
        "failed"
    );
    ask(&other, "receipts.enable", &[]).await.ok();
    assert_eq!(calls.lock().unwrap().len(), 2);
}

#[tokio::test]
async fn an_action_whose_instance_died_is_recorded_as_unknown() {
    let (app, _) = shop(StatusCode::OK).await;
    let agent = app.proof(&app.agent().await).await;
    let asked = actions::Asked {
        app: "shop".into(),
        customer: "alice".into(),
        action: "receipts.enable".into(),
        ticket: "18422".into(),
        reason: "Asked by phone.".into(),
        ..Default::default()
    };
    let action = actions::ask(&app.u, &agent, &asked).await.unwrap();
    drop(actions::begin(&app.u, &agent, &action.id).await.unwrap());
    app.pass_minutes(3);
    app.chores().await;
    assert_eq!(app.last_event("action.finished").await["status"], "unknown");
}

#[tokio::test]
async fn no_action_is_asked_for_or_run_during_a_session() {
    let (app, calls) = shop(StatusCode::OK).await;
    let agent = app.agent().await;
    let id = break_glass(&agent, PASSWORD).await.id();
    approve(&app.security().await, &id, PASSWORD).await.ok();
    let session = app.session(&agent, "alice", &["orders.view"]).await;
    ask(&agent, "receipts.enable", &[])
        .await
        .is(409)
        .has("Exit yours first");
    agent
        .call("run_action", &[("id", &id)])
        .await
        .is(409)
        .has("Exit yours first");
    assert!(calls.lock().unwrap().is_empty());
    session.exit().await;
    agent.call("run_action", &[("id", &id)]).await.ok();
}
