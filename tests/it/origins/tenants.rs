//! An app that gives each tenant a host name.

use super::{call, redirect};
use crate::gateway::{Rig, page};

const KEYS: &str =
    "[apps.shop.gateway]\naliases = ['https://*.saas.test', 'https://www.saas.test']\n";

/// The host by which the app is called from now on.
async fn host(rig: &Rig) -> String {
    rig.open(page("")).await.is(200);
    rig.upstream.last().header("host")
}

#[tokio::test]
async fn a_session_follows_the_app_to_its_tenant_and_stays_there() {
    let mut rig = Rig::start("view", KEYS).await;
    let ours = rig.session.origin.clone();
    let reply = rig.open(redirect("https://acme.saas.test/app/")).await;
    assert_eq!(reply.is(302).header("location"), format!("{ours}/app/"));
    rig.app.restart(|policy| policy).await;
    assert_eq!(host(&rig).await, "acme.saas.test");
    call(&rig, "POST", "/search", &[("origin", &ours)], "")
        .await
        .is(200);
    assert_eq!(
        rig.upstream.last().header("origin"),
        "http://acme.saas.test"
    );

    let links = "<a href='https://acme.saas.test/a'><img src='https://cdn.saas.test/b'>";
    let reply = rig.open(page(links)).await;
    reply
        .has(&format!("{ours}/a"))
        .has("https://cdn.saas.test/b");
    let reply = rig.open(redirect("https://globex.saas.test/app/")).await;
    reply.is(403).has("globex.saas.test");
    assert_eq!(host(&rig).await, "acme.saas.test");

    rig.session.exit().await;
    rig.session = rig
        .app
        .session(&rig.app.agent().await, "bob", &["view"])
        .await;
    assert_eq!(format!("http://{}", host(&rig).await), rig.upstream.origin);
}

#[tokio::test]
async fn the_tenant_may_come_after_other_redirects_or_on_a_later_page() {
    let rig = Rig::start("view", KEYS).await;
    rig.open(redirect("https://www.saas.test/app/sso?n=1"))
        .await
        .is(302);
    rig.upstream
        .answers(redirect("https://acme.saas.test/app/start"));
    rig.session.get("/app/sso?n=1").await.is(302);
    assert_eq!(host(&rig).await, "acme.saas.test");

    let rig = Rig::start("view", KEYS).await;
    rig.upstream
        .answers(redirect("https://acme.saas.test/app/bills?page=2"));
    rig.session.get("/app/bills?page=2").await.is(302);
    assert_eq!(host(&rig).await, "acme.saas.test");
}

#[tokio::test]
async fn the_agent_cannot_choose_the_tenant() {
    let rig = Rig::start("view", KEYS).await;
    for (method, path, headers, lands) in [
        ("GET", "/app/go?next=//globex.saas.test/", vec![], "/"),
        ("GET", "/app/switch/42", vec![], "/app/"),
        (
            "GET",
            "/app/a?team=%47lobex",
            vec![],
            "/app/a?team=%47lobex",
        ),
        ("POST", "/search", vec![], "/search"),
        ("GET", "/app/", vec![("x-tenant", "globex")], "/app/"),
        (
            "GET",
            "/app/",
            vec![("cookie", "csrftoken=globex")],
            "/app/",
        ),
    ] {
        rig.upstream
            .answers(redirect(&format!("https://globex.saas.test{lands}")));
        call(&rig, method, path, &headers, "")
            .await
            .is(403)
            .has("globex.saas.test");
    }
    for to in [
        "https://saas.test/",
        "https://a.saas.test.example/",
        "https://a.saas.test:8/",
    ] {
        rig.open(redirect(to)).await.is(403);
    }
    assert_eq!(format!("http://{}", host(&rig).await), rig.upstream.origin);
}

#[tokio::test]
async fn tenants_may_be_listed_one_by_one() {
    let keys = "[apps.shop.gateway]\naliases = ['https://acme.test', 'https://globex.test']";
    let rig = Rig::start("view", keys).await;
    rig.open(redirect("https://acme.test/app/")).await.is(302);
    assert_eq!(host(&rig).await, "acme.test");
}
