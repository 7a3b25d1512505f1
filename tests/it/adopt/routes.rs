//! `understudy routes`.

use serde_json::{Value, json};
use understudy::policy::Policy;

use crate::support::{Ran, SHOP, TestApp, understudy};

const SERVER: &str = "[server]\nlisten = \"127.0.0.1:3000\"\nurl = \"http://localhost:3000\"\n";
const OPENAPI: &str = include_str!("openapi.yaml");

fn shop() -> String {
    SERVER.to_owned() + &SHOP.replace("UPSTREAM", "127.0.0.1:8000")
}

/// Runs `routes` in a folder with this policy, if any, and with `input` as the file `input`.
pub async fn routes(policy: Option<&str>, input: &[u8], arguments: &str) -> Ran {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("input"), input).unwrap();
    if let Some(policy) = policy {
        std::fs::write(folder.path().join("understudy.toml"), policy).unwrap();
    }
    let arguments: Vec<&str> = ["routes"].into_iter().chain(arguments.split(' ')).collect();
    let ran = understudy(folder.path(), None, &arguments, "").await;
    let files = std::fs::read_dir(folder.path()).unwrap().count();
    assert_eq!(files, 1 + usize::from(policy.is_some()), "it only prints");
    ran
}

/// What the policy says of each request: its scopes, `forbidden` or `refused`.
#[track_caller]
pub fn assert_decides(policy: &str, cases: &[(&str, &str)]) {
    let loaded = Policy::parse(policy, "understudy.toml".as_ref(), false).unwrap();
    for (request, wanted) in cases {
        let (method, address) = request.split_once(' ').unwrap();
        let resolution = loaded.apps[0].resolve(method, address);
        let got = match (&resolution.forbidden, &resolution.rules) {
            (Some(_), _) => "forbidden".to_owned(),
            (_, Err(_)) => "refused".to_owned(),
            _ => resolution.scopes().join(" "),
        };
        assert_eq!(got, *wanted, "{request} under\n{policy}");
    }
}

pub fn entry(method: &str, url: &str, kind: &str) -> Value {
    let url = if url.starts_with('/') {
        format!("https://app.example.test{url}")
    } else {
        url.into()
    };
    json!({
        "request": {"method": method, "url": url, "cookies": [{"name": "sid", "value": "private"}]},
        "response": {"status": 200, "headers": [], "content": {"mimeType": kind, "text": "private"}},
    })
}

pub fn post(url: &str, posted: Value) -> Value {
    let mut entry = entry("POST", url, "text/html");
    entry["request"]["postData"] = posted;
    entry
}

fn recording() -> String {
    let (html, json, form) = (
        "text/html; charset=utf-8",
        "application/json",
        "application/x-www-form-urlencoded",
    );
    let mut blocked = entry("GET", "/invoices/INV-2041", html);
    // As Firefox saves a request that got no answer.
    blocked["response"] = json!({"status": 0, "headers": [], "content": {}, "bodySize": null});
    let entries = [
        entry("GET", "/invoices/?page=2&q=private", html),
        blocked,
        entry("GET", "/invoices/17/?tag=a&tag=b&_understudy=x", html),
        entry("GET", "/invoices/export.csv", "text/csv"),
        entry("GET", "/invoices/17/cancel", html),
        entry(
            "GET",
            "/api/v2/users/u-ann/teams/0b0e7d1c-6f0e-4a57-9a3c-2f1f4a1b9c11",
            json,
        ),
        entry("GET", "/assets/app-3f9a1c77.js", "text/javascript"),
        entry("GET", "wss://app.example.test/live", "x-unknown"),
        entry("GET", "https://cdn.example.test/lib.js", "text/javascript"),
        entry("GET", "data:image/png;base64,AAAA", "image/png"),
        entry("GET", "/odd//path", json),
        entry("DELETE", "/invoices/17/", json),
        post(
            "/invoices/17/",
            json!({"mimeType": form, "text": "_method=patch&invoice%5Bnote%5D=private"}),
        ),
        post(
            "/api/v2/teams",
            json!({"mimeType": json, "text": r#"{"name":"private","seats":[{"id":1}]}"#}),
        ),
        post(
            "/settings/changePassword",
            json!({"mimeType": form, "params": [{"name": "new", "value": "private"}]}),
        ),
    ];
    json!({"log": {"version": "1.2", "entries": entries}}).to_string()
}

#[tokio::test]
async fn a_recording_becomes_scopes_with_typed_ids_and_the_writes_set_apart() {
    let draft = routes(
        Some(&shop()),
        recording().as_bytes(),
        "suggest input --customer u-ann",
    )
    .await
    .ok();
    let team = "GET /api/v2/users/bob/teams/11111111-6f0e-4a57-9a3c-2f1f4a1b9c11";
    let cases = [
        ("GET /invoices/99/?tag=x&tag=y", "invoices.view"),
        ("GET /invoices/abc/", "refused"),
        ("GET /invoices/INV-9", "invoices.view"),
        ("GET /invoices/export.csv", "invoices.export"),
        ("GET /invoices/3/cancel", "invoices.edit"),
        ("PATCH /invoices/3/", "invoices.edit"),
        ("DELETE /invoices/3/", "forbidden"),
        ("POST /settings/changePassword", "forbidden"),
        (team, "teams.view"),
        ("WS /live", "live.edit"),
    ];
    assert_decides(&(shop() + &draft), &cases);
    for words in [
        "/users/{customer}/teams/{team:uuid}",
        "cancel\", writes = true",
        "fields = [\"invoice[note]\"]",
        "fields = [\"name\", \"seats[].id\"]",
        "# assets = [\"GET /assets/{*file}?*\"]",
        "Requests to https://cdn.example.test",
        "doubled slash",
    ] {
        assert!(draft.contains(words), "wanted {words} in {draft}");
    }
    assert!(
        !draft.contains("private") && !draft.contains("_understudy"),
        "{draft}"
    );

    let marked = format!("\u{FEFF}{}", recording());
    let wide: Vec<u8> = marked.encode_utf16().flat_map(u16::to_le_bytes).collect();
    for saved in [marked.into_bytes(), wide] {
        assert_eq!(
            routes(Some(&shop()), &saved, "suggest input --customer u-ann")
                .await
                .ok(),
            draft
        );
    }
    let again = routes(
        Some(&(shop() + &draft)),
        recording().as_bytes(),
        "suggest input --customer u-ann",
    )
    .await
    .ok();
    assert!(!again.contains("scopes"), "{again}");
}

#[tokio::test]
async fn a_single_page_apps_views_get_the_data_that_they_load() {
    let from = |page: &str, url| {
        let mut entry = entry("GET", url, "application/json");
        let page = format!("https://app.example.test{page}");
        entry["request"]["headers"] = json!([{"name": "Referer", "value": page}]);
        entry
    };
    let entries = [
        entry("GET", "/projects", "text/html"),
        from("/projects", "/v1/me"),
        from("/projects/1/dataset?limit=10", "/v1/examples"),
        from("/billing", "/v1/me"),
        from("/settings/password", "/v1/me"),
    ];
    let har = json!({"log": {"entries": entries}}).to_string();
    let cases = [
        ("GET /v1/me", "billing.view projects.view"),
        ("GET /v1/examples", "projects.view"),
        ("GET /projects/2/dataset?limit=5", "projects.view"),
        ("GET /settings/password", "forbidden"),
        ("POST /settings/password", "forbidden"),
    ];
    assert_decides(
        &routes(None, har.as_bytes(), "suggest input").await.ok(),
        &cases,
    );
}

#[tokio::test]
async fn an_openapi_document_gives_a_whole_policy_to_someone_who_has_none() {
    let draft = routes(None, OPENAPI.as_bytes(), "suggest input").await.ok();
    let cases = [
        (
            "GET /api/v1/orders?status=a&status=b&limit=5",
            "orders.view orders.edit",
        ),
        ("GET /api/v1/orders/7", "orders.view"),
        ("GET /api/v1/orders/seven", "refused"),
        ("PUT /api/v1/orders/7", "orders.edit"),
        ("DELETE /api/v1/orders/7", "forbidden"),
        ("GET /api/v1/users/ann/files/a.txt", "files.view"),
    ];
    assert_decides(&draft, &cases);
    assert!(draft.contains("/users/{customer}/files/"), "{draft}");
    let as_json = serde_saphyr::from_str::<Value>(OPENAPI)
        .unwrap()
        .to_string();
    assert_eq!(
        routes(None, as_json.as_bytes(), "suggest input").await.ok(),
        draft
    );

    // The shop has these names already, and allows a route that the draft would forbid.
    let allows = shop().replace(
        "\"POST /addresses/{address:int}/\"",
        "\"DELETE /api/v1/orders/5\"",
    );
    let draft = routes(Some(&allows), OPENAPI.as_bytes(), "suggest input")
        .await
        .ok();
    assert_decides(
        &(allows + &draft),
        &[
            ("GET /api/v1/orders/7", "orders.view-2"),
            ("DELETE /api/v1/orders/7", "refused"),
        ],
    );
}

#[tokio::test]
async fn a_file_that_is_neither_is_refused_with_the_cause() {
    let two_apps = json!({"log": {"entries": [
        entry("GET", "/", "text/html"),
        entry("GET", "https://sso.example.test/", "text/html"),
    ]}});
    let cases = [
        (String::new(), "empty"),
        (recording()[..200].to_owned(), "Is it whole"),
        ("{\"a\": 1}".into(), "neither a HAR file"),
        ("a: [".into(), "neither JSON nor YAML"),
        ("openapi: 3.1.0".into(), "no paths"),
        (two_apps.to_string(), "--origin"),
    ];
    for (input, words) in cases {
        routes(None, input.as_bytes(), "suggest input")
            .await
            .fails_with(words);
    }
}

#[tokio::test]
async fn the_logs_refusals_give_only_what_the_policy_does_not_name() {
    let app = TestApp::start().await;
    let session = app
        .session(&app.agent().await, "alice", &["orders.view"])
        .await;
    for address in [
        "/wishlists/alice/12/?sort=private",
        "/orders/?tab=2",
        "/addresses/",
        "/password/",
    ] {
        session.get(address).await.is(403);
    }
    let draft = app
        .command(&["routes", "suggest", "--refusals"], "")
        .await
        .ok();
    assert!(
        draft.contains("\"GET /wishlists/{customer}/{id:int}/?sort\""),
        "{draft}"
    );
    assert!(
        !["private", "alice", "addresses", "password"]
            .iter()
            .any(|word| draft.contains(word)),
        "{draft}"
    );
    let policy = std::fs::read_to_string(app.config()).unwrap() + &draft;
    assert_decides(
        &policy,
        &[
            ("GET /wishlists/bob/3/", "wishlists.view"),
            ("GET /orders/?tab=1", "orders.view-2"),
        ],
    );
}

#[tokio::test]
async fn explain_agrees_with_the_gateway_on_graphql() {
    let policy = shop().replace("\"GET /orders/export\"", "\"graphql query me\"")
        + "[apps.shop.protocols]\ngraphql = \"/graphql\"\n";
    let sent = |query: &str| format!("POST /graphql --body {}", json!({ "query": query }));
    let cases = [
        ("graphql query __typename".into(), "Allowed by the scope"),
        ("graphql field phone".into(), "allowed wherever the root"),
        ("WS /graphql".into(), "has operations of this protocol"),
        (
            sent(
                r#""""mutation{x}"""query,Q("An-id"$a:ID="1"$b:ID){...F}"Its"fragment,F,on,Query{me{name}}"#,
            ),
            "route \"graphql query me\"",
        ),
        (
            sent(r#""query{me}"mutation{wipe}"#),
            "graphql mutation wipe:\nRefused",
        ),
        (sent(r#""Nothing"{me}"#), "not valid"),
        (sent(r#""One","Two"query{me}"#), "not valid"),
    ];
    for (request, words) in cases {
        let said = routes(Some(&policy), b"", &format!("explain {request}"))
            .await
            .ok();
        assert!(said.contains(words), "wanted {words} in {said}");
    }
}

#[tokio::test]
async fn explain_names_the_rule_that_decides() {
    let cases = [
        (
            "GET /orders/7/",
            "scope orders.view (See orders), route \"GET /orders/{order:int}/\"",
        ),
        (
            "get http://shop.localhost:3000/orders/export#top",
            "orders.export (Export orders)",
        ),
        (
            "POST /Password",
            "Forbidden by identity.change, route \"* /password/\"",
        ),
        ("GET /static/a.css", "as an asset"),
        ("GET /orders/?secret=1", "the parameter \"secret\""),
        (
            "GET http://shop.localhost:3000/static/../orders/",
            "a dot segment",
        ),
        ("GET /nowhere", "does not name this address"),
        ("POST /_understudy/exit", "answers this address itself"),
        (
            "GET /users/bob/orders/ --scope orders.view --customer alice",
            "is refused. This does not belong",
        ),
        (
            "GET /users/bob/orders/ --scope orders.view --customer bob",
            "orders.view is allowed",
        ),
    ];
    for (request, words) in cases {
        let said = routes(Some(&shop()), b"", &format!("explain {request}"))
            .await
            .ok();
        assert!(said.contains(words), "wanted {words} in {said}");
    }
    routes(Some(&shop()), b"", "explain GET orders")
        .await
        .fails_with("begins with /");
}
