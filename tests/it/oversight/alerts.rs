//! Reading and closing alerts.

use understudy::audit::{Event, Outcome};

use super::*;

#[tokio::test]
async fn an_alert_says_why_links_to_its_events_and_is_closed_by_someone_else() {
    let app = shop("").await;
    let (agent, auditor) = (
        app.person("both", &[Agent, Security]).await,
        app.auditor().await,
    );
    auditor.get("/alerts").await.has("No open alerts");
    let session = app.session(&agent, "alice", &["orders.view"]).await;
    forbidden(&session, 4).await;
    let alert = only(&app, "forbidden_attempts").await;
    let path = format!("/alerts/{}", text(&alert["alert"]));
    let list = auditor.get("/alerts").await;
    list.has(&path).has("Open (1)").has("Sample both");
    let page = auditor.get(&path).await;
    page.has("Made 3 forbidden attempts within 1 minute. The threshold is 3 in 1 hour.");
    // The fourth came after the alert was raised.
    for event in app.events("access").await {
        page.has(&format!(
            "/audit/sessions/{}#event-{}",
            session.id, event["seq"]
        ));
    }

    agent.get(&path).await.has("someone else must close it");
    close(&agent, &alert, "It was nothing.").await.is(403);
    assert_eq!(app.last_event("alert.closed").await["outcome"], "refused");
    close(&auditor, &alert, " ").await.is(400).has("note");
    close(&auditor, &alert, "<b>Spoke</b> to them.").await.ok();
    close(&auditor, &alert, "Again.").await.is(409);
    let closed = app.last_event("alert.closed").await;
    assert_eq!(closed["actor"], auditor.staff.id);
    assert_eq!(closed["note"], "<b>Spoke</b> to them.");
    auditor.get("/alerts").await.lacks(&path);
    let list = auditor.get("/alerts/closed").await;
    list.has(&path).has("&lt;b&gt;Spoke").lacks("<b>Spoke");
}

#[tokio::test]
async fn an_episode_ends_with_a_quiet_window_or_a_closing_and_the_next_starts_from_nothing() {
    let app = shop("[limits]\nfailures_before_cooldown = 100").await;
    let agent = app.agent().await;
    let tries = async |times| {
        let session = app.session(&agent, "alice", &["orders.view"]).await;
        forbidden(&session, times).await;
        end(&agent, &session).await;
        raised(&app).await
    };
    assert_eq!(tries(3).await.len(), 1);
    app.pass_minutes(59);
    assert_eq!(tries(3).await.len(), 1);
    app.pass_minutes(60);
    assert_eq!(tries(2).await.len(), 1);
    let second = tries(1).await.remove(1);
    close(&app.auditor().await, &second, "Seen.").await.ok();
    assert_eq!(tries(2).await.len(), 2);
    assert_eq!(tries(1).await.len(), 3);
}

#[tokio::test]
async fn pages_of_alerts_from_one_instant_leave_none_out() {
    let app = shop("[alerts]\nforbidden_attempts = { count = 1 }").await;
    for n in 0..30 {
        let event = Event::new("access")
            .by(&format!("agent{n}"))
            .sensitive(true);
        let event = event.outcome(Outcome::Refused).with("why", "forbidden");
        app.u.log.record(event).await.unwrap();
    }
    let (alerts, auditor) = (raised(&app).await, app.auditor().await);
    let first = auditor.get("/alerts").await.text;
    let older = &first[first.find("/alerts?before=").unwrap()..];
    let second = auditor.get(older.split('"').next().unwrap()).await;
    second.is(200).lacks("Older");
    assert_eq!(alerts.len(), 30);
    for alert in alerts {
        let path = format!("/alerts/{}", text(&alert["alert"]));
        assert_ne!(first.contains(&path), second.text.contains(&path));
    }
    auditor.get("/alerts?before=x").await.is(400).has("damaged");
}
