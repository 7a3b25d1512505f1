//! A second host of the app, under the same origin and policy.

use super::{call, redirect};
use crate::gateway::{Answer, JSON, Rig, Upstream, page};

fn table(origin: &str, upstream: &Upstream, path: &str) -> String {
    let upstream = &upstream.origin;
    format!(
        "[[apps.shop.gateway.upstreams]]\norigin = '{origin}'\nupstream = '{upstream}'\npath = '{path}'\n"
    )
}

async fn start() -> (Rig, Upstream) {
    let api = Upstream::start(None).await;
    let more = table("https://api.shop.test", &api, "/app/api/");
    (Rig::start("view", &more).await, api)
}

#[tokio::test]
async fn the_longest_path_chooses_the_server_and_the_policy_holds_for_each() {
    let (api, files) = (Upstream::start(None).await, Upstream::start(None).await);
    let more = table("https://api.shop.test", &api, "/app/api/")
        + &table("https://files.shop.test", &files, "/app/api/files");
    let rig = Rig::start("view", &more).await;
    let referer = format!("{}/app/", rig.session.origin);
    let headers = [
        ("origin", rig.session.origin.as_str()),
        ("referer", &referer),
    ];
    for (path, server) in [
        ("/app/api/me?a=1", &api),
        ("/app/api?a=1", &api),
        ("/app/apiary", &rig.upstream),
        ("/app/api/files/1", &files),
        ("/app/api/filesystem", &api),
    ] {
        server.answers(Answer::new(JSON, r#"{"card":"4242424242424242"}"#));
        call(&rig, "GET", path, &headers, "")
            .await
            .is(200)
            .has("••••4242");
        let got = server.last();
        assert_eq!(got.line, format!("GET {path} HTTP/1.1"));
        assert_eq!(got.header("remote-user"), "alice");
        assert_eq!(format!("http://{}", got.header("host")), server.origin);
        assert_eq!(got.header("origin"), server.origin);
        assert_eq!(got.header("referer"), format!("{}/app/", server.origin));
    }
    let before = api.count();
    call(&rig, "POST", "/app/api/me", &[], "").await.is(403);
    assert_eq!(api.count(), before);
}

#[tokio::test]
async fn pages_and_scripts_name_the_gateway_in_place_of_the_second_host() {
    let (rig, api) = start().await;
    let ours = &rig.session.origin;
    let script = format!(
        r#"f("https://api.shop.test/a","wss://api.shop.test/b","{}/c","https://api.shop.test.example/d")"#,
        api.origin
    );
    let expected =
        format!(r#"f("{ours}/a","{ours}/b","{ours}/c","https://api.shop.test.example/d")"#);
    rig.open(page(&format!("<script>{script}</script>")))
        .await
        .has(&expected);
    rig.upstream.answers(Answer::new("text/javascript", script));
    assert_eq!(
        call(&rig, "GET", "/static/a.js", &[], "").await.text,
        expected
    );
}

#[tokio::test]
async fn the_apps_own_policy_allows_the_gateway_where_it_allowed_the_second_host() {
    let (rig, _api) = start().await;
    let (web, socket) = (&rig.session.origin, format!("ws://{}", rig.session.host));
    for (written, expected) in [
        (
            "connect-src wss://api.shop.test",
            format!("connect-src {web} {socket}"),
        ),
        (
            "img-src *.shop.test; report-uri https://spy.test",
            format!("img-src *.shop.test {web}"),
        ),
        (
            "img-src api.shop.test/app/api/",
            format!("img-src api.shop.test/app/api/ {web}/app/api/"),
        ),
        ("img-src *.other.test;", "img-src *.other.test;".to_owned()),
    ] {
        let reply = rig
            .fetch(page("").header("Content-Security-Policy", written))
            .await;
        assert_eq!(reply.header("content-security-policy"), expected);
    }
}

#[tokio::test]
async fn a_redirect_is_followed_only_to_the_server_that_the_app_meant() {
    let (rig, api) = start().await;
    let ours = &rig.session.origin;
    for (to, expected) in [
        (
            "https://api.shop.test/app/api/b".to_owned(),
            format!("{ours}/app/api/b"),
        ),
        ("/app/api/c".to_owned(), "/app/api/c".to_owned()),
        (
            format!("{}/app/d", rig.upstream.origin),
            format!("{ours}/app/d"),
        ),
    ] {
        api.answers(redirect(&to));
        let reply = rig.session.get("/app/api/a").await;
        assert_eq!(reply.is(302).header("location"), expected);
    }
    for to in ["https://api.shop.test/app/other", "/app/other"] {
        api.answers(redirect(to));
        rig.session
            .get("/app/api/a")
            .await
            .is(403)
            .has("upstreams do not have");
    }
}

#[tokio::test]
async fn each_host_gets_its_own_cookies_and_those_of_the_domain() {
    let (rig, api) = start().await;
    let home = page("").header("Set-Cookie", "sid=main; Path=/");
    rig.open(home.header("Set-Cookie", "all=1; Path=/; Domain=shop.test"))
        .await;
    api.answers(page("").header("Set-Cookie", "sid=api; Path=/"));
    rig.session.get("/app/api/a").await;
    assert_eq!(api.last().header("cookie"), "all=1");
    rig.session.get("/app/api/a").await;
    assert_eq!(api.last().header("cookie"), "all=1; sid=api");
    rig.open(page("")).await;
    assert_eq!(rig.upstream.last().header("cookie"), "sid=main; all=1");
}
