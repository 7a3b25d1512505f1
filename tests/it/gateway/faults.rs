//! A slow, dead or garbled app.

use http_body_util::BodyExt;

use super::{Answer, BANNER, FORM, Rig, banner::gzip};

const QUICK: &str = "[apps.shop.gateway]\ntimeout_seconds = 2";

#[tokio::test]
async fn a_broken_answer_gives_a_502_with_the_banner() {
    let rig = Rig::start("view", "").await;
    for garbled in [
        "",
        "not HTTP at all\r\n\r\n",
        "HTTP/1.1 200 OK\r\nContent-Type: text/html\r\nContent-Length: 999\r\n\r\n<p>private",
        "HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\nprivate\r\n",
        "HTTP/1.1 101 Switching Protocols\r\nUpgrade: h2c\r\n\r\nprivate",
    ] {
        rig.open(Answer::raw(garbled))
            .await
            .is(502)
            .has(BANNER)
            .lacks("private");
        assert_eq!(rig.app.last_event("").await["outcome"], "failed");
    }
}

#[tokio::test]
async fn exit_works_with_the_app_dead() {
    let mut rig = Rig::start("view", "").await;
    rig.upstream.stop().await;
    rig.session
        .get("/app/")
        .await
        .is(502)
        .has(BANNER)
        .has("/_understudy/exit");
    assert_eq!(
        rig.session.exit().await.is(303).header("location"),
        "/_understudy/ended"
    );
    rig.session.get("/app/").await.is(403).has("has ended");
}

#[tokio::test]
async fn a_silent_app_gives_a_504_and_a_write_is_recorded_as_unknown() {
    let rig = Rig::start("edit", QUICK).await;
    rig.open(Answer::new("text/html", "<head>").hanging())
        .await
        .is(504)
        .has(BANNER);
    rig.upstream.answers(Answer::raw("").hanging());
    rig.post("/app/", FORM, "a=1")
        .await
        .is(504)
        .has(BANNER)
        .has("may have been made");
    let result = rig.app.last_event("").await;
    assert_eq!(
        (&result["outcome"], &result["unknown"]),
        (&"failed".into(), &true.into())
    );
    assert_eq!(rig.upstream.count(), 2);
}

#[tokio::test]
async fn an_answer_past_the_limit_is_cut_and_recorded() {
    let rig = Rig::start("files", "[apps.shop.gateway]\nmax_response_mb = 1").await;
    let bomb =
        Answer::new("application/zip", gzip(&vec![0; 4 << 20])).header("Content-Encoding", "gzip");
    assert!(rig.stream(bomb).await.collect().await.is_err());
    assert_eq!(rig.app.last_event("").await["partly_sent"], true);
}

#[tokio::test]
async fn a_client_that_stalls_in_its_body_is_refused() {
    let rig = Rig::start("edit", QUICK).await;
    let never =
        axum::body::Body::from_stream(futures::stream::pending::<std::io::Result<Vec<u8>>>());
    rig.refuses(400, "/app/", FORM, never)
        .await
        .has("too slowly");
}

#[tokio::test]
async fn without_the_database_nothing_passes_and_exit_still_gets_the_agent_out() {
    let rig = Rig::start("view", "").await;
    rig.app.u.store.close().await;
    rig.session.get("/app/").await.is(503).has("Exit session");
    assert_eq!(rig.upstream.count(), 0);

    let exit = rig.session.exit().await;
    assert!(rig.session.cookies.lock().unwrap().is_empty());
    rig.session
        .get(exit.is(303).header("location"))
        .await
        .is(200)
        .has("You are out");
}

#[tokio::test]
async fn a_page_that_only_trickles_its_head_gives_a_504() {
    use crate::support::{SHOP, TestApp, serve_app};
    let trickle = async || {
        let spaces = futures::stream::unfold(0, async |sent| {
            tokio::time::sleep(std::time::Duration::from_millis(200)).await;
            let piece = if sent == 0 { "<html><head>" } else { " " };
            (sent < 150).then_some((std::io::Result::Ok(piece), sent + 1))
        });
        axum::response::Html(axum::body::Body::from_stream(spaces))
    };
    let upstream = serve_app(axum::Router::new().fallback(trickle))
        .await
        .to_string();
    let app = TestApp::with_policy(&(SHOP.replace("UPSTREAM", &upstream) + QUICK)).await;
    let session = app
        .session(&app.agent().await, "alice", &["orders.view"])
        .await;
    session.get("/orders/").await.is(504).has(BANNER);
}
