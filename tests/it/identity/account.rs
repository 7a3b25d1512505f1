//! One's own password and logins.

use understudy::people::logins;

use super::{AGENT, NEW_PASSWORD, PASSWORD, is_signed_in, sign_in};
use crate::support::TestApp;

#[tokio::test]
async fn changing_the_password_takes_the_old_one_and_ends_the_other_logins() {
    let app = TestApp::start().await;
    let (here, elsewhere) = (app.agent().await, app.agent().await);
    let session = app.session(&elsewhere, "alice", &["orders.view"]).await;
    let change = async |old, new, repeated| {
        let fields = [
            ("password", old),
            ("new_password", new),
            ("repeat_password", repeated),
        ];
        here.call("change_password", &fields).await
    };
    change("", NEW_PASSWORD, "").await.is(400);
    change("a wrong guess", NEW_PASSWORD, "").await.is(403);
    change(PASSWORD, "short", "").await.is(400);
    change(PASSWORD, NEW_PASSWORD, "something else")
        .await
        .is(400)
        .has("differ");
    assert!(is_signed_in(&elsewhere).await);

    change(PASSWORD, NEW_PASSWORD, NEW_PASSWORD).await.ok();
    assert!(is_signed_in(&here).await && !is_signed_in(&elsewhere).await);
    assert_eq!(app.last_event("session.ended").await["cause"], "signed_out");
    session.get("/orders/").await.is(403);
    assert_eq!(
        app.last_event("staff.password_set").await["actor"],
        here.staff.id
    );
    sign_in(&elsewhere, AGENT, PASSWORD).await.is(401);
    sign_in(&elsewhere, AGENT, NEW_PASSWORD).await.ok();
}

#[tokio::test]
async fn a_refused_form_never_shows_a_password_again() {
    let app = TestApp::start().await;
    let fields = [
        ("back", "/account"),
        ("password", "a wrong guess"),
        ("new_password", NEW_PASSWORD),
    ];
    let page = app
        .agent()
        .await
        .submit("/api/change_password", &fields)
        .await;
    page.is(403)
        .has("That is not your password")
        .lacks("a wrong guess")
        .lacks(NEW_PASSWORD);
}

#[tokio::test]
async fn one_sees_and_ends_ones_own_logins_and_nobody_elses() {
    let app = TestApp::start().await;
    let first = app.agent().await;
    let id = logins::of(&app.u, &first.staff.id)
        .await
        .unwrap()
        .remove(0)
        .id;
    let (second, third) = (app.agent().await, app.agent().await);
    third
        .get("/account")
        .await
        .is(200)
        .has(&id)
        .has("test browser")
        .has("127.0.0.1");

    let colleague = app.supervisor().await;
    colleague.get("/account").await.lacks(&id);
    colleague.call("end_login", &[("id", &id)]).await.is(404);
    assert!(is_signed_in(&first).await);

    third.call("end_login", &[("id", &id)]).await.ok();
    assert!(!is_signed_in(&first).await && is_signed_in(&second).await);
    third.get("/account").await.lacks(&id);
    third.call("end_other_logins", &[]).await.ok();
    assert!(
        !is_signed_in(&second).await
            && is_signed_in(&third).await
            && is_signed_in(&colleague).await
    );
}
