//! SIGHUP.

use std::{convert::Infallible, time::Duration};

use axum::{Router, body::Body, routing::get};
use futures::stream;
use understudy::people::Role;

use super::process::{Installation, Process, eventually};
use crate::support::serve_app;

/// Edits the running server's file, and waits until it has logged what came of that.
async fn reload(installation: &Installation, server: &Process, edit: impl Fn(String) -> String) {
    let file = installation.path(&format!("{}.toml", installation.address.port()));
    std::fs::write(&file, edit(std::fs::read_to_string(&file).unwrap())).unwrap();
    let log = || installation.log_at(installation.address);
    let tries = || log().matches("reload").count();
    let before = tries();
    server.signal("HUP");
    eventually("it has reloaded", async || (tries() > before).then_some(())).await;
}

#[tokio::test]
async fn a_session_goes_on_under_the_new_rules_and_a_bad_file_changes_nothing() {
    let installation = Installation::new("").await;
    let server = installation.serve().await;
    let agent = installation.person(Role::Agent).await;
    let session = agent.enter(&agent.ask(&[]).await.id()).await;
    let change = async |old: &str, new: &str| {
        reload(&installation, &server, |text| text.replace(old, new)).await;
    };
    let log = || installation.log_at(installation.address);
    session.get("/orders/7/").await.is(200);
    session.get("/returns/").await.is(403);

    change("GET /orders/{order:int}/", "GET /returns/").await;
    session.get("/orders/7/").await.is(403);
    session.get("/returns/").await.is(200);

    change("GET /returns/", "FETCH /returns/").await;
    assert!(log().contains("old one stays in force") && log().contains("is not a route"));
    change("FETCH /returns/", "GET /other/\"]\n#").await;
    change("[server]", "[server]\nkeys = \"elsewhere\"").await;
    assert!(log().contains("Changing server.keys needs a restart"));
    session.get("/other/").await.is(200);

    change("keys = \"elsewhere\"", "").await;
    change("scopes.\"orders.view\"", "scopes.renamed").await;
    session.get("/orders/").await.is(403).has("policy");

    let mut changes = installation.assert_nothing_lost().await;
    changes.retain(|event| event["kind"] == "policy.changed");
    assert_eq!(changes.len(), 3, "{changes:?}");
    assert_eq!(changes[0]["changes"][0]["added"][0], "GET /returns/");
}

#[tokio::test]
async fn an_open_stream_outlives_other_changes_but_not_a_new_mask() {
    let ticks = async || {
        let ticks = stream::unfold((), async |()| {
            tokio::time::sleep(Duration::from_millis(50)).await;
            Some((Ok::<_, Infallible>("data: tick\n\n"), ()))
        });
        let kind = [("content-type", "text/event-stream")];
        (kind, Body::from_stream(ticks))
    };
    let upstream = serve_app(Router::new().fallback(get(ticks))).await;
    let installation = Installation::new("").await;
    let line = format!("upstream = \"http://{upstream}\" #");
    installation.edit_policy(|text| text.replace("upstream = ", &line));
    let server = installation.serve().await;
    let agent = installation.person(Role::Agent).await;
    let session = agent.enter(&agent.ask(&[]).await.id()).await;

    let request = session.request("GET", "/orders/7/");
    let request = request.header("sec-fetch-dest", "empty");
    let mut flowing = Box::pin(session.try_send(request, ""));
    let unrelated = async {
        tokio::time::sleep(Duration::from_millis(500)).await;
        let edit = |text: String| text.replace("GET /orders/export", "GET /orders/all");
        reload(&installation, &server, edit).await;
        tokio::time::sleep(Duration::from_secs(2)).await;
    };
    tokio::select! {
        _ = &mut flowing => panic!("the stream was cut"),
        () = unrelated => {}
    }
    let mask = "\n[[apps.shop.masks]]\nname = \"tick\"\npattern = \"tick\"\n";
    reload(&installation, &server, |text| text + mask).await;
    let ended = tokio::time::timeout(Duration::from_secs(10), flowing).await;
    assert!(ended.is_ok(), "the stream went on without the mask");
}
