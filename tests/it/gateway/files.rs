//! Downloads, and files opened directly.

use http_body_util::BodyExt;

use super::{Answer, BANNER, JSON, Rig, masks::MASKS};

fn attachment(kind: &str, body: &str) -> Answer {
    Answer::new(kind, body).header("Content-Disposition", "ATTACHMENT; filename=a")
}

#[tokio::test]
async fn a_download_needs_a_scope_that_allows_it() {
    let rig = Rig::start("view", "").await;
    for answer in [
        attachment("text/csv", "private"),
        attachment("text/html", "private"),
        Answer::new("application/zip", "private"),
        Answer::new("application/octet-stream", "\0private"),
    ] {
        rig.open(answer.clone())
            .await
            .is(403)
            .has(BANNER)
            .has("no downloads")
            .lacks("private");
        rig.fetch(answer).await.is(403).lacks("private");
        assert_eq!(rig.app.last_event("").await["outcome"], "refused");
    }
}

#[tokio::test]
async fn an_allowed_download_is_masked_if_it_is_text_and_whole_if_not() {
    let more = format!("{MASKS}\n[apps.shop.gateway]\nunmasked_types = [\"application/pdf\"]");
    let rig = Rig::start("files", &more).await;
    for kind in ["text/csv", "application/octet-stream"] {
        let reply = rig.open(attachment(kind, "a,sk_live_abc\n")).await;
        assert_eq!(reply.text, "a,••••\n");
        assert_eq!(
            (
                reply.header("content-disposition"),
                reply.header("cache-control")
            ),
            ("ATTACHMENT; filename=a", "no-store")
        );
    }
    assert_eq!(
        rig.open(attachment("application/pdf", "%PDF\0")).await.text,
        "%PDF\0"
    );
}

#[tokio::test]
async fn a_file_opened_directly_is_shown_under_the_banner() {
    let rig = Rig::start("view", "").await;
    for (kind, body, shown) in [
        (
            JSON,
            r#"{"a":"<b>4242424242424242"}"#,
            r#"<pre>{"a":"&lt;b&gt;••••4242"}"#,
        ),
        ("text/plain", "<script>", "<pre>&lt;script&gt;"),
        ("application/xml", "<a/>", "<pre>&lt;a/&gt;"),
        (
            "image/png",
            "PNG!",
            "src=\"data:image/png;base64,UE5HIQ==\"",
        ),
        ("application/pdf", "%PDF", "<iframe src=\"/app/\""),
    ] {
        let reply = rig.open(Answer::new(kind, body)).await;
        assert!(
            reply
                .is(200)
                .has(BANNER)
                .has(shown)
                .header("content-type")
                .starts_with("text/html")
        );
        let fetched = rig.fetch(Answer::new(kind, body)).await;
        assert!(
            fetched
                .is(200)
                .lacks(BANNER)
                .header("content-type")
                .starts_with(kind)
        );
    }
}

#[tokio::test]
async fn a_large_download_flows_before_its_end() {
    let rig = Rig::start("files", "[apps.shop.gateway]\nmax_buffer_mb = 1").await;
    let mut body = rig
        .stream(Answer::new("application/zip", vec![7; 20 << 20]).hanging())
        .await;
    let mut read = 0;
    while read < 20 << 20 {
        read += body
            .frame()
            .await
            .unwrap()
            .unwrap()
            .into_data()
            .unwrap()
            .len();
    }
    assert_eq!(read, 20 << 20);
}

#[tokio::test]
async fn the_apps_own_code_is_not_masked_and_is_kept_only_on_condition() {
    let rig = Rig::start("view", "").await;
    let code = |origin: &str| format!("test = 4242424242424242; api = '{origin}/api'");
    rig.upstream
        .answers(Answer::new("text/javascript", code(&rig.upstream.origin)));
    let request = rig
        .session
        .request("GET", "/static/app.js")
        .header("if-none-match", "\"1\"");
    let reply = rig.session.send(request, "").await;
    assert_eq!(
        (&reply.text, reply.header("cache-control")),
        (&code(&rig.session.origin), "private, no-cache")
    );
    assert_eq!(rig.upstream.last().header("if-none-match"), "\"1\"");
}
