//! Cuts HTML into spans of text, tags and attributes, by the HTML standard's tokenizer states.
//!
//! lol_html can do this too, but takes longer than all the rest of a request. The tests compare the two.

use std::ops::Range;

use memchr::{memchr, memmem};

use super::Name;

pub enum Token {
    Text(Range<usize>),
    Start(Tag),
    End(Tag),
    /// The inside of a comment, a doctype or a CDATA section.
    Comment(Range<usize>),
    /// A tag that the text ends in the middle of.
    Unfinished(Range<usize>),
}

pub struct Tag {
    pub span: Range<usize>,
    pub name: Name,
    pub name_span: Range<usize>,
    /// No content and no end tag follow.
    pub is_empty: bool,
    /// Its content, if that is not markup.
    pub raw_text: Option<Range<usize>>,
}

#[derive(Clone)]
pub struct Attribute {
    /// From the end of what stands before it to the end of its value's quote.
    pub span: Range<usize>,
    pub name: Range<usize>,
    pub value: Option<Range<usize>>,
}

#[derive(Clone, Copy)]
pub struct Tokens<'t> {
    text: &'t [u8],
    pub at: usize,
    /// How many `<svg>` and `<math>` elements are open. XML's rules hold inside them.
    foreign: usize,
    is_xml: bool,
}

fn is_space(byte: u8) -> bool {
    byte.is_ascii_whitespace()
}

fn ends_name(byte: u8) -> bool {
    is_space(byte) || byte == b'/' || byte == b'>'
}

/// `memchr`, without the cost of calling it for a byte that is close by, as most are.
#[inline(always)]
fn find_near(byte: u8, text: &[u8]) -> Option<usize> {
    const EACH: u128 = u128::from_le_bytes([1; 16]);
    let Some((near, far)) = text.split_first_chunk::<16>() else {
        return memchr(byte, text);
    };
    // The subtraction sets the top bit of the first byte that equals `byte`.
    let apart = u128::from_le_bytes(*near) ^ (EACH * u128::from(byte));
    match apart.wrapping_sub(EACH) & !apart & (EACH * 0x80) {
        0 => memchr(byte, far).map(|at| at + near.len()),
        found => Some(found.trailing_zeros() as usize / 8),
    }
}

impl<'t> Tokens<'t> {
    pub fn new(text: &'t [u8]) -> Self {
        Self {
            text,
            at: 0,
            foreign: 0,
            is_xml: false,
        }
    }

    /// Any element may close itself and none is void, and CDATA sections are read.
    pub fn with_xml_rules(self, is_xml: bool) -> Self {
        Self { is_xml, ..self }
    }

    fn is_foreign(&self) -> bool {
        self.is_xml || self.foreign > 0
    }

    fn rest(&self, at: usize) -> &'t [u8] {
        self.text.get(at..).unwrap_or_default()
    }

    /// The first place from `at` on whose byte passes the test, or the end.
    fn until(&self, at: usize, stops: impl Fn(u8) -> bool) -> usize {
        let found = self.rest(at).iter().position(|byte| stops(*byte));
        found.map_or(self.text.len(), |skipped| at + skipped)
    }

    /// A tag's attributes replace those in `attributes`.
    #[inline(always)]
    pub fn next(&mut self, attributes: &mut Vec<Attribute>) -> Option<Token> {
        let start = self.at;
        Some(match self.rest(start) {
            [] => return None,
            [b'<', b'a'..=b'z' | b'A'..=b'Z', ..] => match self.tag(start + 1, attributes) {
                Some(tag) => Token::Start(self.opened(tag)),
                None => self.unfinished(start),
            },
            [b'<', b'/', b'a'..=b'z' | b'A'..=b'Z', ..] => match self.tag(start + 2, attributes) {
                Some(tag) => {
                    let closes = matches!(tag.name.as_bytes(), b"svg" | b"math");
                    self.foreign = self.foreign.saturating_sub(usize::from(closes));
                    Token::End(tag)
                }
                None => self.unfinished(start),
            },
            [b'<', b'!', b'-', b'-', ..] => self.comment(start + 4),
            rest if self.is_foreign() && rest.starts_with(b"<![CDATA[") => {
                self.up_to(start + 9, b"]]>")
            }
            [b'<', b'!' | b'?' | b'/', ..] => self.up_to(start + 2, b">"),
            _ => {
                while let Some(skipped) = find_near(b'<', self.rest(self.at + 1)) {
                    self.at += skipped + 1;
                    if let [_, b'a'..=b'z' | b'A'..=b'Z' | b'!' | b'?' | b'/', ..] =
                        self.rest(self.at)
                    {
                        return Some(Token::Text(start..self.at));
                    }
                }
                self.at = self.text.len();
                Token::Text(start..self.at)
            }
        })
    }

    fn unfinished(&mut self, start: usize) -> Token {
        self.at = self.text.len();
        Token::Unfinished(start..self.at)
    }

    fn up_to(&mut self, start: usize, closing: &[u8]) -> Token {
        let end = memmem::find(self.rest(start), closing).map_or(self.text.len(), |it| start + it);
        self.at = self.text.len().min(end + closing.len());
        Token::Comment(start..end)
    }

    fn comment(&mut self, start: usize) -> Token {
        let mut from = start;
        while let Some(skipped) = memchr(b'>', self.rest(from)) {
            from += skipped + 1;
            let inside = match self.text.get(start..from - 1).unwrap_or_default() {
                [] | [b'-'] => &[][..],
                [inside @ .., b'-', b'-'] | [inside @ .., b'-', b'-', b'!'] => inside,
                _ => continue,
            };
            self.at = from;
            return Token::Comment(start..start + inside.len());
        }
        self.at = self.text.len();
        Token::Comment(start..self.at)
    }

    #[inline(always)]
    fn tag(&mut self, name_start: usize, attributes: &mut Vec<Attribute>) -> Option<Tag> {
        attributes.clear();
        let name_span = name_start..self.until(name_start, ends_name);
        let mut end = name_span.end;
        loop {
            let start = self.until(end, |it| !is_space(it) && it != b'/');
            if *self.text.get(start)? == b'>' {
                let span = self.at..start + 1;
                self.at = span.end;
                return Some(Tag {
                    span,
                    name: Name::of(self.text.get(name_span.clone())?),
                    name_span,
                    is_empty: start > end && self.text.get(start - 1) == Some(&b'/'),
                    raw_text: None,
                });
            }
            let name = start..self.until(start + 1, |it| ends_name(it) || it == b'=');
            let equals = self.until(name.end, |it| !is_space(it));
            let (value, after) = if *self.text.get(equals)? == b'=' {
                let start = self.until(equals + 1, |it| !is_space(it));
                match *self.text.get(start)? {
                    quote @ (b'"' | b'\'') => {
                        let end = start + 1 + find_near(quote, self.rest(start + 1))?;
                        (Some(start + 1..end), end + 1)
                    }
                    _ => {
                        let end = self.until(start, |it| is_space(it) || it == b'>');
                        (Some(start..end), end)
                    }
                }
            } else {
                (None, name.end)
            };
            attributes.push(Attribute {
                span: end..after,
                name,
                value,
            });
            end = after;
        }
    }

    #[inline(always)]
    fn opened(&mut self, mut tag: Tag) -> Tag {
        match tag.name.as_bytes() {
            b"svg" | b"math" if tag.is_empty => return tag,
            b"svg" | b"math" => self.foreign += 1,
            // HTML again: inside `<foreignObject>`, or after a drawing that was never closed.
            b"div" | b"p" | b"span" | b"table" | b"ul" => self.foreign = 0,
            _ => {}
        }
        tag.is_empty = (tag.is_empty && self.is_foreign()) || (tag.name.is_void() && !self.is_xml);
        let is_markup = tag.is_empty || (self.is_foreign() && tag.name.as_bytes() == b"title");
        if tag.name.has_raw_text() && !is_markup {
            let start = self.at;
            self.at = self.end_of_raw_text(tag.name.as_bytes());
            tag.raw_text = Some(start..self.at);
        }
        tag
    }

    fn end_of_raw_text(&self, name: &[u8]) -> usize {
        let names = |text: &[u8]| {
            let (written, after) = text.split_at_checked(name.len()).unwrap_or_default();
            written.eq_ignore_ascii_case(name) && after.first().copied().is_some_and(ends_name)
        };
        // After `<!--`, a script may write `<script>` and `</script>` without ending itself.
        let (mut at, mut comment, mut is_nested) = (self.at, None, false);
        while let Some(skipped) = memchr(b'<', self.rest(at)).filter(|_| name != b"plaintext") {
            let tag = at + skipped;
            let since = comment.and_then(|start: usize| self.text.get(start.max(at)..tag));
            if since.is_some_and(|it| memmem::find(it, b"-->").is_some()) {
                (comment, is_nested) = (None, false);
            }
            at = tag + 1;
            match self.rest(at) {
                [b'/', rest @ ..] if names(rest) && is_nested => is_nested = false,
                [b'/', rest @ ..] if names(rest) => return tag,
                [b'!', b'-', b'-', ..] if name == b"script" => comment = comment.or(Some(at)),
                rest if comment.is_some() && names(rest) => is_nested = true,
                _ => {}
            }
        }
        self.text.len()
    }
}
