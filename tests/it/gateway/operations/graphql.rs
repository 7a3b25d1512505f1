use serde_json::json;
use sha2::{Digest, Sha256};
use understudy::text::url_part;

use super::{super::FORM, *};

const AS_JSON: (&str, &str) = ("content-type", JSON);
const RENAME: &str = "mutation { rename(name: \"Typed\") }";

async fn post(rig: &Rig, body: Value) -> Reply {
    rig.script("POST /graphql", &[AS_JSON], &body.to_string())
        .await
}

async fn query(rig: &Rig, text: &str) -> Reply {
    post(rig, json!({ "query": text })).await
}

/// The statuses for one document in each of the ways in which it can be posted to `path`.
async fn every_way(rig: &Rig, path: &str, text: &str) -> Vec<u16> {
    let (call, encoded) = (json!({ "query": text }).to_string(), url_part(text));
    let map = r#"{"0":["variables.file"]}"#;
    let upload = multipart(&[("operations", &call), ("map", map), ("@0", "a file")]);
    let mut statuses = Vec::new();
    for (query, kind, body) in [
        ("", JSON, call.clone()),
        ("", "text/plain", call.clone()),
        ("", JSON, format!(r#"[{{"query":"{{me{{id}}}}"}},{call}]"#)),
        ("", "application/graphql", text.to_owned()),
        ("", FORM, format!("query={encoded}")),
        ("", MULTIPART.1, upload),
        ("", MULTIPART.1, multipart(&[("query", text)])),
        (&format!("?query={encoded}"), JSON, "{}".into()),
    ] {
        let line = format!("POST {path}{query}");
        statuses.push(
            rig.script(&line, &[("content-type", kind)], &body)
                .await
                .status,
        );
    }
    statuses
}

#[tokio::test]
async fn a_document_is_read_in_every_way_that_it_can_come() {
    let rig = rig("read").await;
    let padding = format!("# {}\n", "x".repeat(400));
    let mutation = padding.clone() + RENAME;
    assert_eq!(every_way(&rig, "/graphql", &mutation).await, [403; 8]);
    assert_eq!(
        rig.accesses(0).await,
        ["graphql mutation rename: out_of_scope"; 8]
    );
    assert_eq!(rig.upstream.count(), 0);
    assert_eq!(
        every_way(&rig, "/graphql", &(padding + "{ me { id } }")).await,
        [200; 8]
    );
    let get = |text| format!("GET /graphql?query={}&_=1", url_part(text));
    rig.script(&get("{ me { id } }"), &[], "").await.is(200);
    rig.script(&get("{ all { id } }"), &[], "").await.is(403);
    assert_eq!(
        rig.accesses(16).await,
        ["graphql query me: read", "graphql query all: unmapped"]
    );
}

#[tokio::test]
async fn nothing_in_the_language_hides_a_field() {
    let rig = rig("write").await;
    let (codes, password) = ("field recoveryCodes", "mutation changePassword");
    for (text, refused) in [
        ("mutation rename { rename: changePassword }", password),
        (
            "mutation { rename changePassword @skip(if: true) }",
            password,
        ),
        (
            "mutation { ... { ... on Mutation { changePassword } } }",
            password,
        ),
        (
            "mutation { ...A } fragment A on M { ...B ...A } fragment B on M { changePassword }",
            password,
        ),
        (
            "query A { me { id } } mutation B { changePassword }",
            password,
        ),
        ("\u{feff},mutation#\r\n{changePassword}", password),
        ("{ me { a { b { id: recoveryCodes } } } }", codes),
        (
            "{ me { id } me { ...A } } fragment A on Me { ... { recoveryCodes } }",
            codes,
        ),
        ("mutation { rename { me { recoveryCodes } } }", codes),
    ] {
        query(&rig, text).await.is(403);
        assert_eq!(
            rig.last_access().await,
            format!("graphql {refused}: forbidden")
        );
    }
    query(&rig, "{ __schema { types { name } } }").await.is(403);
    assert_eq!(rig.upstream.count(), 0);
    let both = "query A { me { id } } mutation B { changePassword }";
    post(&rig, json!({ "query": both, "operationName": "A" }))
        .await
        .is(200);
    post(&rig, json!({ "query": both, "operationName": "B" }))
        .await
        .is(403);
    query(&rig, "{ __typename }").await.is(200);
    query(&rig, r#"{ me(note: "recoveryCodes") { salary } }"#)
        .await
        .is(200);
    let reader = super::rig("read").await;
    query(&reader, "{ me { salary } }").await.is(403);
    assert_eq!(
        reader.last_access().await,
        "graphql field salary: out_of_scope"
    );
}

#[tokio::test]
async fn what_cannot_be_read_one_way_is_refused() {
    let rig = rig("write").await;
    let me = "{ me { id } }";
    let both = "query A { me { id } } mutation B { changePassword }";
    for body in [
        json!({}),
        json!([]),
        json!({ "query": "{ me {" }),
        json!({ "query": [me] }),
        json!({ "query": "{ ...Missing }" }),
        json!({ "query": "{ me { id } } type A { b: Int }" }),
        json!({ "query": "{ me { id } } # \u{2028} mutation { changePassword }" }),
        json!({ "query": me, "Query": "mutation { changePassword }" }),
        json!({ "query": both, "operationName": "A", "operation_name": "B" }),
        json!({ "query": both, "operationName": "C" }),
        json!({ "query": me, "documentId": "another" }),
    ] {
        post(&rig, body).await.is(403).has("ambiguous");
    }
    let call = json!({ "query": both, "operationName": "A" }).to_string();
    for line in [
        "POST /graphql?operationName=B",
        "POST /graphql?QUERY[]=x",
        "PUT /graphql",
    ] {
        rig.script(line, &[AS_JSON], &call).await.is(403);
    }
    let overwrite = multipart(&[
        ("operations", &call),
        ("map", r#"{"0":["query"]}"#),
        ("@0", "x"),
    ]);
    rig.script("POST /graphql", &[MULTIPART], &overwrite)
        .await
        .is(403);
    let by_link = format!("GET /graphql?query={}", url_part(RENAME));
    rig.script(&by_link, &[], "").await.is(403).has("POST");
    let deep = "{ me ".repeat(5000) + &"}".repeat(5000);
    let wide = format!(
        "{{ {} }}",
        (0..101).map(|n| format!("a{n}: me ")).collect::<String>()
    );
    for text in [deep, wide, " ".repeat(300_000) + me] {
        query(&rig, &text).await.is(413).has("at most");
    }
    assert_eq!(rig.upstream.count(), 0);
}

#[tokio::test]
async fn no_broad_route_carries_a_document_past_the_reader() {
    let rig = rig("broad").await;
    let call = json!({ "query": RENAME }).to_string();
    for path in [
        "/graphql",
        "/graphql/",
        "/GraphQL",
        "/graphql.json",
        "/graphql/x",
        "/trpc/x/y",
    ] {
        rig.script(&format!("POST {path}"), &[AS_JSON], &call)
            .await
            .is(403);
    }
    assert_eq!(rig.upstream.count(), 0);
    rig.script("GET /graphql/client.js", &[], "").await.is(200);
    rig.script("POST /graphqlish", &[AS_JSON], "{}")
        .await
        .is(200);
}

#[tokio::test]
async fn each_mutation_is_a_write_in_the_log_without_its_arguments() {
    let limit = |it: String| it.replace("sensitive_per_hour = 1000", "sensitive_per_hour = 3");
    let rig = rig_with("write", limit).await;
    let twice =
        "mutation Q($secret: String) { a: rename(name: $secret) b: rename(name: \"Typed\") }";
    let call = json!({ "query": twice, "variables": { "secret": "Typed" } });
    post(&rig, call.clone()).await.is(200);
    assert_eq!(rig.upstream.last().text(), call.to_string());
    assert_eq!(rig.accesses(0).await, ["graphql mutation rename: write"; 2]);
    assert_eq!(rig.app.events("access.result").await.len(), 2);
    post(&rig, call).await.is(429);
    query(&rig, RENAME).await.is(200);
    let log = json!(rig.app.events("").await).to_string();
    assert!(!log.contains("Typed") && !log.contains("secret"));
    let story = format!("/audit/sessions/{}", rig.session.id);
    let story = rig.app.auditor().await.get(&story).await;
    story
        .has("Sent a change with graphql mutation rename")
        .lacks("No result");
}

#[tokio::test]
async fn a_refusal_is_a_graphql_error_and_shows_in_the_banner() {
    let rig = rig("read").await;
    let batch = json!([{ "query": "{ me { id } }" }, { "query": RENAME }]);
    let errors = post(&rig, batch).await.is(403).json();
    assert_eq!(errors[1]["errors"][0]["extensions"]["code"], "FORBIDDEN");
    assert_eq!(errors[0], errors[1]);
    let status = rig.session.get("/_understudy/status?since=0").await;
    status.has("refused a background request, graphql mutation rename");
    // A page may ask for a forbidden field by itself, but a mutation is somebody's doing.
    query(&rig, "{ me { recoveryCodes } }").await.is(403);
    assert_eq!(rig.app.last_event("access").await["by_page"], true);
    query(&rig, "mutation { changePassword }").await.is(403);
    assert_eq!(rig.app.last_event("access").await["sensitive"], true);
}

#[tokio::test]
async fn a_persisted_query_is_decided_by_its_text() {
    let rig = rig("read").await;
    let hash = |text: &str| hex::encode(Sha256::digest(text));
    let persisted = |text| json!({ "persistedQuery": { "version": 1, "sha256Hash": hash(text) } });
    let me = "{ me { id } }";
    let unknown = post(&rig, json!({ "extensions": persisted(me) }))
        .await
        .ok();
    assert_eq!(unknown["errors"][0]["message"], "PersistedQueryNotFound");
    post(
        &rig,
        json!({ "query": me, "extensions": persisted(RENAME) }),
    )
    .await
    .is(403);
    assert_eq!(rig.upstream.count(), 0);
    post(&rig, json!({ "query": me, "extensions": persisted(me) }))
        .await
        .is(200);

    rig.write("queries.json", &json!({ "a": me, "b": RENAME }).to_string());
    rig.script("GET /graphql?documentId=a", &[], "")
        .await
        .is(200);
    post(&rig, json!({ "doc_id": "b" })).await.is(403);
    post(&rig, json!({ "id": "b", "query": me })).await.is(403);
    let apollo = json!({ "operations": [{ "id": hash(me), "body": me }] });
    rig.write("queries.json", &apollo.to_string());
    post(&rig, json!({ "extensions": persisted(me) }))
        .await
        .is(200);
    assert_eq!(rig.upstream.count(), 3);
}

#[tokio::test]
async fn an_undeclared_mutation_still_needs_an_act_scope() {
    let route = r#""POST /api?*""#;
    let more = scope("read", "view", route) + &scope("write", "act", route);
    let rig = Rig::start("read", &more).await;
    assert_eq!(every_way(&rig, "/api", RENAME).await, [403; 8]);
    assert_eq!(rig.upstream.count(), 0);
    assert_eq!(every_way(&rig, "/api", "{ me { id } }").await, [200; 8]);
    assert_eq!(every_way(&rig, "/api", "mutation testing").await, [200; 8]);
    let rig = Rig::start("write", &more).await;
    assert_eq!(every_way(&rig, "/api", RENAME).await, [200; 8]);
}
