//! The one writer. Readers say which spans of the original bytes to replace, and every other byte
//! is copied.

use std::{cmp::Reverse, ops::Range};

use crate::policy::mask::MARK;

#[derive(Clone, Debug, PartialEq)]
pub struct Edit {
    pub span: Range<usize>,
    pub with: With,
}

/// Of two edits with the same span, the one that is listed first here is made.
#[derive(Clone, Debug, PartialEq)]
pub enum With {
    Text(String),
    /// Opens or closes the string that a masked number becomes. It is written once, however many
    /// readers found the number.
    Quote(String),
    Mark,
    Nothing,
}

impl With {
    fn bytes(&self) -> &[u8] {
        match self {
            Self::Text(text) | Self::Quote(text) => text.as_bytes(),
            Self::Mark => MARK.as_bytes(),
            Self::Nothing => b"",
        }
    }

    fn precedence(&self) -> u8 {
        match self {
            Self::Text(_) | Self::Quote(_) => 0,
            Self::Mark => 1,
            Self::Nothing => 2,
        }
    }
}

/// Puts edits in order, with no overlaps. Every byte that any of them covered is still covered,
/// which is why one mask cannot weaken another.
pub fn merge(mut edits: Vec<Edit>) -> Vec<Edit> {
    edits.sort_by_key(|Edit { span, with }| {
        (
            span.start,
            !span.is_empty(),
            Reverse(span.end),
            with.precedence(),
        )
    });
    let mut merged: Vec<Edit> = Vec::with_capacity(edits.len());
    for mut edit in edits {
        if let Some(last) = merged.last_mut() {
            let is_inside = edit.span.start < last.span.end && edit.span.end <= last.span.end;
            let both_quotes = matches!((&last.with, &edit.with), (With::Quote(_), With::Quote(_)));
            if is_inside || *last == edit || (both_quotes && last.span == edit.span) {
                continue;
            }
            edit.span.start = edit.span.start.max(last.span.end);
            let both_marks = last.with == With::Mark && edit.with == With::Mark;
            if both_marks && edit.span.start == last.span.end {
                last.span.end = edit.span.end;
                continue;
            }
        }
        merged.push(edit);
    }
    merged
}

/// The `part` of the text, with these merged edits made.
pub fn write(text: &[u8], part: Range<usize>, edits: &[Edit]) -> Vec<u8> {
    let added: usize = edits.iter().map(|edit| edit.with.bytes().len()).sum();
    let (mut out, mut at) = (Vec::with_capacity(part.len() + added), part.start);
    for Edit { span, with } in edits {
        out.extend_from_slice(text.get(at..span.start).unwrap_or_default());
        out.extend_from_slice(with.bytes());
        at = at.max(span.end);
    }
    out.extend_from_slice(text.get(at..part.end).unwrap_or_default());
    out
}
