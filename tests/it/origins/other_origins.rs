//! The policy that `other_origins` adds. That Chromium obeys it is tested there.

use crate::{
    gateway::{Answer, Rig, page},
    support::Reply,
};

fn all<'a>(reply: &'a Reply, name: &str) -> Vec<&'a str> {
    let values = reply.headers.get_all(name).iter();
    values.map(|it| it.to_str().unwrap()).collect()
}

#[tokio::test]
async fn every_answer_gets_a_policy_beside_the_apps_own() {
    let keys = "[apps.shop.gateway]\nother_origins = ['https://*.cdn.test', 'wss://live.test']";
    let rig = Rig::start("view", keys).await;
    let ours = format!(
        "default-src 'self' https://*.cdn.test ws://{} wss://*.cdn.test wss://live.test data: blob: \
         'unsafe-inline' 'unsafe-eval'; form-action 'self' https://*.cdn.test",
        rig.session.host
    );
    let own = page("")
        .header("Content-Security-Policy", "img-src *")
        .header("Link", "<https://vendor.test>; rel=preconnect")
        .header("Link", "</app/2>; rel=next");
    let reply = rig.open(own).await;
    assert_eq!(all(&reply, "content-security-policy"), ["img-src *", &ours]);
    assert_eq!(all(&reply, "link"), ["</app/2>; rel=next"]);
    assert_eq!(reply.header("x-dns-prefetch-control"), "off");
    for kind in ["text/html", "text/javascript", "image/svg+xml", "image/png"] {
        let reply = rig.fetch(Answer::new(kind, "1234")).await;
        assert_eq!(all(&reply, "content-security-policy"), [&ours], "{kind}");
    }
}

#[tokio::test]
async fn without_the_key_no_policy_is_added() {
    let rig = Rig::start("view", "").await;
    assert_eq!(
        rig.open(page("")).await.header("content-security-policy"),
        ""
    );
}
