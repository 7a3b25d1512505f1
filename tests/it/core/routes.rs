//! Which rule decides a request, case by case.

use std::path::Path;

use understudy::policy::{App, Policy};

/// One act scope for each `name: route` line; the name `forbidden` forbids.
pub fn policy(lines: &[&str]) -> understudy::Result<Policy> {
    let mut text = "[server]\nlisten = \"127.0.0.1:1\"\nurl = \"http://localhost\"\n[apps.a]\nname = \"A\"\n\
        url = \"http://a.localhost\"\nupstream = \"http://127.0.0.1:1\"\nidentity = { header = \"X-User\" }\n"
        .to_owned();
    for (index, line) in lines.iter().enumerate() {
        let (name, route) = line.split_once(": ").unwrap();
        text += &match name {
            "forbidden" => format!("[apps.a.forbidden.f{index}]\n"),
            _ => format!("[apps.a.scopes.{name}]\narea = \"a\"\naccess = \"act\"\nhome = \"/\"\n"),
        };
        text += &format!("title = \"T\"\nroutes = [{route:?}]\n");
    }
    Policy::parse(&text, Path::new("policy.toml"), false)
}

/// The scope that allows it for the customer alice, who has them all, or else the refusal's code.
pub fn verdict(app: &App, request: &str) -> String {
    let (method, address) = request.split_once(' ').unwrap();
    match app
        .resolve(method, address)
        .decide(&app.scopes.iter().collect::<Vec<_>>(), "alice")
    {
        Ok(rule) => rule.scope.clone().unwrap(),
        Err(error) => serde_json::json!(error.code).as_str().unwrap().to_owned(),
    }
}

#[track_caller]
pub fn check(lines: &[&str], cases: &[(&str, &str)]) {
    let policy = policy(lines).unwrap();
    for (request, expected) in cases {
        assert_eq!(verdict(&policy.apps[0], request), *expected, "{request}");
    }
}

#[test]
fn methods_and_typed_segments() {
    check(
        &[
            "int: GET /a/{n:int}",
            "uuid: GET /a/{u:uuid}",
            "any: * /b/{x}/",
            "rest: GET /c/{*r}",
            "ws: WS /d",
        ],
        &[
            ("GET /a/007", "int"),
            ("HEAD /a/7", "int"),
            ("POST /a/7", "unmapped"),
            ("GET /a/-7", "unmapped"),
            ("GET /a/7/", "unmapped"),
            ("GET /a/123e4567-e89b-12d3-a456-426614174000", "uuid"),
            ("DELETE /b/x/", "any"),
            ("TRACE /b/x/", "unmapped"),
            ("WS /b/x/", "unmapped"),
            ("GET /b/x", "unmapped"),
            ("GET /c/", "rest"),
            ("GET /c/x/y.txt", "rest"),
            ("GET /c", "unmapped"),
            ("WS /d", "ws"),
            ("GET /d", "unmapped"),
        ],
    );
}

#[test]
fn the_customer_must_be_the_sessions() {
    check(
        &[
            "path: GET /u/{customer}/x",
            "wide: GET /u/{*rest}",
            "query: GET /q?user={customer}&*",
        ],
        &[
            ("GET /u/alice/x", "path"),
            ("GET /u/bob/x", "other_customer"),
            ("GET /u/Alice/x", "other_customer"),
            ("GET /u/bob/x/", "ambiguous"),
            ("GET /q?user=alice", "query"),
            ("GET /q?user=bob", "other_customer"),
            ("GET /q?user=alice&user=bob", "unmapped"),
            ("GET /q?user=alice&USER=bob", "unmapped"),
            ("GET /q", "unmapped"),
        ],
    );
}

#[test]
fn the_query_lists_what_may_appear() {
    check(
        &[
            "list: GET /o?page&tag...&ids[]",
            "billing: GET /s?tab=billing",
            "tabs: GET /s?*",
        ],
        &[
            ("GET /o", "list"),
            ("GET /o?page=2&tag=a&tag=b&ids%5B%5D=1&ids[]=2", "list"),
            ("GET /o?page=1&page=2", "unmapped"),
            ("GET /o?Page=1", "unmapped"),
            ("GET /o?format=csv", "unmapped"),
            ("GET /o?page=1;format=csv", "ambiguous"),
            ("GET /s?tab=billing", "billing"),
            ("GET /s?t%61b=b%69lling", "billing"),
            ("GET /s?tab=profile&x=1&x=2", "tabs"),
            ("GET /s?tab=billing&x=1", "unmapped"),
            ("GET /s?tab=profile&tab=billing", "unmapped"),
            ("GET /s?tab=BILLING", "ambiguous"),
            ("GET /s?tab[]=billing", "ambiguous"),
            ("GET /s?_method=DELETE", "ambiguous"),
            ("GET /s?.METHOD=DELETE", "ambiguous"),
        ],
    );
}

#[test]
fn the_most_specific_route_owns_a_request_and_its_variants_get_past_nothing() {
    check(
        &[
            "one: GET /orders/{id}?*",
            "export: GET /orders/export?format=csv",
            "wide: GET /{*rest}?*",
        ],
        &[
            ("GET /orders/7", "one"),
            ("GET /orders/exporter", "one"),
            ("GET /orders/export?format=csv", "export"),
            ("GET /orders/export", "unmapped"),
            ("GET /orders/export?format=csv&x", "unmapped"),
            ("GET /orders/Export", "ambiguous"),
            ("GET /ORDERS/export", "ambiguous"),
            ("GET /orders/export/", "ambiguous"),
            ("GET /orders/export.csv", "ambiguous"),
            ("GET /orders/export%20", "ambiguous"),
            ("GET /orders/%EF%BD%85xport", "ambiguous"),
        ],
    );
}

#[test]
fn a_forbidden_route_wins_over_a_wildcard_in_every_spelling() {
    check(
        &[
            "wide: * /{*rest}?*",
            "forbidden: * /me/password/",
            "forbidden: GET /me?do=delete",
            "forbidden: POST /k/{n:int}",
        ],
        &[
            ("GET /me/", "wide"),
            ("GET /me/passwords/", "wide"),
            ("GET /k/1", "wide"),
            ("POST /me/password/?any=thing", "forbidden"),
            ("GET /me/password", "forbidden"),
            ("GET /ME/Password.json", "forbidden"),
            ("GET /me/pa%C5%BF%C5%BFword/", "forbidden"),
            ("HEAD /me?x=1&do=view&DO[]=Delete", "forbidden"),
            ("WS /me?do=delete", "forbidden"),
            ("POST /k/+1", "forbidden"),
            ("POST /k/1-name", "forbidden"),
        ],
    );
}

#[test]
fn a_path_that_apps_read_differently_is_refused_and_ordinary_non_ascii_works() {
    let policy = policy(&["wide: GET /{*rest}", "menu: GET /商品/{name}"]).unwrap();
    for path in [
        "/a/../b",
        "/a/./b",
        "/a/%2e%2e/b",
        "/a/..;/b",
        "/a//b",
        "//a",
        "/a%2Fb",
        "/a%5cb",
        "/a\\b",
        "/%61",
        "/a;x=1",
        "/a%3Bx",
        "/a%252Fb",
        "/a%00",
        "/a%0d%0a",
        "/a%3Fb",
        "/a%",
        "/%C0%AE",
        "/a/%EF%BC%8E%EF%BC%8E/b",
        "/a%EF%BC%8Fb",
        "*",
    ] {
        assert_eq!(
            verdict(&policy.apps[0], &format!("GET {path}")),
            "ambiguous",
            "{path}"
        );
    }
    for (path, scope) in [
        ("/%E5%95%86%E5%93%81/%e8%8c%b6", "menu"),
        ("/caf%C3%A9/a%20b/100%25.pdf", "wide"),
        ("/.well-known/a..b/me%40example.test", "wide"),
    ] {
        assert_eq!(
            verdict(&policy.apps[0], &format!("GET {path}")),
            scope,
            "{path}"
        );
    }
    assert_eq!(
        verdict(&policy.apps[0], &format!("GET /{}", "a".repeat(9000))),
        "too_large"
    );
}

#[test]
fn a_forbidden_route_with_padding_still_forbids_itself() {
    check(
        &[
            "wide: * /{*rest}?*",
            "forbidden: * /a%20/",
            "forbidden: * /b?do=x%20",
        ],
        &[
            ("GET /a%20/", "forbidden"),
            ("GET /a", "forbidden"),
            ("GET /b?do=x%20", "forbidden"),
        ],
    );
}
