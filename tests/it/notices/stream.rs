//! The audit log reaches a SIEM in order, at least once.

use understudy::{audit::Event, notices};

use super::{
    peers::{Call, Receiver},
    *,
};

async fn streaming() -> (TestApp, Receiver) {
    let receiver = Receiver::start().await;
    let table = receiver.table("siem", "send = [\"audit\"]");
    (TestApp::shop_with(&table).await, receiver)
}

async fn record(app: &TestApp, events: usize) {
    let mut tx = app.u.begin().await.unwrap();
    for _ in 0..events {
        tx.record(Event::new("sample"));
    }
    tx.commit().await.unwrap();
}

fn numbers(calls: &[Call]) -> Vec<i64> {
    let events = calls.iter().flat_map(|call| {
        let events = call.json()["data"]["events"].as_array().cloned();
        events.unwrap_or_default()
    });
    events.map(|event| event["seq"].as_i64().unwrap()).collect()
}

#[tokio::test]
async fn every_event_arrives_in_order_across_failures_restarts_and_instances() {
    let (mut app, receiver) = streaming().await;
    record(&app, 3).await;
    deliver(&app).await;
    let mut accepted = receiver.take();
    let acknowledged = notices::streamed_through(&app.u).await.unwrap().unwrap();
    assert_eq!(numbers(&accepted).last(), Some(&acknowledged));

    receiver.answer(503);
    record(&app, 1200).await;
    deliver(&app).await;
    deliver(&app).await;
    assert_eq!(numbers(&[receiver.one()])[0], acknowledged + 1);
    assert_eq!(
        notices::streamed_through(&app.u).await.unwrap(),
        Some(acknowledged)
    );
    app.security()
        .await
        .get("/outbox")
        .await
        .has("Failing")
        .has("answered 503");

    app.restart(|policy| policy).await;
    receiver.answer(200);
    app.pass_minutes(1);
    let other = second_instance(&app).await;
    let (one, two) = tokio::join!(notices::tick(&app.u), notices::tick(&other));
    one.and(two).unwrap();
    accepted.extend(receiver.take());
    let head = app.last_event("").await["seq"].as_i64().unwrap();
    assert_eq!(numbers(&accepted), (1..=head).collect::<Vec<_>>());
    deliver(&app).await;
    assert!(receiver.take().is_empty());
}

#[tokio::test]
async fn events_are_the_export_lines_and_a_checkpoint_follows_what_it_signs() {
    let (app, receiver) = streaming().await;
    app.clock.release();
    record(&app, 600).await;
    understudy::audit::tick(&app.u).await.unwrap();
    deliver(&app).await;
    let calls = receiver.take();
    let (checkpoint, before) = calls.split_last().unwrap();
    assert_eq!(checkpoint.json()["type"], "audit.checkpoint");
    assert!(checkpoint.verifies() && before[0].verifies());

    let export = app
        .command(&["audit", "export", "--format", "jsonl"], "")
        .await
        .ok();
    let sent: String = before.iter().map(|call| call.body.as_str()).collect();
    let samples: Vec<&str> = export
        .lines()
        .filter(|line| line.contains("\"sample\""))
        .collect();
    assert_eq!(samples.len(), 600);
    for line in samples {
        // After its hash, an export's line may go on with a checkpoint's signature.
        let end = line.find("\"hash\":\"").unwrap() + "\"hash\":\"".len() + 64;
        assert!(sent.contains(&line[..end]), "{line}");
    }
}
