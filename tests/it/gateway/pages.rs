//! Pages keep working behind the gateway.

use super::{Answer, BANNER, Rig, page};

#[tokio::test]
async fn only_the_apps_own_files_lose_their_integrity_hashes() {
    let rig = Rig::start("view", "").await;
    let tags = format!(
        "<script src=/static/a.js integrity=sha256-own></script>\
         <link rel=stylesheet integrity='sha256-own' href='{}/static/a.css'>\
         <script type=importmap>{{\"integrity\":{{\"/static/b.js\":\"sha256-own\"}}}}</script>\
         <script src=https://cdn.example.test/a.js integrity=sha256-other></script>",
        rig.upstream.origin
    );
    rig.open(page(&tags))
        .await
        .is(200)
        .lacks("sha256-own")
        .has("integrity=sha256-other");
}

#[tokio::test]
async fn a_meta_refresh_to_another_host_is_refused() {
    let rig = Rig::start("view", "").await;
    let meta = |content: &str| format!("<META content=\"{content}\" http-equiv='Refresh'>");
    for content in [
        "0; url=https://elsewhere.test/",
        "0;URL = '//elsewhere.test/'",
        "1.5,https://elsewhere.test",
        "0 &#104;ttps://elsewhere.test",
        "0;url=/\\elsewhere.test",
    ] {
        rig.open(page(&meta(content)))
            .await
            .is(403)
            .has(BANNER)
            .has("redirected to elsewhere.test");
        assert_eq!(rig.app.last_event("").await["outcome"], "refused");
    }
    rig.open(page(&format!(
        "<base href=//elsewhere.test>{}",
        meta("0;url=a")
    )))
    .await
    .is(403);
    for content in [
        "5",
        "0;url=/app/next",
        &format!("0;url={}/app/", rig.upstream.origin),
    ] {
        rig.open(page(&meta(content)))
            .await
            .is(200)
            .has("http-equiv='Refresh'")
            .lacks(&rig.upstream.origin);
    }
    let help = format!(
        "<noscript>{}</noscript>",
        meta("0;url=https://elsewhere.test/")
    );
    rig.open(page(&help))
        .await
        .is(200)
        .has("<noscript></noscript>");
}

#[tokio::test]
async fn a_public_asset_is_kept_until_the_session_ends_at_the_latest() {
    let rig = Rig::start("view", "").await;
    rig.app.pass_minutes(5);
    for (path, kind, from_app, for_browser) in [
        (
            "/static/a.js",
            "text/javascript",
            "public, max-age=31536000, immutable",
            "private, max-age=600",
        ),
        (
            "/static/a.png",
            "image/png",
            "max-age=60, Public",
            "private, max-age=60",
        ),
        (
            "/static/a.css",
            "text/css",
            "public",
            "private, max-age=600",
        ),
        (
            "/static/a.js",
            "text/javascript",
            "public, max-age=0",
            "private, no-cache",
        ),
        (
            "/static/a.js",
            "text/javascript",
            "max-age=60",
            "private, no-cache",
        ),
        (
            "/static/a.js",
            "text/javascript",
            "public, no-cache",
            "private, no-cache",
        ),
        (
            "/static/a.html",
            "text/html",
            "public, max-age=60",
            "no-store",
        ),
        (
            "/app/a.js",
            "text/javascript",
            "public, max-age=60",
            "no-store",
        ),
    ] {
        rig.upstream
            .answers(Answer::new(kind, "body").header("Cache-Control", from_app));
        let reply = rig
            .session
            .send(
                rig.session
                    .request("GET", path)
                    .header("sec-fetch-dest", "script"),
                "",
            )
            .await;
        assert_eq!(
            reply.is(200).header("cache-control"),
            for_browser,
            "{path} {from_app}"
        );
    }
}

#[tokio::test]
async fn an_inline_script_that_is_masked_keeps_its_place_in_the_policy() {
    use base64::{Engine, engine::general_purpose::STANDARD};
    use sha2::{Digest, Sha256};

    let rig = Rig::start("view", super::masks::MASKS).await;
    let source = |script: &str| format!("'sha256-{}'", STANDARD.encode(Sha256::digest(script)));
    let (old, new) = (
        source("a = {phone:'2079460001'}\n"),
        source("a = {phone:'••••0001'}\n"),
    );
    let written = format!(
        "<meta http-equiv=content-security-policy content=\"script-src {old}\"><p><script>a = {{phone:'2079460001'}}\r\n</script>"
    );
    let answer = Answer::new("text/html", written)
        .header("Content-Security-Policy", &format!("script-src {old}"));
    let reply = rig.open(answer).await;
    let header = reply
        .has(&new)
        .lacks(&old)
        .header("content-security-policy");
    assert!(header.contains(&new) && !header.contains(&old), "{header}");
}

#[tokio::test]
async fn the_apps_redirect_to_a_forbidden_page_is_not_held_against_the_agent() {
    let forbidden = "[apps.shop.forbidden.password]\ntitle = 'Password'\nroutes = ['* /password']";
    let rig = Rig::start("view", forbidden).await;
    for _ in 0..8 {
        let redirect = Answer::new("text/html", "")
            .status(302)
            .header("Location", "/password?next=/");
        rig.open(redirect).await.is(403).has("redirected to a page");
    }
    rig.open(page("served")).await.is(200);
}

#[tokio::test]
async fn a_download_with_nothing_to_mask_keeps_its_bytes() {
    let rig = Rig::start("files", super::masks::MASKS).await;
    let file = |charset: &str, body: &[u8]| {
        Answer::new(&format!("text/csv; charset={charset}"), body)
            .header("Content-Disposition", "attachment")
    };
    let link = format!("1,{}/a", rig.upstream.origin);
    for (charset, body) in [
        ("utf-8-sig", link.as_bytes()),
        ("utf-16", b"\xff\xfea\0,\0"),
        ("cp932", b"\xed\x40\x87\x90"),
    ] {
        let got = rig.stream(file(charset, body)).await;
        let got = http_body_util::BodyExt::collect(got)
            .await
            .unwrap()
            .to_bytes();
        assert_eq!(got, body, "{charset}");
    }
}
