//! Turns the app's answer into the browser's, or withholds it.

mod charset;
mod csp;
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

pub use self::kind::is_attachment;
use self::{
    charset::{Decode, Encode},
    csp::Loosener,
    inject::Inject,
    kind::{Kind, MediaType},
    source::Source,
};
use super::{
    exchange::{self, Answer, Exchange},
    fault::Fault,
    filter::{Chain, Filter},
    mask::{self, Forms, Keeper, Masker, Original},
    memory::Place,
    watch::Watch,
};
use crate::{
    banner::{self, Facts, browser},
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
    masker: Arc<Masker>,
}

pub async fn respond(exchange: &Exchange, app: &App, answer: Answer) -> Result<Response, Fault> {
    let (from_app, body) = answer.into_parts();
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
        masker: Arc::new(exchange.masker(app)),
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

    let request = &exchange.request.headers;
    if kind != Kind::Html && !saved && browser::is_navigation(request) {
        return viewer::show(outbound, kind, start, source).await;
    }
    let bannered = kind == Kind::Html && !saved && browser::wants_page(request);
    let chain = outbound.filters(kind, &start, bannered)?;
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
    Ok(outbound.finish(body, matches!(kind, Kind::Code | Kind::Media)))
}

impl Outbound<'_> {
    fn has_no_body(&self) -> bool {
        let redirects = matches!(self.status.as_u16(), 301..=303 | 307 | 308)
            && self.headers.contains_key(header::LOCATION);
        redirects
            || self.exchange.method == Method::HEAD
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
        match self.media.kind() {
            Some(Kind::Events | Kind::Lines) => {
                source.patience = None;
                source.watch.check().await?;
                Ok(Bytes::new())
            }
            Some(Kind::Html) | None if self.media.charset.is_none() => {
                source.gather(Bytes::new(), charset::PRESCAN).await
            }
            _ => source.gather(Bytes::new(), 4).await,
        }
    }

    /// Whether the browser would save this as a file. Fails if it may not have it at all.
    fn is_download(&mut self, kind: Kind) -> Result<bool, Fault> {
        let essence = &self.media.essence;
        let waved_through = self
            .app
            .gateway
            .unmasked_types
            .iter()
            .any(|it| it.eq_ignore_ascii_case(essence));
        let opaque = kind == Kind::Binary && !waved_through && !self.exchange.is_asset();
        let showable = match kind {
            Kind::Binary => essence == "application/pdf",
            Kind::Text => essence.is_empty() || self.media.kind().is_some(),
            _ => true,
        };
        let navigation = browser::is_navigation(&self.exchange.request.headers);
        // A file of an export, or a large one that a write made, cannot be asked for a second time.
        let only_once = matches!(kind, Kind::Binary) && !self.can_repeat();
        let exported = self.exchange.permit.effect() == Effect::Export
            && !matches!(kind, Kind::Html | Kind::Media);
        let saved = is_attachment(&self.headers)
            || (!showable && (navigation || opaque))
            || (navigation && (only_once || exported));
        if saved && !self.allows_downloads() {
            return Err(Fault::Download);
        }
        if opaque && self.masker.has_patterns() {
            return Err(Fault::Unmaskable(
                "it is a binary file, and unmasked_types does not list its type",
            ));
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
        self.exchange.method == Method::GET
            && matches!(self.exchange.permit.effect(), Effect::Read | Effect::Asset)
    }

    fn facts(&self) -> Facts {
        let Exchange {
            permit,
            pass,
            address,
            method,
            ..
        } = self.exchange;
        let reloads =
            method == Method::GET && !matches!(permit.effect(), Effect::Write | Effect::Export);
        Facts::new(self.app, permit.view(), pass, reloads.then_some(address))
    }

    /// The filters that give masked UTF-8, and the charset that the body came in.
    fn masking(
        &self,
        kind: Kind,
        start: &[u8],
        whole_page: bool,
    ) -> Result<(Chain, &'static Encoding), Fault> {
        let label = self.media.charset.as_deref();
        let encoding = match kind {
            Kind::Events | Kind::Lines => UTF_8,
            // Without a label, these are read as UTF-8 or not at all, and stray bytes must survive.
            Kind::Json | Kind::Code => charset::choose(label.or(Some("utf-8")), start, false)?,
            Kind::Text if self.media.kind().is_none() => UTF_8,
            _ => charset::choose(label, start, true)?,
        };
        let mut chain = Chain::default();
        if encoding != UTF_8 || (kind == Kind::Html && Encoding::for_bom(start).is_some()) {
            chain.push(Decode::new(encoding));
        }
        let masker = self.masker.clone();
        match kind {
            Kind::Html => {
                let keeper = self.keeper(encoding.output_encoding());
                let forms = Forms::new(
                    self.page.clone(),
                    whole_page,
                    self.exchange.tab.clone(),
                    keeper,
                );
                chain.push(mask::Html::new(masker, Some(forms)));
            }
            Kind::Json => {
                let keeper = self
                    .keeper(UTF_8)
                    .map(|keeper| (self.exchange.address.clone(), keeper));
                chain.push(mask::Json::new(masker, keeper));
            }
            Kind::Events | Kind::Lines => {
                chain.push(mask::Records::new(masker, kind == Kind::Events))
            }
            _ => chain.push(mask::Text::new(masker)),
        }
        Ok((chain, encoding.output_encoding()))
    }

    fn filters(&mut self, kind: Kind, start: &[u8], bannered: bool) -> Result<Chain, Fault> {
        let mut chain = Chain::default();
        if matches!(kind, Kind::Media | Kind::Binary) {
            // These run no scripts, and the page that shows a file has to be able to frame it.
            self.headers.remove(header::X_FRAME_OPTIONS);
            self.headers.remove(header::CONTENT_SECURITY_POLICY);
            return Ok(chain);
        }
        if self.exchange.is_asset() && (kind == Kind::Code || self.media.essence == "image/svg+xml")
        {
            // The app's own code holds no customer's data, and a mask could only break it.
            let links = self.masker.links.clone();
            chain.push(mask::Text::new(Arc::new(Masker {
                masks: Vec::new(),
                cards: false,
                links,
                limit: self.masker.limit,
            })));
            return Ok(chain);
        }
        let (mut chain, encoding) = self.masking(kind, start, bannered)?;
        if bannered {
            let loosener = Loosener::new(self.masker.links.clone());
            self.loosen_policies(&loosener)?;
            let mark = banner::title_mark(self.exchange.permit.session().mode);
            chain.push(Inject::new(
                self.facts().into_html(),
                mark,
                loosener,
                self.masker.limit,
            )?);
        }
        if encoding != UTF_8 {
            chain.push(Encode::new(encoding));
        }
        self.declare(kind, encoding);
        Ok(chain)
    }

    /// Real values are remembered only in a session that could send their masks back.
    fn keeper(&self, encoding: &'static Encoding) -> Option<Keeper> {
        let session = self.exchange.permit.session();
        (session.mode == Access::Act).then(|| {
            let (memory, tab, deadline) = (
                self.exchange.gateway.0.memory.clone(),
                self.exchange.tab.clone(),
                session.deadline,
            );
            Box::new(move |it: Original| {
                let place = Place::new(
                    &it.target,
                    &encoding.encode(&it.field).0,
                    &encoding.encode(&it.shown).0,
                );
                memory.keep_original(
                    &tab,
                    deadline,
                    place,
                    encoding.encode(&it.real).0.into_owned(),
                );
            }) as Keeper
        })
    }

    /// Until the filters give their first bytes, a fault can still become a page that explains it.
    /// After that the connection is cut, so that the browser does not take a part for the whole.
    async fn body(
        &self,
        kind: Kind,
        mut chain: Chain,
        start: Bytes,
        mut source: Source,
    ) -> Result<Body, Fault> {
        let mut first = chain.feed(start, source.ended)?;
        while first.is_empty() && !source.ended && matches!(kind, Kind::Html | Kind::Json) {
            first = chain.feed(source.next().await?, source.ended)?;
        }
        if source.ended {
            return Ok(first.into());
        }
        let (u, result) = (
            self.exchange.gateway.0.u.clone(),
            self.exchange.permit.result(crate::audit::Outcome::Failed),
        );
        let rest = futures::stream::try_unfold(
            (chain, source, u, result),
            |(mut chain, mut source, u, result)| async move {
                if source.ended {
                    return Ok(None);
                }
                match source
                    .next()
                    .await
                    .and_then(|chunk| chain.feed(chunk, source.ended))
                {
                    Ok(chunk) => Ok(Some((chunk, (chain, source, u, result)))),
                    Err(Fault::Ended) => Err(Fault::Ended),
                    Err(fault) => {
                        exchange::record(&u, fault.describe(result).with("partly_sent", true))
                            .await;
                        Err(fault)
                    }
                }
            },
        );
        Ok(Body::from_stream(futures::StreamExt::chain(
            futures::stream::iter([Ok(first)]),
            rest,
        )))
    }
}
