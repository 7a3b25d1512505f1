//! What the command line makes of recorded requests.

use axum::http::HeaderMap;
use understudy::{
    gateway::protocols::{self, Recorded},
    policy::Protocol,
};

use super::*;

#[tokio::test]
async fn an_operations_example_is_detected_and_resolved_as_that_operation() {
    let rig = rig("read").await;
    let app = &rig.app.u.policy.apps[0];
    for (text, path) in [
        ("graphql mutation rename", "/graphql"),
        ("graphql subscription updates", "/graphql"),
        ("trpc query user.me", "/trpc"),
        ("trpc mutation user.rename", "/trpc"),
        ("socket.io /shop#me", "/socket.io/"),
    ] {
        let operation = text.parse().unwrap();
        let request = protocols::example(app, &operation, "/app/").unwrap();
        let recorded = Recorded {
            method: request.method().as_str(),
            address: &request.uri().to_string(),
            headers: request.headers(),
            body: request.body().as_bytes(),
        };
        let detected = protocols::detect(&recorded).unwrap();
        assert_eq!(
            [detected.operations[0].to_string(), detected.path],
            [text, path]
        );
        assert_eq!(protocols::resolve(app, &recorded).object, text);
    }
}

#[test]
fn ordinary_requests_are_of_no_protocol() {
    for (method, address, body) in [
        ("GET", "/orders?id=7", ""),
        ("GET", "/search?query=tea", ""),
        ("POST", "/search", r#"{"query":"tea"}"#),
        ("POST", "/orders", r#"{"id":"7"}"#),
    ] {
        let (headers, body) = (&HeaderMap::new(), body.as_bytes());
        assert_eq!(
            protocols::detect(&Recorded {
                method,
                address,
                headers,
                body
            }),
            None
        );
    }
    let of = |route: &str| protocols::detect_route(&route.parse().unwrap());
    assert_eq!(
        of("GET /api/trpc/{calls}?*"),
        Some((Protocol::Trpc, "/api/trpc".into()))
    );
    assert_eq!(of("POST /orders"), None);
}
