//! A token that the app hands to its page stays with the gateway.

use std::io::Write;

use base64::{Engine, engine::general_purpose::URL_SAFE_NO_PAD};
use futures::{SinkExt, StreamExt};
use serde_json::json;
use tokio::net::{TcpListener, TcpStream};
use tokio_tungstenite::tungstenite::{
    Message,
    client::IntoClientRequest,
    handshake::server::{Request, Response},
};

use super::{call, redirect};
use crate::gateway::{Answer, FORM, JSON, PATIENCE, Rig, page, read_until};

const REAL: &str = "+Zq81/kXw3+Lm0Pv7Rt2Yb5N==";

async fn start(keys: &str) -> Rig {
    let table = format!("[[apps.shop.gateway.credentials]]\nroute = 'GET /app/session'\n{keys}");
    Rig::start("view", &table).await
}

async fn ask(rig: &Rig, answer: Answer) -> crate::support::Reply {
    rig.upstream.answers(answer);
    call(rig, "GET", "/app/session", &[], "").await
}

async fn stand_in(rig: &Rig, real: &str) -> String {
    let answer = Answer::new(JSON, json!({ "token": real }).to_string());
    let given = ask(rig, answer).await.ok()["token"]
        .as_str()
        .unwrap()
        .to_owned();
    assert!(given != real && given.len() == real.len(), "{given}");
    rig.upstream.answers(page(""));
    given
}

fn in_url(text: &str) -> String {
    url::form_urlencoded::byte_serialize(text.as_bytes()).collect()
}

#[tokio::test]
async fn the_page_gets_a_stand_in_that_works_in_this_session_only() {
    let mut rig = start("json = '$.token'").await;
    let given = stand_in(&rig, REAL).await;
    assert_eq!(stand_in(&rig, REAL).await, given);
    rig.app.restart(|policy| policy).await;

    let bearer = format!("Bearer {given}");
    let headers = [
        ("authorization", bearer.as_str()),
        ("x-api-key", &given),
        ("x-file-name", &given),
        ("x-forwarded-user", &given),
    ];
    call(&rig, "GET", "/app/", &headers, "").await.is(200);
    let got = rig.upstream.last();
    assert_eq!(got.header("authorization"), format!("Bearer {REAL}"));
    assert_eq!(got.header("x-api-key"), REAL);
    assert_eq!(got.header("x-file-name"), given);
    assert_eq!(got.header("x-forwarded-user"), "");
    call(
        &rig,
        "GET",
        "/app/",
        &[("authorization", "Bearer another")],
        "",
    )
    .await;
    assert_eq!(rig.upstream.last().header("authorization"), "");
    assert!(!format!("{:?}", rig.app.events("").await).contains("Lm0Pv7"));

    rig.session.exit().await;
    rig.session = rig
        .app
        .session(&rig.app.agent().await, "bob", &["view"])
        .await;
    call(&rig, "GET", "/app/", &headers, "").await.is(200);
    assert_eq!(rig.upstream.last().header("authorization"), "");
}

#[tokio::test]
async fn it_is_swapped_back_only_in_fields_that_carry_credentials() {
    let rig = start("json = '$.token'\nsent_as = ['t']").await;
    let given = stand_in(&rig, REAL).await;
    let form = |token: &str| {
        let (token, text) = (in_url(token), in_url(&given));
        format!("access_token={token}&t={token}&name={text}&note=a?token={text}")
    };
    call(&rig, "GET", &format!("/app/?{}", form(&given)), &[], "")
        .await
        .is(200);
    assert_eq!(
        rig.upstream.last().line,
        format!("GET /app/?{} HTTP/1.1", form(REAL))
    );
    call(
        &rig,
        "POST",
        "/search",
        &[("content-type", FORM)],
        &form(&given),
    )
    .await
    .is(200);
    assert_eq!(rig.upstream.last().text(), form(REAL));

    let document = |token: &str| {
        let quoted = json!({ "token": given }).to_string();
        json!({ "auth": { "refreshToken": token }, "name": given, "note": quoted }).to_string()
    };
    call(
        &rig,
        "POST",
        "/search",
        &[("content-type", JSON)],
        &document(&given),
    )
    .await
    .is(200);
    assert_eq!(rig.upstream.last().text(), document(REAL));
}

#[tokio::test]
async fn a_later_answer_does_not_show_it_in_any_spelling() {
    let rig = start("json = '$.token'").await;
    let given = stand_in(&rig, REAL).await;
    let spelled = |token: &str| {
        [
            token.to_owned(),
            in_url(token),
            in_url(&in_url(token)),
            token.replace('/', r"\/").replace('+', r"\u002B"),
            token.replace('/', "&#x2F;").replace('+', "&#43;"),
        ]
        .join(" ")
    };
    for size in [1, 2, 3, 7, 1000] {
        let answer = Answer::new("text/plain", spelled(REAL)).in_chunks_of(size);
        let reply = rig.fetch(answer.header("X-Echo", REAL)).await;
        assert_eq!(
            (&reply.text, reply.header("x-echo")),
            (&spelled(&given), &*given)
        );
    }
    let mut packed = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    packed.write_all(format!("<p>{REAL}").as_bytes()).unwrap();
    let packed = Answer::new("text/html", packed.finish().unwrap());
    rig.open(packed.header("Content-Encoding", "gzip"))
        .await
        .has(&given)
        .lacks(REAL);
    let reply = rig
        .open(redirect(&format!("/app/?t={}", in_url(REAL))))
        .await;
    assert_eq!(
        reply.header("location"),
        format!("/app/?t={}", in_url(&given))
    );

    let events = Answer::new("text/event-stream", format!("data: {}", &REAL[..9]));
    let mut events = rig
        .stream(events.then(format!("{}\n\n", &REAL[9..])).hanging())
        .await;
    assert_eq!(
        read_until(&mut events, "\n\n").await,
        format!("data: {given}\n\n")
    );
}

#[tokio::test]
async fn a_websocket_on_a_second_host_swaps_it_in_the_handshake_and_in_messages() {
    const REAL: &str = "728c5c82-5cd2-45b2-b7e5-4e3442cf3df7";
    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let address = listener.local_addr().unwrap();
    let rig = start(&format!(
        "json = '$.token'\n[[apps.shop.gateway.upstreams]]\n\
         origin = 'https://live.test'\nupstream = 'http://{address}'\npath = '/live'"
    ))
    .await;
    let given = stand_in(&rig, REAL).await;

    let url = format!("ws://{}/live", rig.session.host);
    let mut request = url.into_client_request().unwrap();
    let page = rig.session.request("GET", "/");
    let headers = request.headers_mut();
    headers.insert("cookie", page.headers_ref().unwrap()["cookie"].clone());
    headers.insert("sec-websocket-protocol", given.parse().unwrap());
    let agree = |request: &Request, mut response: Response| {
        let protocol = &request.headers()["sec-websocket-protocol"];
        assert_eq!(protocol, REAL);
        assert_eq!(request.headers()["host"], address.to_string());
        response
            .headers_mut()
            .insert("sec-websocket-protocol", protocol.clone());
        Ok(response)
    };
    let accept = async {
        tokio_tungstenite::accept_hdr_async(listener.accept().await.unwrap().0, agree).await
    };
    let stream = TcpStream::connect(rig.session.address).await.unwrap();
    let both = async { tokio::join!(tokio_tungstenite::client_async(request, stream), accept) };
    let (browser, app) = tokio::time::timeout(PATIENCE, both).await.unwrap();
    let ((mut browser, answer), mut app) = (browser.unwrap(), app.unwrap());
    assert_eq!(answer.headers()["sec-websocket-protocol"], given);

    let message = |token: &str| Message::text(json!({ "token": token, "text": given }).to_string());
    browser.send(message(&given)).await.unwrap();
    assert_eq!(app.next().await.unwrap().unwrap(), message(REAL));
    app.send(message(REAL)).await.unwrap();
    assert_eq!(browser.next().await.unwrap().unwrap(), message(&given));
}

#[tokio::test]
async fn a_jwt_keeps_its_claims_and_loses_its_signature() {
    let rig = start("json = '$.token'").await;
    let [head, claims, signature] = [
        &br#"{"alg":"HS256"}"#[..],
        br#"{"exp":1900000000}"#,
        &[251; 32],
    ]
    .map(|it| URL_SAFE_NO_PAD.encode(it));
    let real = format!("{head}.{claims}.{signature}");
    let given = stand_in(&rig, &real).await;
    assert!(given.starts_with(&format!("{head}.{claims}.")) && !given.contains(&signature));
    call(
        &rig,
        "GET",
        "/app/",
        &[("authorization", &format!("Bearer {given}"))],
        "",
    )
    .await;
    assert_eq!(
        rig.upstream.last().header("authorization"),
        format!("Bearer {real}")
    );
}

#[tokio::test]
async fn it_can_be_in_a_header_or_in_a_page() {
    let rig = start("header = 'Authorization'").await;
    let reply = ask(
        &rig,
        page("").header("Authorization", &format!("Bearer {REAL}")),
    )
    .await;
    let given = reply.is(200).header("authorization");
    assert!(
        given.starts_with("Bearer +") && !given.contains(REAL),
        "{given}"
    );
    call(&rig, "GET", "/app/", &[("authorization", given)], "").await;
    assert_eq!(
        rig.upstream.last().header("authorization"),
        format!("Bearer {REAL}")
    );
    ask(&rig, page("")).await.is(502);

    let rig = start(r#"pattern = 'token = "(?<value>[^"]+)'"#).await;
    let reply = ask(&rig, page(&format!(r#"<script>token = "{REAL}"</script>"#))).await;
    reply.is(200).has("token = \"+").lacks(REAL);
}

#[tokio::test]
async fn an_answer_in_which_it_cannot_be_found_or_replaced_is_withheld() {
    let rig = start("json = '$.token'").await;
    for body in [
        r#"{"renamed":"secret0123456789"}"#,
        r#"{"token":{"value":"secret0123456789"}}"#,
        r#"{"token":"secret0123456789",}"#,
        r#"{"token":"secret012345678\u0039"}"#,
        r#"{"token":"secret"}"#,
        "secret0123456789",
    ] {
        ask(&rig, Answer::new(JSON, body))
            .await
            .is(502)
            .has("credential")
            .lacks("secret");
        assert_eq!(rig.app.last_event("").await["outcome"], "refused");
    }
    let refusal = Answer::new(JSON, r#"{"error":"signed out"}"#).status(401);
    ask(&rig, refusal).await.is(401).has("signed out");

    rig.upstream
        .answers(Answer::new(JSON, json!({ "token": REAL }).to_string()));
    for path in ["/app/Session/", "/app/session.json?a=1"] {
        call(&rig, "GET", path, &[], "").await.is(200).lacks(REAL);
    }
    let rig = start("json = '$.token'\noptional = true").await;
    ask(&rig, Answer::new(JSON, r#"{"token":null}"#))
        .await
        .is(200);
}
