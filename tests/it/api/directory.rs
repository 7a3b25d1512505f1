use serde_json::json;

use super::Client;
use crate::support::TestApp;

#[tokio::test]
async fn a_reported_change_joins_the_tickets_timeline_once() {
    let app = TestApp::start().await;
    let (client, agent, auditor) = (
        Client::of(&app, "shop").await,
        app.agent().await,
        app.auditor().await,
    );
    let session = app.session(&agent, "alice", &["orders.view"]).await;
    let mut change = json!({
        "id": "881", "customer": "alice", "ticket": "18422", "action": "Refund <b>an order",
        "actor": {"id": "17", "email": agent.staff.email}, "reason": "Charged twice.", "changed": ["status"],
    });
    let first = client
        .send("POST", "/app/v1/changes", &change)
        .await
        .is(201)
        .json();
    assert_eq!(
        client.send("POST", "/app/v1/changes", &change).await.ok(),
        first
    );
    let events = app.events("action.reported").await;
    assert!(
        events.len() == 1
            && events[0]["actor"] == agent.staff.id
            && !events[0].to_string().contains('@')
    );
    for page in [
        "/audit/ticket?id=18422",
        &format!("/audit/sessions/{}", session.id),
    ] {
        auditor
            .get(page)
            .await
            .has("Refund &lt;b&gt;an order")
            .has("Outside the session")
            .has("Charged twice.")
            .has("status");
    }

    (change["id"], change["actor"]["email"]) = (json!("882"), json!("other@example.test"));
    client
        .send("POST", "/app/v1/changes", &change)
        .await
        .is(201);
    auditor
        .get("/audit/ticket?id=18422")
        .await
        .has("its user 17");
    (change["id"], change["customer"]) = (json!("883"), json!("nobody"));
    client
        .send("POST", "/app/v1/changes", &change)
        .await
        .is(404);
    change["ticket"] = json!("");
    client
        .send("POST", "/app/v1/changes", &change)
        .await
        .is(400)
        .has("ticket is required");
}

#[tokio::test]
async fn an_app_adds_updates_and_removes_its_customers() {
    let app = TestApp::start().await;
    let (client, agent) = (Client::of(&app, "shop").await, app.agent().await);
    let details = json!({"name": "見本 花子", "email": "new@example.test"});
    let put = async |id: &str| {
        client
            .send("PUT", &format!("/app/v1/customers/{id}"), &details)
            .await
    };
    assert_eq!(
        put("007").await.is(201).json(),
        json!({"id": "007", "status": "added"})
    );
    assert_eq!(put("007").await.ok()["status"], "unchanged");
    agent
        .call("search_customers", &[("app", "shop"), ("text", "花子")])
        .await
        .has("007");
    assert_eq!(put("carol").await.ok()["status"], "updated");
    agent
        .ask(&[("customer", "carol")])
        .await
        .is(403)
        .has("protected");
    client
        .send_text("DELETE", "/app/v1/customers/carol", "")
        .await
        .is(409)
        .has("protected");
    for bad in ["%00", "%20a", "%FF"] {
        put(bad).await.is(400);
    }
    client
        .send(
            "PUT",
            "/app/v1/customers/x",
            &json!({"name": "X", "email": "x"}),
        )
        .await
        .is(400)
        .has("not an email");

    let session = app.session(&agent, "007", &["orders.view"]).await;
    client
        .send_text("DELETE", "/app/v1/customers/007", "")
        .await
        .is(204);
    assert_eq!(app.last_event("session.ended").await["session"], session.id);
    session.get("/orders/").await.is(403).lacks("花子");
    agent
        .call("search_customers", &[("app", "shop"), ("text", "花子")])
        .await
        .lacks("007");
    client
        .send_text("DELETE", "/app/v1/customers/007", "")
        .await
        .is(404);
    put("007").await.is(201);

    app.command(&["customers", "erase", "bob", "--app", "shop"], "")
        .await
        .ok();
    client
        .send_text("DELETE", "/app/v1/customers/bob", "")
        .await
        .is(409);
    put("bob").await.is(409).has("erased");
    assert!(
        !json!(app.events("customer").await)
            .to_string()
            .contains("new@")
    );
}
