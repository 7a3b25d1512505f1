use serde_json::{Value, json};

use super::{MAYA, everything, larkspur, session, stored};
use crate::support::{PASSWORD, TestApp};

async fn ask(app: &TestApp, action: &str, inputs: &[(&str, &str)]) -> Value {
    let form = [
        ("app", "sample"),
        ("customer", MAYA),
        ("action", action),
        ("ticket", "18422"),
        ("reason", "The customer asked for it."),
        ("password", PASSWORD),
    ];
    app.agent()
        .await
        .call("request_action", &[&form[..], inputs].concat())
        .await
        .ok()
}

/// Asks, shows that nothing happens without security, has security approve, and runs it.
async fn break_glass(app: &TestApp, action: &str, inputs: &[(&str, &str)]) -> Value {
    let (before, agent) = (everything(app).await, app.agent().await);
    let asked = ask(app, action, inputs).await;
    let id = ("id", asked["id"].as_str().unwrap());
    agent.call("run_action", &[id]).await.is(409);
    assert_eq!(everything(app).await, before);
    let approval = [id, ("decision", "approve"), ("password", PASSWORD)];
    app.security()
        .await
        .call("decide_action", &approval)
        .await
        .ok();
    agent.call("run_action", &[id]).await.ok()
}

async fn read(app: &TestApp, scope: &str, function: &str) -> Value {
    let session = session(app, &[scope]).await;
    let answer = session.call(function, &[]).await.ok();
    session.exit().await;
    answer
}

#[tokio::test]
async fn admin_actions_bring_back_the_receipt_and_the_invoice() {
    let app = larkspur().await;
    assert_eq!(ask(&app, "receipts.enable", &[]).await["status"], "done");
    let event = app.last_event("action.finished").await;
    assert_eq!(
        (&event["changed"], &event["session"]),
        (&json!(["receipt_download"]), &Value::Null)
    );
    assert_eq!(
        ask(&app, "receipts.enable", &[]).await["result"],
        "It was already so. Nothing was changed."
    );
    assert_eq!(ask(&app, "invoices.show", &[]).await["status"], "done");

    let session = session(&app, &["billing.view"]).await;
    session
        .get("/billing/receipts/ch_1001_4")
        .await
        .is(200)
        .has("$49.00 paid")
        .has("card ••••4242");
    session
        .get("/billing/invoices/ch_1001_4")
        .await
        .is(200)
        .has("$49.00");
    session.exit().await;
    let other = app
        .session(&app.agent().await, "cus_1008", &["billing.view"])
        .await;
    other.get("/billing/receipts/ch_1008_4").await.is(409);
}

#[tokio::test]
async fn break_glass_resets_mfa_and_edits_a_security_setting() {
    let app = larkspur().await;
    assert_eq!(break_glass(&app, "mfa.reset", &[]).await["status"], "done");
    assert_eq!(
        break_glass(&app, "security.team_mfa", &[("inputs[required]", "Yes")]).await["status"],
        "done"
    );
    let security = read(&app, "security.view", "sample/security").await;
    assert_eq!(
        security,
        json!({"recovery_codes": "", "team_needs_mfa": true})
    );
}

#[tokio::test]
async fn break_glass_changes_the_owner_and_a_role() {
    let app = larkspur().await;
    break_glass(
        &app,
        "owner.change",
        &[("inputs[member]", "Robin@team1001.example.test")],
    )
    .await;
    let sam = [
        ("inputs[member]", "sam@team1001.example.test"),
        ("inputs[role]", "viewer"),
    ];
    break_glass(&app, "role.change", &sam).await;
    let team = read(&app, "team.view", "sample/team").await;
    let roles: Vec<Value> = team
        .as_array()
        .unwrap()
        .iter()
        .map(|it| json!([it["name"], it["role"]]))
        .collect();
    assert_eq!(
        json!(roles),
        json!([
            ["Maya Okafor", "admin"],
            ["Robin Ash", "owner"],
            ["Sam Birch", "viewer"]
        ])
    );
}

#[tokio::test]
async fn an_action_with_a_bad_input_fails_and_says_why() {
    let app = larkspur().await;
    let before = everything(&app).await;
    for (member, role, why) in [
        (
            "robin@team1002.example.test",
            "viewer",
            "Nobody on this team",
        ),
        (
            "sam@team1001.example.test",
            "owner",
            "must be admin, member or viewer",
        ),
        ("owner@team1001.example.test", "viewer", "needs an owner"),
    ] {
        let ran = break_glass(
            &app,
            "role.change",
            &[("inputs[member]", member), ("inputs[role]", role)],
        )
        .await;
        assert_eq!(ran["status"], "failed");
        assert!(ran["result"].as_str().unwrap().contains(why), "{ran}");
    }
    assert_eq!(everything(&app).await, before);
}

#[tokio::test]
async fn a_whole_account_export_holds_one_account_and_no_secrets() {
    let app = larkspur().await;
    let ran = break_glass(&app, "account.export", &[]).await;
    let file = ran["download"].as_str().unwrap();
    assert!(
        file.contains("Harbor Books")
            && file.contains("salary review")
            && file.contains("ch_1001_4")
    );
    let (card, tax_id) = (
        stored(&app, MAYA, "card_number").await,
        stored(&app, MAYA, "tax_id").await,
    );
    for secret in [card.as_str(), &tax_id, "lk_", "rc-", "1002"] {
        assert!(!file.contains(secret), "{secret}");
    }
}
