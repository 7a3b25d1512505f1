//! From the customer's button to the incident owner's inbox.

use super::*;
use crate::notices::peers::{Receiver, Smtp};

#[tokio::test]
async fn a_dispute_reaches_the_incident_owner_once_and_heads_the_review_queue() {
    let (mut smtp, pager) = (Smtp::start(), Receiver::start().await);
    let tables = [
        smtp.table(),
        pager.table("pager", "send = [\"alerts\"]"),
        "[notices]\nincident_owner = [\"owner@example.test\"]".into(),
    ];
    let app = shop(&tables.join("\n")).await;
    let agent = app.agent().await;
    let session = app.session(&agent, "alice", &["orders.view"]).await;
    quiet(&app).await;
    let token = smtp.one_to("alice@example.test").token();

    let customer = app.stranger();
    for _ in 0..2 {
        let fields = [("token", &*token), ("id", &session.request)];
        customer.call("customer_dispute", &fields).await.ok();
        app.chores().await;
    }
    let alert = only(&app, "disputed").await;
    assert_eq!(alert["subject"], agent.staff.id);
    let link = format!("/alerts/{}", text(&alert["alert"]));
    let mail = smtp.one_to("owner@example.test");
    assert!(mail.link().ends_with(&link), "{}", mail.body);
    assert!(mail.body.contains("ticket 18422"), "{}", mail.body);
    let call = pager.one();
    assert!(call.body.contains(&link), "{}", call.body);

    let queue = app.auditor().await.get("/reviews").await;
    queue
        .has("The customer did not ask for this")
        .has("Cut short");
}
