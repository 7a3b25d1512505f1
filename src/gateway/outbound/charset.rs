//! Reads text in the app's charset and writes it back in the same, because a browser sends a form
//! in the charset of its page.

use std::sync::LazyLock;

use bytes::Bytes;
use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{Decoder, Encoder, Encoding, REPLACEMENT, UTF_8};
use regex::bytes::Regex;

use crate::gateway::{fault::Fault, filter::Filter, mask::built_in};

/// How much of a page a browser searches for a declared charset.
const PRESCAN: usize = 1024;

/// Whether a page that begins like this may yet declare its charset.
pub fn may_still_be_declared(start: &[u8]) -> bool {
    static BODY: LazyLock<Regex> =
        LazyLock::new(|| built_in(r"(?i-u)<(?:/head|body|div|h1|main|p)[\s>]"));
    start.len() < PRESCAN && !BODY.is_match(start)
}

/// The charset that a browser would choose for a body which begins with `start`.
pub fn choose(label: Option<&str>, start: &[u8], markup: bool) -> Result<&'static Encoding, Fault> {
    // Python's, Java's and MySQL's names for charsets that browsers know by others.
    let label = label.map(|label| match label {
        "utf-8-sig" | "utf_8" | "utf8mb4" => "utf-8",
        "cp932" | "ms932" => "shift_jis",
        "cp949" => "euc-kr",
        "latin-1" => "latin1",
        other => other,
    });
    let encoding = Encoding::for_bom(start)
        .map(|(encoding, _)| encoding)
        .or_else(|| Encoding::for_label(label?.as_bytes()))
        .or_else(|| markup.then(|| declared(start)).flatten())
        .unwrap_or_else(|| guess(start));
    let wide = !encoding.is_ascii_compatible();
    let binary = start.starts_with(b"\x1f\x8b") || start.iter().take(2).any(|byte| *byte == 0);
    let unknown = label
        .is_some_and(|it| Encoding::for_label(it.as_bytes()).is_none() && !it.starts_with("utf8"));
    if encoding == REPLACEMENT || unknown || (binary && !wide) {
        return Err(Fault::Unmaskable(
            "it is not in a charset that browsers know",
        ));
    }
    Ok(encoding)
}

fn declared(start: &[u8]) -> Option<&'static Encoding> {
    static DECLARATION: LazyLock<Regex> = LazyLock::new(|| {
        built_in(r#"(?i-u)(?:<meta\s[^>]*charset|^<\?xml[^>]*encoding)\s*=\s*["']?\s*([\w:.-]+)"#)
    });
    // Much quicker to rule out, since the search need not stop at every tag.
    static MENTION: LazyLock<Regex> = LazyLock::new(|| built_in("(?i-u)charset|encoding"));
    let start = start.get(..4 * PRESCAN).unwrap_or(start);
    let found = MENTION.is_match(start).then(|| DECLARATION.captures(start));
    let label = found??.get(1)?;
    // Text that can declare UTF-16 in single bytes is not UTF-16.
    Encoding::for_label(label.as_bytes()).map(Encoding::output_encoding)
}

fn guess(start: &[u8]) -> &'static Encoding {
    if str::from_utf8(start)
        .err()
        .is_none_or(|error| error.error_len().is_none())
    {
        return UTF_8;
    }
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    detector.feed(start, false);
    detector.guess(None, Utf8Detection::Allow)
}

pub struct Decode(Decoder);

impl Decode {
    pub fn new(encoding: &'static Encoding) -> Self {
        Self(encoding.new_decoder_with_bom_removal())
    }
}

impl Filter for Decode {
    fn feed(&mut self, chunk: Bytes, last: bool) -> Result<Bytes, Fault> {
        let room = self
            .0
            .max_utf8_buffer_length(chunk.len())
            .ok_or(Fault::Garbled)?;
        let mut text = String::with_capacity(room);
        // With that much room the decoder always takes the whole chunk.
        let _ = self.0.decode_to_string(&chunk, &mut text, last);
        Ok(text.into())
    }
}

/// Characters that the charset lacks become numeric references.
pub struct Encode {
    encoder: Encoder,
    /// An earlier filter may have cut a character in two.
    joiner: Decode,
}

impl Encode {
    pub fn new(encoding: &'static Encoding) -> Self {
        Self {
            encoder: encoding.new_encoder(),
            joiner: Decode::new(UTF_8),
        }
    }
}

impl Filter for Encode {
    fn feed(&mut self, chunk: Bytes, last: bool) -> Result<Bytes, Fault> {
        let chunk = self.joiner.feed(chunk, last)?;
        let mut rest = str::from_utf8(&chunk).map_err(|_| Fault::Garbled)?;
        let mut out = Vec::new();
        loop {
            out.reserve(rest.len() + 64);
            let (result, read, _) = self.encoder.encode_from_utf8_to_vec(rest, &mut out, last);
            rest = rest.get(read..).unwrap_or_default();
            if result == encoding_rs::CoderResult::InputEmpty {
                return Ok(out.into());
            }
        }
    }
}
