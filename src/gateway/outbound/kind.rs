//! What a response's body is, going by its type and by how it begins.

use std::sync::LazyLock;

use axum::http::{HeaderMap, header};
use regex::bytes::Regex;

use crate::{
    gateway::{
        fault::Fault,
        mask::{Masker, built_in},
    },
    policy::gateway::Options,
};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Html,
    Json,
    /// Server-sent events.
    Events,
    /// One JSON document to a line.
    Lines,
    /// React's server components.
    Flight,
    /// A script or a style sheet.
    Code,
    Text,
    /// A picture, sound, film or font. Masks do not apply to these.
    Media,
    /// Anything else, such as a PDF or an archive, which could hold any text out of a mask's reach.
    Binary,
}

/// A `Content-Type`, read as forgivingly as a browser reads it.
#[derive(Clone, Default)]
pub struct MediaType {
    /// In lower case; empty if the app gave none.
    pub essence: String,
    pub charset: Option<String>,
}

impl MediaType {
    pub fn of(headers: &HeaderMap) -> Self {
        let last = headers.get_all(header::CONTENT_TYPE).iter().next_back();
        let text =
            String::from_utf8_lossy(last.map_or(&[][..], |it| it.as_bytes())).to_ascii_lowercase();
        let mut parts = text
            .rsplit(',')
            .find(|it| it.contains('/'))
            .unwrap_or_default()
            .split(';')
            .map(str::trim);
        let essence = parts.next().unwrap_or_default().to_owned();
        let charset = parts
            .find_map(|it| it.strip_prefix("charset="))
            .map(|it| it.trim_matches(['"', '\'']).to_owned());
        Self {
            essence,
            charset: charset.filter(|it| !it.is_empty()),
        }
    }

    /// `None` if only the body can tell.
    pub fn kind(&self) -> Option<Kind> {
        let (family, name) = self.essence.split_once('/')?;
        Some(match (family, name) {
            ("text", "event-stream") => Kind::Events,
            ("text", "x-component") => Kind::Flight,
            (_, "x-ndjson" | "ndjson" | "jsonl" | "x-jsonlines" | "jsonlines" | "stream+json") => {
                Kind::Lines
            }
            (_, "xhtml+xml") => Kind::Html,
            _ if name.ends_with("html") => Kind::Html,
            _ if name.ends_with("json") => Kind::Json,
            _ if name == "css" || name.ends_with("javascript") || name.ends_with("ecmascript") => {
                Kind::Code
            }
            _ if family == "text" || name == "xml" || name.ends_with("+xml") => Kind::Text,
            ("image" | "audio" | "video" | "font", _) => Kind::Media,
            _ if name.contains("font") => Kind::Media,
            (_, "pdf" | "zip" | "wasm") => Kind::Binary,
            _ => return None,
        })
    }

    /// `has_paths` says that JSON masks are in force, so JSON under another name must be caught.
    pub fn kind_given(&self, start: &[u8], has_paths: bool) -> Kind {
        static JSON: LazyLock<Regex> =
            LazyLock::new(|| built_in(r#"^\u{feff}?\s*(?:\[\s*)*(?:\{\s*"|\[\s*")"#));
        static HTML: LazyLock<Regex> = LazyLock::new(|| built_in(r"^\u{feff}?\s*<[!a-zA-Z]"));
        let sample = start.get(..1024).unwrap_or(start);
        let is_text = || {
            !sample.starts_with(b"%PDF")
                && sample
                    .iter()
                    .all(|byte| *byte >= b' ' || b"\t\n\r\x0c\x1b".contains(byte))
        };
        match self.kind() {
            Some(Kind::Html | Kind::Text | Kind::Code) | None
                if has_paths && JSON.is_match(sample) =>
            {
                Kind::Json
            }
            // No picture or archive begins like that.
            Some(Kind::Media | Kind::Binary) if JSON.is_match(sample) && is_text() => Kind::Text,
            Some(kind) => kind,
            None if !is_text() => Kind::Binary,
            None if self.essence.is_empty() && HTML.is_match(sample) => Kind::Html,
            None => Kind::Text,
        }
    }
}

/// Fails if a binary file of this type could hold what a mask is meant to hide.
pub fn may_pass_unread(essence: &str, masker: &Masker, options: &Options) -> Result<(), Fault> {
    // An archive or MessagePack can hold the keys that a path names. A PDF has only text.
    let may_apply = masker.has_patterns() || (masker.has_paths() && essence != "application/pdf");
    if may_apply
        && !options
            .unmasked_types
            .iter()
            .any(|it| it.eq_ignore_ascii_case(essence))
    {
        return Err(Fault::Unmaskable(
            "it is a binary file, and unmasked_types does not list its type",
        ));
    }
    Ok(())
}

/// Browsers save a response for any disposition but `inline`.
pub fn is_attachment(headers: &HeaderMap) -> bool {
    headers
        .get_all(header::CONTENT_DISPOSITION)
        .iter()
        .any(|value| {
            let first = value
                .as_bytes()
                .split(|byte| *byte == b';')
                .next()
                .unwrap_or_default()
                .trim_ascii();
            !(first.is_empty() || first.eq_ignore_ascii_case(b"inline") || first.contains(&b'='))
        })
}
