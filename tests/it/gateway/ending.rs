//! Nothing outlives the session, and nothing leads out of it.

use futures::{SinkExt, StreamExt};
use http_body_util::BodyExt;
use tokio::{
    net::{TcpListener, TcpStream},
    time::timeout,
};
use tokio_tungstenite::{
    WebSocketStream,
    tungstenite::{self, Message, client::IntoClientRequest},
};

use super::{Answer, BANNER, FORM, PATIENCE, POLICY, Rig, masks::MASKS, page, read_until};
use crate::support::{Session, TestApp};

#[tokio::test]
async fn links_and_redirects_stay_on_the_gateway() {
    let rig = Rig::start(
        "view",
        "[apps.shop.gateway]\naliases = [\"https://www.shop.test\"]",
    )
    .await;
    let (upstream, public) = (&rig.upstream.origin, &rig.session.origin);
    let others = format!("https://www.shop.test.evil.test/ {upstream}0/ https://help.test/");
    let links = format!(
        "<a href=\"{upstream}/a\"></a><img src=\"//WWW.shop.test/b\"><script>'https:\\/\\/www.shop.test\\/c'</script>{others}"
    );
    let home = format!(
        "<a href=\"{public}/a\"></a><img src=\"{public}/b\"><script>'{public}\\/c'</script>{others}"
    );
    assert_eq!(rig.fetch(Answer::new("text/html", links)).await.text, home);

    let redirect = |to: &str| page("private").status(302).header("Location", to);
    for (to, followed) in [
        (format!("{upstream}/a?b#c"), format!("{public}/a?b#c")),
        (
            "https://www.shop.test//evil.test".into(),
            format!("{public}//evil.test"),
        ),
        ("/a".into(), "/a".into()),
        ("next".into(), format!("{public}/app/next")),
    ] {
        assert_eq!(
            rig.open(redirect(&to)).await.is(302).header("location"),
            followed
        );
    }
    for away in [
        "https://evil.test/",
        "//evil.test",
        "/\\evil.test",
        "https://www.shop.test@evil.test/",
    ] {
        assert_eq!(
            rig.open(redirect(away))
                .await
                .is(403)
                .has(BANNER)
                .has("evil.test")
                .header("location"),
            ""
        );
    }
    rig.open(page("private").header("Refresh", "0; URL=https://evil.test/"))
        .await
        .is(403)
        .lacks("private");
}

#[tokio::test]
async fn the_app_can_leave_nothing_in_the_browser() {
    let rig = Rig::start("view", "").await;
    let lasting = [
        "Alt-Svc",
        "Strict-Transport-Security",
        "NEL",
        "Report-To",
        "Access-Control-Allow-Origin",
        "Expires",
    ];
    let reply = rig
        .open(
            lasting
                .iter()
                .fold(page(""), |answer, name| answer.header(name, "x")),
        )
        .await;
    assert_eq!(lasting.map(|name| reply.header(name)), [""; 6]);

    rig.session
        .send(
            rig.session
                .request("GET", "/static/sw.js")
                .header("service-worker", "script"),
            "",
        )
        .await
        .is(403);
    let events = rig.app.events("").await.len();
    rig.session
        .send(
            rig.session
                .request("GET", "/app/")
                .header("sec-purpose", "prefetch"),
            "",
        )
        .await
        .is(404);
    assert_eq!(
        (rig.upstream.count(), rig.app.events("").await.len()),
        (1, events)
    );

    rig.app.pass_minutes(15);
    for path in ["/app/", "/_understudy/ended"] {
        let reply = rig.session.get(path).await;
        assert!(
            reply
                .has("has ended")
                .has("Request again")
                .lacks("Alice")
                .header("clear-site-data")
                .contains("\"storage\"")
        );
    }
    assert!(rig.session.get("/_understudy/status").await.ok()["tab"].is_null());
}

#[tokio::test]
async fn a_tab_from_one_session_is_refused_under_the_next() {
    let mut rig = Rig::start("edit", "").await;
    let old = rig.session.cookies.lock().unwrap()["understudy_tab"].clone();
    rig.open(page("<form method=POST action='/app/?a=1#b'>"))
        .await
        .has(&format!("/app/?a=1&amp;_understudy={old}"));
    rig.session.exit().await;
    rig.session = rig
        .app
        .session(&rig.app.agent().await, "bob", &["edit"])
        .await;

    rig.refuses(403, &format!("/app/?a=1&_understudy={old}"), FORM, "b=2")
        .await
        .has("earlier session");
    rig.session
        .send(
            rig.session
                .request("GET", "/app/")
                .header("understudy-tab", &old),
            "",
        )
        .await
        .is(403);
    rig.session
        .submit("/_understudy/exit", &[("tab", &old)])
        .await
        .is(303);
    assert_eq!(
        rig.session
            .get("/_understudy/ended")
            .await
            .header("clear-site-data"),
        ""
    );
    rig.session.get("/app/").await.is(200);
}

#[tokio::test]
async fn an_event_stream_is_cut_when_the_session_ends() {
    let rig = Rig::start("view", "").await;
    let mut events = rig
        .stream(Answer::new("text/event-stream", "data: one\n\n").hanging())
        .await;
    read_until(&mut events, "one\n\n").await;
    rig.app
        .supervisor()
        .await
        .call("end_session", &[("id", &rig.session.id)])
        .await
        .is(200);
    assert!(
        timeout(PATIENCE, events.collect())
            .await
            .expect("the stream is cut")
            .is_err()
    );
}

async fn connect(session: &Session, path: &str) -> tungstenite::Result<WebSocketStream<TcpStream>> {
    let mut request = format!("ws://{}{path}", session.host).into_client_request()?;
    request.headers_mut().insert(
        "cookie",
        session.request("GET", "/").headers_ref().unwrap()["cookie"].clone(),
    );
    Ok(
        tokio_tungstenite::client_async(request, TcpStream::connect(session.address).await?)
            .await?
            .0,
    )
}

#[tokio::test]
async fn a_websocket_needs_a_route_is_masked_and_is_cut() {
    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let policy = POLICY.replace(
        "UPSTREAM",
        &format!("http://{}", listener.local_addr().unwrap()),
    ) + MASKS;
    let app = TestApp::with_policy(&policy).await;
    let session = app.session(&app.agent().await, "alice", &["view"]).await;
    let refused = connect(&session, "/app/").await.unwrap_err();
    assert!(
        matches!(&refused, tungstenite::Error::Http(reply) if reply.status() == 403),
        "{refused}"
    );

    let open = async || {
        let accept = async {
            tokio_tungstenite::accept_async(listener.accept().await.unwrap().0)
                .await
                .unwrap()
        };
        let (browser, upstream) = tokio::join!(connect(&session, "/live"), accept);
        (browser.unwrap(), upstream)
    };
    let next = async |socket: &mut WebSocketStream<TcpStream>| {
        timeout(PATIENCE, socket.next())
            .await
            .unwrap()
            .unwrap()
            .unwrap()
    };

    let (mut browser, mut upstream) = open().await;
    browser.send(Message::text("hello")).await.unwrap();
    assert_eq!(next(&mut upstream).await, Message::text("hello"));
    upstream
        .send(Message::text(r#"{"phone":"2079460001"}"#))
        .await
        .unwrap();
    let shown = next(&mut browser).await;
    assert_eq!(shown, Message::text(r#"{"phone":"••••0001"}"#));
    browser.send(shown).await.unwrap();
    assert!(
        next(&mut upstream).await.is_close(),
        "a mask never reaches the app"
    );

    let (mut browser, mut upstream) = open().await;
    app.pass_minutes(15);
    assert!(next(&mut browser).await.is_close() && next(&mut upstream).await.is_close());
}
