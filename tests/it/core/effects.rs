//! What a request counts as where routes share a path, and what the agent answers for.

use crate::{
    gateway::{Answer, FORM, Rig, page},
    support::Reply,
};

pub fn scope(id: &str, access: &str, routes: &str) -> String {
    format!(
        "\n[apps.shop.scopes.{id}]\ntitle = \"{id}\"\narea = \"app\"\naccess = \"{access}\"\n\
         home = \"/app/\"\nroutes = [{routes}]\n"
    )
}

async fn rig(view: &str, (access, other): (&str, &str), held: &[&str]) -> Rig {
    let more = scope("look", "view", view) + &scope("other", access, other);
    let mut rig = Rig::start("view", &more).await;
    rig.session.exit().await;
    rig.session = rig.app.session(&rig.app.agent().await, "alice", held).await;
    rig
}

#[tokio::test]
async fn a_parameter_makes_an_export_whatever_a_view_scope_allows_on_the_path() {
    for view in [r#""GET /orders/?page""#, r#""GET /orders/?page&*""#] {
        let export = ("export", r#""GET /orders/?format&page""#);
        let rig = rig(view, export, &["look", "other"]).await;
        rig.upstream.answers(Answer::new("text/csv", "a,b"));
        for status in [200, 200, 200, 429, 429] {
            rig.session.get("/orders/?format=csv").await.is(status);
        }
        rig.session.get("/orders/?FORMAT=csv").await.is(403);
        rig.upstream.answers(page("orders"));
        rig.session.get("/orders/?page=2").await.is(200);
        assert_eq!(rig.app.last_event("access").await["effect"], "read");
    }
}

#[tokio::test]
async fn a_get_with_an_act_scopes_parameter_is_a_write_once_the_app_redirects() {
    for view in [r#""GET /addresses/""#, r#""GET /addresses/?*""#] {
        let act = ("act", r#""GET /addresses/?remove""#);
        let rig = rig(view, act, &["look", "other"]).await;
        rig.upstream
            .answers(page("").status(302).header("Location", "/addresses/"));
        rig.session.get("/addresses/?remove=7").await.is(302);
        assert_eq!(rig.app.last_event("access.result").await["effect"], "write");
        rig.session.get("/addresses/").await.is(302);
        assert_eq!(rig.app.last_event("access").await["effect"], "read");
        rig.session.exit().await;
        rig.app.chores().await;
        let auditor = rig.app.auditor().await;
        auditor.get("/reviews").await.has("1 change");
    }
}

#[tokio::test]
async fn a_view_scopes_wildcard_does_not_carry_what_makes_a_write() {
    let view = r#""GET /cart/?*", "GET /list?tab=a&*", "POST /find?*", "POST /me", "GET /reset?*""#;
    let act = r#"{ route = "GET /cart/?drop", writes = true }, "POST /find?purge",
        { route = "GET /list?drop", writes = true }, { route = "GET /reset", writes = true },
        { route = "POST /me", fields = ["intent=leave", "why"] }"#;
    let rig = rig(view, ("act", act), &["look"]).await;
    for address in [
        "/cart/?drop=1",
        "/cart/?drop",
        "/cart/?DROP=1",
        "/cart/?x=1&drop[]=1",
        "/cart/?drop=1&drop=2",
        "/list?tab=a&drop=1",
        "/reset?x=1",
    ] {
        rig.session.get(address).await.is(403);
    }
    let long = format!("purge={}", "1".repeat(300));
    for (path, body) in [
        ("/find?purge=1", ""),
        ("/find", "Purge=1"),
        ("/find", &long),
        ("/me", "intent=leave"),
        ("/me", "x=1&Intent=LEAVE"),
    ] {
        rig.refuses(403, path, FORM, body.to_owned()).await;
    }
    assert_eq!(rig.upstream.count(), 0);
    for address in ["/cart/", "/cart/?page=2", "/list?tab=a&page=2"] {
        rig.session.get(address).await.is(200);
    }
    rig.post("/find", FORM, "q=tea").await.is(200);
    rig.post("/me", FORM, "intent=show").await.is(200);
}

#[tokio::test]
async fn background_requests_are_recorded_but_use_up_nothing() {
    let routes = r#"{ route = "PUT /layout", background = true }, "POST /save""#;
    let rig = Rig::with(crate::gateway::Upstream::start(None).await, "work", |it| {
        it.replace("sensitive_per_hour = 1000", "sensitive_per_hour = 1")
            + &scope("work", "act", routes)
    })
    .await;
    rig.post("/save", FORM, "a=1").await.is(200);
    for _ in 0..3 {
        let ping = rig.session.request("PUT", "/layout");
        rig.session.send(ping, "").await.is(200);
    }
    let event = rig.app.last_event("access").await;
    assert_eq!(event["effect"], "background");
    assert_eq!(event["sensitive"], false);
    rig.post("/save", FORM, "a=1").await.is(429);
    rig.session.exit().await;
    rig.app.chores().await;
    let auditor = rig.app.auditor().await;
    auditor.get("/reviews").await.has("1 change");
    let story = format!("/audit/sessions/{}", rig.session.id);
    auditor.get(&story).await.has("3 background requests");
}

const SECURITY: &str = "[apps.shop.forbidden.security]\ntitle = \"Security\"\n\
    routes = [\"* /app/security\"]\n";

async fn send(rig: &Rig, method: &str, path: &str, headers: &[(&str, &str)]) -> Reply {
    let request = rig.session.request(method, path);
    let request = headers.iter().fold(request, |it, (k, v)| it.header(*k, *v));
    rig.session.send(request, "").await
}

#[tokio::test]
async fn what_a_page_asks_for_by_itself_is_not_held_against_the_agent() {
    let rig = Rig::start("view", SECURITY).await;
    let document = ("sec-fetch-dest", "document");
    let ways: &[&[(&str, &str)]] = &[
        &[("next-router-prefetch", "1")],
        &[("x-sec-purpose", "prefetch")],
        &[("sec-purpose", "prefetch;prerender"), document],
        &[("purpose", "prefetch"), ("accept", "text/html")],
        &[("x-moz", "prefetch")],
        &[("hx-preloaded", "true")],
        &[("sec-fetch-dest", "image")],
        &[("sec-fetch-dest", "iframe"), ("accept", "text/html")],
        &[("sec-fetch-dest", "script")],
        &[("sec-fetch-dest", "empty")],
        &[("accept", "image/avif,*/*")],
        &[("accept", "*/*"), ("referer", "http://shop.localhost/")],
    ];
    for headers in ways {
        send(&rig, "GET", "/app/security", headers).await.is(403);
        let event = rig.app.last_event("access").await;
        assert_eq!(event["why"], "forbidden", "{headers:?}");
        assert_eq!(event["by_page"], true, "{headers:?}");
    }
    for data in [
        "/app/security/__data.json",
        "/_next/data/x/app/security.json",
    ] {
        send(&rig, "GET", data, ways[0])
            .await
            .has("may ever do this");
    }
    for _ in 0..3 {
        send(&rig, "GET", "/elsewhere", ways[0]).await.is(403);
    }
    assert_eq!(rig.upstream.count(), 0);
    rig.session.get("/app/").await.is(200);
    rig.session.exit().await;
    rig.app.chores().await;
    assert!(rig.app.events("alert.raised").await.is_empty());
    let auditor = rig.app.auditor().await;
    auditor.get("/reviews").await.has("Nothing stands out");
    auditor
        .get(&format!("/audit/sessions/{}", rig.session.id))
        .await
        .has("The page asked for GET /app/security by itself")
        .has("0 refused")
        .has("3 refused background requests")
        .has("17 requests that the app");
}

#[tokio::test]
async fn no_header_excuses_a_write_or_hides_what_was_allowed() {
    let more = scope("all", "export", r#""GET /all""#) + SECURITY;
    let rig = Rig::start("all", &more).await;
    let prefetch = [("next-router-prefetch", "1"), ("sec-fetch-dest", "empty")];
    for status in [200, 200, 200, 429] {
        send(&rig, "GET", "/all", &prefetch).await.is(status);
    }
    send(
        &rig,
        "GET",
        "/app/security",
        &[("sec-fetch-dest", "document")],
    )
    .await;
    send(&rig, "GET", "/app/security", &[]).await;
    send(&rig, "POST", "/app/security", &prefetch).await;
    send(
        &rig,
        "DELETE",
        "/app/security",
        &[("sec-fetch-dest", "iframe")],
    )
    .await;
    send(
        &rig,
        "POST",
        "/app/security",
        &[("sec-purpose", "prefetch")],
    )
    .await
    .has("cooldown");
}
