//! The gateway, between a real server and an app that says exactly the bytes a test gives it.

mod actions;
mod banner;
mod bodies;
mod ending;
mod escapes;
mod faults;
mod files;
mod identity;
mod masks;
mod operations;
mod pages;
mod round_trips;
mod saves;
pub mod upstream;
mod withheld;
mod write_back;

use std::time::Duration;

use axum::body::Body;
use http_body_util::BodyExt;
use hyper::body::Incoming;
use hyper_util::rt::TokioIo;

pub use self::upstream::{Answer, Upstream};
use crate::support::{Reply, Session, TestApp};

pub const POLICY: &str = include_str!("policy.toml");
pub const BANNER: &str = "id=\"understudy-banner\"";
pub const FORM: &str = "application/x-www-form-urlencoded";
pub const JSON: &str = "application/json";
/// How long a test waits for what should be prompt, on a machine that may be busy.
pub const PATIENCE: Duration = Duration::from_secs(30);

pub struct Rig {
    pub app: TestApp,
    pub upstream: Upstream,
    pub session: Session,
}

impl Rig {
    /// A session on alice with this scope. `more` is added to the policy.
    pub async fn start(scope: &str, more: &str) -> Self {
        Self::with(Upstream::start(None).await, scope, |policy| policy + more).await
    }

    pub async fn with(
        upstream: Upstream,
        scope: &str,
        edit: impl FnOnce(String) -> String,
    ) -> Self {
        let app = TestApp::with_policy(&edit(POLICY.replace("UPSTREAM", &upstream.origin))).await;
        let session = app.session(&app.agent().await, "alice", &[scope]).await;
        Self {
            app,
            upstream,
            session,
        }
    }

    /// What a browser gets on opening a page that the app answers like this.
    pub async fn open(&self, answer: Answer) -> Reply {
        self.upstream.answers(answer);
        self.session.get("/app/").await
    }

    /// The same for a page's script.
    pub async fn fetch(&self, answer: Answer) -> Reply {
        self.upstream.answers(answer);
        self.session
            .send(
                self.session
                    .request("GET", "/app/")
                    .header("sec-fetch-dest", "empty"),
                "",
            )
            .await
    }

    pub async fn post(&self, path: &str, kind: &str, body: impl Into<Body>) -> Reply {
        self.session
            .send(
                self.session
                    .request("POST", path)
                    .header("content-type", kind),
                body,
            )
            .await
    }

    /// Asserts that the app never hears of the request, and that the log does.
    pub async fn refuses(
        &self,
        status: u16,
        path: &str,
        kind: &str,
        body: impl Into<Body>,
    ) -> Reply {
        let before = (self.upstream.count(), self.app.events("").await.len());
        let reply = self.post(path, kind, body).await;
        reply.is(status).has(BANNER);
        let events = self.app.events("").await;
        assert_eq!(
            (self.upstream.count(), events.len()),
            (before.0, before.1 + 1)
        );
        assert_eq!(events.last().unwrap()["outcome"], "refused");
        reply
    }

    /// The body of a background request, to be read as it arrives.
    pub async fn stream(&self, answer: Answer) -> Incoming {
        self.upstream.answers(answer);
        let stream = tokio::net::TcpStream::connect(self.session.address)
            .await
            .unwrap();
        let (mut sender, connection) = hyper::client::conn::http1::handshake(TokioIo::new(stream))
            .await
            .unwrap();
        tokio::spawn(connection);
        let request = self
            .session
            .request("GET", "/app/")
            .body(Body::empty())
            .unwrap();
        let response = sender.send_request(request).await.unwrap();
        assert_eq!(response.status(), 200);
        response.into_body()
    }
}

/// Reads on until `words` have come, and returns all that was read.
pub async fn read_until(body: &mut Incoming, words: &str) -> String {
    let mut read = Vec::new();
    while !String::from_utf8_lossy(&read).contains(words) {
        let frame = tokio::time::timeout(PATIENCE, body.frame())
            .await
            .expect("more in good time");
        read.extend(frame.unwrap().unwrap().into_data().unwrap());
    }
    String::from_utf8(read).unwrap()
}

pub fn page(body: &str) -> Answer {
    Answer::new(
        "text/html; charset=utf-8",
        format!("<!doctype html><html><head><title>App</title></head><body>{body}</body></html>"),
    )
}
