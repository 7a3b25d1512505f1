//! The app API.

mod directory;
mod evaluation;
mod openapi;

use serde_json::Value;
use understudy::api::tokens;

use crate::support::{Browser, Reply, TestApp};

struct Client {
    browser: Browser,
    token: String,
}

impl Client {
    async fn of(app: &TestApp, id: &str) -> Self {
        let (_, token) = tokens::add(&app.u, id, "tests").await.unwrap();
        Self {
            browser: app.stranger(),
            token,
        }
    }

    async fn send(&self, method: &str, path: &str, body: &Value) -> Reply {
        self.send_text(method, path, &body.to_string()).await
    }

    async fn send_text(&self, method: &str, path: &str, body: &str) -> Reply {
        let request = self
            .browser
            .request(method, path)
            .header("content-type", "application/json");
        let request = request.header("authorization", format!("Bearer {}", self.token));
        self.browser
            .send(request.header("x-request-id", "r-1"), body.to_owned())
            .await
    }
}
