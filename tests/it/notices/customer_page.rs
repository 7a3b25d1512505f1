//! The page that the customer's link opens, and what they can do on it.

use super::*;
use crate::support::{PASSWORD, SHOP, serve_app};

async fn press(app: &TestApp, endpoint: &str, token: &str, id: &str, answer: &str) -> Reply {
    let fields = [("token", token), ("id", id), ("answer", answer)];
    let endpoint = format!("customer_{endpoint}");
    app.stranger().call(&endpoint, &fields).await
}

#[tokio::test]
async fn it_tells_what_was_seen_and_changed_and_nothing_internal() {
    let (app, mut smtp) = with_mail("").await;
    let agent = app.agent().await;
    let scopes = [
        ("scopes[0]", "addresses.view"),
        ("scopes[1]", "addresses.edit"),
    ];
    let id = agent.ask(&scopes).await.id();
    let approval = [
        ("id", &*id),
        ("decision", "approve"),
        ("note", "A difficult customer."),
    ];
    app.supervisor()
        .await
        .call("decide_request", &approval)
        .await
        .ok();
    let session = agent.enter(&id).await;
    let link = delivered(&app, &mut smtp).await.link();
    let before = app.stranger().get(&link).await;
    assert_eq!(
        before.is(200).text.matches("Nothing<").count(),
        2,
        "{before}"
    );

    session.get("/addresses/").await.is(200);
    session.get("/addresses/").await.is(200);
    session
        .submit("/addresses/7/", &[("line", "1 Sample Street")])
        .await
        .is(200);
    session.get("/orders/").await.is(403);
    let page = app.stranger().get(&link).await;
    page.has("18422")
        .has("“See the address book” (2 views)")
        .has("<li>Correct an address");
    page.has("End this access now").has("ask for this");
    for internal in [
        "invoice is missing",
        "difficult",
        "Sample agent",
        "Sample supervisor",
        "billing",
        "/addresses/",
        "See orders",
    ] {
        page.lacks(internal);
    }
}

#[tokio::test]
async fn it_tells_of_downloads_and_of_a_change_that_failed() {
    let mut smtp = Smtp::start();
    let answer = async |method: axum::http::Method| {
        let status = if method.is_safe() { 200 } else { 500 };
        (axum::http::StatusCode::from_u16(status).unwrap(), "sample")
    };
    let upstream = serve_app(axum::Router::new().fallback(answer)).await;
    let shop = SHOP.replace("UPSTREAM", &upstream.to_string());
    let app = TestApp::with_policy(&(smtp.table() + &shop)).await;
    let agent = app.agent().await;
    let exporting = app.session(&agent, "alice", &["orders.export"]).await;
    exporting.get("/orders/export").await.is(200);
    exporting.get("/orders/export").await.is(200);
    exporting.exit().await;
    let link = delivered(&app, &mut smtp).await.link();
    let editing = app.session(&agent, "alice", &["addresses.edit"]).await;
    editing.submit("/addresses/7/", &[]).await.is(500);
    let page = app.stranger().get(&link).await;
    page.has("Downloaded").has("Export orders (2 times)");
    page.has("Correct an address: tried, but not confirmed");
}

#[tokio::test]
async fn opening_the_link_changes_nothing() {
    let (app, mut smtp) = with_mail("").await;
    let session = view_orders(&app, "alice").await;
    let mail = delivered(&app, &mut smtp).await;
    let (events, scanner) = (app.events("").await, app.stranger());
    let page = scanner.get(&mail.link()).await;
    assert_eq!(page.is(200).header("set-cookie"), "");
    assert_eq!(page.header("cache-control"), "no-store");
    scanner
        .send(scanner.request("HEAD", &mail.link()), "")
        .await
        .is(200);
    for endpoint in ["end_access", "dispute", "consent"] {
        let query = format!("token={}&id={}&answer=agree", mail.token(), session.request);
        scanner
            .get(&format!("/api/customer_{endpoint}?{query}"))
            .await
            .is(400);
    }
    assert_eq!(app.events("").await, events);
    session.get("/orders/").await.is(200);
}

#[tokio::test]
async fn the_customer_ends_their_own_session_and_no_other() {
    let (app, mut smtp) = with_mail("").await;
    let session = view_orders(&app, "alice").await;
    let colleague = app.person("colleague", &[Role::Agent]).await;
    let bobs = app.session(&colleague, "bob", &["orders.view"]).await;
    let mail = delivered(&app, &mut smtp).await;
    for endpoint in ["end_access", "dispute", "consent"] {
        press(&app, endpoint, &mail.token(), &bobs.request, "decline")
            .await
            .is(404);
        press(&app, endpoint, "", &session.request, "decline")
            .await
            .is(404);
    }
    bobs.get("/orders/").await.is(200);

    let fields = [("token", &*mail.token()), ("id", &*session.request)];
    let ended = app
        .stranger()
        .submit("/api/customer_end_access", &fields)
        .await;
    assert!(ended.is(303).header("location").starts_with(&mail.link()));
    session.get("/orders/").await.is(403);
    assert_eq!(app.last_event("session.ended").await["cause"], "customer");
    let page = app.stranger().get(&mail.link()).await;
    page.has("You ended it")
        .lacks("End this access now")
        .lacks(&bobs.request);
}

#[tokio::test]
async fn a_dispute_ends_the_session_and_is_recorded_once() {
    let (app, mut smtp) = with_mail("").await;
    let session = view_orders(&app, "alice").await;
    let mail = delivered(&app, &mut smtp).await;
    for _ in 0..2 {
        press(&app, "dispute", &mail.token(), &session.request, "")
            .await
            .ok();
    }
    session.get("/orders/").await.is(403);
    let [event] = &app.events("customer.disputed").await[..] else {
        panic!("one event")
    };
    assert_eq!(event["sensitive"], true);
    assert_eq!(event["session"], session.id);
    assert_eq!(event["agent"], app.agent().await.staff.id);
    app.stranger()
        .get(&mail.link())
        .await
        .has("security team has been alerted");
}

#[tokio::test]
async fn a_link_that_is_altered_expired_or_for_an_old_address_is_dead() {
    let (app, mut smtp) = with_mail("[notices]\nlink_days = 2").await;
    view_orders(&app, "bob").await.exit().await;
    deliver(&app).await;
    let bobs = smtp.one_to("bob@example.test").token();
    let session = view_orders(&app, "alice").await;
    let mail = delivered(&app, &mut smtp).await;
    let token = mail.token();
    let [id, expiry, tag] = token.split('.').collect::<Vec<_>>()[..] else {
        panic!("{token}")
    };
    let altered = [
        format!("{}.{expiry}.{tag}", &bobs[..id.len()]),
        format!("{id}.9{expiry}.{tag}"),
        format!("{id}.{expiry}.{}", &tag[..20]),
        format!("{id}.{expiry}."),
        "%FF..".to_owned(),
    ];
    for token in altered {
        let page = app.stranger().get(&format!("/notice?token={token}")).await;
        page.is(404).has("does not work").lacks("Sign in");
    }
    set_alice(&app, "Alice Example", "new@example.test").await;
    app.stranger().get(&mail.link()).await.is(404);
    set_alice(&app, "Alice Example", ALICE).await;

    app.pass_seconds(2 * 86_400 - 1);
    app.stranger().get(&mail.link()).await.is(200);
    app.pass_seconds(1);
    app.stranger()
        .get(&mail.link())
        .await
        .is(404)
        .has("expired");
    press(&app, "dispute", &token, &session.request, "")
        .await
        .is(404);
}

#[tokio::test]
async fn no_agent_can_get_or_use_the_link() {
    let (app, mut smtp) = with_mail("").await;
    let everything = app.person("everything", Role::ALL).await;
    let id = everything.ask(&[("scopes[0]", "messages.view")]).await.id();
    let mail = delivered(&app, &mut smtp).await;
    let token = mail.token();
    let tag = token.rsplit('.').next().unwrap();

    everything.get(&mail.link()).await.is(403).lacks(tag);
    let fields = [("token", &*token), ("id", &id), ("answer", "agree")];
    everything.call("customer_consent", &fields).await.is(403);
    everything.start(&id).await.is(409);
    for page in [
        "/requests",
        &format!("/requests/{id}"),
        "/queue",
        "/outbox",
        "/holds",
        "/mail",
        "/policy",
    ] {
        everything.get(page).await.lacks(tag);
    }
    assert!(
        !serde_json::to_string(&app.events("").await)
            .unwrap()
            .contains(tag)
    );
    for file in std::fs::read_dir(app.folder.path()).unwrap() {
        let bytes = std::fs::read(file.unwrap().path()).unwrap_or_default();
        assert!(!String::from_utf8_lossy(&bytes).contains(tag));
    }
}

#[tokio::test]
async fn consent_comes_first_and_only_by_the_link_that_asks_for_it() {
    let (app, mut smtp) = with_mail("").await;
    view_orders(&app, "alice").await.exit().await;
    let older = delivered(&app, &mut smtp).await;
    let (agent, _supervisor) = (app.agent().await, app.supervisor().await);
    let id = agent.ask(&[("scopes[0]", "messages.view")]).await.id();
    deliver(&app).await;
    let [mail] = &smtp.take()[..] else {
        panic!("no supervisor has anything to decide")
    };
    assert!(mail.headers["subject"].starts_with("May Shop support access your account?"));
    app.stranger()
        .get(&mail.link())
        .await
        .has("Read private messages")
        .has(">Agree<");
    app.stranger().get(&older.link()).await.lacks(">Agree<");

    press(&app, "consent", &older.token(), &id, "agree")
        .await
        .is(403);
    press(&app, "consent", &mail.token(), &id, "perhaps")
        .await
        .is(400);
    agent.start(&id).await.is(409);
    press(&app, "consent", &mail.token(), &id, "agree")
        .await
        .ok();
    let session = agent.enter(&id).await;
    session.get("/messages/").await.is(200);
    let page = app.stranger().get(&mail.link()).await;
    assert_eq!(page.text.matches("<article").count(), 2);

    // A page left open from before the start still stops the access.
    press(&app, "consent", &mail.token(), &id, "decline")
        .await
        .ok();
    session.get("/messages/").await.is(403);
}

#[tokio::test]
async fn declining_disputing_or_silence_lets_nobody_in() {
    let (app, mut smtp) = with_mail("").await;
    let agent = app.agent().await;
    for endpoint in ["consent", "dispute", "none"] {
        let id = agent.ask(&[("scopes[0]", "messages.view")]).await.id();
        let token = delivered(&app, &mut smtp).await.token();
        if endpoint == "none" {
            app.pass_minutes(30);
        } else {
            press(&app, endpoint, &token, &id, "decline").await.ok();
        }
        press(&app, "consent", &token, &id, "agree").await.is(409);
        app.agent().await.start(&id).await.is(409);
    }
}

#[tokio::test]
async fn admin_actions_and_break_glass_are_told_too() {
    let (app, mut smtp) = with_mail("").await;
    act(&app, "receipts.enable", &[]).await.ok();
    let mail = delivered(&app, &mut smtp).await;
    assert!(
        mail.body.contains("Action: Turn receipt download on"),
        "{}",
        mail.body
    );

    let more = [
        ("inputs[email]", "heir@example.test"),
        ("password", PASSWORD),
    ];
    let id = act(&app, "owner.change", &more).await.id();
    let approval = [
        ("id", &*id),
        ("decision", "approve"),
        ("password", PASSWORD),
    ];
    app.security()
        .await
        .call("decide_action", &approval)
        .await
        .ok();
    app.agent()
        .await
        .call("run_action", &[("id", &id)])
        .await
        .ok();
    let mail = delivered(&app, &mut smtp).await;
    let page = app.stranger().get(&mail.link()).await;
    page.has("Change the owner").has("Turn receipt download on");
    page.lacks("internal reason").lacks("heir@");
    press(&app, "dispute", &mail.token(), &id, "").await.ok();
    assert_eq!(app.last_event("customer.disputed").await["request"], id);
}

#[tokio::test]
async fn it_does_not_say_that_nothing_changed_after_a_get_that_can_write() {
    let (app, mut smtp) = with_mail("").await;
    let session = app
        .session(&app.agent().await, "alice", &["addresses.edit"])
        .await;
    let link = delivered(&app, &mut smtp).await.link();
    session.get("/addresses/7/").await.is(200);
    app.stranger()
        .get(&link)
        .await
        .has("No change was confirmed")
        .lacks("Nothing<");
    session.get("/addresses/7/default").await.is(303);
    app.stranger()
        .get(&link)
        .await
        .has("<li>Correct an address")
        .lacks("No change was confirmed");
}

#[tokio::test]
async fn a_download_shows_as_one_to_the_approver_the_customer_and_the_auditor() {
    let (mut app, mut smtp) = with_mail("").await;
    let file = axum::Router::new()
        .fallback(|| async { ([("content-disposition", "attachment")], "a file") });
    let (before, after) = (
        app.u.policy.apps[0].upstream.clone().unwrap(),
        serve_app(file).await.to_string(),
    );
    app.restart(|text| {
        text.replace(before.authority(), &after)
            .replace("approval = true", "approval = true\ndownloads = true")
    })
    .await;
    let (agent, supervisor) = (app.agent().await, app.supervisor().await);
    let id = agent.ask(&[("scopes[0]", "addresses.view")]).await.id();
    supervisor
        .get("/queue")
        .await
        .has("Also allows")
        .has("downloads");
    supervisor.approve(&id).await.ok();
    let session = agent.enter(&id).await;
    session.get("/addresses/").await.has("a file");

    let (auditor, timeline) = (
        app.auditor().await,
        format!("/audit/sessions/{}", session.id),
    );
    auditor
        .get(&timeline)
        .await
        .has("1 file downloaded")
        .has("No notice has reached them");
    let link = delivered(&app, &mut smtp).await.link();
    app.stranger().get(&link).await.has("Downloaded");
    auditor.get(&timeline).await.has("They were told by mail");
}
