//! The running server: one listener, a door for each origin, and the work that goes on by itself.

mod chores;
mod listen;

use std::net::IpAddr;

use axum::{
    Router,
    extract::Request,
    http::{Method, StatusCode},
    response::{IntoResponse, Response},
};
pub use chores::{chores, do_chores_once};
pub use listen::{bind, listen, until_signalled};
use tower::ServiceExt;

use crate::{
    Code, Result, Understudy,
    access::Guard,
    banner::Door,
    console,
    gateway::Gateway,
    sample,
    store::sql,
    web::{self, Visit},
};

#[derive(Clone)]
pub struct Doors {
    pub understudy: Understudy,
    pub guard: Guard,
    pub gateway: Gateway,
    door: Door,
    console: Router,
    sample: Router,
}

impl Doors {
    pub fn new(understudy: &Understudy) -> Result<Self> {
        let guard = Guard::start(understudy);
        let door = Door::new(understudy, &guard);
        Ok(Self {
            gateway: Gateway::new(understudy, &guard, &door)?,
            console: console::router(understudy),
            sample: sample::router(),
            understudy: understudy.clone(),
            guard,
            door,
        })
    }

    /// The host name alone picks the door, so no console route exists on an app's origin.
    pub async fn handle(&self, peer: IpAddr, mut request: Request) -> Response {
        let policy = &self.understudy.policy;
        let client = web::client(&policy.server, peer, request.headers());
        let host = web::host(&request);
        let router = match policy
            .apps
            .iter()
            .find(|app| app.url.host_str() == host.as_deref())
        {
            Some(app) if app.upstream.is_some() => {
                return self.gateway.handle(app, &client, request).await;
            }
            Some(app) if request.uri().path().starts_with("/_understudy/") => {
                return self.door.handle(app, &client, request).await;
            }
            Some(_) => {
                request.extensions_mut().insert(self.door.clone());
                &self.sample
            }
            None if request.uri().path() == "/healthz" => return self.health().await,
            None if policy.server.url.host_str() == host.as_deref() => {
                request.extensions_mut().insert(self.gateway.clone());
                &self.console
            }
            None => return self.misdirected(&request),
        };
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
        match sql("SELECT seq FROM log_head")
            .value::<i64>(self.understudy.db())
            .await
        {
            Ok(_) => "ok\n".into_response(),
            Err(error) => error.into_response(),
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

/// Serves, and does the chores, until the process is told to stop.
pub async fn serve(understudy: &Understudy, listener: tokio::net::TcpListener) -> Result<()> {
    let doors = Doors::new(understudy)?;
    if !web::assets::has_bundle() {
        tracing::warn!(
            "built without the browser bundle: every form works, but pages do not update by themselves"
        );
    }
    tokio::select! {
        () = listen(doors, listener, until_signalled()) => {}
        () = chores(understudy) => {}
    }
    Ok(())
}
