//! Passwords, time-outs, the throttle and the cookie.

use futures::future::join_all;
use understudy::store::sql;

use super::{AGENT, PASSWORD, is_signed_in, sign_in, whole_log};
use crate::support::TestApp;

#[tokio::test]
async fn only_an_argon2id_hash_of_the_password_and_a_digest_of_the_cookie_are_kept() {
    let app = TestApp::start().await;
    let agent = app.agent().await;
    let hash: String = sql("SELECT password_hash FROM staff")
        .value(app.u.db())
        .await
        .unwrap();
    assert!(hash.starts_with("$argon2id$v=19$m=19456,t=2,"), "{hash}");

    let cookie = agent.cookies.lock().unwrap()["understudy_login"].clone();
    let (digest, data): (String, String) = sql("SELECT digest, data FROM login_cookies")
        .one(app.u.db())
        .await
        .unwrap();
    assert!(!digest.contains(&cookie) && !data.contains(&cookie));
    assert!(!whole_log(&app).await.contains(PASSWORD));
}

#[tokio::test]
async fn a_wrong_password_and_an_unknown_email_get_the_same_answer() {
    let app = TestApp::start().await;
    let (agent, browser) = (app.agent().await, app.stranger());
    let wrong = sign_in(&browser, AGENT, "not the password").await;
    let event = app.last_event("staff.signed_in").await;
    assert_eq!(event["outcome"], "refused");
    assert_eq!(event["actor"], agent.staff.id);

    let unknown = sign_in(&browser, "nobody@example.test", PASSWORD).await;
    assert_eq!(wrong.is(401).text, unknown.is(401).text);
    sign_in(&browser, AGENT, "").await.is(400);
    assert!(!is_signed_in(&browser).await);
    sign_in(&browser, " Agent@Staff.Example.Test ", PASSWORD)
        .await
        .ok();
    assert!(is_signed_in(&browser).await);
}

#[tokio::test]
async fn a_login_ends_after_half_an_hour_without_use() {
    let app = TestApp::start().await;
    let agent = app.agent().await;
    for _ in 0..2 {
        app.pass_minutes(29);
        assert!(is_signed_in(&agent).await);
    }
    app.pass_minutes(30);
    assert!(!is_signed_in(&agent).await);
    agent.ask(&[]).await.is(401);
}

#[tokio::test]
async fn a_login_ends_at_its_absolute_limit_however_busy_and_takes_its_session_along() {
    let app = TestApp::shop_with("[sign_in]\nmax_hours = 1").await;
    let agent = app.agent().await;
    for _ in 0..2 {
        app.pass_minutes(29);
        assert!(is_signed_in(&agent).await);
    }
    let session = app.session(&agent, "alice", &["orders.view"]).await;
    app.pass_minutes(2);
    assert!(!is_signed_in(&agent).await);
    session.get("/orders/").await.is(403);
    app.chores().await;
    assert_eq!(app.last_event("session.ended").await["cause"], "signed_out");
}

#[tokio::test]
async fn a_page_that_polls_does_not_keep_its_login_alive() {
    let app = TestApp::start().await;
    let supervisor = app.supervisor().await;
    for watch in ["watch_queue", "watch_sessions"] {
        app.pass_minutes(14);
        supervisor.call(watch, &[]).await.is(200);
    }
    app.pass_minutes(2);
    supervisor.call("watch_queue", &[]).await.is(401);
}

#[tokio::test]
async fn five_wrong_passwords_mean_a_wait_that_outlasts_a_restart() {
    let mut app = TestApp::start().await;
    app.agent().await;
    let browser = app.stranger();
    for _ in 0..5 {
        sign_in(&browser, AGENT, "a wrong guess").await.is(401);
    }
    app.restart(|policy| policy).await;
    sign_in(&browser, AGENT, PASSWORD)
        .await
        .is(429)
        .has("Try again in 15 minutes");
    // A colleague at the same address is not held up.
    app.supervisor().await;
    app.pass_minutes(15);
    sign_in(&browser, AGENT, PASSWORD).await.ok();
}

#[tokio::test]
async fn guesses_made_at_once_do_not_outrun_the_limit() {
    let app = TestApp::start().await;
    app.agent().await;
    let browser = app.stranger();
    let replies = join_all((0..12).map(|_| sign_in(&browser, AGENT, "a wrong guess"))).await;
    let count = |status| {
        replies
            .iter()
            .filter(|reply| reply.status == status)
            .count()
    };
    assert_eq!((count(401), count(429)), (5, 7));
}

#[tokio::test]
async fn signing_in_gives_a_new_cookie_and_the_old_one_is_worth_nothing() {
    let app = TestApp::start().await;
    app.supervisor().await;
    let browser = app.agent().await;
    let planted = app.stranger();
    *planted.cookies.lock().unwrap() = browser.cookies.lock().unwrap().clone();
    assert!(is_signed_in(&planted).await);

    let reply = sign_in(&browser, "supervisor@staff.example.test", PASSWORD).await;
    let cookie = reply.header("set-cookie");
    assert!(
        cookie.contains("HttpOnly")
            && cookie.contains("SameSite=Lax")
            && !cookie.contains("Domain"),
        "{cookie}"
    );
    browser.get("/queue").await.is(200);
    assert!(!is_signed_in(&planted).await);
}

#[tokio::test]
async fn a_copy_of_the_cookie_is_worth_nothing_after_signing_out() {
    let app = TestApp::start().await;
    let (agent, copy) = (app.agent().await, app.stranger());
    *copy.cookies.lock().unwrap() = agent.cookies.lock().unwrap().clone();
    agent.call("sign_out", &[]).await.ok();
    assert!(!is_signed_in(&copy).await);
}

#[tokio::test]
async fn the_form_leads_on_only_within_the_console() {
    let app = TestApp::start().await;
    app.agent().await;
    for (next, expected) in [
        ("/requests?x=1", "/requests?x=1"),
        ("//example.test", "/"),
        ("https://example.test", "/"),
        ("/\\example.test", "/"),
    ] {
        let fields = [("email", AGENT), ("password", PASSWORD), ("next", next)];
        let reply = app.stranger().submit("/api/sign_in", &fields).await;
        assert_eq!(reply.is(303).header("location"), expected);
    }
}

#[tokio::test]
async fn guesses_from_many_addresses_meet_the_accounts_limit_and_right_ones_do_not_count() {
    let policy = "[sign_in]\nfailures_before_wait = 1\n[server]\nlisten = \"127.0.0.1:3000\"\n\
                  url = \"http://localhost:3000\"\ntrusted_proxies = [\"127.0.0.1\"]";
    let app = TestApp::shop_with(policy).await;
    let browser = app.stranger();
    let guess = async |host: u8| {
        let request = browser.request("POST", "/api/sign_in");
        let request = request.header("x-forwarded-for", format!("192.0.2.{host}"));
        browser
            .send_form(request, &[("email", AGENT), ("password", "a wrong guess")])
            .await
            .status
    };
    assert_eq!(guess(0).await, 401);
    for _ in 0..4 {
        app.agent().await;
    }
    let mut statuses = join_all((1..=6).map(guess)).await;
    statuses.sort_unstable();
    assert_eq!(statuses, [401, 401, 401, 429, 429, 429]);
}
