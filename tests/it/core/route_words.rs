//! Text beside parameters, cache-busters, WebDAV's methods, and operations as routes.

use std::path::Path;

use understudy::policy::{Policy, Route};

use super::{
    effects::scope,
    routes::{check, policy},
};
use crate::gateway::POLICY;

#[test]
fn text_may_stand_beside_a_parameter() {
    check(
        &[
            "issue: GET /issue{n:int}",
            "json: GET /o/{id:int}.json",
            "page: GET /o/{id:int}",
            "slug: GET /p/{id:int}-{slug}",
            "card: GET /c/{customer}.vcf",
            "any: GET /c/{name}",
            "forbidden: * /c/key{n:int}",
        ],
        &[
            ("GET /issue7", "issue"),
            ("GET /issue", "unmapped"),
            ("GET /issue7x", "unmapped"),
            ("GET /o/7.json", "json"),
            ("GET /o/7xjson", "unmapped"),
            ("GET /o/7", "page"),
            ("GET /p/7-green-tea", "slug"),
            ("GET /c/alice.vcf", "card"),
            ("GET /c/bob.vcf", "other_customer"),
            ("GET /c/bob.VCF", "ambiguous"),
            ("GET /c/keys", "any"),
            ("GET /c/KEY7.json", "forbidden"),
            ("GET /c/key+7-x", "forbidden"),
        ],
    );
    let route: Route = "GET /a{n:int}.json".parse().unwrap();
    assert_eq!(route.example("alice"), ("GET", "/a0.json".into()));
}

#[test]
fn a_cache_buster_lets_no_word_through() {
    check(
        &["int: GET /me?page&{n:int}", "any: GET /you?{stamp}"],
        &[
            ("GET /me", "int"),
            ("GET /me?1797802098331", "int"),
            ("GET /me?17&page=2", "int"),
            ("GET /me?17&18", "unmapped"),
            ("GET /me?17=1", "unmapped"),
            ("GET /me?0.5", "unmapped"),
            ("GET /you?0.5", "any"),
            ("GET /you?5f3a9c", "any"),
            ("GET /you?delete", "unmapped"),
        ],
    );
}

#[test]
fn webdavs_methods_have_to_be_named() {
    check(
        &[
            "list: PROPFIND /{customer}/{*rest}",
            "all: * /files/{*rest}",
            "forbidden: GET /{customer}/keys",
            "forbidden: * /files/locked",
        ],
        &[
            ("PROPFIND /alice/", "list"),
            ("PROPFIND /bob/", "other_customer"),
            ("PROPFIND /alice/keys", "forbidden"),
            ("MKCOL /files/new", "unmapped"),
            ("MOVE /files/locked", "forbidden"),
        ],
    );
}

fn load(more: &str) -> understudy::Result<Policy> {
    let server = "[server]\nlisten = \"127.0.0.1:1\"\nurl = \"http://localhost\"\n";
    let shop = POLICY.replace("UPSTREAM", "http://127.0.0.1:1");
    Policy::parse(&format!("{server}{shop}{more}"), Path::new("p.toml"), false)
}

#[test]
fn a_route_that_cannot_mean_what_it_says_does_not_load() {
    for (route, mend) in [
        (r#""GET /{a}{b}""#, "between two parameters"),
        (r#""GET /a{*b}""#, "whole segment"),
        (r#""GET /{customer}-{b}""#, "only parameter"),
        (r#""GET /a{b""#, "close each"),
        (r#""GET /a?{b:uuid}""#, "cache-buster"),
        (r#""MOVE /a""#, "can write"),
        (r#"{ route = "PUT /a", background = true }"#, "can write"),
        (r#"{ route = "GET /a", keep = ["b"] }"#, "has no body"),
        (r#"{ route = "POST /a", keep = ["b*"] }"#, "whole name"),
        (
            r#"{ route = "GET /a", writes = true, background = true }"#,
            "both",
        ),
        (r#""graphql mutation rename""#, "can write"),
        (r#""graphql query me.name""#, "one field"),
        (r#""graphql me""#, "and then a name"),
        (r#""graphql query codes""#, "is forbidden"),
        (r#""trpc query me""#, "Add trpc = \"/trpc\""),
        (
            r#"{ route = "graphql query me", fields = [] }"#,
            "operation",
        ),
    ] {
        let more = "[apps.shop.protocols]\ngraphql = \"/graphql\"\n[apps.shop.forbidden.codes]\n\
            title = \"Codes\"\nroutes = [\"graphql field codes\"]\n";
        let error = load(&(scope("s", "view", route) + more))
            .unwrap_err()
            .message;
        assert!(error.contains(mend) && error.contains("line"), "{error}");
    }
    assert!(policy(&["forbidden: socket.io leave"]).is_err());
}

#[test]
fn a_kept_field_is_one_that_the_route_may_carry() {
    let route = r#"{ route = "POST /me", fields = ["name"], keep = ["email"] }"#;
    let policy = load(&scope("s", "act", route)).unwrap();
    let rule = &policy.apps[0].resolve("POST", "/me").rules.unwrap()[0];
    assert_eq!(rule.keep, ["email"]);
    assert_eq!(rule.fields.as_ref().unwrap(), &["name", "email"]);
}
