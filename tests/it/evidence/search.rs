//! The index must find exactly what reading every event would.

use serde_json::Value;
use understudy::audit::{
    Event, Outcome,
    search::{self, Asked, Order, index},
};

use super::record_all;
use crate::support::TestApp;

fn sample(n: usize, agent: &str) -> Event {
    let event = Event::new(["access", "session.entered", "reveal"][n % 3])
        .about(
            ["shop", "blog"][n % 2],
            ["alice", "bob", "carol"][n / 7 % 3],
        )
        .ticket(&format!("T-{}", n / 400))
        .scope(["orders.view", "addresses.view"][n / 50 % 2])
        .object(format!("GET /Orders/{}/", n % 211))
        .sensitive(n.is_multiple_of(97))
        .outcome([Outcome::Allowed, Outcome::Refused][usize::from(n.is_multiple_of(13))]);
    if n.is_multiple_of(301) {
        event.by(agent)
    } else {
        event
    }
}

/// Every page of a search, and how many pages there were.
async fn all(app: &TestApp, query: &str, order: Order) -> (Vec<i64>, usize) {
    let typed: Vec<(String, String)> = serde_urlencoded::from_str(query).unwrap();
    let filter = Asked::read(&app.u, &typed).await.unwrap().filter;
    let (mut seqs, mut cursor, mut pages) = (Vec::new(), None, 0);
    while pages == 0 || cursor.is_some() {
        let found = search::search(&app.u, &filter, order, cursor, 150)
            .await
            .unwrap();
        seqs.extend(found.records.iter().map(|record| record.seq));
        (cursor, pages) = (found.more, pages + 1);
    }
    (seqs, pages)
}

#[tokio::test]
async fn each_filter_finds_the_same_in_either_order_with_and_without_the_index() {
    let app = TestApp::start().await;
    let agent = app.agent().await.staff.id;
    // The clock steps back in the middle, so one day's events lie in two places.
    for (part, days) in [1, 1, -1, 2].into_iter().enumerate() {
        app.pass_minutes(days * 24 * 60);
        record_all(
            &app,
            (part * 450..(part + 1) * 450)
                .map(|n| sample(n, &agent))
                .collect(),
        )
        .await;
    }
    type Wanted<'a> = &'a dyn Fn(&Value) -> bool;
    let day = |event: &Value| event["time"].as_str().unwrap()[8..10].to_owned();
    let cases: &[(&str, Wanted)] = &[
        ("", &|_| true),
        ("agent=agent@staff.example.test&app=shop", &|e| {
            e["actor"] == agent && e["app"] == "shop"
        }),
        ("customer=bob&outcome=refused", &|e| {
            e["customer"] == "bob" && e["outcome"] == "refused"
        }),
        ("ticket=t-1&scope=orders.view", &|e| {
            e["ticket"] == "T-1" && e["scope"] == "orders.view"
        }),
        ("kind=session", &|e| e["kind"] == "session.entered"),
        ("object=/orders/21/", &|e| e["object"] == "GET /Orders/21/"),
        ("sensitive=true&kind=reveal", &|e| {
            e["sensitive"] == true && e["kind"] == "reveal"
        }),
        ("from=2030-01-16&to=2030-01-16", &|e| day(e) == "16"),
        ("from=2030-01-17&app=blog", &|e| {
            day(e).as_str() >= "17" && e["app"] == "blog"
        }),
    ];
    let events = app.events("").await;
    for blocks in [0, 3] {
        assert_eq!(
            index::extend(&app.u, blocks).await.unwrap(),
            (blocks as i64, 3)
        );
        for (query, wanted) in cases {
            let matching = events.iter().filter(|event| wanted(event));
            let mut expected: Vec<i64> = matching
                .map(|event| event["seq"].as_i64().unwrap())
                .collect();
            assert!(expected.len() > 1, "{query}");
            assert_eq!(
                all(&app, query, Order::OldestFirst).await.0,
                expected,
                "{query}"
            );
            expected.reverse();
            assert_eq!(
                all(&app, query, Order::NewestFirst).await.0,
                expected,
                "{query}"
            );
        }
    }
}

#[tokio::test]
async fn one_page_reads_a_bounded_part_of_the_log_and_the_index_skips_the_rest() {
    let app = TestApp::start().await;
    let session = app
        .session(&app.agent().await, "alice", &["orders.view"])
        .await;
    session.exit().await;
    record_all(&app, vec![Event::new("filler"); 5000]).await;
    let auditor = app.auditor().await;
    auditor
        .get("/audit")
        .await
        .has("in this part of the log")
        .has("/audit?before=");
    let (found, pages) = all(&app, "ticket=18422", Order::NewestFirst).await;
    assert_eq!(pages, 2);

    index::extend(&app.u, 100).await.unwrap();
    assert_eq!(
        all(&app, "ticket=18422", Order::NewestFirst).await,
        (found, 1)
    );
    auditor
        .get("/audit")
        .await
        .has(&session.id)
        .has("Exit")
        .lacks("before=");
}

/// More blocks than one round of the index takes, with one event in each to keep the test short.
#[tokio::test]
async fn a_search_goes_on_across_rounds_of_the_index() {
    let mut app = TestApp::start().await;
    app.expect_broken_log();
    let mut expected = Vec::new();
    for block in 1..=300_i64 {
        let mut tx = app.u.store.begin().await.unwrap();
        let skip = understudy::store::sql("UPDATE log_head SET seq = $1");
        skip.bind(block * 512 + block).run(tx.db()).await.unwrap();
        tx.commit().await.unwrap();
        let event =
            Event::new("filler").about("shop", ["alice", "bob"][usize::from(block % 2 == 0)]);
        let seq = app.u.log.record(event).await.unwrap();
        expected.extend((block % 2 == 0).then_some(seq));
    }
    index::extend(&app.u, 300).await.unwrap();
    let query = "app=shop&customer=bob";
    assert_eq!(all(&app, query, Order::OldestFirst).await.0, expected);
    expected.reverse();
    assert_eq!(all(&app, query, Order::NewestFirst).await.0, expected);
}
