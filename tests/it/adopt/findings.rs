//! `check` on policies that look sound and are not.

use std::sync::{Arc, Mutex};

use axum::{
    extract::Request,
    http::StatusCode,
    response::{Html, IntoResponse, Redirect, Response},
};
use serde_json::{Value, json};

use super::{check::Checklist, drafts::load, routes::entry};
use crate::support::{TestApp, serve_app};

const JSON: &str = "application/json";

fn answer(path: &str) -> Response {
    let script = |text: &'static str| ([("content-type", "text/javascript")], text).into_response();
    let data = |value: Value| axum::Json(value).into_response();
    match path {
        "/spa" => Html("<script src=/static/app.js></script>").into_response(),
        "/static/app.js" => script("import('./api.js');f('AIzaSample0Sample0Sample0','Alice')"),
        "/static/api.js" => script("fetch(`${base}/graphql`)"),
        "/next" => Html("<script>self.__next_f.push([1,\"\"])</script>").into_response(),
        "/tenant" => Redirect::to("https://acme.shop.test/tenant").into_response(),
        "/down" => StatusCode::BAD_GATEWAY.into_response(),
        "/my/api_key" => script("show(\"sk_live_sample0sample0sample0\")"),
        "/api/me" => data(json!({"name": "Alice", "phone": "+1 415 555 0142"})),
        "/api/packed" => data(json!({"state": "eyJ0ZWwiOiI1NTUtMDE0MiJ9"})),
        "/api/boot" => data(json!({"auth": {"accessToken": "sample0sample0sample0"}})),
        _ => Html("<a href=/plans/2>Plan</a>").into_response(),
    }
}

/// One view scope, whose home is its first route.
#[derive(Default)]
struct Case<'a> {
    routes: &'a [&'a str],
    assets: &'a [&'a str],
    more: &'a str,
    recorded: Vec<Value>,
    flags: &'a str,
}

impl Case<'_> {
    /// Also gives what the app received.
    async fn check(self) -> (Checklist, Vec<String>) {
        let received = Arc::<Mutex<Vec<String>>>::default();
        let notes = received.clone();
        let upstream = serve_app(axum::Router::new().fallback(async move |request: Request| {
            notes.lock().unwrap().push(request.uri().to_string());
            answer(request.uri().path())
        }))
        .await;
        let home = self.routes[0].trim_start_matches("GET ");
        let policy = format!(
            "[apps.shop]\nname = \"Shop\"\nurl = \"http://shop.localhost:3000\"\nupstream = \"http://{upstream}\"\n\
             identity = {{ header = \"Remote-User\" }}\nassets = {:?}\n\
             [apps.shop.scopes.view]\ntitle = \"See\"\narea = \"a\"\naccess = \"view\"\nhome = {home:?}\nroutes = {:?}\n{}",
            self.assets, self.routes, self.more
        );
        let app = TestApp::empty(&policy, false).await;
        app.clock.release();
        let customers = "id,name,email\nalice,Alice,alice@example.test\nbob,Bob,bob@example.test\n";
        let import = ["customers", "import", "-", "--app", "shop"];
        app.command(&import, customers).await.ok();
        let mut arguments = format!("check --json --customer alice {}", self.flags);
        if !self.recorded.is_empty() {
            let entries = [vec![entry("GET", home, "text/html")], self.recorded].concat();
            let file = json!({"log": {"entries": entries}}).to_string();
            std::fs::write(app.folder.path().join("visit.har"), file).unwrap();
            arguments += " --replay visit.har";
        }
        let arguments: Vec<&str> = arguments.split_whitespace().collect();
        let ran = app.command(&arguments, "").await;
        let list = Checklist(serde_json::from_str(&ran.out).unwrap_or_else(|_| panic!("{ran:?}")));
        assert_eq!(list.with("fail").is_empty(), ran.succeeded);
        (list, received.lock().unwrap().clone())
    }
}

fn fetched(addresses: &[&str]) -> Vec<Value> {
    let fetch = |address: &&str| load("/home", "empty", address, JSON);
    addresses.iter().map(fetch).collect()
}

#[tokio::test]
async fn a_wildcard_fails_if_a_script_names_an_endpoint_and_is_otherwise_warned_of() {
    let assets = &["GET /static/{*file}"];
    let routes = &["GET /spa", "POST /{x}"];
    let (list, _) = Case {
        routes,
        assets,
        ..Case::default()
    }
    .check()
    .await;
    list.says("fail", "protocols", "graphql = \"/graphql\"");
    assert_eq!(list.with("fail"), ["protocols"]);

    let routes = &["GET /home", "POST /api/{*rest}"];
    let (list, _) = Case {
        routes,
        ..Case::default()
    }
    .check()
    .await;
    list.says("warn", "protocols", "reaches /api/graphql").says(
        "warn",
        "protocols",
        "trpc = \"/api/trpc\"",
    );
    assert!(list.with("fail").is_empty(), "{:#}", list.0);
}

#[tokio::test]
async fn a_get_that_may_write_is_not_replayed() {
    let mut recorded = fetched(&[
        "/api/orders/17?op=refund",
        "/api/cart/add?sku=5",
        "/api/notifications/seen",
        "/api/orders/17/delete",
        "/api/orders?sort=default",
    ]);
    for status in [201, 204, 302, 303] {
        let mut visit = load("/home", "empty", &format!("/api/orders/{status}"), JSON);
        visit["response"]["status"] = status.into();
        recorded.push(visit);
    }
    let routes = &["GET /home", "GET /api/{*rest}?*"];
    let (list, mut received) = Case {
        routes,
        recorded,
        ..Case::default()
    }
    .check()
    .await;
    received.retain(|it| it != "/home");
    assert_eq!(received, ["/api/orders?sort=default"]);
    list.says("pass", "replay", "/api/cart/add might write");
}

#[tokio::test]
async fn what_is_the_customers_fails_as_an_asset_and_a_key_or_download_in_a_view_scope() {
    let recorded = fetched(&["/my/api_key", "/api/me"]);
    let (routes, assets) = (&["GET /home"], &["GET /my/api_key", "GET /api/me"]);
    let (list, _) = Case {
        routes,
        assets,
        recorded,
        ..Case::default()
    }
    .check()
    .await;
    list.says("fail", "exposure", "GET /my/api_key shows an API key")
        .says("fail", "exposure", "GET /api/me shows the customer's name");

    let mut recorded = fetched(&["/my/api_key"]);
    recorded.push(entry("GET", "/orders?@action=export_csv", "text/csv"));
    let routes = &["GET /home", "GET /my/api_key", "GET /orders?*"];
    let (list, _) = Case {
        routes,
        recorded,
        ..Case::default()
    }
    .check()
    .await;
    list.says("fail", "exposure", "Move \"GET /my/api_key\"")
        .says(
            "fail",
            "replay",
            "\"GET /orders?*\" allows GET /orders?@action=export_csv",
        );
}

#[tokio::test]
async fn a_literal_id_fails_unless_both_customers_link_to_it() {
    let flags = "--other-customer bob";
    let recorded = fetched(&[
        "/api/orders/17?op=refund",
        "/api/contacts/ann@example.test",
        "/plans/2",
    ]);
    let routes = &[
        "GET /home",
        "GET /api/orders/17?op",
        "GET /api/contacts/ann@example.test",
        "GET /plans/2",
    ];
    let (list, _) = Case {
        routes,
        recorded,
        flags,
        ..Case::default()
    }
    .check()
    .await;
    list.says(
        "fail",
        "other_customer",
        "\"GET /api/orders/{order:int}?op\"",
    )
    .says("fail", "other_customer", "\"GET /api/contacts/{contact}\"");
    assert!(!list.0.to_string().contains("/plans/"), "{:#}", list.0);

    let (routes, recorded) = (&["GET /down"], vec![entry("GET", "/down", "text/html")]);
    let (list, _) = Case {
        routes,
        recorded,
        flags,
        ..Case::default()
    }
    .check()
    .await;
    list.says("fail", "other_customer", "nothing was compared");
}

#[tokio::test]
async fn a_canary_is_found_with_other_separators_and_in_base64_and_tokens_are_warned_of() {
    let recorded = fetched(&["/api/me", "/api/packed", "/api/boot"]);
    let routes = &[
        "GET /home",
        "GET /api/{name}",
        "POST /api/session",
        "POST /api/token",
    ];
    let more = "[[apps.shop.gateway.credentials]]\nroute = \"POST /api/token\"\njson = \"$.token\"";
    let flags = "--canary 555-0142";
    let (list, _) = Case {
        routes,
        recorded,
        more,
        flags,
        ..Case::default()
    }
    .check()
    .await;
    list.says("fail", "canary", "GET /api/me.")
        .says("fail", "canary", "GET /api/packed.")
        .says(
            "warn",
            "credentials",
            "GET /api/boot answers with a token at $.auth.accessToken",
        )
        .says("warn", "credentials", "\"POST /api/session\" looks");
    assert!(!list.0.to_string().contains("/api/token"), "{:#}", list.0);
}

#[tokio::test]
async fn forbidding_the_data_of_every_page_fails() {
    let mut recorded = fetched(&["/api/me"]);
    recorded.push(entry("GET", "/orders", "text/html"));
    recorded.push(load("/orders", "empty", "/api/me", JSON));
    let routes = &["GET /home", "GET /orders"];
    let more = "[apps.shop.forbidden.me]\ntitle = \"t\"\nroutes = [\"* /api/me\"]";
    let (list, _) = Case {
        routes,
        recorded,
        more,
        ..Case::default()
    }
    .check()
    .await;
    list.says(
        "fail",
        "replay",
        "Every recorded page of view loads GET /api/me",
    );
}

#[tokio::test]
async fn a_redirect_to_a_tenants_host_names_aliases() {
    let routes = &["GET /tenant"];
    let (list, _) = Case {
        routes,
        ..Case::default()
    }
    .check()
    .await;
    list.says("fail", "banner", "aliases = [\"https://*.shop.test\"]");
}

#[tokio::test]
async fn misspelt_server_actions_and_a_lone_selector_are_found_on_next() {
    let manifest = tempfile::NamedTempFile::new().unwrap();
    let action = |name| json!({"exportedName": name, "filename": "app/actions.js"});
    let built = json!({"node": {"a1": action("loadMore"), "b2": action("changePassword")}});
    std::fs::write(manifest.path(), built.to_string()).unwrap();
    let more = &format!(
        "[apps.shop.protocols]\nnext_actions = {:?}\n\
         [apps.shop.forbidden.identity]\ntitle = \"t\"\nroutes = [\"next-action changePasword\"]\n\
         [[apps.shop.masks]]\nname = \"phone\"\nselector = \".phone\"",
        manifest.path()
    );
    let routes = &["GET /next", "next-action loadmore"];
    let (list, _) = Case {
        routes,
        more,
        ..Case::default()
    }
    .check()
    .await;
    list.says(
        "fail",
        "actions",
        "nearest is \"next-action changePassword\"",
    )
    .says("warn", "actions", "nearest is \"next-action loadMore\"")
    .says("warn", "masks", "props of client components");
}
