//! Finds what can be told by its look in any text: patterns, cards, known values and links.

use std::ops::Range;

use super::{card, edits::With, escapes::Escapes, finder::Finder, known, original, view::View};
use crate::policy::mask::all_but_last;

/// A value inside a query inside JSON inside a script has about this many layers of escapes.
const MOST_LAYERS: usize = 6;

/// `trim_ascii_start`, but eight spaces at a time.
pub fn without_indentation(mut text: &[u8]) -> &[u8] {
    loop {
        text = match text {
            _ if let Some(rest) = text.strip_prefix(b"        ") => rest,
            [b' ' | b'\t' | b'\n' | b'\r', rest @ ..] => rest,
            _ => return text,
        };
    }
}

/// What kinds of byte a text has. One pass rules out most of the work for most texts.
#[derive(Clone, Copy)]
pub struct Signs {
    kinds: u8,
}

static KINDS: [u8; 256] = {
    let (mut kinds, mut byte) = ([0; 256], 0);
    while byte < kinds.len() {
        kinds[byte] = Signs::kind(byte as u8);
        byte += 1;
    }
    kinds
};

impl Signs {
    pub const ESCAPE: u8 = 1;
    pub const SLASH: u8 = 2;
    pub const BRACKET: u8 = 4;
    pub const TAG: u8 = 8;
    pub const COLON: u8 = 16;
    pub const QUOTE: u8 = 32;
    /// An ASCII digit, or the first byte of one of the others in a card number.
    pub const DIGIT: u8 = 64;

    pub fn of(text: &[u8]) -> Self {
        let kinds = text
            .iter()
            .fold(0, |all, byte| all | KINDS[usize::from(*byte)]);
        Self { kinds }
    }

    fn digits(text: &[u8]) -> usize {
        text.iter()
            .filter(|byte| KINDS[usize::from(**byte)] == Self::DIGIT)
            .count()
    }

    /// Whether the text can be nothing more than words, with no link, escape or document in it.
    pub fn is_plain(self, text: &[u8]) -> bool {
        let has_link = || text.windows(2).any(|pair| pair == b"//");
        let has_structure = self.any(!(Self::DIGIT | Self::SLASH));
        !(has_structure || (self.any(Self::SLASH) && has_link()))
    }

    const fn kind(byte: u8) -> u8 {
        match byte {
            b'\\' | b'&' | b'%' => Self::ESCAPE,
            b'/' => Self::SLASH,
            b'{' | b'[' => Self::BRACKET,
            b'<' => Self::TAG,
            b':' => Self::COLON,
            b'"' | b'\'' => Self::QUOTE,
            b'0'..=b'9' | 0xd9 | 0xdb | 0xe0 | 0xef => Self::DIGIT,
            _ => 0,
        }
    }

    pub fn any(self, kinds: u8) -> bool {
        self.kinds & kinds != 0
    }
}

impl Finder<'_> {
    /// Hides the values in a text, both as it is written and with its escapes undone.
    pub fn values(&mut self, text: &[u8]) {
        self.values_given(text, Signs::of(text));
    }

    pub fn values_given(&mut self, text: &[u8], signs: Signs) {
        self.layer(text, signs, 0);
    }

    fn layer(&mut self, text: &[u8], signs: Signs, layer: usize) {
        if self.masker.masks.is_empty() && !(self.masker.cards && text.len() >= card::SHORTEST) {
            return;
        }
        let spans = self.spans(text, signs);
        if spans.is_empty() && !signs.any(Signs::ESCAPE) {
            return;
        }
        let view = (signs.any(Signs::ESCAPE) && layer < MOST_LAYERS)
            .then(|| View::of(text, Escapes::Any))
            .flatten();
        let Some(view) = view else {
            return spans
                .into_iter()
                .for_each(|span| self.edit(span, With::Mark));
        };
        let first = self.edits.len();
        self.through(&view, |finder, plain| {
            finder.layer(plain, Signs::of(plain), layer + 1)
        });
        let deeper = first..self.edits.len();
        for span in spans {
            // In `\nann@example.test` the `n` belongs to the escape, which must not be cut in two.
            let deeper = self.edits.get(deeper.clone()).unwrap_or_default();
            let next = deeper.get(deeper.partition_point(|it| it.span.end <= span.start));
            let (start, end) = (view.escape_around(span.start), view.escape_around(span.end));
            let span = if next.is_some_and(|it| it.span.start < span.end) {
                start.map_or(span.start, |it| it.end)..end.map_or(span.end, |it| it.start)
            } else {
                start.map_or(span.start, |it| it.start)..end.map_or(span.end, |it| it.end)
            };
            self.edit(span, With::Mark);
        }
    }

    fn spans(&mut self, text: &[u8], signs: Signs) -> Vec<Range<usize>> {
        let mut spans = Vec::new();
        if self.masker.cards && signs.any(Signs::DIGIT) && Signs::digits(text) >= card::SHORTEST {
            card::find(text, &mut spans);
        }
        for (mask, pattern) in self
            .masker
            .patterns()
            .filter(|(mask, it)| text.len() >= mask.shortest && it.is_match(text))
        {
            mask.count_match();
            let mut hide =
                |value: Range<usize>| spans.push(all_but_last(text, value, mask.keep_last));
            if pattern.captures_len() == 1 {
                pattern
                    .find_iter(text)
                    .for_each(|found| hide(found.range()));
                continue;
            }
            for found in pattern.captures_iter(text) {
                hide(found.name("value").unwrap_or(found.get_match()).range());
            }
        }
        if text.len() >= known::SHORTEST {
            if let Some(known) = self.known {
                known.find(text, self.is_name, &mut spans);
            } else if let Some(showing) = &mut self.showing {
                known::squeeze(text, showing);
                showing.push(0);
            }
        }
        spans
    }

    /// Points the app's links to itself at the gateway.
    pub fn links(&mut self, text: &[u8]) {
        if self.keeps_links {
            return;
        }
        let links = &self.masker.links;
        for span in links.find(text) {
            if self.originals.is_some() {
                let (real, rest) = text.split_at(span.start).1.split_at(span.len());
                let [real, rest] =
                    [real, original::rest_of_link(rest)].map(String::from_utf8_lossy);
                let shown = format!("{}{}", links.public, rest.replace("\\/", "/"));
                self.remember(original::LINK, &shown, &[&real.replace("\\/", "/")]);
            }
            self.edit(span, With::Text(links.public.clone()));
        }
    }
}
