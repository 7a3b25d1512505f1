//! A real server on loopback with its own database and a clock that stands still.

mod browser;
mod command;
mod database;
mod people;

use std::{net::SocketAddr, path::PathBuf, sync::Arc};

pub use browser::{Browser, Reply};
pub use command::{Ran, understudy};
pub use database::Database;
pub use people::{PASSWORD, Person, Session};
use serde_json::Value;
use tempfile::TempDir;
use tokio::task::JoinHandle;
use understudy::{
    Understudy,
    clock::{Clock, Moment},
    people::{Customer, customers},
    policy::Policy,
    server::{self, Doors},
    store::sql,
};

/// A Tuesday, 10:00 UTC.
pub const START: &str = "2030-01-15T10:00:00Z";

/// One gateway app with each kind of scope. `TestApp::start` serves `/` of it from [`echo_app`].
pub const SHOP: &str = include_str!("shop.toml");

pub struct TestApp {
    pub u: Understudy,
    pub doors: Doors,
    pub address: SocketAddr,
    pub clock: Clock,
    pub folder: Arc<TempDir>,
    pub database: Arc<Database>,
    server: JoinHandle<()>,
    verify_at_end: bool,
}

impl TestApp {
    /// The [`SHOP`] policy, with the customers alice and bob, and the protected carol.
    pub async fn start() -> Self {
        Self::shop_with("").await
    }

    /// The same, with more tables such as `[limits]`.
    pub async fn shop_with(more: &str) -> Self {
        let upstream = echo_app().await.to_string();
        Self::with_policy(&format!("{more}\n{}", SHOP.replace("UPSTREAM", &upstream))).await
    }

    /// `:3000` becomes the port, and `[server]` is added if absent. Each app gets the customers.
    pub async fn with_policy(policy: &str) -> Self {
        let app = Self::empty(policy, false).await;
        let customer = |id: &str, name: &str| Customer {
            id: id.into(),
            name: format!("{name} Example"),
            email: format!("{id}@example.test"),
            protected: id == "carol",
        };
        let all = [
            customer("alice", "Alice"),
            customer("bob", "Bob"),
            customer("carol", "Carol"),
        ];
        for each in &app.u.policy.apps {
            customers::import::save(&app.u, &each.id, &all)
                .await
                .unwrap();
        }
        app
    }

    /// No customers and no staff.
    pub async fn empty(policy: &str, demo: bool) -> Self {
        let folder = Arc::new(tempfile::tempdir().unwrap());
        let database = Arc::new(Database::create(folder.path()).await);
        let clock = Clock::default();
        clock.set(Moment::parse(START).unwrap());
        Self::serve(
            policy,
            demo,
            folder,
            database,
            clock,
            "127.0.0.1:0".parse().unwrap(),
        )
        .await
    }

    async fn serve(
        text: &str,
        demo: bool,
        folder: Arc<TempDir>,
        database: Arc<Database>,
        clock: Clock,
        address: SocketAddr,
    ) -> Self {
        let listener = server::bind(address).await.unwrap();
        let address = listener.local_addr().unwrap();
        let mut text = text.to_owned();
        if !text.contains("[server]") {
            text += "\n[server]\nlisten = \"127.0.0.1:3000\"\nurl = \"http://localhost:3000\"\n";
        }
        let text = text.replace(":3000\"", &format!(":{}\"", address.port()));
        let file = folder.path().join("understudy.toml");
        std::fs::write(&file, &text).unwrap();
        let mut policy = Policy::parse(&text, &file, demo).unwrap();
        policy.server.database = database.url.clone();
        let u = Understudy::open(policy, clock.clone()).await.unwrap();
        let doors = Doors::new(&u).unwrap();
        let server = tokio::spawn(server::listen(
            doors.clone(),
            listener,
            std::future::pending(),
        ));
        Self {
            u,
            doors,
            address,
            clock,
            folder,
            database,
            server,
            verify_at_end: true,
        }
    }

    pub fn config(&self) -> PathBuf {
        self.folder.path().join("understudy.toml")
    }

    /// Stops the server and starts another on the same port and database, with an edited policy.
    pub async fn restart(&mut self, edit: impl FnOnce(String) -> String) {
        self.server.abort();
        let _ = (&mut self.server).await;
        let text = edit(std::fs::read_to_string(self.config()).unwrap());
        let (folder, database) = (self.folder.clone(), self.database.clone());
        let mut next = Self::serve(
            &text,
            self.u.policy.demo,
            folder,
            database,
            self.clock.clone(),
            self.address,
        )
        .await;
        next.verify_at_end = std::mem::take(&mut self.verify_at_end);
        std::mem::replace(self, next).u.store.close().await;
    }

    /// Moves the clock. Nothing happens by itself until [`Self::chores`].
    pub fn pass_minutes(&self, minutes: i64) {
        self.clock.advance(time::Duration::minutes(minutes));
    }

    pub fn pass_seconds(&self, seconds: i64) {
        self.clock.advance(time::Duration::seconds(seconds));
    }

    /// One round of what the server does by itself.
    pub async fn chores(&self) {
        server::do_chores_once(&self.u).await.unwrap();
    }

    /// A browser with no cookies, on the console's origin.
    pub fn stranger(&self) -> Browser {
        Browser::new(self.address, &self.u.policy.server.url)
    }

    /// The events whose kind begins with `kind`, oldest first.
    pub async fn events(&self, kind: &str) -> Vec<Value> {
        let bodies: Vec<(String,)> = sql("SELECT body FROM events ORDER BY seq")
            .all(self.u.db())
            .await
            .unwrap();
        let events = bodies
            .iter()
            .map(|(body,)| serde_json::from_str::<Value>(body).unwrap());
        events
            .filter(|event| event["kind"].as_str().unwrap().starts_with(kind))
            .collect()
    }

    pub async fn last_event(&self, kind: &str) -> Value {
        self.events(kind)
            .await
            .pop()
            .unwrap_or_else(|| panic!("no {kind} event"))
    }

    /// Runs the built binary on this installation.
    pub async fn command(&self, arguments: &[&str], input: &str) -> Ran {
        understudy(
            self.folder.path(),
            Some(&self.database.url),
            arguments,
            input,
        )
        .await
    }

    /// For a test that damages the log on purpose.
    pub fn expect_broken_log(&mut self) {
        self.verify_at_end = false;
    }
}

/// Whatever a test did, the log must verify at its end.
impl Drop for TestApp {
    fn drop(&mut self) {
        self.server.abort();
        if !self.verify_at_end || std::thread::panicking() {
            return;
        }
        let text = std::fs::read_to_string(self.config()).unwrap();
        let mut policy = Policy::parse(&text, &self.config(), self.u.policy.demo).unwrap();
        policy.server.database = self.database.url.clone();
        let clock = self.clock.clone();
        database::block_on(async move {
            let u = Understudy::open(policy, clock).await.unwrap();
            understudy::audit::verify(&u)
                .await
                .expect("the log verifies");
            u.store.close().await;
        });
    }
}

/// An app that answers any request with a page that repeats its method, path and customer.
pub async fn echo_app() -> SocketAddr {
    let echo = async |request: axum::extract::Request| {
        let user = request
            .headers()
            .get("remote-user")
            .and_then(|value| value.to_str().ok());
        if request.uri().path().ends_with("/default") {
            return Err(axum::response::Redirect::to("/addresses/"));
        }
        Ok(axum::response::Html(format!(
            "<!doctype html><title>Shop</title><p>served {} {} for {}</p>",
            request.method(),
            request.uri().path(),
            user.unwrap_or("nobody"),
        )))
    };
    serve_app(axum::Router::new().fallback(echo)).await
}

/// Serves a test's own app on a free loopback port.
pub async fn serve_app(app: axum::Router) -> SocketAddr {
    let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await.unwrap();
    let address = listener.local_addr().unwrap();
    tokio::spawn(async move { axum::serve(listener, app).await });
    address
}
