//! The door for any web app: a reverse proxy that asks the guard before each request, tells the app
//! whom to serve, and masks and marks what comes back.

mod action;
mod backend;
mod exchange;
mod fault;
mod filter;
mod forward;
mod headers;
mod identity;
mod inbound;
mod jar;
mod json;
pub mod keys;
mod links;
mod mask;
mod memory;
mod outbound;
pub mod protocols;
mod socket;
mod unique_keys;
mod upstream;
mod watch;
mod withheld;
mod write_back;

use std::{collections::HashMap, sync::Arc};

use axum::{
    Json,
    body::Body,
    extract::Request,
    http::{Method, StatusCode, header, request::Parts},
    response::{IntoResponse, Response},
};
use hyper::body::Body as _;

use self::{
    backend::Backend,
    exchange::Exchange,
    inbound::Sent,
    memory::Memory,
    protocols::{Content, Incoming, Reading, Shape},
    write_back::Restorer,
};
use crate::{
    Code, Error, Result, Understudy,
    access::guard::{Attempt, Denied, Guard},
    audit::Client,
    banner::{Door, browser, cookies, paths, tab},
    policy::{App, Effect, Resolution},
};

/// Where the console's origin publishes the keys that apps verify tokens with.
pub const JWKS_PATH: &str = "/.well-known/jwks.json";

/// Clones are cheap and share their connections.
#[derive(Clone)]
pub struct Gateway(Arc<Shared>);

struct Shared {
    u: Understudy,
    guard: Guard,
    door: Door,
    memory: Memory,
    backends: HashMap<String, Arc<Backend>>,
}

impl Gateway {
    pub fn new(u: &Understudy, guard: &Guard, door: &Door) -> Result<Self> {
        Self::with_memory(u, guard, door, Memory::start(u.clock.clone()))
    }

    /// The gateway for a policy that was loaded again. Open forms can still be saved.
    pub fn renewed(&self, u: &Understudy, guard: &Guard, door: &Door) -> Result<Self> {
        Self::with_memory(u, guard, door, self.0.memory.clone())
    }

    fn with_memory(u: &Understudy, guard: &Guard, door: &Door, memory: Memory) -> Result<Self> {
        let mut backends = HashMap::new();
        for app in &u.policy.apps {
            if let Some(backend) = Backend::new(u, app)? {
                backends.insert(app.id.clone(), Arc::new(backend));
            }
        }
        let (guard, door) = (guard.clone(), door.clone());
        Ok(Self(Arc::new(Shared {
            u: u.clone(),
            guard,
            door,
            memory,
            backends,
        })))
    }

    /// Answers any request to the origin of an app that has an upstream.
    pub async fn handle(&self, app: &App, client: &Client, request: Request) -> Response {
        let Shared { door, memory, .. } = &*self.0;
        let path = request.uri().path();
        if path.starts_with(paths::PREFIX) {
            if matches!(path, paths::EXIT | paths::ENDED)
                && let Some(pass) = cookies::pass(app, request.headers())
            {
                memory.forget(&tab::mark(pass));
            }
            return door.handle(app, client, request).await;
        }
        let (parts, body) = request.into_parts();
        if is_prefetch_or_favicon(app, &parts) {
            return (StatusCode::NOT_FOUND, [(header::CACHE_CONTROL, "no-store")]).into_response();
        }
        match self.admit(app, client, parts, body).await {
            // A write runs to its end and has its result recorded, even if the browser goes away.
            Ok((exchange, sent)) if exchange.may_write() => {
                let answer = tokio::spawn(exchange.run(sent)).await;
                answer.unwrap_or_else(|_| StatusCode::BAD_GATEWAY.into_response())
            }
            Ok((exchange, sent)) => exchange.run(sent).await,
            Err(refusal) => refusal,
        }
    }

    async fn admit(
        &self,
        app: &App,
        client: &Client,
        mut request: Parts,
        body: Body,
    ) -> Result<(Exchange, Sent), Response> {
        let Shared {
            guard, backends, ..
        } = &*self.0;

        let unknown = || StatusCode::NOT_FOUND.into_response();
        let backend = backends.get(&app.id).ok_or_else(unknown)?.clone();
        let pass = cookies::pass(app, &request.headers)
            .unwrap_or_default()
            .to_owned();
        let tab = tab::mark(&pass);
        let address = request.uri.path_and_query().map_or("", |it| it.as_str());
        let claim = tab::Claim::read(address, &request.headers);

        let is_handshake = socket::is_handshake(&request);
        let resolve = |method: &Method, fields| {
            app.resolve_with(policy_method(method, is_handshake), &claim.address, fields)
        };
        let mut resolution = resolve(&request.method, Vec::new());

        // A body is read only where it could change the answer: `_method` can name another route.
        let undecided = resolution.rules.is_ok() || request.method == Method::POST;
        let (mut sent, mut unread) = (Sent::default(), None);
        if !body.is_end_stream() && undecided && resolution.forbidden.is_none() {
            match self.read(app, &pass, &claim, &request, body).await {
                Ok((read, meant)) => {
                    resolution = resolve(&meant, read.fields.pairs());
                    (sent, request.method) = (read, meant);
                }
                Err(refusal) => {
                    unread = Some(refusal);
                    let rules = resolution.rules.iter_mut().flatten();
                    rules.for_each(|rule| rule.fields = None);
                }
            }
        }
        sent.narrow(&claim.address, &mut resolution);
        request.extensions.insert(std::mem::take(&mut sent.typed));

        let held = match &unread {
            Some(refusal) => Err(refusal.clone()),
            None => protocols::hold(&mut sent, &app.gateway).await,
        };
        let unread = unread.or(held.as_ref().err().filter(|it| it.cause.is_some()).cloned());
        let incoming = Incoming {
            method: policy_method(&request.method, is_handshake),
            address: &claim.address,
            headers: &request.headers,
            content: Content::of(&sent, &held),
        };
        let Reading {
            resolution,
            speech,
            needs_text,
        } = protocols::read(app, &incoming, resolution);
        // Nothing has been asked for yet, so there is nothing to record.
        if needs_text && guard.peek(&app.id, &pass).await.is_ok() {
            return Err(protocols::ask_for_text(speech.shape));
        }
        let resolution = protocols::with_destination(app, &mut request, resolution);

        let mut attempt = Attempt::new(&app.id, &pass, client, resolution);
        attempt.by_page = browser::is_by_page(&request.headers);
        attempt.objection = claim
            .objection(&tab)
            .or_else(|| objection(app, &request, &attempt.resolution))
            .or(unread);
        // An operation's fields are its variables and arguments, which are not recorded.
        if !speech.is_protocol() {
            attempt.fields = sent.fields.names();
        }
        let permit = guard
            .admit(attempt)
            .await
            .map_err(|denied| self.refuse(app, &request, speech.shape, &denied))?;
        let (gateway, client, address) = (self.clone(), client.clone(), claim.address);
        let admitted = tokio::time::Instant::now();
        Ok((
            Exchange {
                gateway,
                backend,
                permit: Arc::new(permit),
                admitted,
                client,
                request,
                address,
                pass,
                tab,
                speech,
            },
            sent,
        ))
    }

    /// A page for a navigation, and otherwise an error that the request's sender can read.
    fn refuse(
        &self,
        app: &App,
        request: &Parts,
        shape: Option<Shape>,
        denied: &Denied,
    ) -> Response {
        let (door, headers) = (&self.0.door, &request.headers);
        match shape {
            // The banner stays quiet, since nothing that the agent sees is missing.
            _ if browser::is_prefetch(headers) && request.method.is_safe() => {
                Shape::Plain.refusal(&denied.error, headers)
            }
            Some(shape) if !browser::is_navigation(headers) => {
                door.note_refusal(
                    denied,
                    &format!("{} {}", request.method, request.uri.path()),
                );
                shape.refusal(&denied.error, headers)
            }
            _ => door.refuse(app, request, denied),
        }
    }

    /// The body, and the method that it means.
    async fn read(
        &self,
        app: &App,
        pass: &str,
        claim: &tab::Claim,
        request: &Parts,
        body: Body,
    ) -> Result<(Sent, Method)> {
        const SMALL: u64 = 64 * 1024;
        // Only a live session may make the server hold much.
        if body.size_hint().upper().is_none_or(|size| size > SMALL) {
            self.0.guard.peek(&app.id, pass).await?;
        }
        let kept = app.kept_fields();
        let restorer = Restorer::new(&self.0.u, app, &kept, pass, claim, request);
        let sent = inbound::read(&request.headers, body, &app.gateway, restorer).await?;
        if sent.length > 0 && request.method.is_safe() {
            return Err(Code::Ambiguous
                .because(format!("A {} request may not have a body.", request.method)));
        }
        sent.fields
            .agree_with(claim.address.split_once('?').unwrap_or_default().1)?;
        let method = sent.fields.method(&request.method)?;
        Ok((sent, method))
    }

    /// The answer to `GET` [`JWKS_PATH`].
    pub fn jwks(&self) -> Response {
        match keys::published(&self.0.u.keys) {
            Ok(set) => ([(header::CACHE_CONTROL, "max-age=60")], Json(set)).into_response(),
            Err(error) => {
                tracing::error!(%error, "cannot publish the token keys");
                StatusCode::SERVICE_UNAVAILABLE.into_response()
            }
        }
    }
}

fn policy_method(method: &Method, is_handshake: bool) -> &str {
    match method.as_str() {
        _ if is_handshake => "WS",
        // The policy's word for a WebSocket is not an HTTP method.
        "WS" => "WS?",
        method => method,
    }
}

/// The browser's own guesses, and icons that nobody asked for, reach no app. Only a guess at a
/// forbidden address goes on to the guard, to be recorded.
fn is_prefetch_or_favicon(app: &App, request: &Parts) -> bool {
    let address = request.uri.path_and_query().map_or("", |it| it.as_str());
    let resolve = |address| app.resolve_with(request.method.as_str(), address, Vec::new());
    let icon = request.uri.path() == "/favicon.ico" && !browser::is_navigation(&request.headers);
    (request.headers.contains_key("sec-purpose") && resolve(address).forbidden.is_none())
        || (icon && app.resolve("GET", "/favicon.ico").rules.is_err())
}

/// The gateway's own reasons to refuse, as far as the request's head can give them.
fn objection(app: &App, request: &Parts, resolution: &Resolution) -> Option<Error> {
    let headers = &request.headers;
    if headers.contains_key("service-worker")
        || browser::destination(headers) == Some("serviceworker")
    {
        return Some(
            Code::NotAllowed
                .because("A service worker would outlive the session, so none is allowed."),
        );
    }
    let query = request.uri.query().unwrap_or_default().as_bytes();
    let mut parameters = url::form_urlencoded::parse(query);
    if let Some((name, _)) = parameters
        .find(|(name, value)| mask::is_in(name.as_bytes()) || mask::is_in(value.as_bytes()))
    {
        return Some(inbound::mask_sent_back(&name));
    }
    if mask::is_in(request.uri.path().as_bytes()) {
        return Some(inbound::mask_sent_back("the address"));
    }
    let by_policy = resolution
        .parts()
        .flat_map(|part| part.rules.iter().flatten())
        .any(|rule| rule.effect == Effect::Write);
    browser::foreign(app, headers, by_policy || !request.method.is_safe())
}
