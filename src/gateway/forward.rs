//! Sends an admitted request to the app, with the customer's identity and cookies.

use axum::{
    body::Body,
    http::{HeaderMap, HeaderValue, Request, StatusCode, header},
    response::Response,
};

use super::{
    exchange::{Exchange, Progress},
    fault::Fault,
    headers, identity,
    inbound::Sent,
    jar::{Jar, Visit},
    links, outbound, socket,
};
use crate::{
    banner::{browser, cookies, tab},
    policy::App,
};

impl Exchange {
    pub(super) async fn forward(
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
}
