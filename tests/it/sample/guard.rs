use leptos::server_fn::axum::server_fn_paths;
use serde_json::json;

use super::{JONAS, MAYA, NO_COOLDOWN, everything, larkspur, larkspur_with, session};
use crate::support::{Browser, TestApp};

const BANNER: &str = "id=\"understudy-banner\"";

/// Each page, the server function behind it, and a scope that allows both.
const PAGES: [(&str, &str, &str); 11] = [
    ("/billing", "billing", "billing.view"),
    ("/billing/address", "address", "billing.address"),
    ("/billing/subscription", "subscription", "billing.cancel"),
    ("/billing/statement", "statement", "billing.export"),
    ("/integrations", "integrations", "integrations.view"),
    ("/messages", "messages", "messages.view"),
    ("/files", "files", "files.view"),
    ("/team", "team", "team.view"),
    ("/settings", "settings", "settings.view"),
    ("/security", "security", "security.view"),
    ("/api-keys", "api_keys", "security.view"),
];

/// Each forbidden function, the page with its form, that page's scope, and the forbidden action.
const FORBIDDEN: [(&str, &str, &str, &str); 8] = [
    (
        "change_password",
        "/security",
        "security.view",
        "password.change",
    ),
    ("turn_off_mfa", "/security", "security.view", "mfa.change"),
    (
        "create_api_key",
        "/api-keys",
        "security.view",
        "credentials.create",
    ),
    ("change_email", "/settings", "settings.view", "email.change"),
    (
        "delete_workspace",
        "/settings",
        "settings.view",
        "account.delete",
    ),
    ("change_role", "/team", "team.view", "ownership.change"),
    ("change_owner", "/team", "team.view", "ownership.change"),
    ("change_card", "/billing", "billing.view", "payment.change"),
];

/// Enough for any one of the writes to succeed, if it were allowed.
const ANY_FORM: [(&str, &str); 12] = [
    ("id", "int_1001_1"),
    ("password", "a new password"),
    ("name", "New name"),
    ("email", "new@example.test"),
    ("member", "sam@team1001.example.test"),
    ("role", "viewer"),
    ("number", "4000056655665556"),
    ("body", "Hello"),
    ("street", "1 New Street"),
    ("city", "Salem"),
    ("postcode", "97301"),
    ("country", "United States"),
];

fn functions() -> Vec<&'static str> {
    let all = server_fn_paths().filter_map(|(path, _)| path.strip_prefix("/api/"));
    let ours: Vec<&str> = all.filter(|name| name.starts_with("sample/")).collect();
    assert!(ours.len() > PAGES.len() + FORBIDDEN.len());
    ours
}

#[tokio::test]
async fn each_page_opens_under_the_banner_with_its_scope() {
    let app = larkspur_with(|policy| policy.replace("consent = true\n", "") + NO_COOLDOWN).await;
    for (page, function, scope) in PAGES {
        let session = session(&app, &[scope]).await;
        let shown = session.get(page).await;
        shown.is(200).has(BANNER).has("Maya Okafor").lacks("1002");
        assert_eq!(shown.header("cache-control"), "no-store");
        assert!(
            shown
                .header("content-security-policy")
                .starts_with("default-src 'none'")
        );
        let seen = app.last_event("access").await;
        assert_eq!(
            (&seen["object"], &seen["scope"]),
            (&json!(format!("GET {page}")), &json!(scope))
        );
        session
            .call(&format!("sample/{function}"), &[])
            .await
            .is(200)
            .lacks("1002");
        session.exit().await;
    }
}

#[tokio::test]
async fn a_direct_call_gets_the_same_refusal_as_its_page() {
    let app = larkspur().await;
    let session = session(&app, &["team.view"]).await;
    for (page, function, scope) in PAGES.into_iter().filter(|(page, ..)| *page != "/team") {
        let refusal = session.get(page).await;
        refusal.is(403).has(BANNER).has(scope);
        assert_eq!(
            session
                .submit(&format!("/api/sample/{function}"), &[])
                .await
                .is(403)
                .text,
            refusal.text
        );
        assert_eq!(
            session
                .call(&format!("sample/{function}"), &[])
                .await
                .is(403)
                .json()["code"],
            "out_of_scope"
        );
        let event = app.last_event("access").await;
        assert_eq!(
            (&event["object"], &event["outcome"]),
            (&json!(format!("GET {page}")), &json!("refused"))
        );
    }
}

#[tokio::test]
async fn every_function_refuses_without_a_live_session_and_its_scope() {
    let app = larkspur_with(|policy| policy + NO_COOLDOWN).await;
    let before = everything(&app).await;
    let (agent, session) = (app.agent().await, session(&app, &["team.view"]).await);
    // The console's login is no key to the app.
    let outsider = Browser {
        cookies: agent.cookies.clone(),
        ..Browser::clone(&session)
    };
    for function in functions() {
        assert_eq!(
            outsider.call(function, &ANY_FORM).await.is(403).json()["code"],
            "no_session"
        );
        agent.call(function, &ANY_FORM).await.is(404);
        session
            .call(function, &ANY_FORM)
            .await
            .is(if function == "sample/team" { 200 } else { 403 });
    }
    assert_eq!(app.events("access").await.len(), functions().len());

    app.pass_minutes(15);
    for function in functions() {
        assert_eq!(
            session.call(function, &ANY_FORM).await.is(403).json()["code"],
            "session_ended"
        );
    }
    session
        .get("/team")
        .await
        .is(403)
        .has("has ended")
        .lacks("Robin Ash");
    assert_eq!(everything(&app).await, before);
}

#[tokio::test]
async fn another_customers_object_is_refused_just_like_one_that_does_not_exist() {
    let app = larkspur().await;
    let before = everything(&app).await;
    for (scope, function, kind) in [
        ("billing.view", "invoice", "ch"),
        ("billing.view", "receipt", "ch"),
        ("integrations.retry", "retry_sync", "int"),
        ("files.export", "download_file", "file"),
    ] {
        let (session, function) = (
            app.session(&app.agent().await, JONAS, &[scope]).await,
            format!("sample/{function}"),
        );
        let theirs = session
            .call(&function, &[("id", &format!("{kind}_1003_1"))])
            .await;
        assert_eq!(theirs.is(403).json()["code"], "other_customer");
        assert_eq!(app.last_event("access").await["why"], "other_customer");
        assert_eq!(
            session
                .call(&function, &[("id", "nothing")])
                .await
                .is(403)
                .text,
            theirs.text
        );
        for odd in ["", "..", "a/b", "<b>請求書</b>", "x?y=1"] {
            session.call(&function, &[("id", odd)]).await.is(403);
        }
        if kind == "ch" {
            session
                .get("/billing/invoices/ch_1003_1")
                .await
                .is(403)
                .has("does not belong")
                .lacks("Business plan");
            session
                .get("/billing/invoices/ch_1002_1")
                .await
                .is(200)
                .has("Starter plan");
        }
        session.exit().await;
    }
    assert_eq!(everything(&app).await, before);
}

#[tokio::test]
async fn each_forbidden_action_has_a_form_and_is_refused_and_recorded() {
    let app = larkspur_with(|policy| policy + NO_COOLDOWN).await;
    let before = everything(&app).await;
    for (function, page, scope, action) in FORBIDDEN {
        let (session, endpoint) = (
            session(&app, &[scope]).await,
            format!("/api/sample/{function}"),
        );
        session
            .get(page)
            .await
            .has(&format!("action=\"{endpoint}?"));
        let form = [&ANY_FORM[..], &[("back", page)]].concat();
        session
            .submit(&endpoint, &form)
            .await
            .is(403)
            .has(BANNER)
            .has("No support session may ever do this");
        let event = app.last_event("access").await;
        assert_eq!(
            (&event["why"], &event["forbidden"]),
            (&json!("forbidden"), &json!(action))
        );
        session.exit().await;
    }
    assert_eq!(everything(&app).await, before);
}

/// Shows that it is the guard that stops those writes, and not that they are missing.
#[tokio::test]
async fn the_refused_writes_would_work_under_a_policy_that_allowed_them() {
    let careless = "[apps.sample.scopes.all]\ntitle = \"All\"\narea = \"all\"\naccess = \"act\"\n\
                    home = \"/\"\nroutes = [\"POST /{*anything}\"]\n";
    let app = larkspur_with(|policy| policy.replace("\"* /", "\"* /elsewhere/") + careless).await;
    let session = session(&app, &["all"]).await;
    let unmapped = ["allow_receipts", "rename_workspace", "post_message"];
    for function in FORBIDDEN
        .map(|(function, ..)| function)
        .iter()
        .chain(&unmapped)
    {
        let before = everything(&app).await;
        session
            .call(&format!("sample/{function}"), &ANY_FORM)
            .await
            .ok();
        assert_ne!(everything(&app).await, before, "{function}");
    }
}

#[tokio::test]
async fn a_write_from_another_site_or_an_earlier_sessions_tab_is_refused() {
    let app = larkspur().await;
    let before = everything(&app).await;
    let earlier = session(&app, &["billing.cancel"]).await;
    let page = earlier.get("/billing/subscription").await.text;
    let old_form = page
        .split('"')
        .find(|part| part.starts_with("/api/sample/"))
        .unwrap();
    earlier.exit().await;

    let later = app
        .session(&app.agent().await, JONAS, &["billing.cancel"])
        .await;
    later
        .submit(old_form, &[])
        .await
        .is(403)
        .has("earlier session");
    let foreign = later.request("POST", "/api/sample/cancel_subscription");
    later
        .send_form(foreign.header("origin", &app.stranger().origin), &[])
        .await
        .is(403)
        .has("another site");
    assert_eq!(everything(&app).await, before);
}

#[tokio::test]
async fn what_the_app_does_not_have_is_refused_under_the_banner() {
    let app = larkspur().await;
    let session = session(&app, &["team.view"]).await;
    for path in ["/queue", "/team/", "/api/sample/team"] {
        session.get(path).await.is(403).has(BANNER);
        assert_eq!(
            app.last_event("access").await["object"],
            format!("GET {path}")
        );
    }
    for path in ["/team", "/api/sign_out", "/api/sample/nothing"] {
        session.submit(path, &[]).await.is(403).has(BANNER);
    }
    session.get("/team?x=%00").await.is(400).has(BANNER);
    session
        .submit("/api/sample/team", &[("x", &"y".repeat(100_000))])
        .await
        .is(413)
        .has(BANNER);
    assert_eq!(session.get("/").await.header("location"), "/team");
}

#[tokio::test]
async fn the_missing_invoice_and_the_receipt_fail_as_they_do_for_the_customer() {
    let app = larkspur().await;
    let session = app
        .session(&app.agent().await, MAYA, &["billing.view"])
        .await;
    session
        .get("/billing")
        .await
        .has("Email only")
        .has("ch_1001_3\">View invoice")
        .lacks("ch_1001_4\">View invoice");
    session
        .get("/billing/invoices/ch_1001_4")
        .await
        .is(404)
        .has(BANNER)
        .has("not available in the app");
    session
        .get("/billing/receipts/ch_1001_4")
        .await
        .is(409)
        .has(BANNER)
        .has("cannot be downloaded");
    assert_eq!(app.last_event("access.result").await["outcome"], "failed");
}

#[tokio::test]
async fn a_real_installation_has_no_sample_app() {
    let app = TestApp::start().await;
    assert!(
        understudy::sample::populate(&app.u, app.u.now())
            .await
            .is_err()
    );
    let origin = app
        .stranger()
        .origin
        .replace("localhost", "sample.localhost");
    Browser::new(app.address, &origin.parse().unwrap())
        .get("/billing")
        .await
        .is(421);
    app.agent().await.call("sample/billing", &[]).await.is(404);
    app.stranger().get("/sign-in").await.is(200).lacks("demo");
}
