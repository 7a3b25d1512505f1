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
    banner,
    gateway::{
        fault::Fault,
        filter::{Chain, Filter},
        mask::{Document, Findings, Format, Forms, Masker, Records},
        withheld::Reporter,
        write_back::Keeper,
    },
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
            Kind::Json | Kind::Code | Kind::Flight => {
                charset::choose(label.or(Some("utf-8")), start, false)?
            }
            Kind::Text if self.media.kind().is_none() => UTF_8,
            _ => charset::choose(label, start, true)?,
        };
        let mut chain = Chain::default();
        if encoding != UTF_8 || (kind == Kind::Html && Encoding::for_bom(start).is_some()) {
            chain.push(Decode::new(encoding));
        }
        let (masker, findings) = (self.masker.clone(), self.findings.clone());
        let masker = match encoding.output_encoding() {
            charset if charset != UTF_8 => {
                let mut masker = Masker::clone(&masker);
                masker.charset = charset;
                Arc::new(masker)
            }
            _ => masker,
        };
        let format = match kind {
            Kind::Events | Kind::Lines => {
                chain.push(Records::new(masker, kind == Kind::Events, findings));
                return Ok((chain, UTF_8));
            }
            Kind::Html => {
                let (tab, seq) = (self.exchange.tab.clone(), self.exchange.permit.seq());
                Format::Html(Box::new(Forms::new(
                    self.page.clone(),
                    whole_page,
                    tab,
                    seq,
                )))
            }
            Kind::Json => Format::Json,
            Kind::Flight => Format::Flight,
            Kind::Code => Format::Code,
            _ if self.media.essence.ends_with("xml") => Format::Xml,
            _ => Format::Text,
        };
        chain.push(Document::new(masker, format, findings).expecting(self.length));
        Ok((chain, encoding))
    }

    pub(super) fn filters(
        &mut self,
        kind: Kind,
        start: &Bytes,
        is_whole: bool,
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
            let links_only = Masker::new(
                Vec::new(),
                false,
                self.masker.links.clone(),
                self.masker.limit,
            );
            chain.push(Document::new(
                Arc::new(links_only),
                Format::Code,
                Findings::default(),
            ));
            return Ok(chain);
        }
        let (mut chain, written_in) = self.masking(kind, start, bannered)?;
        // Decoding and encoding again can change a file's bytes, so that is done only if it has to be.
        if written_in != UTF_8 && is_whole && !bannered {
            let plain = written_in.decode_with_bom_removal(start).0;
            if self
                .masking(kind, start, false)?
                .0
                .feed(start.clone(), true)?
                == plain.as_bytes()
            {
                self.declare(kind, written_in);
                self.charset = written_in.output_encoding();
                return Ok(Chain::default());
            }
            self.findings.take_originals();
        }
        let encoding = written_in.output_encoding();
        if bannered {
            let loosener = Loosener::new(self.masker.links.clone());
            self.loosen_policies(&loosener)?;
            let mark = banner::title_mark(self.exchange.permit.session().mode);
            chain.push(Inject::new(
                self.facts().into_html(),
                mark,
                loosener,
                self.findings.clone(),
                self.masker.limit,
            ));
        }
        if encoding != UTF_8 {
            chain.push(Encode::new(encoding));
        }
        self.declare(kind, encoding);
        self.charset = encoding;
        Ok(chain)
    }

    /// Until the filters give their first bytes, a fault can still become a page that explains it.
    /// After that the connection is cut, so that the browser does not take a part for the whole.
    pub(super) async fn body(
        &self,
        kind: Kind,
        chain: Chain,
        start: Bytes,
        source: Source,
    ) -> Result<Body, Fault> {
        let mut flow = Flow {
            chain,
            source,
            findings: self.findings.clone(),
            keeper: self.keeper.clone().map(|keeper| (keeper, self.charset)),
        };
        let is_held = match kind {
            Kind::Html | Kind::Json | Kind::Flight => true,
            Kind::Text | Kind::Code => self.masker.needs_structure(),
            _ => false,
        };
        let mut first = flow.filter(start).await?;
        while first.is_empty() && !flow.source.ended && is_held {
            first = flow.next().await?;
        }
        if flow.source.ended && !matches!(kind, Kind::Events | Kind::Lines) {
            return Ok(first.into());
        }
        flow.source.first_bytes_due = None;
        let rest = stream::try_unfold(
            (flow, Reporter::new(self.exchange)),
            |(mut flow, reporter)| async move {
                reporter.report_all(&flow.findings).await;
                if flow.source.ended {
                    return Ok(None);
                }
                match flow.next().await {
                    Ok(chunk) => Ok(Some((chunk, (flow, reporter)))),
                    Err(fault) => {
                        reporter.report_all(&flow.findings).await;
                        reporter.report(&fault).await;
                        Err(fault)
                    }
                }
            },
        );
        Ok(Body::from_stream(stream::iter([Ok(first)]).chain(rest)))
    }
}

struct Flow {
    chain: Chain,
    source: Source,
    findings: Findings,
    keeper: Option<(Keeper, &'static Encoding)>,
}

impl Flow {
    async fn next(&mut self) -> Result<Bytes, Fault> {
        let chunk = self.source.next().await?;
        self.filter(chunk).await
    }

    async fn filter(&mut self, chunk: Bytes) -> Result<Bytes, Fault> {
        /// Masking more than this at once would hold up other requests on the same thread.
        const LARGE: usize = 512 * 1024;
        let last = self.source.ended;
        let filtered = if last && self.source.total > LARGE && !self.chain.is_empty() {
            let mut chain = std::mem::take(&mut self.chain);
            let masking = tokio::task::spawn_blocking(move || chain.feed(chunk, true));
            masking.await.map_err(|_| Fault::Garbled)??
        } else {
            self.chain.feed(chunk, last)?
        };
        if let Some((keeper, charset)) = &self.keeper {
            keeper
                .note_originals(self.findings.take_originals(), charset)
                .await?;
        }
        Ok(filtered)
    }
}
