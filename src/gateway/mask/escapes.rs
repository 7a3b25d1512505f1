//! Undoes HTML, JavaScript and URL escapes, and remembers where each byte came from.

use std::{ops::Range, sync::LazyLock};

use memchr::memchr3_iter;
use regex::bytes::Regex;

use super::built_in;

pub struct Unescaped {
    pub text: Vec<u8>,
    /// For each escape, where it ends in the text and where it ended in the source.
    ends: Vec<(usize, usize)>,
}

/// One escape: its length in the source, and what it stands for.
pub struct Escape {
    pub length: usize,
    pub plain: Vec<u8>,
}

impl Escape {
    /// The escape that `text` begins with.
    pub fn at(text: &[u8]) -> Option<Self> {
        static ESCAPE: LazyLock<Regex> = LazyLock::new(|| {
            built_in(
                r"(?i-u)^(?:&#[0-9]+;?|&#x[0-9a-f]+;?|&[a-z][a-z0-9]*;|&nbsp|%[0-9a-f]{2}|\\u[0-9a-f]{4}|\\x[0-9a-f]{2}|\\[/nrt])",
            )
        });
        let escape = ESCAPE.find(text)?;
        Some(Self {
            length: escape.len(),
            plain: undo(escape.as_bytes())?,
        })
    }
}

impl Unescaped {
    /// `None` if there is nothing to undo.
    pub fn of(raw: &[u8]) -> Option<Self> {
        let (mut text, mut ends, mut at) = (Vec::new(), Vec::new(), 0);
        for start in memchr3_iter(b'&', b'%', b'\\', raw) {
            let Some(escape) = Escape::at(raw.get(start..)?) else {
                continue;
            };
            text.extend_from_slice(raw.get(at..start)?);
            text.extend_from_slice(&escape.plain);
            at = start + escape.length;
            ends.push((text.len(), at));
        }
        if ends.is_empty() {
            return None;
        }
        text.extend_from_slice(raw.get(at..)?);
        Some(Self { text, ends })
    }

    pub fn in_raw(&self, range: Range<usize>) -> Range<usize> {
        self.place(range.start)..self.place(range.end)
    }

    fn place(&self, at: usize) -> usize {
        let before = self.ends.partition_point(|(end, _)| *end <= at);
        let (end, raw_end) = before
            .checked_sub(1)
            .and_then(|it| self.ends.get(it))
            .unwrap_or(&(0, 0));
        raw_end + (at - end)
    }
}

fn undo(escape: &[u8]) -> Option<Vec<u8>> {
    let number = |hex| u32::from_str_radix(str::from_utf8(hex).ok()?, 16).ok();
    match escape {
        [b'&', ..] => Some(
            htmlize::unescape(str::from_utf8(escape).ok()?)
                .as_bytes()
                .to_vec(),
        ),
        [b'%', hex @ ..] => Some(vec![u8::try_from(number(hex)?).ok()?]),
        [b'\\', b'/'] => Some(b"/".to_vec()),
        [b'\\', b'n'] => Some(b"\n".to_vec()),
        [b'\\', b'r'] => Some(b"\r".to_vec()),
        [b'\\', b't'] => Some(b"\t".to_vec()),
        [b'\\', _, hex @ ..] => Some(char::from_u32(number(hex)?)?.to_string().into_bytes()),
        _ => None,
    }
}
