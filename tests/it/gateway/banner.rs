//! The banner is there, or the page is withheld.

use std::io::Write;

use async_compression::tokio::bufread::BrotliEncoder;
use flate2::{Compression, write};
use tokio::io::AsyncReadExt;

use super::{Answer, BANNER, Rig, page, read_until};

pub fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut packed = write::GzEncoder::new(Vec::new(), Compression::default());
    packed.write_all(bytes).unwrap();
    packed.finish().unwrap()
}

#[tokio::test]
async fn it_goes_first_in_the_body_of_any_page() {
    let rig = Rig::start("view", "").await;
    let head =
        regex::Regex::new(r#"<link rel="stylesheet"[^>]*><script src[^>]*></script>"#).unwrap();
    let banner = regex::Regex::new("(?s)<aside .*</aside>").unwrap();
    // `^` marks where the head's additions belong, and `|` the banner.
    for shape in [
        "<!DOCTYPE html><html lang=en><HEAD>^<meta charset=utf-8></head><BODY class='a>b'>|<p>x</p></BODY></html>",
        "<!doctype html>^<link rel=a><!-- <body> --><script>'<body>'</script>|<p>no body and no end",
        "<html>^<template><div></div></template><noscript><img></noscript>|text",
        "^|just text",
        "<!doctype html>^|<!-- never closed",
        "<head>^|<script>never closed",
        "^|",
    ] {
        for size in [1, 1000] {
            let reply = rig
                .open(Answer::new("text/html", shape.replace(['^', '|'], "")).in_chunks_of(size))
                .await;
            assert_eq!(
                banner.replace(&head.replace(&reply.is(200).text, "^"), "|"),
                shape
            );
        }
    }
    rig.open(Answer::new("text/html", "<frameset><frame src=/private>"))
        .await
        .is(502)
        .has(BANNER)
        .lacks("private");
}

#[tokio::test]
async fn it_says_who_as_whom_and_why_on_the_apps_error_pages_too() {
    let rig = Rig::start("view", "").await;
    rig.app.pass_seconds(61);
    for status in [200, 404, 500] {
        let reply = rig
            .open(
                page("the app's words")
                    .status(status)
                    .header("Cache-Control", "max-age=999"),
            )
            .await;
        reply
            .is(status)
            .has(BANNER)
            .has("the app's words")
            .has("<title>[VIEWING] App");
        for fact in [
            "Sample agent",
            "Alice Example",
            "18422",
            "The invoice is missing.",
            "See the app",
            "View only",
            "13:59 left",
        ] {
            reply.has(fact);
        }
        reply.has("agent@staff.example.test · Ticket 18422 · 2030-01-15 10:01 UTC");
        assert_eq!(reply.header("cache-control"), "no-store");
    }
    rig.open(Answer::new("", "").status(500))
        .await
        .is(500)
        .has(BANNER);
    rig.open(Answer::new("", "<h1>no type"))
        .await
        .is(200)
        .has(BANNER)
        .has("<h1>no type");
}

#[tokio::test]
async fn what_people_typed_stays_text() {
    let rig = Rig::start("view", "").await;
    rig.session.exit().await;
    let agent = rig.app.agent().await;
    let typed = "\"><script>alert(1)</script>請求書";
    let asked = agent
        .ask(&[
            ("scopes[0]", "view"),
            ("reason", typed),
            ("ticket", "請求-1"),
        ])
        .await;
    let session = agent.enter(&asked.id()).await;
    for path in ["/app/", "/nowhere"] {
        session
            .get(path)
            .await
            .has("&lt;script&gt;alert(1)&lt;/script&gt;請求書")
            .lacks("<script>alert");
    }
    assert_eq!(
        rig.upstream.last().header("understudy-ticket"),
        "%E8%AB%8B%E6%B1%82-1"
    );
}

#[tokio::test]
async fn compressed_pages_are_unpacked_or_withheld() {
    let rig = Rig::start("view", "").await;
    let plain = b"<p>private 4242424242424242";
    let mut zlib = write::ZlibEncoder::new(Vec::new(), Compression::default());
    let mut bare = write::DeflateEncoder::new(Vec::new(), Compression::default());
    zlib.write_all(plain)
        .and_then(|()| bare.write_all(plain))
        .unwrap();
    let mut brotli = Vec::new();
    BrotliEncoder::new(&plain[..])
        .read_to_end(&mut brotli)
        .await
        .unwrap();
    let answer = |coding, body| {
        Answer::new("text/html", body)
            .header("Content-Encoding", coding)
            .in_chunks_of(7)
    };
    for (coding, body) in [
        ("gzip", gzip(plain)),
        ("gzip, GZIP", gzip(&gzip(plain))),
        ("deflate", zlib.finish().unwrap()),
        ("deflate", bare.finish().unwrap()),
        ("br", brotli),
    ] {
        let reply = rig.open(answer(coding, body)).await;
        assert_eq!(
            reply
                .is(200)
                .has(BANNER)
                .has("private ••••4242")
                .header("content-encoding"),
            ""
        );
    }
    let cut_short = gzip(plain)[..30].to_vec();
    for (coding, body) in [
        ("zstd", plain.to_vec()),
        ("gzip", plain.to_vec()),
        ("gzip", cut_short),
        ("identity", gzip(plain)),
    ] {
        rig.open(answer(coding, body))
            .await
            .is(502)
            .has(BANNER)
            .lacks("private");
    }
}

#[tokio::test]
async fn a_page_keeps_its_charset() {
    let rig = Rig::start("view", "").await;
    let words = "<p>請求書が見つかりません。もう一度お試しください。4242424242424242";
    let japanese = |start: &str| {
        encoding_rs::SHIFT_JIS
            .encode(&format!("{start}{words}"))
            .0
            .into_owned()
    };
    let wide: Vec<u8> = format!("\u{feff}{words}")
        .encode_utf16()
        .flat_map(u16::to_le_bytes)
        .collect();
    for (kind, body, charset) in [
        ("text/html; charset=Shift_JIS", japanese(""), "shift_jis"),
        (
            "text/html",
            japanese("<meta charset='shift_jis'>"),
            "shift_jis",
        ),
        ("text/html", japanese(""), "shift_jis"),
        (
            "text/html; charset=iso-2022-jp",
            encoding_rs::ISO_2022_JP.encode(words).0.into_owned(),
            "iso-2022-jp",
        ),
        ("text/html", wide, "utf-8"),
        (
            "text/html; charset=latin1",
            format!("\u{feff}{words}").into_bytes(),
            "utf-8",
        ),
    ] {
        let reply = rig.open(Answer::new(kind, body).in_chunks_of(3)).await;
        assert_eq!(
            reply.header("content-type"),
            format!("text/html; charset={charset}")
        );
        let text = encoding_rs::Encoding::for_label(charset.as_bytes())
            .unwrap()
            .decode(&reply.bytes)
            .0;
        assert!(
            text.contains(BANNER) && htmlize::unescape(&*text).ends_with("ください。••••4242"),
            "{text}"
        );
    }
    rig.open(Answer::new(
        "text/html; charset=utf-7",
        "+ADw-p+AD4-private",
    ))
    .await
    .is(502)
    .lacks("private");
}

#[tokio::test]
async fn a_streamed_page_arrives_before_its_end() {
    let rig = Rig::start("view", "").await;
    let answer =
        Answer::new("text/html", "<!doctype html><title>Slow</ti").then("tle><p>first</p>");
    let mut body = rig.stream(answer.hanging()).await;
    assert!(read_until(&mut body, "<p>first</p>").await.contains(BANNER));
}

#[tokio::test]
async fn a_policy_is_loosened_for_the_banner_alone() {
    let rig = Rig::start("view", "").await;
    let door = format!("{}/_understudy/", rig.session.origin);
    for (written, loosened) in [
        (
            "default-src 'none'; form-action 'none'; report-uri /spy",
            "default-src 'none'; form-action @; script-src @banner.js; style-src @banner.css; connect-src @status",
        ),
        (
            "script-src 'unsafe-inline'; img-src 'none'",
            "script-src 'unsafe-inline' @banner.js; img-src 'none'",
        ),
        (
            "script-src 'none'; script-src-elem a.test",
            "script-src 'none'; script-src-elem a.test @banner.js",
        ),
        (
            "img-src *, style-src 'none'",
            "img-src *, style-src @banner.css",
        ),
        ("frame-ancestors *", "frame-ancestors 'self'"),
    ] {
        let loosened = loosened.replace('@', &door);
        let reply = rig
            .open(page("").header("Content-Security-Policy", written))
            .await;
        assert_eq!(reply.header("content-security-policy"), loosened);
        let meta = format!("<meta http-equiv=content-security-policy content=\"{written}\"><p>");
        rig.open(Answer::new("text/html", meta))
            .await
            .has(&format!("content=\"{loosened}\""));
    }
    let sandboxed = page("private").header("Content-Security-Policy", "sandbox allow-scripts");
    rig.open(sandboxed)
        .await
        .is(502)
        .has(BANNER)
        .lacks("private");
}

#[tokio::test]
async fn a_fragment_is_masked_and_gets_no_second_banner() {
    let rig = Rig::start("view", "").await;
    let fragment = Answer::new("text/html", "<li>4242 4242 4242 4242</li>");
    assert_eq!(rig.fetch(fragment).await.text, "<li>••••4242</li>");
    let asking = |name, value| {
        rig.session
            .send(rig.session.request("GET", "/app/").header(name, value), "")
    };
    asking("hx-request", "true").await.lacks(BANNER);
    asking("sec-fetch-dest", "iframe").await.lacks(BANNER);
    asking("accept", "*/*").await.has(BANNER);
}

#[tokio::test]
async fn a_refusal_says_which_scope_would_allow_it_and_a_script_gets_json() {
    let rig = Rig::start("view", "").await;
    let reply = rig.refuses(403, "/app/", super::FORM, "a=1").await;
    reply
        .has("Correct things")
        .has("needs approval")
        .has("scope=edit");

    let status = async || rig.session.get("/_understudy/status?since=0").await.ok();
    assert!(status().await["refusal"].is_null());
    let request = rig
        .session
        .request("GET", "/messages")
        .header("sec-fetch-dest", "empty");
    assert_eq!(
        rig.session.send(request, "").await.is(403).json()["code"],
        "unmapped"
    );
    assert!(
        status().await["refusal"]
            .as_str()
            .unwrap()
            .contains("GET /messages")
    );
}

#[tokio::test]
async fn script_and_style_weigh_under_8_kb() {
    let rig = Rig::start("view", "").await;
    let mut weight = 0;
    for path in ["/_understudy/banner.js", "/_understudy/banner.css"] {
        weight += gzip(&rig.session.get(path).await.is(200).bytes).len();
    }
    assert!(weight < 8000, "{weight}");
}
