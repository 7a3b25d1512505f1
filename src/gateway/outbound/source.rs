//! The app's body as plain chunks: decompressed, within the limits, and only while the session lives.

use std::{io, time::Duration};

use async_compression::tokio::bufread::{BrotliDecoder, DeflateDecoder, GzipDecoder, ZlibDecoder};
use axum::{
    body::Body,
    http::{HeaderMap, header},
};
use bytes::{Bytes, BytesMut};
use futures::{StreamExt, TryStreamExt, stream::BoxStream};
use tokio::{
    io::{AsyncBufReadExt, AsyncRead},
    time::{Instant, timeout_at},
};
use tokio_util::io::{ReaderStream, StreamReader};

use crate::{
    gateway::{fault::Fault, watch::Watch},
    policy::gateway::Options,
};

/// A body up to this size that comes without a pause is handled whole.
const GATHERED: usize = 256 * 1024;
const PAUSE: Duration = Duration::from_millis(250);

type Chunks = BoxStream<'static, io::Result<Bytes>>;

pub struct Source {
    chunks: Chunks,
    pub watch: Watch,
    /// The longest silence allowed. An event stream has none.
    pub patience: Option<Duration>,
    /// Until something has been sent on, the agent has no banner and no exit, so a trickle is too slow.
    pub first_bytes_due: Option<Instant>,
    limit: usize,
    pub total: usize,
    pub ended: bool,
}

impl Source {
    pub fn new(
        headers: &HeaderMap,
        body: Body,
        options: &Options,
        watch: Watch,
    ) -> Result<Self, Fault> {
        let chunks = plain(headers, body)?;
        let (patience, limit) = (Some(options.timeout()), options.max_response());
        Ok(Self {
            chunks,
            watch,
            patience,
            first_bytes_due: Some(Instant::now() + options.timeout()),
            limit,
            total: 0,
            ended: false,
        })
    }

    /// The next chunk, which is empty at the end.
    pub async fn next(&mut self) -> Result<Bytes, Fault> {
        self.next_by(
            self.patience
                .map(|patience| self.first_bytes_due.unwrap_or(Instant::now() + patience)),
        )
        .await?
        .ok_or(Fault::Slow)
    }

    /// Reads at least `least` bytes if there are so many, and then what follows without a pause.
    pub async fn gather(&mut self, mut start: Bytes, least: usize) -> Result<Bytes, Fault> {
        while !self.ended && start.len() < least {
            start = join(start, self.next().await?);
        }
        let until = Instant::now() + PAUSE;
        while !self.ended && start.len() < GATHERED {
            let Some(chunk) = self.next_by(Some(until)).await? else {
                break;
            };
            start = join(start, chunk);
        }
        Ok(start)
    }

    /// `None` if the time came first.
    async fn next_by(&mut self, until: Option<Instant>) -> Result<Option<Bytes>, Fault> {
        while !self.ended {
            self.watch.check().await?;
            let wake = until.map_or(self.watch.due(), |until| until.min(self.watch.due()));
            match timeout_at(wake, self.chunks.next()).await {
                Err(_) if Some(wake) == until => return Ok(None),
                Err(_) => {}
                Ok(None) => self.ended = true,
                Ok(Some(Err(_))) => return Err(Fault::Garbled),
                Ok(Some(Ok(chunk))) => {
                    self.total = self.total.saturating_add(chunk.len());
                    if self.total > self.limit {
                        return Err(Fault::TooLarge(self.limit));
                    }
                    return Ok(Some(chunk));
                }
            }
        }
        Ok(Some(Bytes::new()))
    }
}

/// The body without its compression.
pub fn plain(headers: &HeaderMap, body: Body) -> Result<Chunks, Fault> {
    let mut chunks: Chunks = body.into_data_stream().map_err(io::Error::other).boxed();
    let lists =
        [header::CONTENT_ENCODING, header::TRANSFER_ENCODING].map(|name| headers.get_all(name));
    let codings = lists
        .iter()
        .flatten()
        .flat_map(|list| list.to_str().unwrap_or("?").split(','));
    for (layer, coding) in codings.rev().enumerate() {
        chunks = match coding.trim().to_ascii_lowercase().as_str() {
            // GraphQL Yoga says "none", to keep proxies from compressing an event stream.
            "" | "identity" | "none" | "chunked" => chunks,
            coding @ ("gzip" | "x-gzip" | "deflate" | "br") if layer < 4 => {
                decompress(chunks, coding.to_owned())
            }
            _ => {
                return Err(Fault::Unmaskable(
                    "it is compressed in a way that the gateway cannot read",
                ));
            }
        };
    }
    Ok(chunks)
}

/// Copies nothing when the body came in one piece.
pub fn join(start: Bytes, more: Bytes) -> Bytes {
    if start.is_empty() || more.is_empty() {
        return if start.is_empty() { more } else { start };
    }
    let mut both = BytesMut::from(start);
    both.extend_from_slice(&more);
    both.freeze()
}

fn decompress(chunks: Chunks, coding: String) -> Chunks {
    let plain = async move {
        let mut packed = StreamReader::new(chunks);
        let first = packed.fill_buf().await?.first().copied();
        let plain: Box<dyn AsyncRead + Send + Unpin> = match (coding.as_str(), first) {
            (_, None) => Box::new(packed),
            ("br", _) => Box::new(BrotliDecoder::new(packed)),
            // Servers disagree on whether "deflate" has the zlib wrapper.
            ("deflate", Some(first)) if first & 0x0f == 8 => Box::new(ZlibDecoder::new(packed)),
            ("deflate", _) => Box::new(DeflateDecoder::new(packed)),
            _ => {
                let mut gzip = GzipDecoder::new(packed);
                gzip.multiple_members(true);
                Box::new(gzip)
            }
        };
        io::Result::Ok(ReaderStream::with_capacity(plain, 32 * 1024))
    };
    futures::stream::once(plain).try_flatten().boxed()
}
