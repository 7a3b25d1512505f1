//! `X-Forwarded-Proto`, and the headers that apps compare with it.

use super::{call, redirect};
use crate::gateway::{FORM, Rig, Upstream, page, upstream::Received};

/// An https gateway behind a proxy that ends TLS, in front of a plain upstream.
async fn secure(keys: &str) -> Rig {
    let edit = |policy: String| {
        policy.replace("http://shop.", "https://shop.") + "[apps.shop.gateway]\n" + keys
    };
    Rig::with(Upstream::start(None).await, "view", edit).await
}

async fn post(rig: &Rig) -> Received {
    let origin = &rig.session.origin;
    let referer = format!("{origin}/app/");
    let headers = [
        ("origin", origin.as_str()),
        ("referer", &referer),
        ("content-type", FORM),
        ("x-forwarded-proto", "gopher"),
    ];
    call(rig, "POST", "/search", &headers, "q=1").await.is(200);
    rig.upstream.last()
}

#[tokio::test]
async fn the_app_learns_the_scheme_and_origin_and_referer_have_it() {
    for (rig, told, in_origin) in [
        (Rig::start("view", "").await, "http", "http"),
        (secure("").await, "https", "https"),
        (secure("preserve_host = true").await, "https", "https"),
        (
            secure("ignores_forwarded_proto = true").await,
            "https",
            "http",
        ),
    ] {
        let got = post(&rig).await;
        let origin = format!("{in_origin}://{}", got.header("host"));
        assert_eq!(got.header("x-forwarded-proto"), told);
        assert_eq!(got.header("origin"), origin);
        assert_eq!(got.header("referer"), origin + "/app/");
    }
}

#[tokio::test]
async fn django_gets_no_origin_that_either_of_its_set_ups_would_refuse() {
    let rig = secure("").await;
    rig.open(page("").header("Set-Cookie", "csrftoken=t")).await;
    let got = post(&rig).await;
    assert_eq!(got.header("origin"), "");
    assert_eq!(
        got.header("referer"),
        format!("https://{}/app/", got.header("host"))
    );

    let before = rig.upstream.count();
    let foreign = [("origin", "https://other.test"), ("content-type", FORM)];
    call(&rig, "POST", "/search", &foreign, "q=1").await.is(403);
    assert_eq!(rig.upstream.count(), before);
}

#[tokio::test]
async fn what_the_app_then_writes_with_https_leads_back_to_the_gateway() {
    let rig = secure("").await;
    let (own, ours) = (
        rig.upstream.origin.replace("http", "https"),
        &rig.session.origin,
    );
    let reply = rig.open(page(&format!("<a href='{own}/app/a'>"))).await;
    reply.has(&format!("{ours}/app/a")).lacks(&own);
    let reply = rig.open(redirect(&format!("{own}/app/b"))).await;
    assert_eq!(reply.is(302).header("location"), format!("{ours}/app/b"));
}
