//! The served description, held against the routes and what they answer.

use std::collections::BTreeSet;

use serde_json::Value;

use super::Client;
use crate::support::{Reply, TestApp};

#[track_caller]
fn assert_documented(document: &Value, operation: &Value, reply: &Reply) {
    let mut response = &operation["responses"][reply.status.to_string()];
    assert!(
        response.is_object(),
        "{} does not document {reply}",
        operation["operationId"]
    );
    if let Some(pointer) = response["$ref"].as_str() {
        response = document.pointer(&pointer[1..]).unwrap();
    }
    let required = response["content"]["application/json"]["schema"]["required"].as_array();
    assert_eq!(required.is_none(), reply.text.is_empty());
    for member in required.into_iter().flatten() {
        assert!(
            reply.json().get(member.as_str().unwrap()).is_some(),
            "{member} is not in {reply}"
        );
    }
}

#[tokio::test]
async fn the_document_and_the_routes_agree() {
    let app = TestApp::start().await;
    let client = Client::of(&app, "shop").await;
    let anonymous = Client {
        browser: app.stranger(),
        token: String::new(),
    };
    let document = app.stranger().get("/app/v1/openapi.json").await.ok();
    let paths = document["paths"].as_object().unwrap();
    let routed: BTreeSet<&str> = understudy::api::routes()
        .iter()
        .map(|(path, _)| *path)
        .collect();
    assert_eq!(
        paths.keys().map(String::as_str).collect::<BTreeSet<_>>(),
        routed
    );

    for (path, item) in paths {
        let path = path.replace("{id}", "dana");
        for method in ["GET", "POST", "PUT", "PATCH", "DELETE"] {
            let operation = &item[method.to_lowercase()];
            let body = &operation["requestBody"]["content"]["application/json"];
            if operation.is_null() {
                client.send_text(method, &path, "").await.is(405);
                continue;
            }
            let without_token = anonymous.send(method, &path, &body["example"]).await;
            assert_eq!(
                without_token.status == 401,
                operation["security"].is_null(),
                "{method} {path}"
            );
            assert_documented(&document, operation, &without_token);
            for member in body["schema"]["required"].as_array().into_iter().flatten() {
                let mut lacking = body["example"].clone();
                lacking
                    .as_object_mut()
                    .unwrap()
                    .remove(member.as_str().unwrap());
                assert_documented(
                    &document,
                    operation,
                    client.send(method, &path, &lacking).await.is(400),
                );
            }
            let example = client.send(method, &path, &body["example"]).await;
            assert!(example.status < 300, "{method} {path}: {example}");
            assert_documented(&document, operation, &example);
        }
    }
}
