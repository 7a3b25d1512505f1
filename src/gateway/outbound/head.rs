//! The status line and headers that the browser gets.

use std::borrow::Cow;

use axum::{
    body::Body,
    http::{HeaderValue, header},
    response::Response,
};
use encoding_rs::{Encoding, UTF_8};

use super::{
    Kind, Outbound, caching,
    csp::{self, Loosener},
    hashes,
};
use crate::{
    banner::browser,
    gateway::{fault::Fault, mask::refresh_target},
};

impl Outbound<'_> {
    /// Keeps redirects on the gateway's origin, and masked values out of the app's own headers.
    pub(super) fn mend_headers(&mut self) -> Result<(), Fault> {
        const PLAIN: [&str; 8] = [
            "content-type",
            "date",
            "etag",
            "last-modified",
            "server",
            "vary",
            "content-range",
            "x-frame-options",
        ];
        let (links, redirects) = (&self.masker.links, self.status.is_redirection());
        for (name, value) in &mut self.headers {
            if PLAIN.contains(&name.as_str()) {
                continue;
            }
            let text = String::from_utf8_lossy(value.as_bytes());
            let home = |to: &str| links.redirect(&self.page, to).map_err(Fault::Elsewhere);
            let mended = match name.as_str() {
                "location" if redirects => {
                    let location = home(&text)?;
                    // The browser's request for it would be held against the agent.
                    let address = location.strip_prefix(&links.public).unwrap_or(&location);
                    let address = address.split('#').next().unwrap_or_default();
                    if self.app.resolve("GET", address).forbidden.is_some() {
                        return Err(Fault::ForbiddenRedirect);
                    }
                    location.into()
                }
                "content-security-policy" => csp::relocate(links, &text).map_or(text, Cow::Owned),
                "refresh" => match refresh_target(&text) {
                    Some((seconds, to)) => format!("{seconds}; url={}", home(to)?).into(),
                    None => text,
                },
                _ => text,
            };
            // htmx and others send JSON in headers.
            let masked = match mended.contains('{') && self.masker.needs_structure() {
                true => self.masker.message(mended.as_bytes())?.into(),
                false => self.masker.text(mended.as_bytes()),
            };
            if matches!((&mended, &masked), (Cow::Owned(_), _) | (_, Cow::Owned(_))) {
                *value = HeaderValue::from_bytes(&masked).map_err(|_| Fault::Garbled)?;
            }
        }
        Ok(())
    }

    pub(super) fn loosen_policies(&mut self, loosener: &Loosener) -> Result<(), Fault> {
        if let header::Entry::Occupied(policies) =
            self.headers.entry(header::CONTENT_SECURITY_POLICY)
        {
            for policy in policies {
                let loosened = loosener.header(&String::from_utf8_lossy(policy.as_bytes()))?;
                *policy =
                    HeaderValue::from_bytes(loosened.as_bytes()).map_err(|_| Fault::Garbled)?;
            }
        }
        Ok(())
    }

    pub(super) fn renew_hashes(&mut self) {
        if let header::Entry::Occupied(policies) =
            self.headers.entry(header::CONTENT_SECURITY_POLICY)
        {
            for policy in policies {
                if let Ok(Cow::Owned(renewed)) =
                    policy.to_str().map(|it| hashes::renew(it, &self.findings))
                    && let Ok(renewed) = renewed.try_into()
                {
                    *policy = renewed;
                }
            }
        }
    }

    /// Leaves the browser no room to read the body as another type or charset than it was masked as.
    pub(super) fn declare(&mut self, kind: Kind, encoding: &'static Encoding) {
        let essence = match self.media.essence.as_str() {
            // The banner is HTML, which an XML parser would reject.
            "" | "application/xhtml+xml" if kind == Kind::Html => "text/html",
            "" => "text/plain",
            essence => essence,
        };
        let labelled =
            self.media.charset.is_some() || encoding != UTF_8 || essence.starts_with("text/");
        let declared = match labelled && kind != Kind::Events {
            true => format!(
                "{essence}; charset={}",
                encoding.name().to_ascii_lowercase()
            ),
            false => essence.to_owned(),
        };
        if let Ok(declared) = HeaderValue::try_from(declared) {
            self.headers.insert(header::CONTENT_TYPE, declared);
        }
    }

    /// `is_static` says that the body is of a kind that an app's own files are, such as a script.
    pub(super) fn finish(mut self, body: Body, is_static: bool) -> Response {
        browser::protect(&mut self.headers);
        if self.exchange.is_asset() && is_static {
            let view = self.exchange.permit.view();
            let left = (view.session.deadline.0 - view.now.0) / 1000;
            let public_for = self
                .public_for
                .filter(|_| matches!(self.status.as_u16(), 200 | 206 | 304));
            self.headers
                .insert(header::CACHE_CONTROL, caching::for_asset(public_for, left));
        }
        let mut response = Response::new(body);
        (*response.status_mut(), *response.headers_mut()) = (self.status, self.headers);
        response
    }
}
