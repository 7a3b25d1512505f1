use serde_json::{Value, json};

use super::{JONAS, MAYA, everything, larkspur, session, stored};
use crate::support::TestApp;

const NEW_ADDRESS: [(&str, &str); 4] = [
    ("street", "<b>桜通り</b> 1"),
    ("city", "Portland"),
    ("postcode", "97209"),
    ("country", "United States"),
];

/// The object, outcome and changed fields of the latest write.
async fn result(app: &TestApp) -> Value {
    let event = app.last_event("access.result").await;
    json!([event["object"], event["outcome"], event["changed"]])
}

#[tokio::test]
async fn seeing_invoices_and_changing_the_address_are_separate() {
    let app = larkspur().await;
    let viewing = session(&app, &["billing.view"]).await;
    viewing.get("/billing").await.has("Save address");
    viewing
        .submit("/api/sample/update_address", &NEW_ADDRESS)
        .await
        .is(403)
        .has("billing.address");
    assert_eq!(stored(&app, MAYA, "postcode").await, "97205");
    viewing.exit().await;

    let acting = session(&app, &["billing.address"]).await;
    acting.get("/billing").await.is(403);
    acting
        .call("sample/invoice", &[("id", "ch_1001_1")])
        .await
        .is(403);
    acting.call("sample/cancel_subscription", &[]).await.is(403);
    let saved = acting
        .submit("/api/sample/update_address", &NEW_ADDRESS)
        .await;
    acting
        .get(saved.is(303).header("location"))
        .await
        .has("The change is saved")
        .has("桜通り")
        .lacks("<b>桜");
    assert_eq!(stored(&app, MAYA, "street").await, "<b>桜通り</b> 1");
    assert_eq!(stored(&app, JONAS, "postcode").await, "53703");
    assert_eq!(
        result(&app).await,
        json!(["POST /billing/address", "allowed", ["street", "postcode"]])
    );
    assert!(
        !json!(app.events("").await).to_string().contains("桜通り"),
        "values stay out of the log"
    );
}

#[tokio::test]
async fn a_bad_address_changes_nothing_and_keeps_what_was_typed() {
    let app = larkspur().await;
    let (before, session) = (
        everything(&app).await,
        session(&app, &["billing.address"]).await,
    );
    let form = [
        ("street", "9 Typed Road"),
        ("city", " "),
        ("back", "/billing/address"),
    ];
    session
        .submit("/api/sample/update_address", &form)
        .await
        .is(400)
        .has("The city is required")
        .has("9 Typed Road");
    assert_eq!(
        result(&app).await,
        json!(["POST /billing/address", "failed", null])
    );
    assert_eq!(everything(&app).await, before);
}

#[tokio::test]
async fn a_failed_sync_can_be_retried_once() {
    let app = larkspur().await;
    let session = session(&app, &["integrations.retry"]).await;
    session
        .get("/integrations")
        .await
        .has("Retry sync")
        .has("429: too many requests");
    session
        .call("sample/retry_sync", &[("id", "int_1001_1")])
        .await
        .ok();
    let object = "POST /integrations/int_1001_1/retry";
    assert_eq!(
        result(&app).await,
        json!([object, "allowed", ["status", "synced_at"]])
    );
    session.get("/integrations").await.lacks("Retry sync");
    session
        .call("sample/retry_sync", &[("id", "int_1001_1")])
        .await
        .is(409)
        .has("nothing to retry");
    assert_eq!(result(&app).await, json!([object, "failed", null]));
}

#[tokio::test]
async fn the_subscription_can_be_cancelled() {
    let app = larkspur().await;
    let session = session(&app, &["billing.cancel"]).await;
    assert_eq!(
        session.call("sample/cancel_subscription", &[]).await.ok(),
        json!({"changed": ["cancelled"]})
    );
    assert_eq!(
        result(&app).await,
        json!([
            "POST /billing/subscription/cancel",
            "allowed",
            ["cancelled"]
        ])
    );
    assert_eq!(
        session.call("sample/subscription", &[]).await.ok()["cancelled"],
        true
    );
    assert_eq!(
        session.call("sample/cancel_subscription", &[]).await.ok(),
        json!({"changed": []})
    );
}

#[tokio::test]
async fn an_export_needs_its_own_scope_and_is_short_and_capped() {
    let app = larkspur().await;
    for (scope, function) in [
        ("billing.view", "sample/export_charges"),
        ("files.view", "sample/download_file"),
    ] {
        let viewing = session(&app, &[scope]).await;
        viewing
            .call(function, &[("id", "file_1001_1")])
            .await
            .is(403);
        viewing.exit().await;
    }

    let exporting = session(&app, &["billing.export"]).await;
    exporting.get("/billing/statement").await.is(200);
    for _ in 0..3 {
        let sheet = exporting.submit("/api/sample/export_charges", &[]).await;
        assert!(
            sheet
                .is(200)
                .header("content-disposition")
                .starts_with("attachment")
        );
        sheet
            .has("ch_1001_4,2029-12-31,\"Team plan, December\",$49.00")
            .lacks("ch_1002");
    }
    exporting.call("sample/export_charges", &[]).await.is(429);
    app.pass_minutes(5);
    exporting
        .get("/billing/statement")
        .await
        .is(403)
        .has("has ended");

    let downloading = session(&app, &["files.export"]).await;
    downloading
        .submit("/api/sample/download_file", &[("id", "file_1001_1")])
        .await
        .is(200)
        .has("name,salary");
    assert_eq!(app.last_event("access").await["effect"], "export");
}
