//! One admitted request: out to the app, and back.

use std::sync::Arc;

use axum::{
    body::Body,
    http::{HeaderMap, HeaderValue, Request, StatusCode, header, request::Parts},
    response::Response,
};
use hyper::body::Incoming;
use tokio::time::Instant;

use super::{
    Backend, Gateway,
    fault::Fault,
    headers, identity,
    inbound::Sent,
    jar::{Jar, Visit},
    links,
    mask::Masker,
    outbound, socket,
};
use crate::{
    Understudy,
    access::guard::{Denied, Permit},
    audit::{Client, Event, Outcome},
    banner::{browser, cookies, tab},
    policy::{App, Effect},
};

pub struct Exchange {
    pub gateway: Gateway,
    pub backend: Arc<Backend>,
    pub permit: Permit,
    pub admitted: Instant,
    pub client: Client,
    /// As the browser sent it, but with the method that the policy matched.
    pub request: Parts,
    /// The path and query that the policy matched, which are what the app gets.
    pub address: String,
    pub pass: String,
    pub tab: String,
}

impl Exchange {
    pub fn may_write(&self) -> bool {
        matches!(self.permit.effect(), Effect::Write | Effect::MayWrite)
    }

    pub fn is_asset(&self) -> bool {
        self.permit.effect() == Effect::Asset
    }

    pub async fn run(mut self, sent: Sent) -> Response {
        let gateway = self.gateway.clone();
        let (u, door) = (&gateway.0.u, &gateway.0.door);
        let Some(app) = u.policy.app(&self.permit.session().app) else {
            return axum::response::IntoResponse::into_response(StatusCode::NOT_FOUND);
        };
        let mut result = Progress::default();
        let answer = self.forward(app, sent, &mut result).await;
        let is_download = answer
            .as_ref()
            .map(|it| outbound::is_attachment(it.headers()));
        self.record_result(u, &result, is_download).await;
        answer.unwrap_or_else(|fault| {
            let mut error = fault.error();
            if self.permit.effect() == Effect::Write && result.maybe_sent {
                error.message += " The change may have been made: look before you try again.";
            }
            door.refuse(
                app,
                &self.request,
                &Denied {
                    view: Some(self.permit.view().clone()),
                    ..error.into()
                },
            )
        })
    }

    /// An ordinary read that went well needs no second event.
    async fn record_result(
        &self,
        u: &Understudy,
        progress: &Progress,
        is_download: Result<bool, &Fault>,
    ) {
        let result = || self.result(progress, is_download.err());
        // An app shows a form with a 200. After a change it sends the browser on, or says nothing.
        let wrote = progress
            .status
            .is_some_and(|it| matches!(it.as_u16(), 201..=204 | 302 | 303));
        match (self.permit.effect(), is_download) {
            (Effect::MayWrite, _) if wrote && !self.permit.session().drill => {
                if let Err(error) = self.permit.record_as_write(u, result()).await {
                    tracing::error!(%error, "cannot record a request's result");
                }
            }
            (Effect::Read | Effect::MayWrite, Ok(true)) => {
                record(u, self.permit.downloaded()).await
            }
            (Effect::Read | Effect::Asset, Ok(_)) => {}
            _ => record(u, result()).await,
        }
    }

    /// A write's outcome is the app's, even if its page was then withheld.
    fn result(&self, progress: &Progress, fault: Option<&Fault>) -> Event {
        let by_app = progress.status.map(|it| {
            if it.as_u16() < 400 {
                Outcome::Allowed
            } else {
                Outcome::Failed
            }
        });
        let outcome = match fault {
            Some(fault) if self.permit.effect() != Effect::Write => fault.outcome(),
            _ => by_app.unwrap_or(Outcome::Failed),
        };
        let mut event = self.permit.result(outcome);
        if let Some(fault) = fault {
            event = fault.describe(event).outcome(outcome);
        }
        if let Some(status) = progress.status {
            event = event.with("status", status.as_u16());
        } else if progress.maybe_sent && self.may_write() {
            event = event.with("unknown", true);
        }
        event
    }

    async fn forward(
        &mut self,
        app: &App,
        sent: Sent,
        progress: &mut Progress,
    ) -> Result<Response, Fault> {
        let jar = Jar::parse(&self.permit.view().jar);
        let request = self.request_for_app(app, sent, &jar)?;
        let answer = self.backend.upstream.send(request).await;
        progress.maybe_sent = answer
            .as_ref()
            .err()
            .is_none_or(|failure| failure.maybe_sent);
        let answer = answer.map_err(|failure| failure.fault)?;
        progress.status = Some(answer.status());
        self.require_echo(app, answer.headers())?;
        let cookies = self.keep_cookies(app, jar, answer.headers()).await;

        let mut response = if answer.status() == StatusCode::SWITCHING_PROTOCOLS {
            socket::join(self, app, answer)?
        } else {
            outbound::respond(self, app, answer).await?
        };
        for cookie in cookies {
            response.headers_mut().append(header::SET_COOKIE, cookie);
        }
        Ok(response)
    }

    fn request_for_app(&self, app: &App, sent: Sent, jar: &Jar) -> Result<Request<Body>, Fault> {
        let (from_browser, backend) = (&self.request.headers, &self.backend);
        let mut headers = headers::for_app(from_browser, &backend.identity, &app.gateway);
        let mut set = |name: &'static str, value: &str| {
            headers.extend(
                HeaderValue::try_from(value)
                    .ok()
                    .map(|it| (header::HeaderName::from_static(name), it)),
            )
        };

        // The app checks `Origin` and `Referer` against the host it was called by, so all three agree.
        let public = &backend.links.public;
        let origin = if app.gateway.preserve_host {
            public
        } else {
            &backend.upstream.origin
        };
        if app.gateway.preserve_host {
            set("host", links::authority(&app.url));
            set("x-forwarded-host", links::authority(&app.url));
            set("x-forwarded-proto", app.url.scheme());
        }
        if from_browser.contains_key(header::ORIGIN) {
            set("origin", origin);
        }
        let referer = from_browser
            .get(header::REFERER)
            .and_then(|it| it.to_str().ok()?.strip_prefix(public));
        if let Some(page) = referer.filter(|page| page.starts_with('/')) {
            set(
                "referer",
                &format!(
                    "{origin}{}",
                    tab::Claim::read(page, &HeaderMap::new()).address
                ),
            );
        }
        if let Some(ip) = &self.client.ip {
            set("x-forwarded-for", &ip.to_string());
        }
        set("accept-encoding", "identity");

        if sent.length > 0 || !self.request.method.is_safe() {
            headers.insert(header::CONTENT_LENGTH, sent.length.into());
        }
        headers.extend(sent.content_type.map(|kind| (header::CONTENT_TYPE, kind)));
        headers.extend(
            jar.header(from_browser, &self.visit(app))
                .map(|line| (header::COOKIE, line)),
        );
        // Only sound and film may come in parts: a part of a text could hold half a secret.
        if matches!(browser::destination(from_browser), Some("audio" | "video")) {
            headers.extend(
                from_browser
                    .get(header::RANGE)
                    .map(|range| (header::RANGE, range.clone())),
            );
        }
        if !self.is_asset() {
            headers.remove(header::IF_NONE_MATCH);
            headers.remove(header::IF_MODIFIED_SINCE);
        }
        if socket::is_handshake(&self.request) {
            socket::ask_for_upgrade(&mut headers);
        }
        identity::add(self, app, &mut headers).map_err(|error| {
            tracing::error!(%error, "cannot name the customer to the app");
            Fault::NoIdentity
        })?;

        let mut request = Request::new(sent.body);
        *request.uri_mut() = format!("{}{}", backend.upstream.origin, self.address)
            .try_into()
            .map_err(|_| Fault::Unreachable)?;
        (*request.method_mut(), *request.headers_mut()) = (self.request.method.clone(), headers);
        Ok(request)
    }

    fn require_echo(&self, app: &App, headers: &HeaderMap) -> Result<(), Fault> {
        let Some(echo) = &app.gateway.echo_header else {
            return Ok(());
        };
        let mut named = headers.get_all(&echo.0).iter().peekable();
        // Static files are often served before the app looks at who is asking.
        let given = named.peek().is_some() || self.is_asset();
        let right = named.all(|served| served.as_bytes() == self.permit.customer().as_bytes());
        if given && right {
            Ok(())
        } else {
            Err(Fault::WrongCustomer)
        }
    }

    pub fn path(&self) -> &str {
        self.address.split('?').next().unwrap_or_default()
    }

    fn visit<'a>(&'a self, app: &'a App) -> Visit<'a> {
        Visit {
            path: self.path(),
            now: identity::seconds(self.permit.view().now),
            deadline: identity::seconds(self.permit.session().deadline),
            browser_cookies: &app.browser_cookies,
            secure: cookies::is_secure(app),
        }
    }

    /// Saves the app's cookies if they changed, and returns those meant for the browser.
    async fn keep_cookies(&self, app: &App, before: Jar, headers: &HeaderMap) -> Vec<HeaderValue> {
        if !headers.contains_key(header::SET_COOKIE) {
            return Vec::new();
        }
        let (visit, mut after) = (self.visit(app), before.clone());
        let for_browser = after.take(headers, &visit);
        let change = |latest: &str| {
            let mut jar = Jar::parse(latest);
            jar.take(headers, &visit);
            jar.save()
        };
        if after != before
            && let Err(error) = self.permit.update_jar(&self.gateway.0.u, change).await
        {
            tracing::error!(%error, "cannot save the app's cookies");
        }
        for_browser
    }

    /// The masks in force for this request.
    pub fn masker(&self, app: &App) -> Masker {
        let lifted = |mask: &&crate::policy::mask::Mask| {
            mask.can_be_revealed() && self.permit.reveals(&mask.name)
        };
        Masker {
            masks: app
                .masks
                .iter()
                .filter(|mask| !lifted(mask))
                .cloned()
                .collect(),
            cards: app.gateway.mask_card_numbers,
            links: self.backend.links.clone(),
            limit: app.gateway.max_buffer(),
        }
    }
}

/// How far the request got.
#[derive(Default)]
struct Progress {
    maybe_sent: bool,
    status: Option<StatusCode>,
}

pub type Answer = Response<Incoming>;

/// The request itself is in the log already, so a result that cannot be added stops nothing.
pub async fn record(u: &Understudy, event: Event) {
    if let Err(error) = u.log.record(event).await {
        tracing::error!(%error, "cannot record a request's result");
    }
}
