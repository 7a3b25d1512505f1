//! Signing in at the provider.

use serde_json::json;
use understudy::people::{Role, staff};

use super::{
    AGENT, NEW_PASSWORD, PASSWORD, is_signed_in,
    provider::{self, Provider, query_of},
    sign_in, whole_log,
};
use crate::support::{Browser, Person};

#[tokio::test]
async fn the_first_sign_in_makes_an_account_with_the_roles_of_its_groups() {
    let (provider, app) = Provider::with_app("require_totp = true").await;
    let browser = app.stranger();
    browser
        .get("/sign-in")
        .await
        .has("Sign in with Sample ID")
        .has("type=\"password\"");
    let asked = query_of(&browser.get("/sso/start").await);
    assert_eq!(
        [
            &asked["response_type"],
            &asked["code_challenge_method"],
            &asked["scope"]
        ],
        ["code", "S256", "openid email profile"]
    );

    let claims = json!({ "groups": ["support", "managers", "admin", "Security"] });
    let back = provider
        .visit(&app, &browser, "/sso/start?next=/queue", claims)
        .await;
    let before = browser.cookies.lock().unwrap().clone();
    assert_eq!(
        browser.get(&back).await.is(303).header("location"),
        "/queue"
    );
    assert_ne!(*browser.cookies.lock().unwrap(), before);
    browser
        .get("/account")
        .await
        .is(200)
        .has("agent, supervisor<")
        .has("one@sso.example.test")
        .lacks("Change password");
    assert_eq!(app.last_event("staff.signed_in").await["means"], "provider");
    assert!(!whole_log(&app).await.contains("sso.example.test"));
}

#[tokio::test]
async fn groups_come_from_user_info_when_the_token_lacks_them_but_only_for_the_same_subject() {
    let (provider, app) = Provider::with_app("").await;
    let (browser, bare) = (app.stranger(), json!({ "groups": null }));
    *provider.user_info.lock().unwrap() = json!({ "sub": "other", "groups": "leads" });
    provider.sign_in(&app, &browser, bare.clone()).await.is(502);
    *provider.user_info.lock().unwrap() = json!({ "sub": "one", "groups": "leads" });
    provider.sign_in(&app, &browser, bare).await.is(303);
    browser.get("/queue").await.is(200);
}

#[tokio::test]
async fn a_token_that_is_not_for_this_sign_in_is_refused_and_recorded() {
    let (provider, app) = Provider::with_app("").await;
    let browser = app.stranger();
    let wrong = [
        json!({ "nonce": "another" }),
        json!({ "nonce": null }),
        json!({ "aud": "another-client" }),
        json!({ "iss": "https://other.example.test" }),
        json!({ "exp": app.u.now().0 / 1000 - 1 }),
        json!({ "groups": ["everyone"] }),
        json!({ "email_verified": false }),
    ];
    for claims in &wrong {
        provider
            .sign_in(&app, &browser, claims.clone())
            .await
            .is(403);
    }
    let mut forger = provider.clone();
    forger.key = provider::new_key();
    forger.sign_in(&app, &browser, json!({})).await.is(403);

    assert!(!is_signed_in(&browser).await);
    assert!(staff::all(app.u.db()).await.unwrap().is_empty());
    let events = app.events("staff.").await;
    assert_eq!(events.len(), wrong.len() + 1);
    assert!(events.iter().all(|event| event["outcome"] == "refused"));
}

#[tokio::test]
async fn the_way_back_works_once_in_time_and_only_in_the_browser_that_left() {
    let (provider, app) = Provider::with_app("").await;
    let (browser, other) = (app.stranger(), app.stranger());
    let back = provider
        .visit(&app, &browser, "/sso/start?next=//example.test", json!({}))
        .await;
    other.get(&back).await.is(400);
    other.get("/sso/start").await.is(303);
    other.get(&back).await.is(400);
    browser.get(&format!("{back}x")).await.is(400);
    assert_eq!(browser.get(&back).await.is(303).header("location"), "/");
    browser.get(&back).await.is(400);

    // A code that was meant for another browser fails PKCE.
    let back = provider
        .visit(&app, &browser, "/sso/start", json!({}))
        .await;
    let state = &query_of(&other.get("/sso/start").await)["state"];
    other
        .get(&format!(
            "{}&state={state}",
            back.split('&').next().unwrap()
        ))
        .await
        .is(502);

    let state = &query_of(&other.get("/sso/start").await)["state"];
    other
        .get(&format!("/sso/callback?state={state}&error=%3Cb%3Edenied"))
        .await
        .is(403)
        .has("&lt;b&gt;denied");

    let back = provider
        .visit(
            &app,
            &other,
            "/sso/start",
            json!({ "exp": 4_000_000_000_u32 }),
        )
        .await;
    app.pass_minutes(10);
    other.get(&back).await.is(400);
    assert!(!is_signed_in(&other).await);
}

#[tokio::test]
async fn issuer_and_subject_say_who_it_is_and_the_email_never_does() {
    let (provider, app) = Provider::with_app("").await;
    let (local, browser) = (app.agent().await, app.stranger());
    for email in [AGENT, "Agent+sso@staff.example.test"] {
        provider
            .sign_in(&app, &browser, json!({ "email": email }))
            .await
            .is(409)
            .has("never joined");
    }
    assert!(!is_signed_in(&browser).await);

    provider.sign_in(&app, &browser, json!({})).await.is(303);
    let id = app.last_event("staff.signed_in").await["actor"].take();
    provider
        .sign_in(
            &app,
            &app.stranger(),
            json!({ "sub": "two", "email": "one@sso.example.test" }),
        )
        .await
        .is(409);
    for email in ["renamed@sso.example.test", AGENT] {
        provider
            .sign_in(&app, &browser, json!({ "email": email }))
            .await
            .is(303);
        assert_eq!(app.last_event("staff.signed_in").await["actor"], id);
        browser
            .get("/account")
            .await
            .has("renamed@sso.example.test");
    }
    assert_eq!(app.events("staff.renamed").await.len(), 1);
    sign_in(&local, AGENT, PASSWORD).await.ok();
}

#[tokio::test]
async fn the_command_line_can_move_a_local_account_to_the_provider() {
    let (provider, app) = Provider::with_app("").await;
    let agent = app.agent().await;
    provider.signed_in(&app, json!({ "sub": "two" })).await;
    app.command(&["staff", "link", AGENT, "--subject", "two"], "")
        .await
        .fails_with("already belongs");
    app.command(&["staff", "link", AGENT, "--subject", "one"], "")
        .await
        .ok();
    assert!(!is_signed_in(&agent).await);
    sign_in(&agent, AGENT, PASSWORD).await.is(401);
    provider
        .sign_in(&app, &agent, json!({ "email": AGENT }))
        .await
        .is(303);
    assert_eq!(
        app.last_event("staff.signed_in").await["actor"],
        agent.staff.id
    );
    app.command(&["staff", "password", AGENT, "--password-stdin"], PASSWORD)
        .await
        .fails_with("single sign-on");
}

async fn start_session(browser: &Browser) {
    let id = browser
        .call("request_access", &Person::request_fields(&[]))
        .await
        .id();
    browser
        .call("start_session", &[("request", &id)])
        .await
        .ok();
}

#[tokio::test]
async fn groups_are_read_at_each_sign_in_and_losing_the_agent_role_ends_the_session() {
    let (provider, app) = Provider::with_app("").await;
    let first = provider.signed_in(&app, json!({})).await;
    start_session(&first).await;
    provider
        .signed_in(&app, json!({ "groups": ["leads"] }))
        .await;
    assert_eq!(app.last_event("session.ended").await["cause"], "role_lost");
    assert_eq!(
        app.last_event("staff.roles_changed").await["source"],
        "provider"
    );
    first.get("/requests").await.is(403);

    provider.signed_in(&app, json!({})).await;
    start_session(&first).await;
    provider
        .sign_in(&app, &app.stranger(), json!({ "groups": [] }))
        .await
        .is(403)
        .has("None of your groups");
    assert_eq!(app.events("session.ended").await.len(), 2);
    assert!(!is_signed_in(&first).await);
}

#[tokio::test]
async fn the_console_can_disable_such_an_account_but_give_it_no_role_or_password() {
    let (provider, app) = Provider::with_app("").await;
    let browser = provider.signed_in(&app, json!({})).await;
    let id = staff::by_email(app.u.db(), "one@sso.example.test")
        .await
        .unwrap()
        .id;
    let admin = app.with_role(Role::Admin).await;
    let fields = [
        ("id", id.as_str()),
        ("reason", "Asked for."),
        ("roles[0]", "security"),
    ];
    admin.call("change_roles", &fields).await.is(409);
    admin.call("reset_staff", &fields).await.is(409);
    browser
        .call("change_password", &[("new_password", NEW_PASSWORD)])
        .await
        .is(409);
    browser.get("/account/authenticator").await.is(409);

    admin.call("disable_staff", &fields).await.ok();
    assert!(!is_signed_in(&browser).await);
    provider
        .sign_in(&app, &browser, json!({}))
        .await
        .is(403)
        .has("disabled");
}

#[tokio::test]
async fn with_passwords_off_no_local_account_gets_in_or_stays_in() {
    let (provider, mut app) = Provider::with_app("passwords = true").await;
    let agent = app.agent().await;
    app.restart(|policy| {
        policy
            .replace("passwords = true", "passwords = false")
            .replace("security = [", "admin = [")
    })
    .await;
    assert!(!is_signed_in(&agent).await);
    sign_in(&agent, AGENT, PASSWORD)
        .await
        .is(403)
        .has("turned off");
    agent
        .get("/sign-in")
        .await
        .has("Sign in with Sample ID")
        .lacks("type=\"password\"");

    let admin = provider
        .signed_in(&app, json!({ "groups": ["security"] }))
        .await;
    for endpoint in ["invite_staff", "reset_staff"] {
        admin
            .call(endpoint, &[("id", &agent.staff.id)])
            .await
            .is(403)
            .has("turned off");
    }
}
