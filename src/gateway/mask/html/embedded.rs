//! Data that a framework spreads over a page's scripts, a string in each. A row or a table may run
//! on from one string to the next, so they are joined before they are read.

use std::{ops::Range, sync::LazyLock};

use base64::{Engine, engine::general_purpose::STANDARD};
use regex::bytes::Regex;

use crate::gateway::{
    fault::Fault,
    json::Node,
    mask::{
        Result, built_in, edits::With, escapes::Escapes, finder::Finder, flight, table, view::View,
    },
};

pub fn has_flight(page: &[u8]) -> bool {
    static FLIGHT: LazyLock<Regex> = LazyLock::new(|| built_in("__next_f|__FLIGHT_DATA"));
    FLIGHT.is_match(page)
}

#[derive(Default)]
pub(super) struct Embedded {
    flight: View,
    /// The strings that hold flight in Base64, which cannot be changed in part.
    packed: Vec<Range<usize>>,
    turbo_stream: View,
}

impl Embedded {
    /// Takes the frameworks' strings out of a script, and reads the rest of it as code.
    pub fn script(&mut self, finder: &mut Finder, page: &[u8], script: Range<usize>) -> Result<()> {
        static CALL: LazyLock<Regex> = LazyLock::new(|| {
            built_in(
                r#"(?-u)(?:__next_f\.push\(\[(?:1|(?<packed>3)),|__FLIGHT_DATA\|\|=\[\]\)\.push\(|(?<turbo>Context\.streamController\.enqueue\())\s*""#,
            )
        });
        let up_to_end = page.get(..script.end).unwrap_or_default();
        let mut at = script.start;
        while let Some(call) = CALL.captures_at(up_to_end, at) {
            // Without paths or selectors, turbo-stream is text like any other and need not be waited for.
            let is_turbo = call.name("turbo").is_some();
            let string = Node::first(up_to_end.split_at(call.get_match().end() - 1).1);
            let Some(string) = string
                .ok()
                .filter(|_| !is_turbo || finder.masker.needs_structure())
            else {
                break;
            };
            let content = string.content_span(page);
            finder.part(page, at..content.start - 1, Finder::code)?;
            at = content.end + 1;
            if is_turbo {
                self.turbo_stream
                    .push_decoded(page, content, Escapes::Backslash);
            } else if call.name("packed").is_some() {
                let bytes = STANDARD
                    .decode(string.text().as_bytes())
                    .map_err(|_| Fault::Garbled)?;
                self.flight.push_escape(&bytes, content.clone());
                self.packed.push(content);
            } else {
                self.flight.push_decoded(page, content, Escapes::Backslash);
            }
        }
        finder.part(page, at..script.end, Finder::code)
    }

    pub fn finish(self, finder: &mut Finder) -> Result<()> {
        let first = finder.edits.len();
        if !self.flight.text.is_empty() {
            finder.through(&self.flight, flight::read_declared)?;
        }
        if finder
            .edits
            .iter()
            .skip(first)
            .any(|edit| self.packed.contains(&edit.span))
        {
            return Err(Fault::Unmaskable("a masked value in it is binary"));
        }
        if !self.turbo_stream.text.is_empty() {
            finder.through(
                &self.turbo_stream,
                |finder, data| match table::read_turbo_stream(finder, data)? {
                    true => Ok(()),
                    false => finder.text(data),
                },
            )?;
        }
        Ok(())
    }
}

/// An import map can hold the hashes of the app's scripts, as a tag's `integrity` does.
pub(super) fn import_map(finder: &mut Finder, text: &[u8]) -> Result<()> {
    let hashes = Node::parse(text).and_then(|map| map.member("integrity"));
    for (address, hash) in hashes.into_iter().flat_map(Node::members) {
        if finder.masker.serves(&address.text()) {
            finder.edit(hash.content_span(text), With::Nothing);
        }
    }
    finder.values(text);
    finder.links(text);
    Ok(())
}
