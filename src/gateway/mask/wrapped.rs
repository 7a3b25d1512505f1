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
        finder.keeping_links(|it| it.decoded(text, span, Escapes::Backslash, Finder::text))?;
    }
    Ok(length)
}
