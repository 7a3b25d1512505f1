use serde_json::json;

use super::{sockets::open, *};

const QUERY: &str = "{ me { name ...A } } fragment A on Me { p: phone }";
const ANSWER: &str = r#"{"data":{"me":{"name":"Alice","p":"2079460001"}}}"#;
const SHOWN: &str = r#"{"data":{"me":{"name":"Alice","p":"••••"}}}"#;

#[tokio::test]
async fn a_mask_holds_for_an_alias() {
    for (scope, path, call) in [
        ("read", "/graphql", json!({ "query": QUERY })),
        ("read", "/graphql", json!({ "documentId": "a" })),
        ("view", "/search", json!({ "query": QUERY })),
    ] {
        let rig = rig(scope).await;
        rig.write("queries.json", &json!({ "a": QUERY }).to_string());
        let (line, call) = (format!("POST {path}"), call.to_string());
        let post = async || rig.script(&line, &[("content-type", JSON)], &call).await;
        rig.upstream.answers(Answer::new(JSON, ANSWER));
        assert_eq!(post().await.text, SHOWN);
        let event = format!("event: next\ndata: {ANSWER}\n\n");
        rig.upstream
            .answers(Answer::new("text/event-stream", event));
        post().await.has(SHOWN);
    }
}

#[tokio::test]
async fn a_mask_holds_for_the_aliases_of_each_subscription() {
    for (scope, path) in [("read", "/graphql"), ("view", "/live")] {
        let (_rig, mut browser, mut app) = open(scope, path, "graphql-transport-ws").await;
        for alias in ["p", "q"] {
            let payload =
                json!({ "query": format!("subscription {{ updates {{ {alias}: phone }} }}") });
            browser
                .say(json!({ "id": alias, "type": "subscribe", "payload": payload }))
                .await;
            app.json().await;
        }
        let data = json!({ "updates": { "p": "2079460001", "q": "2079460002" } });
        app.say(json!({ "id": "p", "type": "next", "payload": { "data": data } }))
            .await;
        let shown = json!({ "p": "••••", "q": "••••" });
        assert_eq!(browser.json().await["payload"]["data"]["updates"], shown);
    }
}
