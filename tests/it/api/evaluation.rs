use serde_json::{Value, json};
use understudy::store::sql;

use super::Client;
use crate::support::TestApp;

const PATH: &str = "/access/v1/evaluation";

fn question(session: &str, action: &str, resource: Value) -> Value {
    json!({"subject": {"type": "session", "id": session}, "action": {"name": action}, "resource": resource})
}

fn order(customer: &str) -> Value {
    json!({"type": "order", "id": "7", "properties": {"customer": customer}})
}

#[tokio::test]
async fn each_question_is_decided_by_the_guard_and_recorded() {
    let app = TestApp::start().await;
    let (client, agent) = (Client::of(&app, "shop").await, app.agent().await);
    let session = app.session(&agent, "alice", &["orders.view"]).await;
    let route = |path| json!({"type": "route", "id": path});
    for (action, resource, why) in [
        ("orders.view", order("alice"), None),
        ("GET", route("/orders/7/"), None),
        ("orders.view", order("bob"), Some("other_customer")),
        (
            "orders.view",
            json!({"type": "customer", "id": "bob"}),
            Some("other_customer"),
        ),
        ("addresses.edit", order("alice"), Some("out_of_scope")),
        ("identity.change", order("alice"), Some("forbidden")),
        ("POST", route("/password/"), Some("forbidden")),
        ("made.up", order("alice"), Some("unmapped")),
    ] {
        let answer = client
            .send("POST", PATH, &question(&session.id, action, resource))
            .await
            .ok();
        assert_eq!(
            (&answer["decision"], &answer["context"]["code"]),
            (&json!(why.is_none()), &json!(why)),
            "{action}"
        );
        let event = app.last_event("access").await;
        assert_eq!(
            [&event["why"], &event["session"], &event["actor"]],
            [&json!(why), &json!(session.id), &json!(agent.staff.id)]
        );
        assert!(event["token"].is_string());
    }
    assert_eq!(
        app.events("access").await[0]["object"],
        "orders.view order 7"
    );

    session.exit().await;
    let answer = client
        .send(
            "POST",
            PATH,
            &question(&session.id, "orders.view", order("alice")),
        )
        .await
        .ok();
    assert_eq!(answer["context"]["code"], "session_ended");
}

#[tokio::test]
async fn a_write_counts_against_the_limit() {
    let app = TestApp::shop_with("[limits]\nsensitive_per_hour = 1").await;
    let session = app
        .session(&app.agent().await, "alice", &["addresses.edit"])
        .await;
    let (client, write) = (
        Client::of(&app, "shop").await,
        question(&session.id, "addresses.edit", order("alice")),
    );
    assert_eq!(
        client.send("POST", PATH, &write).await.ok()["decision"],
        true
    );
    assert_eq!(
        client.send("POST", PATH, &write).await.ok()["context"]["code"],
        "limited"
    );
}

#[tokio::test]
async fn a_token_speaks_for_one_app_until_it_is_revoked() {
    let mut app = TestApp::start().await;
    let blog = "[apps.blog]\nname = \"Blog\"\nurl = \"http://blog.localhost\"\nupstream = \"http://127.0.0.1:1\"\nidentity = { header = \"X-User\" }\n";
    app.restart(|text| text + blog).await;
    let agent = app.agent().await;
    let session = app.session(&agent, "alice", &["orders.view"]).await;
    let asked = question(&session.id, "orders.view", order("alice"));
    let answer = Client::of(&app, "blog")
        .await
        .send("POST", PATH, &asked)
        .await
        .ok();
    assert_eq!(answer["context"]["code"], "no_session");
    assert_eq!(app.last_event("access").await["app"], "blog");

    let token = app
        .command(&["tokens", "add", "--app", "shop", "--name", "web"], "")
        .await
        .ok();
    let client = Client {
        browser: app.stranger(),
        token: token.trim().into(),
    };
    assert_eq!(
        client.send("POST", PATH, &asked).await.ok()["decision"],
        true
    );
    let stored: Vec<(String,)> = sql("SELECT id || name || digest FROM app_tokens")
        .all(app.u.db())
        .await
        .unwrap();
    assert!(!format!("{stored:?}{:?}", app.events("").await).contains(&client.token));

    let listed = app.command(&["tokens", "list"], "").await.ok();
    let id = listed
        .lines()
        .find(|line| line.ends_with("web"))
        .unwrap()
        .split('\t')
        .next()
        .unwrap();
    app.command(&["tokens", "revoke", id], "").await.ok();
    assert_eq!(
        client
            .send("POST", PATH, &asked)
            .await
            .is(401)
            .header("www-authenticate"),
        "Bearer"
    );
    // A staff login is no token, and a session's id is no pass.
    agent
        .send(agent.request("POST", PATH), asked.to_string())
        .await
        .is(401);
    session
        .cookies
        .lock()
        .unwrap()
        .values_mut()
        .for_each(|value| *value = session.id.clone());
    session.get("/orders/").await.is(403);
}

#[tokio::test]
async fn malformed_input_is_400_and_unknown_members_are_ignored() {
    let app = TestApp::start().await;
    let session = app
        .session(&app.agent().await, "alice", &["orders.view"])
        .await;
    let (client, good) = (
        Client::of(&app, "shop").await,
        question(&session.id, "orders.view", order("alice")),
    );
    for place in [
        "/subject",
        "/subject/type",
        "/subject/id",
        "/action",
        "/action/name",
        "/resource",
        "/resource/type",
        "/resource/id",
        "/resource/properties/customer",
    ] {
        for wrong in [json!(null), json!(7), json!(["session", "x"])] {
            let mut bad = good.clone();
            *bad.pointer_mut(place).unwrap() = wrong;
            assert_eq!(
                client
                    .send("POST", PATH, &bad)
                    .await
                    .is(400)
                    .header("x-request-id"),
                "r-1"
            );
        }
    }
    for body in [
        "",
        "{",
        "[]",
        "{}",
        &good.to_string().replace("orders.view", "\\u0000"),
        &format!("{{\"x\":{}", "[".repeat(9000)),
    ] {
        client.send_text("POST", PATH, body).await.is(400);
    }
    assert!(app.events("access").await.is_empty());

    let mut later = good.clone();
    (
        later["future"],
        later["context"],
        later["action"]["properties"],
    ) = (json!(1), json!({"ip": "x"}), json!({}));
    assert_eq!(
        client.send("POST", PATH, &later).await.ok()["decision"],
        true
    );
    later["subject"]["type"] = json!("user");
    assert_eq!(
        client.send("POST", PATH, &later).await.ok()["decision"],
        false
    );
}
