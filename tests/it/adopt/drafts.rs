//! What drafts make of the requests that real apps send.

use serde_json::{Value, json};

use super::routes::{assert_decides, entry, post, routes};

const HTML: &str = "text/html";
const JSON: &str = "application/json";

/// A GET that `page` made, with its `Sec-Fetch-Dest`.
pub fn load(page: &str, destination: &str, url: &str, kind: &str) -> Value {
    let mut entry = entry("GET", url, kind);
    entry["request"]["headers"] = json!([
        {"name": "Referer", "value": format!("https://app.example.test{page}")},
        {"name": "Sec-Fetch-Dest", "value": destination},
    ]);
    entry
}

fn sent_from(page: &str, url: &str, kind: &str, text: &str) -> Value {
    let mut entry = post(url, json!({"mimeType": kind, "text": text, "params": []}));
    entry["request"]["headers"] = load(page, "empty", url, JSON)["request"]["headers"].clone();
    entry
}

fn showing(url: &str, kind: &str, text: &str) -> Value {
    let mut entry = entry("GET", url, kind);
    entry["response"]["content"]["text"] = text.into();
    entry
}

/// A whole policy.
async fn draft(entries: &[Value]) -> String {
    let har = json!({"log": {"entries": entries}}).to_string();
    let ran = routes(None, har.as_bytes(), "suggest input --customer 1042");
    ran.await.ok()
}

#[tokio::test]
async fn only_what_cannot_hold_a_customers_data_is_an_asset() {
    let (script, png) = ("text/javascript", "image/png");
    let draft = draft(&[
        entry("GET", "/orders", HTML),
        load("/orders", "empty", "/my/api_key", script),
        load("/orders", "empty", "/orders/7/summary.js", script),
        load("/orders", "script", "/config.js", script),
        load(
            "/orders",
            "script",
            "/javascripts/password_strength.js?17",
            script,
        ),
        load("/orders", "image", "/images/delete.png", png),
        load("/orders", "image", "/images/download.png", png),
        load("/orders", "image", "/media/scans/passport.png", png),
        load("/orders", "image", "/avatars/17.png", png),
        load(
            "/orders",
            "script",
            "/_next/static/chunks/a-3f9a.js",
            script,
        ),
        load(
            "/orders",
            "image",
            "/_next/image?url=%2Flogo.png&w=64&q=75",
            png,
        ),
    ])
    .await;
    let asset = "";
    assert_decides(
        &draft,
        &[
            ("GET /my/api_key", "forbidden"),
            ("GET /orders/8/summary.js", "orders.view"),
            ("GET /config.js", "orders.view"),
            ("GET /javascripts/other.js", asset),
            ("GET /images/delete.png", asset),
            ("GET /images/download.png?3", asset),
            ("GET /images/7/edit", "refused"),
            ("GET /media/scans/other.png", "orders.view"),
            ("GET /avatars/18.png", "orders.view"),
            ("GET /_next/static/css/b.css", asset),
            ("GET /_next/image?url=%2Fa.png&w=32&q=75", "orders.view"),
            ("GET /_next/data/build/orders.json", "refused"),
        ],
    );
}

#[tokio::test]
async fn what_a_request_does_is_read_from_its_query_body_and_answer() {
    let part =
        |name| format!("--x\r\nContent-Disposition: form-data; name=\"{name}\"\r\n\r\npatch\r\n");
    let multipart = ["_method", "issue[subject]", "files[1][token]"]
        .map(part)
        .concat()
        + "--x--\r\n";
    let form = "application/x-www-form-urlencoded";
    let draft = draft(&[
        entry("GET", "/orders?@action=search&page=2", HTML),
        entry("GET", "/orders", HTML),
        entry("GET", "/orders?@action=export_csv", "text/csv"),
        entry("GET", "/orders?everything=1", "text/csv"),
        load("/orders", "empty", "/api/me?1797802098331", JSON),
        sent_from(
            "/issues/3",
            "/issues/3",
            "multipart/form-data; boundary=x",
            &multipart,
        ),
        sent_from("/issues/3", "/issues/3/ping", form, "at=1"),
        sent_from("/profile", "/profile", form, "name=private&email=private"),
    ])
    .await;
    assert_decides(
        &draft,
        &[
            ("GET /orders?@action=search&page=3", "orders.view"),
            ("GET /orders?@action=export_csv", "orders.export"),
            ("GET /orders?everything=1", "orders.export"),
            ("GET /orders?@action=retire", "refused"),
            ("PATCH /issues/4", "issues.edit"),
            ("POST /issues/4", "refused"),
            ("GET /issues/4", "issues.view issues.edit"),
        ],
    );
    for words in [
        r#"fields = ["files[*", "issue[subject]"]"#,
        r#"/ping", background = true"#,
        r#"keep = ["email"]"#,
        "\"GET /api/me?{n:int}\"",
        "other_origins = []",
    ] {
        assert!(draft.contains(words), "wanted {words} in {draft}");
    }
}

#[tokio::test]
async fn one_customers_ids_give_routes_for_the_next() {
    let cases = [
        (
            "/projects/acme-website/wiki/Payroll",
            "/projects/bakery/wiki/Start",
        ),
        ("/teams/acme", "/teams/bakery"),
        ("/issue17", "/issue4"),
        ("/invoices/in_NffrFeUfNVxHib", "/invoices/in_Ab"),
        ("/events/01ARZ3NDEKTSV4RRFFQ69G5FAV", "/events/01BX5ZZKBK"),
        ("/notes/507f1f77bcf86cd799439011", "/notes/abcdef"),
        ("/share/jR3kQ", "/share/Xy9"),
        ("/orders/17.json", "/orders/18.json"),
        ("/api/contents/notes.txt", "/api/contents/old/plan.md"),
        ("/users/1042/plan", "/users/7/plan"),
    ];
    let own = [
        "/projects/new",
        "/settings/billing-details",
        "/oauth2/apps",
        "/api/v2/plans",
        "/admin/jsi18n/",
        "/admin/step-2/",
        "/media/images/red.png",
    ];
    let recorded = cases.iter().map(|(first, _)| first).chain(&own);
    let draft = draft(
        &recorded
            .map(|it| entry("GET", it, HTML))
            .collect::<Vec<_>>(),
    )
    .await;
    let policy =
        understudy::policy::Policy::parse(&draft, "understudy.toml".as_ref(), false).unwrap();
    let is_named = |address| policy.apps[0].resolve("GET", address).rules.is_ok();
    for (_, next) in cases {
        assert!(is_named(next), "{next} under {draft}");
    }
    for other in [
        "/orders/18.csv",
        "/settings/security",
        "/oauth3/apps",
        "/api/v3/plans",
        "/admin/users/",
        "/media/documents/contract.txt",
    ] {
        assert!(!is_named(other), "{other} under {draft}");
    }
    assert!(
        draft.contains("\"GET /projects/new\"") && !draft.contains("acme"),
        "{draft}"
    );
}

#[tokio::test]
async fn every_scope_gets_what_every_page_loads_and_masks_are_proposed() {
    let page = r#"<input name="phone_number" value="5550142"><p>sk_live_sample0sample0sample0
        <a href="/orders?sort=date">Sort</a> <a href="/account/change-password">Password</a>"#;
    let draft = draft(&[
        showing("/orders", HTML, page),
        load("/orders", "empty", "/api/unread", JSON),
        entry("GET", "/billing", HTML),
        load("/billing", "empty", "/api/unread", JSON),
        load("/billing", "empty", "/api/plan", JSON),
        showing(
            "/api/contacts",
            JSON,
            r#"[{"homePhone":"5550142","phoneVerified":true}]"#,
        ),
    ])
    .await;
    assert_decides(
        &draft,
        &[
            ("GET /api/unread", "billing.view contacts.view orders.view"),
            ("GET /api/plan", "billing.view"),
            ("GET /orders?sort=total", "contacts.view orders.view"),
            ("POST /account/change-password", "forbidden"),
        ],
    );
    for words in [
        "input[name=\"phone_number\"]",
        "$..homePhone",
        "k_(?:live|test)_",
    ] {
        assert!(draft.contains(words), "wanted {words} in {draft}");
    }
    assert!(
        !["5550142", "sample0", "phoneVerified"]
            .iter()
            .any(|it| draft.contains(it)),
        "{draft}"
    );
}

#[tokio::test]
async fn protocols_are_declared_and_their_operations_are_routes() {
    let graphql = |query: &str| {
        sent_from(
            "/billing",
            "/graphql",
            JSON,
            &json!({"query": query}).to_string(),
        )
    };
    let mut socket = entry(
        "GET",
        "wss://app.example.test/socket.io/?EIO=4&transport=websocket",
        "",
    );
    socket["_webSocketMessages"] =
        json!([{"type": "send", "data": "42[\"saveNote\",\"private\"]"}]);
    let draft = draft(&[
        entry("GET", "/billing", HTML),
        graphql("query Any { me { name } invoices { id } }"),
        graphql("mutation { rename(name: \"private\") { id } }"),
        graphql("mutation { changePassword(to: \"private\") }"),
        load(
            "/billing",
            "empty",
            "/api/trpc/plan.get,seats.list?batch=1&input=%7B%7D",
            JSON,
        ),
        socket,
    ])
    .await;
    assert_decides(
        &draft,
        &[
            ("graphql query me", "billing.view billing.edit note.edit"),
            ("graphql mutation rename", "billing.edit"),
            ("graphql mutation changePassword", "forbidden"),
            ("graphql query other", "refused"),
            (
                "trpc query seats.list",
                "billing.view billing.edit note.edit",
            ),
            ("socket.io saveNote", "note.edit"),
        ],
    );
    for words in [
        "graphql = \"/graphql\"",
        "trpc = \"/api/trpc\"",
        "socket_io = \"/socket.io",
    ] {
        assert!(draft.contains(words), "wanted {words} in {draft}");
    }
    assert!(
        !draft.contains("POST /graphql") && !draft.contains("private"),
        "{draft}"
    );

    for (request, words) in [
        (
            "graphql mutation rename",
            "billing.edit (Change billing), route \"graphql mutation rename\". It counts as a write.",
        ),
        (
            "POST /graphql --body {\"query\":\"mutation{changePassword}\"}",
            "Forbidden by account.control, route \"graphql mutation changePassword\"",
        ),
        (
            "GET /api/trpc/plan.get,other.get?batch=1",
            "trpc query other.get:\nRefused in every session.",
        ),
    ] {
        let said = routes(Some(&draft), b"", &format!("explain {request}"))
            .await
            .ok();
        assert!(said.contains(words), "wanted {words} in {said}");
    }
}

#[tokio::test]
async fn an_openapi_documents_exports_and_phone_numbers_are_set_apart() {
    let format = json!({"name": "format", "in": "query", "schema": {"enum": ["json", "csv"]}});
    let document = json!({"openapi": "3.1.0", "paths": {
        "/orders": {"get": {"parameters": [format]}},
        "/orders/statement": {"get": {"responses": {"200": {"content": {"text/csv": {}}}}}},
        "/graphql": {"post": {}},
    }, "components": {"schemas": {"Contact": {"properties": {"phone": {"type": "string"}}}}}});
    let draft = routes(None, document.to_string().as_bytes(), "suggest input")
        .await
        .ok();
    assert_decides(
        &draft,
        &[
            ("GET /orders?format=json", "orders.view"),
            ("GET /orders?format=csv", "orders.export"),
            ("GET /orders/statement", "orders.export"),
        ],
    );
    assert!(
        draft.contains("$..phone") && draft.contains("graphql = \"/graphql\""),
        "{draft}"
    );
}

#[tokio::test]
async fn a_token_is_kept_from_the_page_and_a_form_may_have_other_boxes_ticked() {
    let form = "<form><input name=street><input name=city><input type=checkbox name=is_home>\
        <input type=checkbox name=delete></form>";
    let mut session = sent_from("/address", "/api/session", JSON, "{}");
    session["response"]["content"] =
        json!({"mimeType": JSON, "text": r#"{"accessToken":"private0private0private"}"#});
    let posted = sent_from(
        "/address",
        "/address",
        "application/x-www-form-urlencoded",
        "street=a&city=b",
    );
    let draft = draft(&[showing("/address", HTML, form), session, posted]).await;
    for words in [
        "credentials]]\nroute = \"POST /api/session\"\njson = \"$.accessToken\"",
        r#"fields = ["city", "is_home", "street"]"#,
    ] {
        assert!(draft.contains(words), "wanted {words} in {draft}");
    }
}

#[test]
fn the_example_policies_load_and_refuse_the_password_pages() {
    for (policy, page, outcome) in [
        (
            "wagtail/understudy.toml",
            "GET /admin/account/",
            "forbidden",
        ),
        ("redmine/understudy.toml", "GET /my/password", "forbidden"),
        ("jupyterlab/understudy.toml", "GET /login", "forbidden"),
        (
            "shop/learnt.toml",
            "GET /accounts/change-password/",
            "forbidden",
        ),
    ] {
        let file = format!("{}/examples/{policy}", env!("CARGO_MANIFEST_DIR"));
        let policy = std::fs::read_to_string(file).unwrap();
        assert_decides(&policy, &[(page, outcome)]);
    }
}

#[tokio::test]
async fn a_get_that_writes_is_in_no_view_scope() {
    let redirect = |from: &str, to: &str| {
        let mut entry = entry("GET", from, HTML);
        entry["response"]["status"] = 302.into();
        entry["response"]["headers"] = json!([{"name": "Location", "value": to}]);
        entry
    };
    let draft = draft(&[
        entry("GET", "/orders", HTML),
        entry("GET", "/addresses/add", HTML),
        entry("GET", "/api/orders/17?op=refund", JSON),
        entry("GET", "/api/cart/add?sku=5", JSON),
        entry("GET", "/api/notifications/seen", JSON),
        redirect("/orders/17/expedite", "/orders"),
        redirect("/orders/17/lines", "/orders/17/lines/"),
    ])
    .await;
    assert_decides(
        &draft,
        &[
            ("GET /api/orders/18?op=refund", "forbidden"),
            ("GET /api/cart/add?sku=6", "cart.edit"),
            ("GET /api/notifications/seen", "notifications.edit"),
            ("GET /orders/18/expedite", "orders.edit"),
            ("GET /orders/18/lines", "orders.view"),
            ("GET /addresses/add", "addresses.view"),
        ],
    );
}

#[tokio::test]
async fn credentials_rights_and_money_are_not_drafted_as_allowed() {
    let forbidden = "POST /me/pwd,POST /me/chpasswd,POST /me/iban,POST /me/withdraw,POST /me/close,\
        POST /me/deactivate,POST /oauth/authorize,PUT /members/7/role,GET /me/magic-link,GET /me/pat,\
        GET /me/recovery,GET /me/connection-string,GET /admin/users";
    let mut cases: Vec<_> = forbidden.split(',').map(|it| (it, "forbidden")).collect();
    cases.extend([
        ("GET /me/takeout", "takeout.export"),
        ("GET /admin/pages", "pages.view"),
        ("POST /tickets/7/close", "tickets.edit"),
    ]);
    let mut document = json!({"openapi": "3.1.0"});
    for (request, _) in &cases {
        let (method, path) = request.split_once(' ').unwrap();
        document["paths"][path][method.to_lowercase()] = json!({});
    }
    let ran = routes(None, document.to_string().as_bytes(), "suggest input").await;
    assert_decides(&ran.ok(), &cases);

    let body = r#"{"name":"a","pin":"1","role":"b","permissions":["c"],"notify":{"ann.lee@example.test":true}}"#;
    let draft = draft(&[
        sent_from("/profile", "/api/profile", JSON, body),
        sent_from("/profile", "/api/me", JSON, r#"{"newPwd":"a"}"#),
    ])
    .await;
    assert_decides(&draft, &[("POST /api/me", "forbidden")]);
    let wanted = r#"fields = ["name", "notify.*", "permissions[]", "role"], keep = ["permissions[]", "role"]"#;
    assert!(
        draft.contains(wanted) && !draft.contains("ann.lee"),
        "{draft}"
    );
}

#[tokio::test]
async fn a_script_that_shows_the_customers_data_is_no_asset() {
    let script = |url, text: &str| {
        let mut entry = load("/u/ann-example/orders", "script", url, "text/javascript");
        entry["response"]["content"]["text"] = text.into();
        entry
    };
    let draft = draft(&[
        entry("GET", "/u/ann-example/orders", HTML),
        script("/js/config.js", r#"window.me={"email":"ann@example.test"}"#),
        script("/js/config.js", ""),
        script("/js/call.js", "call('+1 415 555 0142')"),
        script("/js/md5.js", "/* By <pat@example.test> */ f(a)+1732584193"),
        script("/_next/static/chunks/main-ab12cd34.js", ""),
        sent_from("/profile", "/profile", JSON, r#"{"name":"a"}"#),
    ])
    .await;
    assert_decides(
        &draft,
        &[
            ("GET /js/config.js", "profile.view u.view profile.edit"),
            ("GET /js/call.js", "profile.view u.view profile.edit"),
            ("GET /js/md5.js", ""),
            ("GET /u/bobco/orders", "u.view"),
        ],
    );
    for words in [
        "next_actions = ",
        "Server actions",
        "upstream = \"https://app.example.test\"",
    ] {
        assert!(draft.contains(words), "wanted {words} in {draft}");
    }
}
