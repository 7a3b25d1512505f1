//! An app that verifies tokens fetches the keys from the console. While no server runs, a drill
//! answers that one request in its place.

use std::net::IpAddr;

use axum::{
    extract::Request,
    http::StatusCode,
    response::{IntoResponse, Response},
};

use crate::{
    gateway::{Gateway, JWKS_PATH},
    policy::{App, gateway::Identity},
    server::{self, Doors, Handler},
};

struct Keys(Gateway);

impl Handler for Keys {
    async fn answer(&self, _: IpAddr, request: Request) -> Response {
        if request.uri().path() == JWKS_PATH {
            return self.0.jwks();
        }
        let message =
            "A drill is using this address. Start `understudy serve` when it has ended.\n";
        (StatusCode::SERVICE_UNAVAILABLE, message).into_response()
    }
}

/// Listens until it is dropped.
pub struct KeysListener(tokio::task::JoinHandle<()>);

impl KeysListener {
    /// Nothing if the app needs no keys, or if the address is taken, presumably by the server.
    pub async fn start(doors: &Doors, app: &App) -> Option<Self> {
        let Some(Identity::Jwt(_)) = app.identity else {
            return None;
        };
        let listener = server::bind(doors.understudy.policy.server.listen)
            .await
            .ok()?;
        let keys = Keys(doors.gateway.clone());
        Some(Self(tokio::spawn(server::listen(
            keys,
            listener,
            std::future::pending(),
        ))))
    }
}

impl Drop for KeysListener {
    fn drop(&mut self) {
        self.0.abort();
    }
}
