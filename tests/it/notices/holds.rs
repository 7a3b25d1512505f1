//! Not telling the customer is a delay, and only security can lengthen it.

use super::*;

async fn held_id(app: &TestApp) -> String {
    let first = sql("SELECT id FROM notices WHERE held_until IS NOT NULL ORDER BY created_at");
    first.value(app.u.db()).await.unwrap()
}

async fn mails_to_alice(app: &TestApp, smtp: &mut Smtp) -> usize {
    deliver(app).await;
    smtp.recipients().iter().filter(|to| *to == ALICE).count()
}

#[tokio::test]
async fn a_held_notice_goes_out_later_and_no_other_link_shows_it_sooner() {
    let (mut app, mut smtp) = with_mail("").await;
    let silent = silent_session(&app, &app.agent().await).await;
    assert_eq!(mails_to_alice(&app, &mut smtp).await, 0);
    let colleague = app.person("colleague", &[Role::Agent]).await;
    app.session(&colleague, "alice", &["orders.view"]).await;
    let other = delivered(&app, &mut smtp).await;
    app.stranger()
        .get(&other.link())
        .await
        .is(200)
        .lacks("SILENT-1");
    let fields = [("token", &*other.token()), ("id", &*silent.request)];
    app.stranger()
        .call("customer_end_access", &fields)
        .await
        .is(404);

    app.restart(|policy| policy).await;
    app.pass_minutes(72 * 60 - 1);
    assert_eq!(mails_to_alice(&app, &mut smtp).await, 0);
    app.pass_minutes(1);
    let late = delivered(&app, &mut smtp).await;
    assert!(late.body.contains("We held this notice back") && !late.body.contains("takeover"));
    app.stranger()
        .get(&other.link())
        .await
        .has("SILENT-1")
        .lacks("takeover");
    assert_eq!(
        app.last_event("notice.released").await["session"],
        silent.id
    );
}

#[tokio::test]
async fn security_extends_a_hold_with_a_reason_and_it_covers_admin_actions() {
    let (app, mut smtp) = with_mail("[notices]\nhold_hours = 1").await;
    silent_session(&app, &app.agent().await).await.exit().await;
    act(&app, "receipts.enable", &[]).await.ok();
    let (id, security) = (held_id(&app).await, app.security().await);
    let page = security.get("/holds").await;
    page.has("Alice Example in Shop")
        .has("Suspected takeover.")
        .has("Turn receipt download on");

    let extend = async |who: &Person, hours: &str, reason: &str| {
        let fields = [("id", &*id), ("hours", hours), ("reason", reason)];
        who.call("extend_hold", &fields).await
    };
    extend(&app.agent().await, "2", "Mine.").await.is(403);
    extend(&app.supervisor().await, "2", "Mine.").await.is(403);
    extend(&security, "2", " ")
        .await
        .is(400)
        .has("reason is required");
    for hours in ["0", "-1", "720", "9223372036854775807", "soon"] {
        extend(&security, hours, "Still looking.").await.is(400);
    }
    extend(&security, "2", "Still looking.").await.ok();
    let event = app.last_event("notice.hold_extended").await;
    assert_eq!(event["actor"], security.staff.id);
    assert_eq!(event["reason"], "Still looking.");
    assert_eq!(event["until"], "2030-01-15T13:00:00.000Z");

    app.pass_minutes(179);
    assert_eq!(mails_to_alice(&app, &mut smtp).await, 0);
    app.pass_minutes(1);
    assert_eq!(mails_to_alice(&app, &mut smtp).await, 2);
    extend(&app.security().await, "2", "Too late.")
        .await
        .is(409);
}

#[tokio::test]
async fn nobody_prolongs_the_silence_on_their_own_access_but_may_end_it() {
    let (app, mut smtp) = with_mail("").await;
    let both = app.person("both", &[Role::Agent, Role::Security]).await;
    silent_session(&app, &both).await;
    let id = held_id(&app).await;
    let fields = [("id", &*id), ("reason", "Nothing to see.")];
    both.call("extend_hold", &fields).await.is(403);
    assert_eq!(
        app.last_event("notice.hold_extended").await["outcome"],
        "refused"
    );

    both.call("release_hold", &[("id", &id)]).await.ok();
    assert_eq!(mails_to_alice(&app, &mut smtp).await, 1);
    both.get("/holds").await.has("No notice is held");
}
