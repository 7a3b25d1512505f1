//! What the policy matched is what the app gets, also where the body has a say.

use serde_json::json;

use super::{FORM, JSON, Rig};

pub fn multipart(parts: &[(&str, &str)]) -> (&'static str, String) {
    let part = |(heading, value): &(&str, &str)| {
        format!("--B\r\nContent-Disposition: form-data; {heading}\r\n\r\n{value}\r\n")
    };
    (
        "multipart/form-data; boundary=B",
        parts.iter().map(part).collect::<String>() + "--B--\r\n",
    )
}

#[tokio::test]
async fn a_route_takes_only_the_fields_it_lists() {
    let rig = Rig::start("edit", "").await;
    let body = "csrfmiddlewaretoken=t&intent=save&city=York&tags=a&tags=b&note_1=x";
    rig.post("/account", FORM, body).await.is(200);
    assert_eq!(rig.upstream.last().text(), body);
    let result = rig.app.last_event("").await;
    assert_eq!(
        (&result["fields"], &result["status"]),
        (&json!(["intent", "city", "tags", "note_1"]), &json!(200))
    );
    rig.post(
        "/account",
        JSON,
        r#"{"intent":"save","home":{"street":"High"}}"#,
    )
    .await
    .is(200);
    let (parts, body) = multipart(&[
        ("name=\"intent\"", "save"),
        ("name=\"note_1\"; filename=\"a.txt\"", "x"),
    ]);
    rig.post("/account", parts, body).await.is(200);

    for (kind, body) in [
        (FORM, "intent=save&email=x"),
        (FORM, "intent=save&%65mail=x"),
        (FORM, "intent=delete"),
        (FORM, "city=York"),
        (FORM, ""),
        (FORM, "intent=save&intent=close"),
        (FORM, "intent=save&city=a&city=b"),
        (FORM, "intent=save&city[x]=a"),
        (JSON, r#"{"intent":"save","home":{"owner":"me"}}"#),
        (JSON, r#"{"intent":"close","intent":"save"}"#),
        (JSON, r#"{"intent":["save"]}"#),
        ("text/plain", r#"{"intent":"save","email":"x"}"#),
        ("application/xml", "<email>x</email>"),
        (
            parts,
            &multipart(&[("name=\"intent\"", "save"), ("name=\"email\"", "x")]).1,
        ),
    ] {
        rig.refuses(403, "/account", kind, body.to_owned()).await;
    }
    rig.refuses(403, "/account", FORM, "intent=close")
        .await
        .has("Close the account");
}

#[tokio::test]
async fn a_method_field_is_matched_and_sent_as_the_method_it_names() {
    let rig = Rig::start("edit", "").await;
    rig.post("/note", FORM, "_method=patch&text=a")
        .await
        .is(200);
    assert_eq!(rig.upstream.last().line, "PATCH /note HTTP/1.1");
    assert_eq!(rig.app.last_event("").await["object"], "PATCH /note");

    let (parts, body) = multipart(&[("name=\"_method\"", "DELETE")]);
    for (kind, body) in [
        (FORM, "%5Fmethod=delete"),
        (JSON, r#"{"_method":"DELETE"}"#),
        (parts, &body),
    ] {
        rig.refuses(403, "/app/1", kind, body.to_owned())
            .await
            .has("Delete anything");
    }
    for body in [
        "_method=PUT",
        "_method=GET",
        "_METHOD=patch",
        ".method=patch",
        "_method[]=patch",
        "_method=post&_method=delete",
    ] {
        rig.refuses(403, "/app/1", FORM, body).await;
    }
    rig.refuses(403, "/app/1", "text/plain", "_method=delete")
        .await;
}

#[tokio::test]
async fn a_body_with_two_readings_is_refused_or_given_only_one() {
    let rig = Rig::start("edit", "").await;
    rig.post("/app/", FORM, "a=1;_method=delete").await.is(200);
    assert_eq!(rig.upstream.last().text(), "a=1%3B_method%3Ddelete");
    let (parts, body) = multipart(&[("name=\"a\"; name*=utf-8''_method", "delete")]);
    rig.post("/app/", parts, body).await.is(200);
    assert!(!rig.upstream.last().text().contains("_method"));

    rig.post("/app/?tab=billing", FORM, "tab=billing")
        .await
        .is(200);
    for (kind, body) in [
        (FORM, "Tab=security".to_owned()),
        (FORM, r#"{"a":"&email=x&"}"#.into()),
        (JSON, "{not json".into()),
        (JSON, "[".repeat(1000) + &"]".repeat(1000)),
        (
            "application/x-www-form-urlencoded; charset=ibm037",
            "a=1".into(),
        ),
        ("text/plain; a=b, application/json", "a".into()),
        ("multipart/mixed; boundary=B", multipart(&[]).1),
        (
            parts,
            "--B\r\nContent-Disposition: form-data; name=\"a\"\r\n\r\ncut short".into(),
        ),
    ] {
        rig.refuses(403, "/app/?tab=billing", kind, body).await;
    }
    let reached = rig.upstream.count();
    for request in [
        rig.session
            .request("GET", "/app/")
            .header("content-type", FORM),
        rig.session.request("POST", "/app/"),
        rig.session
            .request("POST", "/app/")
            .header("content-type", FORM)
            .header("content-encoding", "gzip"),
    ] {
        rig.session.send(request, "a=1").await.is(403);
    }
    assert_eq!(rig.upstream.count(), reached);
}

#[tokio::test]
async fn another_origin_can_neither_write_nor_embed() {
    let rig = Rig::start("edit", "").await;
    for (method, path, headers) in [
        ("POST", "/app/", &[("origin", "http://other.localhost")][..]),
        ("POST", "/app/", &[("origin", "null")]),
        ("POST", "/app/", &[("sec-fetch-site", "same-site")]),
        (
            "GET",
            "/app/",
            &[
                ("sec-fetch-site", "same-site"),
                ("sec-fetch-dest", "iframe"),
            ],
        ),
        (
            "POST",
            "/_understudy/reveal",
            &[("origin", "http://other.localhost")],
        ),
    ] {
        let request = headers
            .iter()
            .fold(rig.session.request(method, path), |it, (name, value)| {
                it.header(*name, *value)
            });
        assert!(
            rig.session
                .send(request, "")
                .await
                .is(403)
                .text
                .contains("another site")
        );
    }
    assert_eq!(rig.upstream.count(), 0);
}

#[tokio::test]
async fn uploads_arrive_whole_and_within_the_limits() {
    let rig = Rig::start("edit", "[apps.shop.gateway]\nmax_upload_mb = 3").await;
    let file = "0123456789".repeat(200_000);
    let (parts, body) = multipart(&[("name=\"file\"; filename=\"é.txt\"", &file)]);
    rig.post("/app/", parts, body).await.is(200);
    assert!(
        rig.upstream
            .last()
            .text()
            .contains(&format!("filename=\"é.txt\"\r\n\r\n{file}\r\n--"))
    );
    rig.post("/app/", "image/png", file.clone()).await.is(200);
    assert!(rig.upstream.last().text() == file);

    // Only the length is sent: the refusal must not wait for the body.
    for (kind, length) in [(FORM, 2 << 20), ("image/png", 4 << 20)] {
        let request = rig
            .session
            .request("POST", "/app/")
            .header("content-type", kind);
        let never = futures::stream::pending::<std::io::Result<Vec<u8>>>();
        rig.session
            .send(
                request.header("content-length", length),
                axum::body::Body::from_stream(never),
            )
            .await
            .is(413);
    }
    rig.refuses(413, "/app/", FORM, "a=1&".repeat(10_001)).await;
    assert_eq!(rig.upstream.count(), 2);
}

#[tokio::test]
async fn nesting_past_the_limit_is_refused_in_both_directions() {
    let rig = Rig::start("edit", super::masks::MASKS).await;
    let nested = |depth: usize| format!("{}1{}", "{\"a\":".repeat(depth), "}".repeat(depth));
    let lists = |depth: usize| format!("{}1{}", "[".repeat(depth), "]".repeat(depth));
    rig.post("/app/", JSON, lists(127)).await.is(200);
    for too_deep in [lists(128), lists(400_000), nested(100_000)] {
        rig.refuses(403, "/app/", JSON, too_deep.clone())
            .await
            .has("nests too deeply");
        let answer = rig.fetch(super::Answer::new(JSON, too_deep)).await;
        assert_eq!(answer.is(502).json()["code"], "withheld");
    }
    let quoted = (0..8).fold("{}".to_owned(), |inner, _| {
        serde_json::json!([inner]).to_string()
    });
    rig.fetch(super::Answer::new(JSON, quoted))
        .await
        .is(502)
        .has("nests documents too deeply");

    let agent = rig.app.agent().await;
    let deep_name = format!("scopes{}", "[0]".repeat(5000));
    agent
        .call("request_access", &[(&deep_name, "view")])
        .await
        .is(400);
    rig.open(super::page("served")).await.is(200);
}
