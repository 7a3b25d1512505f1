//! Finds JSON inside other text: after a prefix such as socket.io's `42`, in a JSONP call, in a
//! script, or several documents in a row.

use super::{
    Result,
    escapes::Escapes,
    finder::Finder,
    json,
    literals::{self, Context},
    paths::Root,
};
use crate::gateway::json::Node;

/// Returns whether the text is JSON documents with nothing between them that could begin another.
pub fn read(finder: &mut Finder, text: &[u8], context: Context) -> Result<bool> {
    finder.document(text, |finder| {
        let (mut at, mut has_json, mut has_other) = (0, false, false);
        while let Some(rest @ [byte, ..]) = text.get(at..) {
            at += match byte {
                b'{' | b'[' => match Node::first(rest) {
                    // `[4242424242424242]` in a sentence is no list.
                    Ok(document) if context == Context::Prose && !document.raw().contains('"') => {
                        document.raw().len()
                    }
                    Ok(document) => {
                        has_json = true;
                        json::read(finder, text, document, Root::Anywhere, None)?;
                        document.raw().len()
                    }
                    Err(error) => {
                        has_other = true;
                        // A guess at how far the parser got, all of which is about to be read again.
                        finder.spend(error.column() + error.line().saturating_sub(1) * 80)?;
                        1
                    }
                },
                b'"' | b'\'' | b'`' if *byte == b'"' || context == Context::Code => {
                    has_other = true;
                    string(finder, text, at)?
                }
                b'0'..=b'9' if context == Context::Code => number(finder, text, at),
                b'<' | b'\\' | b'%' => {
                    has_other = true;
                    1
                }
                _ => 1,
            };
        }
        Ok(has_json && !has_other)
    })
}

/// A masked number has to become a string, or the whole script would fail. Gives its length.
fn number(finder: &mut Finder, text: &[u8], at: usize) -> usize {
    let (before, rest) = text.split_at(at);
    let span = at..at + rest.iter().take_while(|it| it.is_ascii_digit()).count();
    let follows_operator = before
        .trim_ascii_end()
        .last()
        .is_some_and(|it| b"=(,:[".contains(it));
    let is_last = text
        .split_at(span.end)
        .1
        .trim_ascii_start()
        .first()
        .is_none_or(|it| b";),}]".contains(it));
    let first = finder.edits.len();
    if follows_operator && is_last {
        finder.part(text, span.clone(), Finder::values);
    }
    if finder.edits.len() > first {
        finder.quote(&span);
    }
    span.len()
}

/// Reads the string that opens here, and gives its length.
fn string(finder: &mut Finder, text: &[u8], at: usize) -> Result<usize> {
    let rest = text.split_at(at).1;
    let length = match literals::string_length(rest) {
        Ok(length) => length,
        Err(searched) => return finder.spend(searched).map(|()| 1),
    };
    let content = rest.get(1..length - 1).unwrap_or_default();
    // Hiding the text of a template's element could cut one of its expressions in two.
    let is_template = rest.starts_with(b"`") && memchr::memmem::find(content, b"${").is_some();
    if !is_template {
        let span = at + 1..at + length - 1;
        let is_joined = text.split_at(at).0.trim_ascii_end().ends_with(b"+")
            || rest.split_at(length).1.trim_ascii_start().starts_with(b"+");
        let before = std::mem::replace(&mut finder.is_incomplete, is_joined);
        finder.keeping_links(|it| it.decoded(text, span, Escapes::Backslash, Finder::text))?;
        finder.is_incomplete = before;
    }
    Ok(length)
}
