//! Masks values in what the app sends, before any of it reaches the browser.

mod card;
mod digits;
mod element;
mod escapes;
mod html;
mod inline;
mod json;
mod run;
mod text;

use std::{
    borrow::Cow,
    ops::Range,
    sync::{Arc, LazyLock},
};

use regex::bytes::Regex;

use self::escapes::Unescaped;
pub use self::{
    element::Forms,
    html::Html,
    json::Json,
    text::{Records, Text},
};
use super::{fault::Fault, links::Links};
use crate::policy::mask::{MARK, Mask, Target, all_but_last, masked};

/// The masks in force for one response.
pub struct Masker {
    pub masks: Vec<Mask>,
    pub cards: bool,
    pub links: Arc<Links>,
    /// The most that may be held back while waiting for a value to end.
    pub limit: usize,
}

/// A value that a selector or a JSON path found, to be hidden wherever else the response repeats it.
#[derive(Clone, PartialEq)]
struct Known {
    value: String,
    keep_last: usize,
}

/// What a field held before it was masked, so that sending the mask back can leave it unchanged.
pub struct Original {
    /// The id of the field's form, or the path and query that both gave it and will receive it.
    pub target: String,
    pub field: String,
    pub shown: String,
    pub real: String,
}

/// Receives each [`Original`] before the browser can have seen its mask.
pub type Keeper = Box<dyn FnMut(Original) + Send>;

/// A match, and the part of it to hide.
struct Hit {
    whole: Range<usize>,
    hide: Range<usize>,
}

impl Masker {
    fn has(&self, test: fn(&Target) -> bool) -> bool {
        self.masks.iter().any(|mask| test(&mask.target))
    }

    pub fn has_patterns(&self) -> bool {
        self.has(|target| matches!(target, Target::Pattern(_)))
    }

    pub fn has_paths(&self) -> bool {
        self.has(|target| matches!(target, Target::Json(_)))
    }

    fn has_selectors(&self) -> bool {
        self.has(|target| matches!(target, Target::Selector(_)))
    }

    /// Whether a whole body surely needs no change, which is far cheaper to learn than parsing it.
    fn leaves_alone(&self, body: &[u8]) -> bool {
        self.masks.is_empty()
            && !(self.cards && digits::may_hold_card(body))
            && self.links.find(body).next().is_none()
    }

    /// Finds values both as they are written and with their escapes undone.
    fn hits(&self, raw: &[u8], known: &[Known]) -> Vec<Hit> {
        if self.masks.is_empty() && !self.cards {
            return Vec::new();
        }
        let mut hits = self.plain_hits(raw, known);
        if let Some(plain) = Unescaped::of(raw) {
            hits.extend(
                self.plain_hits(&plain.text, known)
                    .into_iter()
                    .map(|hit| Hit {
                        whole: plain.in_raw(hit.whole),
                        hide: plain.in_raw(hit.hide),
                    }),
            );
        }
        hits
    }

    fn plain_hits(&self, text: &[u8], known: &[Known]) -> Vec<Hit> {
        let mut hits = if self.cards {
            card::find(text)
        } else {
            Vec::new()
        };
        for mask in &self.masks {
            let Target::Pattern(pattern) = &*mask.target else {
                continue;
            };
            if !pattern.is_match(text) {
                continue;
            }
            for found in pattern.captures_iter(text) {
                let whole = found.get_match();
                let value = found.name("value").unwrap_or(whole);
                let hide = all_but_last(text, value.range(), mask.keep_last);
                hits.push(Hit {
                    whole: whole.range(),
                    hide,
                });
            }
        }
        for Known { value, keep_last } in known {
            let mut offset = 0;
            for chunk in text.utf8_chunks() {
                for (at, _) in chunk.valid().match_indices(value) {
                    let whole = offset + at..offset + at + value.len();
                    hits.push(Hit {
                        hide: all_but_last(text, whole.clone(), *keep_last),
                        whole,
                    });
                }
                offset += chunk.valid().len() + chunk.invalid().len();
            }
        }
        hits
    }

    /// Masks one complete piece of text, and brings its links home.
    fn scrub<'t>(&self, raw: &'t [u8], known: &[Known]) -> Cow<'t, [u8]> {
        let hidden = merged(
            self.hits(raw, known)
                .into_iter()
                .map(|hit| hit.hide)
                .collect(),
        );
        match splice(raw, hidden.into_iter(), MARK.as_bytes()) {
            Cow::Borrowed(raw) => self.links.rewrite(raw),
            Cow::Owned(masked) => Cow::Owned(self.links.rewrite(&masked).into_owned()),
        }
    }

    pub fn text<'t>(&self, raw: &'t [u8]) -> Cow<'t, [u8]> {
        self.scrub(raw, &[])
    }

    /// Masks a message that does not say what it is: an event, a line, a WebSocket frame.
    pub fn message(self: &Arc<Self>, raw: &[u8]) -> Result<Vec<u8>, Fault> {
        self.nested(raw, &[], 0)
    }

    /// Masks text that may itself be JSON or HTML, as a JSON string or a `srcdoc` often is.
    fn nested(self: &Arc<Self>, raw: &[u8], known: &[Known], depth: u8) -> Result<Vec<u8>, Fault> {
        const DEEPEST: u8 = 6;
        if depth > DEEPEST {
            return Err(Fault::Unmaskable("it nests documents too deeply"));
        }
        if matches!(raw.trim_ascii_start().first(), Some(b'{' | b'['))
            && let Some(masked) = json::document(self, raw, known, depth + 1, &mut |_, _, _| ())?
        {
            return Ok(masked);
        }
        if self.has_selectors() && html::has_tag(raw) {
            return html::fragment(self, raw, known, depth + 1);
        }
        Ok(self.scrub(raw, known).into_owned())
    }
}

/// Notes a value worth looking for elsewhere. Short ones would match ordinary words and markup.
fn learn(known: &mut Vec<Known>, value: &str, keep_last: usize) {
    const LENGTHS: Range<usize> = 8..512;
    const MOST: usize = 128;
    let value = value.trim();
    let fresh = known.len() < MOST && known.iter().all(|it| it.value != value);
    if fresh && LENGTHS.contains(&value.len()) && !value.contains(MARK) {
        known.push(Known {
            value: value.to_owned(),
            keep_last,
        });
    }
}

fn merged(mut ranges: Vec<Range<usize>>) -> Vec<Range<usize>> {
    ranges.retain(|range| !range.is_empty());
    ranges.sort_by_key(|range| range.start);
    ranges.dedup_by(|next, kept| {
        let touches = next.start <= kept.end;
        if touches {
            kept.end = kept.end.max(next.end);
        }
        touches
    });
    ranges
}

/// Replaces ranges, which come in order and do not overlap.
pub fn splice<'t>(
    text: &'t [u8],
    ranges: impl Iterator<Item = Range<usize>>,
    with: &[u8],
) -> Cow<'t, [u8]> {
    let (mut out, mut at) = (Vec::new(), 0);
    for range in ranges {
        out.extend_from_slice(text.get(at..range.start).unwrap_or_default());
        out.extend_from_slice(with);
        at = range.end;
    }
    if at == 0 {
        return Cow::Borrowed(text);
    }
    out.extend_from_slice(text.get(at..).unwrap_or_default());
    Cow::Owned(out)
}

/// Whether a value sent by the browser holds a mask, or what is left of one after some editing.
pub fn is_in(value: &[u8]) -> bool {
    // A form on a page in another charset sends the dots in that charset or as references, and a
    // value may itself be JSON or a query.
    static SENT: LazyLock<Regex> =
        LazyLock::new(|| built_in(r"(?i)(?:•|&#8226;|&bull;|\\u2022|%e2%80%a2){2}"));
    static LEGACY: LazyLock<Regex> =
        LazyLock::new(|| built_in(r"(?-u)\x95{4}|\xa5{4}|(?:\xa1\x45){2}|(?:\x81\x36\xa6\x31){2}"));
    SENT.is_match(value) || (str::from_utf8(value).is_err() && LEGACY.is_match(value))
}

/// Compiles an expression that is written in this program.
#[expect(
    clippy::expect_used,
    reason = "the expressions are constants, and the tests use each"
)]
pub fn built_in(expression: &str) -> Regex {
    Regex::new(expression).expect("a built-in expression is valid")
}
