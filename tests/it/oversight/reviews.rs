//! The weekly review.

use super::*;
use crate::support::Reply;

async fn review(who: &Person, id: &str, verdict: &str, note: &str) -> Reply {
    let fields = [("id", id), ("verdict", verdict), ("note", note)];
    who.call("record_review", &fields).await
}

#[tokio::test]
async fn the_queue_puts_the_riskiest_first_and_says_why() {
    let app =
        shop("[alerts]\ntime_zone = \"UTC\"\nbusiness_hours = [\"Mon-Fri 08:00-18:00\"]").await;
    let agent = app.agent().await;
    let plain = look(&app, &agent, "c0").await;
    let refused = app.session(&agent, "c1", &["orders.view"]).await;
    refused.get("/addresses/").await.is(403);
    end(&agent, &refused).await;
    let repeat = look(&app, &agent, "c0").await;
    let revealing = app.session(&agent, "c2", &["profile.view"]).await;
    reveal(&revealing).await;
    end(&agent, &revealing).await;
    let glass = break_glass(&agent, &app.security().await).await;
    app.pass_minutes(600);
    let late = look(&app, &agent, "c3").await;
    let live = app.session(&agent, "c4", &["orders.view"]).await;
    app.chores().await;

    let auditor = app.auditor().await;
    let queue = auditor.get("/reviews").await;
    queue.has("6 to review").lacks(&live.id);
    let cards: Vec<&str> = queue.text.split("<article").skip(1).collect();
    let expected = [
        (&glass, "Break-glass"),
        (&late, "Outside business hours"),
        (&revealing.id, "1 reveal"),
        (&repeat, "Repeat visit: 2 sessions in 14 days"),
        (&refused.id, "1 refusal"),
        (&plain, "Nothing stands out"),
    ];
    assert_eq!(cards.len(), expected.len());
    for (card, (id, why)) in cards.iter().zip(expected) {
        assert!(card.contains(id) && card.contains(why), "{why}: {card}");
    }
    review(&auditor, &live.id, "fine", "")
        .await
        .is(409)
        .has("not ended");
}

#[tokio::test]
async fn nobody_reviews_what_they_ran_or_approved() {
    let app = shop("").await;
    let agent = app.person("both", &[Agent, Auditor]).await;
    let (security, auditor) = (app.security().await, app.auditor().await);
    let asked = agent.ask(&[("scopes[0]", "addresses.view")]).await.id();
    security.approve(&asked).await.ok();
    let session = agent.enter(&asked).await;
    end(&agent, &session).await;
    let glass = break_glass(&agent, &security).await;
    app.chores().await;

    for id in [&session.id, &glass] {
        for involved in [&agent, &security] {
            let queue = involved.get("/reviews").await;
            queue.lacks(id).has("Left for another reviewer");
            review(involved, id, "fine", "").await.is(403);
            assert_eq!(app.last_event("review").await["outcome"], "refused");
        }
        auditor.get("/reviews").await.has(id);
        review(&auditor, id, "fine", "").await.ok();
    }
    let event = app.last_event("review").await;
    assert_eq!(
        (&event["request"], &event["session"]),
        (&glass.into(), &Value::Null)
    );
    auditor
        .get("/reviews")
        .await
        .has("Nothing for you to review");
}

#[tokio::test]
async fn a_review_is_an_event_and_is_made_once() {
    let app = shop("").await;
    let id = look(&app, &app.agent().await, "alice").await;
    app.chores().await;
    let (auditor, security) = (app.auditor().await, app.security().await);
    review(&auditor, &id, "flagged", "")
        .await
        .is(400)
        .has("why you flag");
    review(&auditor, &id, "good", "")
        .await
        .is(400)
        .has("fine or flagged");
    review(&auditor, "unknown", "fine", "").await.is(404);

    let (one, two) = tokio::join!(
        review(&auditor, &id, "flagged", "<i>No</i> such ticket."),
        review(&security, &id, "flagged", "<i>No</i> such ticket."),
    );
    assert_eq!(
        (one.status.min(two.status), one.status.max(two.status)),
        (200, 409)
    );
    review(&auditor, &id, "fine", "")
        .await
        .is(409)
        .has("never changed");
    let mut events = app.events("review.recorded").await;
    events.retain(|event| event["outcome"] == "allowed");
    assert_eq!(events.len(), 1);
    assert_eq!(events[0]["session"], id);
    assert_eq!(events[0]["verdict"], "flagged");
    auditor.get("/reviews").await.lacks(&id);
    auditor.get("/reviews/fine").await.lacks(&id);
    let flagged = auditor.get("/reviews/flagged").await;
    flagged.has(&id).has("Alice Example").has("&lt;i&gt;No");
}

#[tokio::test]
async fn a_download_that_was_withheld_counts_as_a_refusal() {
    let file = async || ([("content-disposition", "attachment")], "order,total");
    let upstream = crate::support::serve_app(axum::Router::new().fallback(file)).await;
    let app = TestApp::with_policy(&SHOP.replace("UPSTREAM", &upstream.to_string())).await;
    let agent = app.agent().await;
    let session = app.session(&agent, "alice", &["orders.view"]).await;
    session.get("/orders/").await.is(403);
    end(&agent, &session).await;
    app.chores().await;
    app.auditor().await.get("/reviews").await.has("1 refusal");
}
