//! Authenticator codes and recovery codes.

use futures::future::join_all;
use totp_rs::{Builder, Secret};
use understudy::{access::revoke, store::sql};

use super::{
    AGENT, NEW_PASSWORD, PASSWORD, approve_break_glass, ask_break_glass, is_signed_in, sign_in,
    whole_log,
};
use crate::support::{Browser, Reply, TestApp};

/// An authenticator app, and the recovery codes that were saved with it.
pub struct Phone {
    key: String,
    recovery_codes: Vec<String>,
}

impl Phone {
    fn scan(page: &Reply) -> Self {
        let (_, rest) = page.is(200).text.split_once("shown-once\"><code>").unwrap();
        Self {
            key: rest.split('<').next().unwrap().to_owned(),
            recovery_codes: Vec::new(),
        }
    }

    pub async fn enrol(app: &TestApp, browser: &Browser) -> Self {
        let mut phone = Self::scan(&browser.get("/account/authenticator").await);
        let fields = [("password", PASSWORD), ("new_code", &phone.code(app, 0))];
        let mut answer = browser.call("enrol_totp", &fields).await.ok();
        phone.recovery_codes = serde_json::from_value(answer["recovery_codes"].take()).unwrap();
        app.pass_seconds(30);
        phone
    }

    /// What it shows `ahead` seconds from now.
    fn code(&self, app: &TestApp, ahead: i64) -> String {
        let totp = Builder::new().with_secret(Secret::try_from_base32(&self.key).unwrap());
        let seconds = u64::try_from(app.u.now().0 / 1000 + ahead).unwrap();
        totp.build().unwrap().generate(seconds).to_string()
    }
}

async fn sign_in_with(app: &TestApp, code: &str) -> Reply {
    let fields = [("email", AGENT), ("password", PASSWORD), ("code", code)];
    app.stranger().call("sign_in", &fields).await
}

async fn enrolled() -> (TestApp, crate::support::Person, Phone) {
    let app = TestApp::start().await;
    let agent = app.agent().await;
    let phone = Phone::enrol(&app, &agent).await;
    (app, agent, phone)
}

#[tokio::test]
async fn enrolling_takes_the_password_and_a_code_and_ends_the_other_logins() {
    let app = TestApp::start().await;
    let (agent, elsewhere) = (app.agent().await, app.agent().await);
    let phone = Phone::scan(&agent.get("/account/authenticator").await);
    let (right, stale) = (phone.code(&app, 0), phone.code(&app, -90));
    agent
        .call("enrol_totp", &[("new_code", &right)])
        .await
        .is(400);
    agent
        .call(
            "enrol_totp",
            &[("new_code", &right), ("password", "a wrong guess")],
        )
        .await
        .is(403);
    agent
        .call(
            "enrol_totp",
            &[("new_code", &stale), ("password", PASSWORD)],
        )
        .await
        .is(400);
    sign_in(&elsewhere, AGENT, PASSWORD).await.ok();

    let phone = Phone::enrol(&app, &agent).await;
    assert!(is_signed_in(&agent).await && !is_signed_in(&elsewhere).await);
    // The code that was used to enrol is spent too.
    sign_in_with(&app, &right).await.is(403);
    let kept: Vec<(String,)> = sql("SELECT digest FROM recovery_codes")
        .all(app.u.db())
        .await
        .unwrap();
    let written = format!("{kept:?}{}", whole_log(&app).await);
    assert_eq!(kept.len(), 10);
    assert!(!written.contains(&phone.key) && !written.contains(&phone.recovery_codes[0][..9]));
}

#[tokio::test]
async fn the_password_alone_opens_nothing_but_the_page_that_asks_for_the_code() {
    let (app, _, phone) = enrolled().await;
    let browser = app.stranger();
    let code = phone.code(&app, 0);
    browser.call("enter_code", &[("code", &code)]).await.is(401);
    let fields = [
        ("email", AGENT),
        ("password", PASSWORD),
        ("next", "/requests"),
    ];
    assert_eq!(
        browser
            .submit("/api/sign_in", &fields)
            .await
            .header("location"),
        "/sign-in/code"
    );
    assert!(!is_signed_in(&browser).await);
    browser
        .get("/sign-in/code")
        .await
        .is(200)
        .has("Enter your code")
        .lacks("shown-once");
    browser
        .call("enrol_at_sign_in", &[("new_code", &code)])
        .await
        .is(403);

    let halfway = browser.cookies.lock().unwrap().clone();
    assert_eq!(
        browser
            .submit("/api/enter_code", &[("code", &code)])
            .await
            .header("location"),
        "/requests"
    );
    assert!(is_signed_in(&browser).await);
    assert_ne!(*browser.cookies.lock().unwrap(), halfway);
}

#[tokio::test]
async fn a_half_finished_sign_in_lapses_and_does_not_outlive_the_password() {
    let (app, agent, phone) = enrolled().await;
    let browser = app.stranger();
    sign_in(&browser, AGENT, PASSWORD).await.is(400);
    app.pass_minutes(10);
    browser
        .call("enter_code", &[("code", &phone.code(&app, 0))])
        .await
        .is(401);

    sign_in(&browser, AGENT, PASSWORD).await.is(400);
    let fields = [
        ("password", PASSWORD),
        ("new_password", NEW_PASSWORD),
        ("code", &phone.code(&app, 0)),
    ];
    agent.call("change_password", &fields[..2]).await.is(400);
    agent.call("change_password", &fields).await.ok();
    browser
        .call("enter_code", &[("code", &phone.code(&app, 30))])
        .await
        .is(401);
}

#[tokio::test]
async fn a_code_works_once_even_in_a_race_and_only_near_its_time() {
    let (app, _, phone) = enrolled().await;
    app.pass_minutes(5);
    for ahead in [-60, 60] {
        sign_in_with(&app, &phone.code(&app, ahead)).await.is(403);
    }
    sign_in_with(&app, &phone.code(&app, -30)).await.ok();

    let code = phone.code(&app, 30);
    let replies = join_all((0..3).map(|_| sign_in_with(&app, &code))).await;
    let mut statuses: Vec<u16> = replies.iter().map(|reply| reply.status).collect();
    statuses.sort_unstable();
    assert_eq!(statuses, [200, 403, 403]);
    // Nor does one from before the last that was accepted.
    sign_in_with(&app, &phone.code(&app, 0)).await.is(403);
}

#[tokio::test]
async fn wrong_codes_mean_a_wait_although_each_came_with_the_right_password() {
    let (app, _, phone) = enrolled().await;
    for wrong in [
        "12345",
        "<b>",
        "日本語",
        "aaaa-aaaa-aaaa-aaaa",
        &phone.code(&app, 600),
    ] {
        sign_in_with(&app, wrong).await.is(403);
    }
    assert_eq!(
        app.last_event("staff.signed_in").await["outcome"],
        "refused"
    );
    sign_in_with(&app, &phone.code(&app, 0))
        .await
        .is(429)
        .has("in 15 minutes");
    sign_in_with(&app, &phone.recovery_codes[0]).await.is(429);
    app.pass_minutes(15);
    sign_in_with(&app, &phone.code(&app, 0)).await.ok();
}

#[tokio::test]
async fn a_recovery_code_works_once_for_its_owner_until_new_ones_are_made() {
    let (app, agent, phone) = enrolled().await;
    let other = Phone::enrol(&app, &*app.supervisor().await).await;
    sign_in_with(&app, &other.recovery_codes[0]).await.is(403);

    let codes = &phone.recovery_codes;
    sign_in_with(&app, &codes[0].to_uppercase().replace('-', " "))
        .await
        .ok();
    assert_eq!(app.last_event("staff.recovery_code_used").await["left"], 9);
    sign_in_with(&app, &codes[0]).await.is(403);
    agent.get("/account").await.has("9 recovery codes");

    agent
        .call("make_recovery_codes", &[("password", PASSWORD)])
        .await
        .is(400);
    let new = agent
        .call(
            "make_recovery_codes",
            &[("password", PASSWORD), ("code", &codes[1])],
        )
        .await
        .ok();
    sign_in_with(&app, &codes[2]).await.is(403);
    sign_in_with(&app, new["recovery_codes"][0].as_str().unwrap())
        .await
        .ok();
}

#[tokio::test]
async fn replacing_or_removing_the_authenticator_takes_a_code_from_the_present_one() {
    let (app, agent, old) = enrolled().await;
    let new = Phone::scan(&agent.get("/account/authenticator").await);
    let fields = [
        ("password", PASSWORD),
        ("new_code", &new.code(&app, 0)),
        ("code", &old.code(&app, 0)),
    ];
    agent.call("enrol_totp", &fields[..2]).await.is(400);
    agent.call("enrol_totp", &fields).await.ok();
    app.pass_minutes(1);

    agent
        .call(
            "remove_totp",
            &[("password", PASSWORD), ("code", &old.code(&app, 0))],
        )
        .await
        .is(403);
    agent
        .call(
            "remove_totp",
            &[("password", PASSWORD), ("code", &new.code(&app, 0))],
        )
        .await
        .ok();
    sign_in(&app.stranger(), AGENT, PASSWORD).await.ok();
}

#[tokio::test]
async fn break_glass_asks_both_people_for_a_code() {
    let (app, agent, phone) = enrolled().await;
    let security = app.security().await;
    let second = Phone::enrol(&app, &security).await;
    agent
        .get("/actions/new?app=shop&action=owner.change&customer=alice")
        .await
        .has("Authenticator code");

    let proof = [("password", PASSWORD), ("code", &phone.code(&app, 0))];
    ask_break_glass(&agent, &proof[..1]).await.is(400);
    ask_break_glass(&agent, &proof[1..]).await.is(400);
    let id = ask_break_glass(&agent, &proof).await.id();
    ask_break_glass(&agent, &proof).await.is(403);

    security.get("/queue").await.has("Authenticator code");
    let proof = [("password", PASSWORD), ("code", &second.code(&app, 0))];
    approve_break_glass(&security, &id, &proof[..1])
        .await
        .is(400);
    assert_eq!(
        approve_break_glass(&security, &id, &proof).await.ok()["status"],
        "approved"
    );
}

#[tokio::test]
async fn where_it_is_required_someone_without_it_can_do_nothing_but_enrol() {
    let mut app = TestApp::start().await;
    let agent = app.agent().await;
    let session = app.session(&agent, "alice", &["orders.view"]).await;
    app.restart(|policy| policy + "\n[sign_in]\nrequire_totp = true\n")
        .await;
    assert!(!is_signed_in(&agent).await);
    revoke::end_outdated_logins(&app.u).await.unwrap();
    session.get("/orders/").await.is(403);

    sign_in(&agent, AGENT, PASSWORD)
        .await
        .is(403)
        .has("set up an authenticator");
    agent.ask(&[]).await.is(401);
    agent.call("change_password", &[]).await.is(401);
    let phone = Phone::scan(&agent.get("/sign-in/code").await);
    agent
        .call("enter_code", &[("code", &phone.code(&app, 0))])
        .await
        .is(403);
    agent
        .call("enrol_at_sign_in", &[("new_code", &phone.code(&app, 600))])
        .await
        .is(400);
    assert!(!is_signed_in(&agent).await);

    // A second holder of the password, who got as far, cannot put their own app in its place.
    let rival = app.stranger();
    sign_in(&rival, AGENT, PASSWORD).await.is(403);
    let theirs = Phone::scan(&rival.get("/sign-in/code").await);
    agent
        .call("enrol_at_sign_in", &[("new_code", &phone.code(&app, 0))])
        .await
        .is(200)
        .has("recovery_codes");
    rival
        .call("enrol_at_sign_in", &[("new_code", &theirs.code(&app, 0))])
        .await
        .is(401);

    agent.ask(&[]).await.ok();
    let proof = [("password", PASSWORD), ("code", &phone.code(&app, 30))];
    agent
        .call("remove_totp", &proof)
        .await
        .is(403)
        .has("requires an authenticator");
}
