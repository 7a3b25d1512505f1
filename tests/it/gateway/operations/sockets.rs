use futures::{SinkExt, StreamExt};
use serde_json::json;
use tokio::{
    net::{TcpListener, TcpStream},
    time::timeout,
};
use tokio_tungstenite::{
    WebSocketStream,
    tungstenite::{
        Message,
        client::IntoClientRequest,
        handshake::server::{Request, Response},
    },
};

use super::{super::PATIENCE, *};

const POLLING: &str = "/socket.io/?EIO=4&transport=polling&sid=a";
const SUBPROTOCOL: &str = "sec-websocket-protocol";

pub struct End(WebSocketStream<TcpStream>);

impl End {
    pub async fn say(&mut self, text: impl ToString) {
        self.0.send(Message::text(text.to_string())).await.unwrap();
    }

    async fn next(&mut self) -> Message {
        timeout(PATIENCE, self.0.next())
            .await
            .unwrap()
            .unwrap()
            .unwrap()
    }

    async fn text(&mut self) -> String {
        self.next().await.into_text().unwrap().to_string()
    }

    pub async fn json(&mut self) -> Value {
        self.text().await.parse().unwrap()
    }
}

/// The browser's end and the app's.
#[allow(
    clippy::result_large_err,
    reason = "the handshake's callback has this type"
)]
pub async fn open(scope: &str, path: &str, subprotocol: &str) -> (Rig, End, End) {
    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let mut upstream = Upstream::start(None).await;
    upstream.origin = format!("http://{}", listener.local_addr().unwrap());
    let rig = Rig::with(upstream, scope, policy).await;
    let session = &rig.session;
    let mut request = format!("ws://{}{path}", session.host)
        .into_client_request()
        .unwrap();
    let cookie = session.request("GET", "/").headers_ref().unwrap()["cookie"].clone();
    request.headers_mut().insert("cookie", cookie);
    request
        .headers_mut()
        .insert(SUBPROTOCOL, subprotocol.parse().unwrap());
    let agree = |asked: &Request, mut answer: Response| {
        answer
            .headers_mut()
            .insert(SUBPROTOCOL, asked.headers()[SUBPROTOCOL].clone());
        Ok(answer)
    };
    let accept = async {
        let (stream, _) = listener.accept().await.unwrap();
        tokio_tungstenite::accept_hdr_async(stream, agree)
            .await
            .unwrap()
    };
    let stream = TcpStream::connect(session.address).await.unwrap();
    let connect = async {
        tokio_tungstenite::client_async(request, stream)
            .await
            .unwrap()
            .0
    };
    let (browser, app) = tokio::join!(connect, accept);
    (rig, End(browser), End(app))
}

#[tokio::test]
async fn each_graphql_message_is_decided() {
    for (scope, path, subprotocol, start, error) in [
        (
            "read",
            "/graphql",
            "graphql-transport-ws",
            "subscribe",
            "/payload/0/message",
        ),
        (
            "read",
            "/graphql",
            "graphql-ws",
            "start",
            "/payload/message",
        ),
        (
            "view",
            "/live",
            "graphql-transport-ws",
            "subscribe",
            "/payload/0/message",
        ),
    ] {
        let (_rig, mut browser, mut app) = open(scope, path, subprotocol).await;
        let message = |id, query| json!({ "id": id, "type": start, "payload": { "query": query } });
        browser.say(json!({ "type": "connection_init" })).await;
        assert_eq!(app.json().await["type"], "connection_init");
        browser.say(message("1", "mutation { rename }")).await;
        let refusal = browser.json().await;
        assert_eq!([&refusal["id"], &refusal["type"]], ["1", "error"]);
        assert!(refusal.pointer(error).unwrap().is_string());
        browser
            .say(message("2", "subscription { updates { p: phone } }"))
            .await;
        assert_eq!(app.json().await["id"], "2");
    }
}

#[tokio::test]
async fn a_message_that_cannot_be_read_closes_the_connection() {
    for (path, text) in [
        ("/graphql", r#"{"type":"ping","Type":"subscribe"}"#),
        ("/trpc", r#"{"id":1,"method":"other"}"#),
        (
            "/socket.io/?EIO=4&transport=websocket",
            r#"42 ["changePassword"]x"#,
        ),
    ] {
        let (rig, mut browser, mut app) = open("write", path, "any").await;
        browser.say(text).await;
        assert!(app.next().await.is_close() && browser.next().await.is_close());
        assert!(rig.last_access().await.ends_with("ambiguous"));
    }
}

#[tokio::test]
async fn each_trpc_message_is_decided() {
    let (_rig, mut browser, mut app) = open("read", "/trpc", "any").await;
    let call = |id, method, path| json!({ "id": id, "method": method, "params": { "path": path } });
    browser
        .say(json!([call(1, "mutation", "user.rename")]))
        .await;
    assert_eq!(browser.json().await["error"]["code"], -32003);
    browser.say(call(2, "query", "user.me")).await;
    assert_eq!(app.json().await["id"], 2);
}

#[tokio::test]
async fn each_socket_io_event_is_decided() {
    let (rig, mut browser, mut app) =
        open("read", "/socket.io/?EIO=4&transport=websocket", "any").await;
    for allowed in [
        "40",
        "3",
        r#"421["me"]"#,
        "40/shop,",
        r#"42/shop,["me",1]"#,
        "437[1]",
    ] {
        browser.say(allowed).await;
        assert_eq!(app.text().await, allowed);
    }
    for (refused, reply) in [
        (
            r#"425["rename","A"]"#,
            r#"435[{"error":{"code":"out_of_scope""#,
        ),
        (
            r#"42/shop,6["\u0063hangePassword"]"#,
            r#"43/shop,6[{"error":{"code":"forbidden""#,
        ),
        (r#"42/admin,7["me"]"#, "43/admin,7[{"),
        ("40/admin,", "44/admin,{"),
        (r#"451-8["rename",{"_placeholder":true,"num":0}]"#, "438[{"),
    ] {
        browser.say(refused).await;
        assert!(browser.text().await.starts_with(reply), "{refused}");
    }
    browser
        .0
        .send(Message::binary("refused with its event"))
        .await
        .unwrap();
    let binary = r#"451-["me",{"_placeholder":true,"num":0}]"#;
    browser.say(binary).await;
    browser.0.send(Message::binary("allowed")).await.unwrap();
    assert_eq!([app.text().await, app.text().await], [binary, "allowed"]);
    let accesses = rig.accesses(0).await;
    assert!(
        accesses.contains(&"socket.io rename: out_of_scope".into()),
        "{accesses:?}"
    );
    let status = rig.session.get("/_understudy/status?since=0").await;
    status.has("background request, socket.io rename");
}

#[tokio::test]
async fn socket_io_is_read_over_polling_too() {
    let rig = rig("write").await;
    let post = async |address: &str, body: &str| {
        let kind = ("content-type", "text/plain;charset=UTF-8");
        rig.script(&format!("POST {address}"), &[kind], body).await
    };
    rig.script(&format!("GET {POLLING}"), &[], "").await.is(200);
    post(POLLING, "40\u{1e}42[\"me\"]\u{1e}421[\"rename\",\"A\"]")
        .await
        .is(200);
    assert_eq!(
        rig.accesses(0).await,
        [
            "GET /socket.io/: background",
            "socket.io me: read",
            "socket.io rename: write"
        ]
    );
    let refusal = post(POLLING, "42[\"me\"]\u{1e}42[\"changePassword\"]").await;
    assert_eq!(refusal.is(403).json()["code"], 4);
    post(POLLING, r#"42[["changePassword"]]"#).await.is(403);
    post(&POLLING.replace('4', "3"), "3").await.is(403);
    post(&format!("{POLLING}&j=0"), "3").await.is(403);
    assert_eq!(rig.upstream.count(), 2);
    let without_events = super::rig("view").await;
    without_events
        .script(&format!("GET {POLLING}"), &[], "")
        .await
        .is(403);
}
