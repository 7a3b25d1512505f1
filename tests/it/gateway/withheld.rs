//! What cannot be masked is withheld and recorded, and the banner says so.

use super::{Answer, JSON, Rig, masks::MASKS, read_until};

#[tokio::test]
async fn an_event_that_cannot_be_masked_is_left_out_and_the_stream_goes_on() {
    let rig = Rig::start("view", MASKS).await;
    let events =
        "data: {\"phone\":\"2079460001\n\ndata: {\"phone\":\"2079460002\",\"a\":\"\\ud83d\"}\n\n";
    let mut stream = rig
        .stream(
            Answer::new("text/event-stream", events)
                .header("Content-Encoding", "none")
                .then("data: last\n\n")
                .hanging(),
        )
        .await;
    assert_eq!(
        read_until(&mut stream, "last\n\n").await,
        "data: {\"phone\":\"••••0002\",\"a\":\"\\ud83d\"}\n\ndata: last\n\n"
    );
    let event = rig.app.last_event("").await;
    assert!(
        event["outcome"] == "refused"
            && event["because"]
                .as_str()
                .unwrap()
                .contains("cannot be masked")
    );
    let status = rig.session.get("/_understudy/status").await.json();
    assert!(
        status["refusal"].as_str().unwrap().contains("withheld"),
        "{status}"
    );
}

#[tokio::test]
async fn a_value_found_late_in_a_slow_page_is_hidden_at_its_start() {
    let rig = Rig::start("view", MASKS).await;
    let slow = Answer::new(
        "text/html",
        format!(
            "<p><a href=tel:2079460001>a</a></p>{}",
            "<hr>".repeat(80_000)
        ),
    );
    rig.open(slow.then("<p class=phone>2079460001</p>"))
        .await
        .is(200)
        .lacks("207946");
}

#[tokio::test]
async fn json_is_masked_whatever_its_type_claims() {
    let rig = Rig::start("files", MASKS).await;
    for kind in [
        JSON,
        "text/html",
        "text/javascript",
        "text/csv",
        "application/xml",
        "application/octet-stream",
        "image/png",
        "application/zip",
    ] {
        let written = r#"{"phone":"2079460001"}"#;
        assert_eq!(
            rig.fetch(Answer::new(kind, written)).await.text,
            r#"{"phone":"••••0001"}"#,
            "{kind}"
        );
    }
    for kind in [
        JSON,
        "text/html",
        "text/plain",
        "text/javascript",
        "application/json-seq",
    ] {
        rig.fetch(Answer::new(kind, ")]}',\n{\"phone\":\"2079460001\"}"))
            .await
            .is(200)
            .has("••••0001");
    }
}

#[tokio::test]
async fn a_binary_file_that_a_path_might_apply_to_is_withheld() {
    let rig = Rig::start(
        "files",
        "[[apps.shop.masks]]\nname = 'a'\njson = '$..phone'",
    )
    .await;
    rig.fetch(Answer::new(
        "application/msgpack",
        b"\x81\xa5phone\x01".to_vec(),
    ))
    .await
    .is(502)
    .has("unmasked_types");
    rig.fetch(Answer::new("application/pdf", "%PDF\0"))
        .await
        .is(200);
}

#[tokio::test]
async fn a_file_that_may_pass_unmasked_is_still_a_download() {
    let more = format!("{MASKS}\n[apps.shop.gateway]\nunmasked_types = [\"application/zip\"]");
    let zip = || Answer::new("application/zip", "PK\x03\x04private");
    let rig = Rig::start("view", &more).await;
    rig.fetch(zip()).await.is(403).lacks("private");
    let rig = Rig::start("files", &more).await;
    rig.fetch(zip()).await.is(200).has("private");
    assert_eq!(rig.app.last_event("").await["download"], true);
}
