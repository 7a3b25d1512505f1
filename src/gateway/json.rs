//! JSON values as slices of the original text. serde_json checks the syntax, but nothing is
//! converted, so long numbers and half emoji stay as they were written.

use std::{borrow::Cow, ops::Range};

use serde::Deserialize;
use serde_json::{Deserializer, value::RawValue};

use super::mask::Escapes;

/// One valid value.
#[derive(Clone, Copy)]
pub struct Node<'a>(&'a str);

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Type {
    Object,
    Array,
    String,
    Number,
    Boolean,
    Null,
}

impl<'a> Node<'a> {
    /// `None` unless the text is one value and nothing else.
    pub fn parse(text: &'a [u8]) -> Option<Self> {
        let text = text.strip_prefix("\u{feff}".as_bytes()).unwrap_or(text);
        let value: &RawValue = serde_json::from_slice(text).ok()?;
        Some(Self(value.get()))
    }

    /// The value that the text begins with.
    pub fn first(text: &'a [u8]) -> serde_json::Result<Self> {
        <&RawValue>::deserialize(&mut Deserializer::from_slice(text)).map(|it| Self(it.get()))
    }

    pub fn raw(self) -> &'a str {
        self.0
    }

    pub fn kind(self) -> Type {
        match self.0.as_bytes().first() {
            Some(b'{') => Type::Object,
            Some(b'[') => Type::Array,
            Some(b'"') => Type::String,
            Some(b't' | b'f') => Type::Boolean,
            Some(b'n') | None => Type::Null,
            Some(_) => Type::Number,
        }
    }

    pub fn is_container(self) -> bool {
        matches!(self.kind(), Type::Object | Type::Array)
    }

    /// Whether objects and arrays nest further than serde_json allows. Each level is read once more
    /// than the one above it, so a walk has to know beforehand.
    pub fn is_too_deep(self) -> bool {
        const DEEPEST: usize = 127;
        measure(self.0.as_bytes()).1 > DEEPEST
    }

    /// Its place in the text that it was parsed from.
    pub fn span(self, text: &[u8]) -> Range<usize> {
        let start = self.0.as_ptr().addr().wrapping_sub(text.as_ptr().addr());
        start..start.saturating_add(self.0.len())
    }

    /// The same without a string's quotes.
    pub fn content_span(self, text: &[u8]) -> Range<usize> {
        let (span, quote) = (self.span(text), usize::from(self.kind() == Type::String));
        span.start + quote..span.end - quote
    }

    /// What is between a string's quotes, with its escapes.
    pub fn content(self) -> Option<&'a str> {
        self.0.strip_prefix('"')?.strip_suffix('"')
    }

    /// A string's characters, or any other value as it is written.
    pub fn text(self) -> Cow<'a, str> {
        match self.content() {
            Some(content) if content.contains('\\') => {
                let plain = Escapes::Backslash.undo(content.as_bytes());
                String::from_utf8_lossy(&plain).into_owned().into()
            }
            content => content.unwrap_or(self.0).into(),
        }
    }

    pub fn integer(self) -> Option<i64> {
        self.0.parse().ok()
    }

    /// An array's items, or an object's keys and values in turn.
    pub fn items(self) -> impl Iterator<Item = Self> {
        let inside = self.0.strip_prefix(['[', '{']);
        let mut rest = inside
            .and_then(|it| it.strip_suffix([']', '}']))
            .unwrap_or("");
        std::iter::from_fn(move || {
            let start = rest
                .bytes()
                .position(|it| !matches!(it, b',' | b':' | 0..=b' '))?;
            rest = rest.get(start..)?;
            let item;
            (item, rest) = rest.split_at_checked(measure(rest.as_bytes()).0)?;
            Some(Self(item))
        })
    }

    /// An object's keys and values. A repeated key comes each time.
    pub fn members(self) -> impl Iterator<Item = (Self, Self)> {
        let mut items = self.items();
        let is_object = self.kind() == Type::Object;
        std::iter::from_fn(move || is_object.then(|| items.next().zip(items.next()))?)
    }

    pub fn member(self, name: &str) -> Option<Self> {
        let found = self.members().find(|(key, _)| key.text() == name);
        found.map(|(_, value)| value)
    }
}

/// The length and the depth of the value that this valid JSON begins with.
fn measure(text: &[u8]) -> (usize, usize) {
    let (mut at, mut depth, mut deepest) = (0, 0, 0);
    while let Some(byte) = text.get(at) {
        match byte {
            b'"' => loop {
                at += 1;
                match text.get(at) {
                    Some(b'\\') => at += 1,
                    Some(b'"') | None => break,
                    Some(_) => {}
                }
            },
            b'[' | b'{' => {
                depth += 1;
                deepest = deepest.max(depth);
            }
            b']' | b'}' if depth == 1 => return (at + 1, deepest),
            b']' | b'}' | b',' | b':' | 0..=b' ' if depth == 0 => break,
            b']' | b'}' => depth -= 1,
            _ => {}
        }
        at += 1;
    }
    (at, deepest)
}
