use serde_json::json;
use understudy::{
    access::revoke,
    people::{Customer, Role, customers},
};
use url::{Position, Url};

use crate::support::{Browser, Person, Session, TestApp};

async fn live() -> (TestApp, Person, Session) {
    let app = TestApp::start().await;
    let agent = app.agent().await;
    let session = app.session(&agent, "alice", &["orders.view"]).await;
    session.get("/orders/").await.is(200).has("for alice");
    (app, agent, session)
}

/// The very next request is refused, and the end is recorded once, with its cause.
async fn assert_ended(app: &TestApp, session: &Session, cause: &str) {
    session
        .get("/orders/")
        .await
        .is(403)
        .lacks("served")
        .has("ended");
    app.chores().await;
    let ends = app.events("session.ended").await;
    assert_eq!(
        ends.iter().map(|end| &end["cause"]).collect::<Vec<_>>(),
        [cause]
    );
}

#[tokio::test]
async fn every_access_and_refusal_is_recorded_with_the_fields_of_the_design() {
    let (app, agent, session) = live().await;
    let mut event = app.last_event("access").await;
    event
        .as_object_mut()
        .unwrap()
        .retain(|name, _| !["seq", "prev"].contains(&name.as_str()));
    assert_eq!(
        event,
        json!({
            "time": "2030-01-15T10:00:00.000Z", "kind": "access", "outcome": "allowed",
            "actor": agent.staff.id, "customer": "alice", "app": "shop", "request": session.request,
            "session": session.id, "ticket": "18422", "scope": "orders.view", "object": "GET /orders/",
            "ip": "127.0.0.1", "user_agent": "test browser", "environment": "production",
            "sensitive": false, "effect": "read",
        })
    );
    for (path, why) in [
        ("/addresses/", "out_of_scope"),
        ("/password/", "forbidden"),
        ("/elsewhere", "unmapped"),
        ("/users/bob/orders/", "other_customer"),
        ("/orders/../addresses/", "ambiguous"),
    ] {
        session.get(path).await.is(403).lacks("served");
        let event = app.last_event("access").await;
        assert_eq!(
            (&event["outcome"], &event["why"]),
            (&json!("refused"), &json!(why))
        );
    }
}

#[tokio::test]
async fn a_querys_values_stay_out_of_the_log() {
    let (app, _, session) = live().await;
    session.get("/orders/?page=private-value").await.is(200);
    let event = app.last_event("access").await;
    assert_eq!(event["parameters"], json!(["page"]));
    assert!(!event.to_string().contains("private-value"));
}

#[tokio::test]
async fn it_ends_at_exit() {
    let (app, agent, session) = live().await;
    let pass = session.cookies.lock().unwrap().clone();
    session.exit().await;
    *session.cookies.lock().unwrap() = pass;
    assert_ended(&app, &session, "exit").await;
    agent
        .start(&session.request)
        .await
        .is(409)
        .has("one session");
    agent
        .call("open_session", &[("id", &session.id)])
        .await
        .is(403);
    let again = agent
        .get(&format!("/requests/new?again={}", session.request))
        .await;
    again
        .has("value=\"The invoice is missing.\"")
        .has("value=\"18422\"")
        .has("Alice Example");
}

#[tokio::test]
async fn it_ends_at_the_deadline_to_the_second() {
    let (app, _, session) = live().await;
    app.pass_seconds(15 * 60 - 1);
    session.get("/orders/").await.is(200);
    app.pass_seconds(1);
    assert_ended(&app, &session, "deadline").await;
}

#[tokio::test]
async fn its_end_is_recorded_though_the_agent_never_returns() {
    let (app, ..) = live().await;
    app.pass_minutes(300);
    app.chores().await;
    let end = app.last_event("session.ended").await;
    assert_eq!(
        (&end["cause"], &end["ended_at"]),
        (&json!("deadline"), &json!("2030-01-15T10:15:00.000Z"))
    );
}

#[tokio::test]
async fn a_supervisor_can_end_it_and_another_agent_cannot() {
    let (app, _, session) = live().await;
    let other = app.person("other", &[Role::Agent]).await;
    other
        .call("end_session", &[("id", &session.id)])
        .await
        .is(403);
    session.get("/orders/").await.is(200);
    let supervisor = app.supervisor().await;
    supervisor
        .get("/live")
        .await
        .has("Sample agent as Alice Example");
    supervisor
        .call("end_session", &[("id", &session.id)])
        .await
        .ok();
    session
        .get("/orders/")
        .await
        .is(403)
        .has("a supervisor ended it");
    let end = app.last_event("session.ended").await;
    assert_eq!(
        (&end["cause"], &end["actor"]),
        (&json!("supervisor"), &json!(supervisor.staff.id))
    );
    supervisor.get("/live").await.has("Nobody is in");
}

#[tokio::test]
async fn it_ends_when_the_agent_signs_out() {
    let (app, agent, session) = live().await;
    agent.call("sign_out", &[]).await.ok();
    assert_ended(&app, &session, "signed_out").await;
}

#[tokio::test]
async fn it_ends_when_the_agent_is_disabled() {
    let (app, agent, session) = live().await;
    revoke::disable(&app.u, &agent.staff.email).await.unwrap();
    assert_ended(&app, &session, "disabled").await;
}

#[tokio::test]
async fn it_ends_when_the_agent_loses_the_role() {
    let (app, agent, session) = live().await;
    revoke::set_roles(&app.u, &agent.staff.email, &[Role::Auditor])
        .await
        .unwrap();
    revoke::set_roles(&app.u, &agent.staff.email, &[Role::Agent])
        .await
        .unwrap();
    assert_ended(&app, &session, "role_lost").await;
}

#[tokio::test]
async fn it_ends_when_the_customer_becomes_protected() {
    let (app, _, session) = live().await;
    let alice = Customer {
        id: "alice".into(),
        name: "Alice Example".into(),
        email: "alice@example.test".into(),
        protected: true,
    };
    customers::import::save(&app.u, "shop", &[alice])
        .await
        .unwrap();
    assert_ended(&app, &session, "protected").await;
}

#[tokio::test]
async fn it_ends_when_its_scope_leaves_the_policy_or_gains_power() {
    for (before, after) in [
        ("\"orders.view\"", "\"orders.read\""),
        (
            "access = \"view\"\nhome = \"/orders/\"",
            "access = \"act\"\nhome = \"/orders/\"",
        ),
    ] {
        let (mut app, _, session) = live().await;
        app.restart(|text| text.replace(before, after)).await;
        assert_ended(&app, &session, "policy_changed").await;
    }
}

#[tokio::test]
async fn a_clock_that_steps_back_revives_nothing_and_extends_nothing() {
    let (app, _, session) = live().await;
    app.pass_minutes(16);
    app.chores().await;
    app.pass_minutes(-10);
    assert_ended(&app, &session, "deadline").await;

    let (app, _, session) = live().await;
    app.pass_minutes(-10);
    assert_ended(&app, &session, "clock_went_back").await;

    // Unused since its start, and run out between two sweeps.
    let (app, _, session) = live().await;
    app.pass_seconds(15 * 60 - 1);
    app.chores().await;
    app.pass_seconds(1);
    app.pass_minutes(-10);
    assert_ended(&app, &session, "clock_went_back").await;
}

#[tokio::test]
async fn an_agent_has_one_session_at_a_time() {
    let (app, agent, session) = live().await;
    let second = agent.ask(&[("customer", "bob")]).await.id();
    agent
        .start(&second)
        .await
        .is(409)
        .has("already in a session");
    app.agent().await.start(&second).await.is(409);
    session.exit().await;
    agent
        .enter(&second)
        .await
        .get("/orders/")
        .await
        .has("for bob");
}

#[tokio::test]
async fn the_link_works_once_and_for_seconds() {
    let app = TestApp::start().await;
    let agent = app.agent().await;
    let started = agent.start(&agent.ask(&[]).await.id()).await;
    let follow = async |answer: serde_json::Value| {
        let link = Url::parse(answer["url"].as_str().unwrap()).unwrap();
        let browser = Browser::new(app.address, &link);
        browser.get(&link[Position::BeforePath..]).await;
        browser
    };
    app.pass_seconds(30);
    follow(started.ok()).await.get("/orders/").await.is(403);

    let id = started.id();
    app.agent()
        .await
        .call("open_session", &[("id", &id)])
        .await
        .is(403)
        .has("login that started it");
    let fresh = agent.call("open_session", &[("id", &id)]).await;
    let first = follow(fresh.ok()).await;
    follow(fresh.ok())
        .await
        .get("/orders/")
        .await
        .is(403)
        .lacks("Alice");
    first.get("/orders/").await.is(200);

    // Only one browser holds a session at a time.
    let second = follow(agent.call("open_session", &[("id", &id)]).await.ok()).await;
    second.get("/orders/").await.is(200);
    first.get("/orders/").await.is(403);
}

#[tokio::test]
async fn the_console_does_not_exist_on_an_apps_origin() {
    let (_app, agent, session) = live().await;
    let login = agent.cookies.lock().unwrap().clone();
    session.cookies.lock().unwrap().extend(login);
    session
        .get("/requests/new")
        .await
        .is(403)
        .lacks("Request access</h1>");
    session
        .call("request_access", &Person::request_fields(&[]))
        .await
        .is(403);
}

#[tokio::test]
async fn working_in_a_session_keeps_the_login_from_going_idle() {
    let app = TestApp::shop_with("[sign_in]\nidle_minutes = 5").await;
    let agent = app.agent().await;
    let session = app.session(&agent, "alice", &["orders.view"]).await;
    for _ in 0..2 {
        app.pass_minutes(4);
        session.get("/orders/").await.is(200);
    }
    app.pass_minutes(5);
    assert_ended(&app, &session, "signed_out").await;
}

#[tokio::test]
async fn a_field_in_the_body_selects_a_forbidden_route_as_a_parameter_does() {
    let forbidden = "[apps.shop.forbidden.delete]\ntitle = \"Delete\"\nroutes = [\"* /addresses/{id}/?do=delete\"]\n";
    let mut app = TestApp::start().await;
    app.restart(|text| text + forbidden).await;
    let session = app
        .session(&app.agent().await, "alice", &["addresses.edit"])
        .await;
    session
        .submit("/addresses/1/", &[("do", "save")])
        .await
        .is(200);
    session
        .submit("/addresses/1/", &[("do", "delete")])
        .await
        .is(403)
        .has("may ever");
    let json = session
        .request("POST", "/addresses/1/")
        .header("content-type", "application/json");
    session
        .send(json, r#"{"do": "delete"}"#)
        .await
        .is(403)
        .has("may ever");
}
