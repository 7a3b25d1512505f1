//! Handing each request to the door for its origin.

use std::{net::IpAddr, time::Instant};

use axum::{
    Router,
    extract::Request,
    http::{HeaderValue, Method, StatusCode, header},
    response::{IntoResponse, Response},
};
use tower::ServiceExt;

use super::{health::Health, metrics::Metrics};
use crate::{
    Code, Result, Understudy,
    access::Guard,
    api,
    audit::Client,
    banner::{Door, paths},
    console,
    gateway::Gateway,
    policy::App,
    sample,
    web::{self, Visit},
};

#[derive(Clone)]
pub struct Doors {
    pub understudy: Understudy,
    pub guard: Guard,
    pub gateway: Gateway,
    door: Door,
    api: Router,
    console: Router,
    sample: Router,
    pub(super) health: Health,
    pub(super) metrics: Metrics,
}

impl Doors {
    pub fn new(understudy: &Understudy) -> Result<Self> {
        let guard = Guard::start(understudy);
        let door = Door::new(understudy, &guard);
        Ok(Self {
            gateway: Gateway::new(understudy, &guard, &door)?,
            api: api::router(),
            console: console::router(understudy),
            sample: sample::router(),
            understudy: understudy.clone(),
            health: Health::default(),
            metrics: Metrics::new(),
            guard,
            door,
        })
    }

    /// Doors for another policy, which keep what these remember of live sessions.
    pub fn renewed(&self, understudy: &Understudy) -> Result<Self> {
        let fresh = Self::new(understudy)?;
        Ok(Self {
            gateway: (self.gateway).renewed(understudy, &fresh.guard, &fresh.door)?,
            metrics: self.metrics.clone(),
            ..fresh
        })
    }

    /// The host name alone picks the door, so no console route exists on an app's origin.
    pub async fn handle(&self, peer: IpAddr, request: Request) -> Response {
        let (policy, began) = (&self.understudy.policy, Instant::now());
        let client = web::client(&policy.server, peer, request.headers());
        let host = web::host(&request);
        let app = policy
            .apps
            .iter()
            .find(|app| app.url.host_str() == host.as_deref());
        let is_console = policy.server.url.host_str() == host.as_deref();
        let (door, mut response) = match app {
            Some(app) => ("app", self.on_app(app, client, request).await),
            None if request.uri().path() == "/healthz" => ("health", self.health().await),
            None if is_console && api::has(request.uri().path()) => {
                ("api", self.visit(&self.api, client, request).await)
            }
            None if is_console => ("console", self.on_console(client, request).await),
            None => ("none", self.misdirected(&request)),
        };
        if app.map_or(&policy.server.url, |app| &app.url).scheme() == "https" {
            let a_year = HeaderValue::from_static("max-age=31536000");
            response
                .headers_mut()
                .insert(header::STRICT_TRANSPORT_SECURITY, a_year);
        }
        let (status, took) = (response.status(), began.elapsed());
        self.metrics.note(door, status, took);
        // No path: it may name a customer or hold a link's token. The audit log has the detail.
        tracing::debug!(
            door,
            status = status.as_u16(),
            seconds = took.as_secs_f64(),
            "answered"
        );
        response
    }

    async fn on_app(&self, app: &App, client: Client, mut request: Request) -> Response {
        if app.upstream.is_some() {
            self.gateway.handle(app, &client, request).await
        } else if request.uri().path().starts_with(paths::PREFIX) {
            self.door.handle(app, &client, request).await
        } else {
            request.extensions_mut().insert(self.door.clone());
            self.visit(&self.sample, client, request).await
        }
    }

    async fn on_console(&self, client: Client, mut request: Request) -> Response {
        request.extensions_mut().insert(self.gateway.clone());
        self.visit(&self.console, client, request).await
    }

    async fn visit(&self, router: &Router, client: Client, request: Request) -> Response {
        let (mut parts, body) = request.into_parts();
        let visit = Visit::new(&self.understudy, &self.guard, client, &parts);
        parts.extensions.insert(visit);
        let Ok(response) = router
            .clone()
            .oneshot(Request::from_parts(parts, body))
            .await;
        response
    }

    async fn health(&self) -> Response {
        if self.health.can_write(&self.understudy.store).await {
            "ok\n".into_response()
        } else {
            (
                StatusCode::SERVICE_UNAVAILABLE,
                "the database is not taking writes\n",
            )
                .into_response()
        }
    }

    fn misdirected(&self, request: &Request) -> Response {
        let console = self.understudy.policy.console_link("/");
        if request.method() == Method::GET && request.uri().path() == "/" {
            return web::see_other(&console);
        }
        let message =
            format!("Nothing is served under this host name. The console is at {console}");
        (
            StatusCode::MISDIRECTED_REQUEST,
            Code::NotFound.because(message),
        )
            .into_response()
    }
}
