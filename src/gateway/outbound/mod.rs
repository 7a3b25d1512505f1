//! Turns the app's answer into the browser's, or withholds it.

mod body;
mod caching;
mod charset;
mod confine;
mod csp;
mod hashes;
mod head;
mod inject;
mod kind;
mod source;
mod viewer;

use std::sync::Arc;

use axum::{
    body::Body,
    http::{HeaderMap, HeaderValue, Method, StatusCode, header},
    response::Response,
};
use bytes::Bytes;
use encoding_rs::{Encoding, UTF_8};
use url::Url;

use self::source::Source;
pub use self::{
    confine::Confinement,
    kind::{Kind, MediaType, is_attachment, may_pass_unread},
    source::plain,
};
use super::{
    exchange::Exchange,
    fault::Fault,
    mask::{Findings, Masker},
    watch::Watch,
    write_back::Keeper,
};
use crate::{
    banner::{Facts, browser},
    policy::{Access, App, Effect},
};

/// An answer on its way to the browser.
struct Outbound<'a> {
    exchange: &'a Exchange,
    app: &'a App,
    /// The address that the browser asked for.
    page: Url,
    status: StatusCode,
    headers: HeaderMap,
    media: MediaType,
    /// Of the body, if the app gave it.
    length: Option<usize>,
    charset: &'static Encoding,
    masker: Arc<Masker>,
    findings: Findings,
    /// Present in a session that could send a mask back.
    keeper: Option<Keeper>,
    /// For how many seconds the app lets anyone keep this answer.
    public_for: Option<i64>,
}

pub async fn respond(exchange: &Exchange, app: &App, answer: Response) -> Result<Response, Fault> {
    let (from_app, body) = answer.into_parts();
    let can_write = exchange.permit.session().mode == Access::Act && !exchange.is_asset();
    let keeper = can_write.then(|| Keeper::new(exchange));
    let mut masker = exchange.masker(app);
    if let Some(keeper) = &keeper {
        (masker.keeps_originals, masker.kept_fields) = (true, app.kept_fields());
        if exchange.may_write() && from_app.status.as_u16() < 400 {
            keeper.note_replaced().await?;
        }
    }
    let length = from_app.headers.get(header::CONTENT_LENGTH);
    let mut outbound = Outbound {
        page: Url::parse(&format!(
            "{}{}",
            exchange.backend.links.public, exchange.address
        ))
        .map_err(|_| Fault::Garbled)?,
        status: from_app.status,
        headers: super::headers::for_browser(
            &from_app.headers,
            &exchange.backend.identity,
            &app.gateway,
        ),
        media: MediaType::of(&from_app.headers),
        length: length.and_then(|it| it.to_str().ok()?.parse().ok()),
        charset: UTF_8,
        masker: Arc::new(masker),
        findings: Findings::default(),
        keeper,
        public_for: caching::public_for(&from_app.headers),
        exchange,
        app,
    };
    outbound.mend_headers()?;
    if is_attachment(&outbound.headers) && !outbound.allows_downloads() {
        return Err(Fault::Download);
    }
    if outbound.has_no_body() {
        Watch::new(exchange).check().await?;
        return Ok(outbound.finish(Body::empty(), from_app.status == StatusCode::NOT_MODIFIED));
    }
    let mut source = Source::new(&from_app.headers, body, &app.gateway, Watch::new(exchange))?;
    let start = outbound.read_start(&mut source).await?;
    let kind = outbound
        .media
        .kind_given(&start, outbound.masker.has_paths());
    let saved = outbound.is_download(kind)?;
    let masker = Arc::make_mut(&mut outbound.masker);
    masker.keeps_links = saved;
    if kind == Kind::Events {
        masker.masks.extend(exchange.credential_masks(app));
    }

    let request = &exchange.request.headers;
    if kind != Kind::Html && !saved && browser::is_navigation(request) {
        return viewer::show(outbound, kind, start, source).await;
    }
    let bannered = kind == Kind::Html && !saved && browser::wants_page(request);
    let chain = outbound.filters(kind, &start, source.ended, bannered)?;
    if chain.is_empty() && !from_app.headers.contains_key(header::CONTENT_ENCODING) {
        let length = from_app
            .headers
            .get(header::CONTENT_LENGTH)
            .filter(|_| !from_app.headers.contains_key(header::TRANSFER_ENCODING));
        outbound
            .headers
            .extend(length.map(|it| (header::CONTENT_LENGTH, it.clone())));
    }
    let body = outbound.body(kind, chain, start, source).await?;
    outbound.renew_hashes();
    Ok(outbound.finish(body, matches!(kind, Kind::Code | Kind::Media)))
}

impl Outbound<'_> {
    fn has_no_body(&self) -> bool {
        let redirects = matches!(self.status.as_u16(), 301..=303 | 307 | 308)
            && self.headers.contains_key(header::LOCATION);
        redirects
            || self.exchange.request.method == Method::HEAD
            || matches!(self.status.as_u16(), 204 | 205 | 304)
    }

    fn allows_downloads(&self) -> bool {
        let scope = self
            .exchange
            .permit
            .scope()
            .and_then(|id| self.app.scope(id));
        scope.is_some_and(|scope| scope.allows_downloads())
    }

    /// Enough of the body to tell what it is, and all of it if it is small and comes promptly.
    async fn read_start(&self, source: &mut Source) -> Result<Bytes, Fault> {
        let kind = self.media.kind();
        if matches!(kind, Some(Kind::Events | Kind::Lines)) {
            source.patience = None;
            return source.watch.check().await.map(|()| Bytes::new());
        }
        // Four bytes hold any byte order mark.
        let mut start = source.gather(Bytes::new(), 4).await?;
        let undeclared = matches!(kind, Some(Kind::Html) | None) && self.media.charset.is_none();
        while undeclared && !source.ended && charset::may_still_be_declared(&start) {
            start = source::join(start, source.next().await?);
        }
        Ok(start)
    }

    /// Whether the browser would save this as a file. Fails if it may not have it at all.
    fn is_download(&mut self, kind: Kind) -> Result<bool, Fault> {
        let essence = &self.media.essence;
        let is_file = kind == Kind::Binary && !self.exchange.is_asset();
        let showable = match kind {
            Kind::Binary => essence == "application/pdf",
            Kind::Text => essence.is_empty() || self.media.kind().is_some(),
            _ => true,
        };
        let navigation = browser::is_navigation(&self.exchange.request.headers);
        // Showing a binary file takes a second request, which a write or an export cannot have.
        let only_once = matches!(kind, Kind::Binary) && !self.can_repeat();
        let exported = self.exchange.permit.effect() == Effect::Export
            && !matches!(kind, Kind::Html | Kind::Media);
        let saved = is_attachment(&self.headers)
            || (!showable && (navigation || is_file))
            || (navigation && (only_once || exported));
        if saved && !self.allows_downloads() {
            return Err(Fault::Download);
        }
        if is_file {
            kind::may_pass_unread(essence, &self.masker, &self.app.gateway)?;
        }
        if self.status == StatusCode::PARTIAL_CONTENT && kind != Kind::Media {
            return Err(Fault::Unmaskable("it is only part of a file"));
        }
        if saved && !is_attachment(&self.headers) {
            self.headers.insert(
                header::CONTENT_DISPOSITION,
                HeaderValue::from_static("attachment"),
            );
        }
        Ok(saved)
    }

    /// Whether asking for the same address again would change and use up nothing.
    fn can_repeat(&self) -> bool {
        self.exchange.request.method == Method::GET
            && matches!(self.exchange.permit.effect(), Effect::Read | Effect::Asset)
    }

    fn facts(&self) -> Facts {
        let Exchange {
            permit,
            pass,
            address,
            request,
            ..
        } = self.exchange;
        let reloads = request.method == Method::GET
            && !matches!(permit.effect(), Effect::Write | Effect::Export);
        Facts::new(self.app, permit.view(), pass, reloads.then_some(address))
    }
}
