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

#[tokio::test]
async fn json_in_a_header_and_a_link_in_the_pages_charset_are_masked() {
    let rig = Rig::start("view", MASKS).await;
    let page =
        b"<p class=phone>M\xfcllerstra\xdfe 12</p><a href='/?q=M%FCllerstra%DFe+12'>".to_vec();
    let answer = Answer::new("text/html; charset=iso-8859-1", page)
        .header("HX-Trigger", r#"{"a":{"phone":"2079460001"}}"#);
    let reply = rig.fetch(answer).await;
    assert_eq!(
        reply.is(200).lacks("llerstra").headers["hx-trigger"],
        r#"{"a":{"phone":"••••0001"}}"#.as_bytes()
    );
}

#[tokio::test]
async fn a_credential_is_found_however_its_operation_is_sent() {
    const TOKEN: &str = "real0123456789token";
    let more = r#"
        [apps.shop.protocols]
        graphql = "/graphql"
        trpc = "/trpc"
        [[apps.shop.gateway.credentials]]
        route = "POST /graphql"
        json = "$.data.me.token"
        optional = true
        [[apps.shop.gateway.credentials]]
        route = "GET /trpc/a.token"
        json = "$.result.data.token"
    "#;
    for (path, body, kind, answer) in [
        (
            "/graphql",
            r#"{"query":"{v:me{t:token}}"}"#,
            JSON,
            r#"{"data":{"v":{"t":"TOKEN"}}}"#,
        ),
        (
            "/graphql",
            r#"[{"query":"{me{token}}"}]"#,
            JSON,
            r#"[{"data":{"me":{"token":"TOKEN"}}}]"#,
        ),
        (
            "/graphql?query=%7Bme%7Btoken%7D%7D",
            "",
            JSON,
            r#"{"data":{"me":{"token":"TOKEN"}}}"#,
        ),
        (
            "/graphql?query=%7Bme%7Btoken%7D%7D",
            "",
            "text/event-stream",
            "data: {\"data\":{\"me\":{\"token\":\"TOKEN\"}},\"a\":1}\n\n",
        ),
        (
            "/trpc/a.me,a.token?batch=1",
            "",
            JSON,
            r#"[{"result":{"data":1}},{"result":{"data":{"token":"TOKEN"}}}]"#,
        ),
    ] {
        let edit = |policy: String| {
            policy.replace("\"WS /live\"", r#""graphql query me", "trpc query a.*""#) + more
        };
        let rig = Rig::with(super::Upstream::start(None).await, "view", edit).await;
        rig.upstream
            .answers(Answer::new(kind, answer.replace("TOKEN", TOKEN)));
        let request = rig
            .session
            .request(if body.is_empty() { "GET" } else { "POST" }, path);
        let reply = rig
            .session
            .send(
                request
                    .header("content-type", JSON)
                    .header("sec-fetch-dest", "empty"),
                body,
            )
            .await;
        reply.is(200).has("\"data\"").lacks(TOKEN);
        assert_eq!(reply.text.contains("••••"), kind != JSON, "{}", reply.text);
    }
}
