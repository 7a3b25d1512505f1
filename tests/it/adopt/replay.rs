//! `check --replay`, and the protocols that a policy lets through.

use std::sync::{Arc, Mutex};

use axum::{
    extract::Request,
    http::StatusCode,
    response::{Html, IntoResponse, Response},
};
use serde_json::{Value, json};

use super::{check::Checklist, drafts::load, routes::entry};
use crate::support::{TestApp, serve_app};

const PHONE: &str = "555-0142";
const POLICY: &str = r#"
[apps.shop]
name = "Shop"
url = "http://shop.localhost:3000"
upstream = "http://UPSTREAM"
identity = { header = "Remote-User" }
assets = ["GET /static/{*file}"]

[apps.shop.scopes.view]
title = "See projects"
area = "projects"
access = "view"
home = "/projects"
routes = ["GET /projects", "GET /projects/{project}", "GET /api/me", "GET /me.js"]

[apps.shop.scopes.edit]
title = "Change projects"
area = "projects"
access = "act"
home = "/projects"
routes = ["GET /projects", "GET /api/me", "POST /projects", "GET /projects/{project}/star"]

[apps.shop.forbidden.keys]
title = "See the key"
routes = ["* /api/key"]

[[apps.shop.masks]]
name = "phone"
json = "$..phone"

[[apps.shop.masks]]
name = "phone"
selector = ".phone"
"#;

fn answer(request: &Request) -> Response {
    let who = request.headers()["remote-user"].to_str().unwrap();
    let script = |text: String| ([("content-type", "text/javascript")], text).into_response();
    match request.uri().path() {
        "/projects" => Html(format!(
            "<script src=/static/app.js></script><a href=/projects/{who}s-site>Site</a>"
        ))
        .into_response(),
        "/static/app.js" => script("start()".into()),
        "/me.js" => script(format!("greet('{who}')")),
        "/api/me" => axum::Json(json!({"phone": PHONE})).into_response(),
        "/next" => Html(
            "<script src=/_next/static/a.js></script><script>self.__next_f.push([1,\"\"])</script>",
        )
        .into_response(),
        "/svelte" => Html("<body data-sveltekit-preload-data=hover>").into_response(),
        path if path == format!("/projects/{who}s-site") => {
            Html("<p class=phone>555&#45;<b>0142</b></p>").into_response()
        }
        _ => StatusCode::NOT_FOUND.into_response(),
    }
}

fn recording() -> Value {
    let mut star = load("/projects", "document", "/projects/alices-site/star", "");
    star["response"]["status"] = 302.into();
    json!({"log": {"entries": [
        entry("GET", "/projects", "text/html"),
        load("/projects", "script", "/static/app.js", "text/javascript"),
        // Without a referrer, it belongs to the page before it.
        entry("GET", "/api/me", "application/json"),
        load("/projects", "empty", "/api/key", "application/json"),
        load("/projects", "document", "/projects/alices-site", "text/html"),
        load("/projects/alices-site", "script", "/me.js", "text/javascript"),
        entry("POST", "/projects", "text/html"),
        star,
    ]}})
}

/// Checks the policy with these replacements. Also gives what the app received.
async fn check(edits: &[(&str, &str)]) -> (Checklist, Vec<String>) {
    let received = Arc::<Mutex<Vec<String>>>::default();
    let notes = received.clone();
    let app = axum::Router::new().fallback(async move |request: Request| {
        notes
            .lock()
            .unwrap()
            .push(format!("{} {}", request.method(), request.uri()));
        answer(&request)
    });
    let mut policy = POLICY.replace("UPSTREAM", &serve_app(app).await.to_string());
    for (old, new) in edits {
        assert!(policy.contains(old));
        policy = policy.replace(old, new);
    }
    let app = TestApp::empty(&policy, false).await;
    app.clock.release();
    let customers = "id,name,email\nalice,Alice,alice@example.test\nbob,Bob,bob@example.test\n";
    app.command(&["customers", "import", "-", "--app", "shop"], customers)
        .await
        .ok();
    std::fs::write(app.folder.path().join("visit.har"), recording().to_string()).unwrap();
    let arguments = format!(
        "check --json --customer alice --replay visit.har --other-customer bob --canary {PHONE}"
    );
    let ran = app
        .command(&arguments.split(' ').collect::<Vec<_>>(), "")
        .await;
    let list = Checklist(serde_json::from_str(&ran.out).unwrap_or_else(|_| panic!("{ran:?}")));
    assert_eq!(list.with("fail").is_empty(), ran.succeeded);
    assert!(!ran.out.contains(PHONE));
    (list, received.lock().unwrap().clone())
}

#[tokio::test]
async fn a_sound_policy_passes_and_no_write_is_replayed() {
    let (list, received) = check(&[]).await;
    assert_eq!(list.0["passed"], true, "{:#}", list.0);
    list.says("pass", "replay", "7 reads")
        .says("pass", "canary", "")
        .says("pass", "other_customer", "")
        .says("warn", "replay", "GET /api/key, which keys forbids")
        .says("warn", "echo", "echo_header")
        .says("warn", "other_origins", "other_origins = []");
    assert!(!list.with("warn").contains(&"masks"), "{:#}", list.0);
    assert!(received.contains(&"GET /projects/bobs-site".to_owned()));
    assert!(
        !received
            .iter()
            .any(|it| it.starts_with("POST") || it.ends_with("/star")),
        "{received:?}"
    );
}

#[tokio::test]
async fn a_page_without_its_data_or_script_fails_with_the_line_to_add() {
    let edits = [
        ("\"GET /api/me\", \"POST", "\"POST"),
        ("\"GET /static/{*file}\"", ""),
    ];
    let (list, _) = check(&edits).await;
    list.says(
        "fail",
        "replay",
        r#"Add "GET /api/me" to routes under [apps.shop.scopes."edit"]"#,
    )
    .says(
        "fail",
        "replay",
        r#"Add "GET /static/{*file}?*" to assets under [apps.shop]"#,
    );
    assert_eq!(list.with("fail"), ["replay"]);
}

#[tokio::test]
async fn a_canary_fails_with_the_mask_to_add_and_an_idle_mask_is_warned_of() {
    let (list, _) = check(&[("$..phone", "$..tel"), ("\".phone", "\".tel")]).await;
    list.says(
        "fail",
        "canary",
        r#"GET /api/me. Add a [[apps.shop.masks]] with json = "$..phone""#,
    )
    .says(
        "fail",
        "canary",
        r#"GET /projects/alices-site. Add a [[apps.shop.masks]] with selector = "p.phone""#,
    )
    .says("warn", "masks", "\"phone\", number 2");
    assert_eq!(list.with("fail"), ["canary"]);
}

#[tokio::test]
async fn a_route_for_one_customer_or_a_personal_asset_fails() {
    let edits = [
        ("/projects/{project}\"", "/projects/alices-site\""),
        (", \"GET /me.js\"", ""),
        ("assets = [", "assets = [\"GET /me.js\", "),
    ];
    let (list, _) = check(&edits).await;
    list.says(
        "fail",
        "other_customer",
        r#"Change it to "GET /projects/{id}" under [apps.shop.scopes."view"]"#,
    )
    .says(
        "fail",
        "other_customer",
        "GET /me.js differs between the two customers",
    );
    assert_eq!(list.with("fail"), ["other_customer"]);
}

#[tokio::test]
async fn an_undeclared_protocol_fails_with_the_key_to_add() {
    let routes = "\"POST /api/graphql\", \"GET /trpc/{*call}?*\", \"WS /socket.io/?*\", \"GET /next\", \"POST /projects\"";
    let next = ("act\"\nhome = \"/projects\"", "act\"\nhome = \"/next\"");
    let (list, _) = check(&[("\"POST /projects\"", routes), next]).await;
    for key in [
        "graphql = \"/api/graphql\"",
        "trpc = \"/trpc\"",
        "socket_io = ",
        "next_actions = ",
    ] {
        list.says("fail", "protocols", key);
    }
}

#[tokio::test]
async fn operations_are_drilled_as_routes_are_and_a_lone_selector_is_warned_of() {
    let edits = [
        (
            "\"POST /projects\"",
            "\"graphql mutation rename\", \"trpc mutation a.b\", \"socket.io save\", \"GET /svelte\"",
        ),
        ("act\"\nhome = \"/projects\"", "act\"\nhome = \"/svelte\""),
        (
            "\"* /api/key\"]",
            "\"* /api/key\", \"graphql field codes\", \"graphql mutation delete*\"]\n\
          [apps.shop.protocols]\ngraphql = \"/graphql\"\ntrpc = \"/trpc\"\nsocket_io = \"/socket.io/\"",
        ),
        ("\"phone\"\njson", "\"other\"\njson"),
    ];
    let (list, _) = check(&edits).await;
    assert_eq!(list.0["passed"], true, "{:#}", list.0);
    list.says("pass", "forbidden", "8 requests").says(
        "warn",
        "masks",
        "\"phone\" has only a selector.\nSvelteKit",
    );
}
