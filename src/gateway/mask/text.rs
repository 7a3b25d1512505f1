//! Text that does not say what it is: a string, an attribute, a message. It may hold a document of
//! any format, and each reader that could apply gets its turn.

use std::sync::LazyLock;

use base64::{
    Engine, alphabet,
    engine::{DecodePaddingMode, GeneralPurpose, GeneralPurposeConfig},
};
use regex::bytes::Regex;

use super::{
    Result, built_in,
    edits::With,
    escapes::Escapes,
    finder::Finder,
    html, json,
    literals::{self, Context},
    paths::{Cursor, Root},
    table,
    values::Signs,
    wrapped,
};
use crate::{gateway::json::Node, policy::mask::MARK};

impl Finder<'_> {
    pub fn text(&mut self, text: &[u8]) -> Result<()> {
        self.text_at(text, None)
    }

    /// `cursor` is the place of the JSON string that the text is in.
    pub fn text_at(&mut self, text: &[u8], cursor: Option<&Cursor>) -> Result<()> {
        if self.is_too_short(text) {
            return Ok(());
        }
        let signs = Signs::of(text);
        if signs.is_plain(text) {
            self.values_given(text, signs);
            return Ok(());
        }
        if signs.any(Signs::BRACKET | Signs::QUOTE) && self.whole_json(text, cursor)? {
            return Ok(());
        }
        let first = self.edits.len();
        self.values_given(text, signs);
        let structure = Signs::BRACKET | Signs::TAG | Signs::COLON | Signs::QUOTE | Signs::ESCAPE;
        let found_values = self.edits.len() > first;
        if signs.any(structure) && self.documents_in(text, signs, found_values)? {
            return Ok(());
        }
        if signs.any(Signs::SLASH) {
            self.links(text);
        }
        Ok(())
    }

    /// Returns whether the text is JSON from end to end.
    pub fn whole_json(&mut self, text: &[u8], cursor: Option<&Cursor>) -> Result<bool> {
        let start = text.strip_prefix("\u{feff}".as_bytes()).unwrap_or(text);
        if !matches!(start.trim_ascii_start().first(), Some(b'{' | b'[' | b'"')) {
            return Ok(false);
        }
        self.document(text, |finder| {
            if table::read_turbo_stream(finder, text)? {
                return Ok(true);
            }
            let root = Node::parse(text);
            let read = root.map(|root| json::read(finder, text, root, Root::Document, cursor));
            Ok(read.transpose()?.is_some())
        })
    }

    /// Returns whether a reader has seen to the text's links.
    fn documents_in(&mut self, text: &[u8], signs: Signs, found_values: bool) -> Result<bool> {
        static TAG: LazyLock<Regex> = LazyLock::new(|| built_in("(?i-u)<[a-z]"));
        if signs.any(Signs::COLON) && self.data_url(text)? {
            return Ok(true);
        }
        let has_tag = signs.any(Signs::TAG) && TAG.is_match(text);
        let is_markup = has_tag && text.trim_ascii_start().starts_with(b"<");
        let may_wrap = !is_markup && signs.any(Signs::BRACKET | Signs::QUOTE);
        let is_wrapped = may_wrap
            && (found_values || has_tag || self.masker.may_apply(text))
            && wrapped::read(self, text, Context::Prose)?;
        if is_wrapped {
            return Ok(false);
        }
        if signs.any(Signs::QUOTE | Signs::ESCAPE | Signs::BRACKET) && !is_markup {
            literals::read(self, text, Context::Prose)?;
        }
        // In a CSV field, the markup's quotes are doubled.
        if has_tag
            && self.masker.has_selectors()
            && memchr::memmem::find(text, b"=\"\"").is_some()
            && !is_markup
        {
            let read = |it: &mut Self| {
                it.decoded(text, 0..text.len(), Escapes::Doubled, html::read_fragment)
            };
            self.document(text, |it| it.keeping_links(read).map(|()| true))?;
        }
        Ok(has_tag && self.document(text, |it| html::read_fragment(it, text).map(|()| true))?)
    }

    /// A script or a style sheet.
    pub fn code(&mut self, text: &[u8]) -> Result<()> {
        if self.whole_json(text, None)? {
            return Ok(());
        }
        let first = self.edits.len();
        self.values(text);
        let found_values = self.edits.len() > first;
        self.links(text);
        let has_data_url =
            || !self.masker.masks.is_empty() && memchr::memmem::find(text, b"data:").is_some();
        // A link in a script's data may be sent back, and must then be known as the app wrote it.
        let needs_originals = self.edits.len() > first && self.originals.is_some();
        if found_values || needs_originals || self.masker.may_apply(text) || has_data_url() {
            wrapped::read(self, text, Context::Code)?;
        }
        literals::read(self, text, Context::Code)
    }

    /// Empties a `data:` URL that holds anything to mask. Returns whether the text is one.
    fn data_url(&mut self, text: &[u8]) -> Result<bool> {
        static HEAD: LazyLock<Regex> = LazyLock::new(|| {
            built_in(
                r"(?i-u)^\s*data:(?<head>\s*(?<type>[\w.+-]+/[\w.+-]+)?[^,]{0,200}?(?<base64>;\s*base64\s*)?),",
            )
        });
        const FORGIVING: GeneralPurpose = GeneralPurpose::new(
            &alphabet::STANDARD,
            GeneralPurposeConfig::new()
                .with_decode_padding_mode(DecodePaddingMode::Indifferent)
                .with_decode_allow_trailing_bits(true),
        );
        let starts = text.trim_ascii_start().get(..5);
        let found = starts
            .filter(|it| it.eq_ignore_ascii_case(b"data:"))
            .and_then(|_| HEAD.captures(text));
        let Some((head, found)) = found.and_then(|it| Some((it.name("head")?, it))) else {
            return Ok(false);
        };
        let kind = found
            .name("type")
            .map(|it| it.as_bytes().to_ascii_lowercase());
        if kind.is_none() && !head.as_bytes().starts_with(b";") && !head.is_empty() {
            // A line of an event stream, or a sentence.
            return Ok(false);
        }
        let kind = kind.unwrap_or_default();
        let families = [
            "image/",
            "audio/",
            "video/",
            "font/",
            "application/font",
            "application/x-font",
        ];
        if families.iter().any(|it| kind.starts_with(it.as_bytes())) && !kind.ends_with(b"xml") {
            return Ok(true);
        }
        let mut content = Some(
            Escapes::Percent
                .undo(text.split_at(head.end() + 1).1)
                .into_owned(),
        );
        if found.name("base64").is_some() {
            content = content.and_then(|mut packed| {
                packed.retain(|byte| !byte.is_ascii_whitespace());
                FORGIVING.decode(packed).ok()
            });
        }
        let first = self.edits.len();
        let must_go = match content.filter(|it| str::from_utf8(it).is_ok() && !it.contains(&0)) {
            None => !self.masker.masks.is_empty(),
            Some(content) => {
                let read =
                    |finder: &mut Self| finder.keeping_links(|it| it.text(&content).map(|()| true));
                self.document(&content, read)?;
                self.edits
                    .drain(first..)
                    .any(|edit| !matches!(edit.with, With::Text(_)))
            }
        };
        if must_go {
            self.edit(head.start()..text.len(), With::Text(format!(",{MARK}")));
        }
        Ok(true)
    }
}
