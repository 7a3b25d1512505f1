//! Sends an admitted request to the app, with the customer's identity and cookies.

mod credentials;
mod hosts;

use std::sync::Arc;

use axum::{
    body::Body,
    http::{HeaderMap, HeaderValue, Request, StatusCode, header},
    response::Response,
};

use super::{
    backend::Host,
    exchange::{Exchange, Progress},
    fault::Fault,
    headers, identity,
    inbound::Sent,
    jar::{Jar, Tokens, Visit},
    outbound, socket,
};
use crate::{
    access::drill::AppHeaders,
    banner::{browser, cookies, tab},
    policy::App,
};

impl Exchange {
    pub(super) async fn forward(
        &mut self,
        app: &App,
        mut sent: Sent,
        progress: &mut Progress,
    ) -> Result<Response, Fault> {
        let mut jar = Jar::parse(&self.permit.view().jar);
        self.move_to_tenant(&jar);
        let tokens = Tokens::new(&jar.tokens, &app.gateway);
        let restored = credentials::restore_in_body(&mut sent, &tokens, &app.gateway).await;
        restored.ok_or(Fault::Unreachable)?;
        let request = self.request_for_app(app, sent, &jar, &tokens)?;
        let host = self.backend.host_for(&self.address);
        let answer = host.upstream.send(request).await;
        progress.maybe_sent = answer
            .as_ref()
            .err()
            .is_none_or(|failure| failure.maybe_sent);
        let answer = answer.map_err(|failure| failure.fault)?;
        progress.status = Some(answer.status());
        self.require_echo(app, answer.headers())?;
        let cookies = self.keep_cookies(app, &jar, answer.headers()).await;
        let is_drill = self.permit.session().drill;
        let from_app = is_drill.then(|| AppHeaders(answer.headers().clone()));
        let had_tenant = jar.tenant.is_some();
        self.follow_redirect(app, &mut jar, answer.status(), answer.headers())
            .await?;
        if !had_tenant {
            self.move_to_tenant(&jar);
        }

        let mut response = if answer.status() == StatusCode::SWITCHING_PROTOCOLS {
            socket::join(self, app, answer)?
        } else {
            let answer = self
                .keep_credentials(app, &mut jar, answer.map(Body::new))
                .await?;
            let stand_ins = credentials::in_headers(answer.headers(), &jar, &app.gateway);
            let mut response = outbound::respond(self, app, answer).await?;
            response.headers_mut().extend(stand_ins);
            response
        };
        let headers = response.headers_mut();
        for cookie in cookies {
            headers.append(header::SET_COOKIE, cookie);
        }
        if !jar.tokens.is_empty() {
            let tokens = Tokens::new(&jar.tokens, &app.gateway);
            headers
                .values_mut()
                .for_each(|it| tokens.hide_in_header(it));
        }
        if let Some(confinement) = &self.backend.confinement {
            confinement.apply(headers);
        }
        if let Some(from_app) = from_app {
            response.extensions_mut().insert(from_app);
        }
        Ok(response)
    }

    fn move_to_tenant(&mut self, jar: &Jar) {
        if let Some(tenant) = &jar.tenant {
            self.backend = Arc::new(self.backend.for_tenant(tenant));
        }
    }

    fn request_for_app(
        &self,
        app: &App,
        sent: Sent,
        jar: &Jar,
        tokens: &Tokens,
    ) -> Result<Request<Body>, Fault> {
        let (from_browser, backend) = (&self.request.headers, &self.backend);
        let host = backend.host_for(&self.address);
        let mut headers = headers::for_app(from_browser, &backend.identity, &app.gateway);
        headers.extend(
            jar.header(from_browser, &self.visit(app))
                .map(|line| (header::COOKIE, line)),
        );
        tokens.restore_in_headers(from_browser, &mut headers, &app.gateway);
        host.introduce(app, &mut headers);
        self.name_the_page(app, host, &mut headers);
        let mut set = |name, value: &str| set(&mut headers, name, value);
        if let Some(ip) = &self.client.ip {
            set("x-forwarded-for", &ip.to_string());
        }
        set("accept-encoding", "identity");

        if sent.length > 0 || !self.request.method.is_safe() {
            headers.insert(header::CONTENT_LENGTH, sent.length.into());
        }
        headers.extend(sent.content_type.map(|kind| (header::CONTENT_TYPE, kind)));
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

        let mut address = format!("{}{}", host.upstream.origin, self.address).into_bytes();
        if let Some(query) = address.splitn_mut(2, |byte| *byte == b'?').nth(1) {
            tokens.restore_in_pairs(query, b'&');
        }
        let mut request = Request::new(sent.body);
        *request.uri_mut() = address.try_into().map_err(|_| Fault::Unreachable)?;
        (*request.method_mut(), *request.headers_mut()) = (self.request.method.clone(), headers);
        Ok(request)
    }

    /// The app checks `Origin` and `Referer` against the scheme and host it was called by, so all agree.
    fn name_the_page(&self, app: &App, host: &Host, headers: &mut HeaderMap) {
        let from_browser = &self.request.headers;
        let (told, name) = host.called_by(app);
        let (connected, _) = host.upstream.origin.split_once(':').unwrap_or_default();
        let scheme = if app.gateway.ignores_forwarded_proto {
            connected
        } else {
            told
        };
        // Django believes `X-Forwarded-Proto` only if it is set up to, so neither scheme is sure to
        // suit it. Without `Origin` it accepts both, and the gateway has checked that header itself.
        let is_in_doubt = scheme != connected
            && !app.gateway.preserve_host
            && !socket::is_handshake(&self.request)
            && cookies::sent(headers).any(|(name, _)| name.ends_with("csrftoken"));
        if from_browser.contains_key(header::ORIGIN) && !is_in_doubt {
            set(headers, "origin", &format!("{scheme}://{name}"));
        }
        let public = &self.backend.links.public;
        let path_in = |header: &str| {
            let address = from_browser.get(header)?.to_str().ok()?;
            address
                .strip_prefix(public)
                .filter(|it| it.starts_with('/'))
        };
        if let Some(page) = path_in("referer") {
            let page = tab::Claim::read(page, &HeaderMap::new()).address;
            set(headers, "referer", &format!("{scheme}://{name}{page}"));
        }
        // WebDAV names a second address, which the guard has checked for these two methods.
        if let ("COPY" | "MOVE", Some(to)) = (self.request.method.as_str(), path_in("destination"))
        {
            set(headers, "destination", &format!("{scheme}://{name}{to}"));
        }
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

    fn visit<'a>(&'a self, app: &'a App) -> Visit<'a> {
        Visit {
            host: self.backend.host_for(&self.address).cookie_host.as_deref(),
            path: self.path(),
            now: identity::seconds(self.permit.view().now),
            deadline: identity::seconds(self.permit.session().deadline),
            browser_cookies: &app.browser_cookies,
            secure: cookies::is_secure(app),
        }
    }

    /// Saves the app's cookies if they changed, and returns those meant for the browser.
    async fn keep_cookies(&self, app: &App, before: &Jar, headers: &HeaderMap) -> Vec<HeaderValue> {
        if !headers.contains_key(header::SET_COOKIE) {
            return Vec::new();
        }
        let (visit, mut after) = (self.visit(app), before.clone());
        let for_browser = after.take(headers, &visit);
        if after != *before {
            self.change_jar(|latest| _ = latest.take(headers, &visit))
                .await;
        }
        for_browser
    }

    /// Changes the stored jar, which other requests may have changed too, and returns the result.
    async fn change_jar(&self, change: impl FnOnce(&mut Jar) + Send) -> Option<Jar> {
        let mut jar = Jar::default();
        let saving = self.permit.update_jar(&self.gateway.0.u, |latest| {
            jar = Jar::parse(latest);
            change(&mut jar);
            jar.save()
        });
        if let Err(error) = saving.await {
            tracing::error!(%error, "cannot save the app's cookies and tokens");
            return None;
        }
        Some(jar)
    }
}

fn set(headers: &mut HeaderMap, name: &'static str, value: &str) {
    if let Ok(value) = HeaderValue::try_from(value) {
        headers.insert(name, value);
    }
}
