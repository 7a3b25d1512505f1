//! Chooses the filters for a body, and runs it through them.

use std::sync::Arc;

use axum::{body::Body, http::header};
use bytes::Bytes;
use encoding_rs::{Encoding, UTF_8};
use futures::{StreamExt, stream};

use super::{
    Kind, Outbound, Source,
    charset::{self, Decode, Encode},
    csp::Loosener,
    inject::Inject,
};
use crate::{
    audit::Outcome,
    banner,
    gateway::{
        exchange,
        fault::Fault,
        filter::{Chain, Filter},
        mask::{self, Forms, Keeper, Masker, Original},
        memory::Place,
    },
    policy::Access,
};

impl Outbound<'_> {
    /// The filters that give masked UTF-8, and the charset that the body came in.
    pub(super) fn masking(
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

    pub(super) fn filters(
        &mut self,
        kind: Kind,
        start: &[u8],
        bannered: bool,
    ) -> Result<Chain, Fault> {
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
    pub(super) async fn body(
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
        source.first_bytes_due = None;
        let (u, result) = (
            self.exchange.gateway.0.u.clone(),
            self.exchange.permit.result(Outcome::Failed),
        );
        let rest = stream::try_unfold(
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
        Ok(Body::from_stream(stream::iter([Ok(first)]).chain(rest)))
    }
}
