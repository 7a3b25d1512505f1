//! Values that a selector or a path found, to be hidden wherever else the same answer has them.
//!
//! Spaces and punctuation are left out of the comparison, since a link or a script seldom writes a
//! value as the page does: `12+Example+Street`, `tel:+447700900123`.

use std::{collections::HashMap, ops::Range, sync::LazyLock};

use aho_corasick::{AhoCorasick, AhoCorasickKind};
use regex::bytes::Regex;

use super::{Result, built_in, values::without_indentation};
use crate::{
    gateway::fault::Fault,
    policy::mask::{MARK, all_but_last},
};

/// Nothing shorter is looked for.
pub const SHORTEST: usize = 4;
/// This much of a phone number is the same in its national and its international form.
const PHONE_ENDING: usize = 9;

/// Keyed by the value without its separators.
#[derive(Default)]
pub struct Learned(HashMap<Vec<u8>, Value>);

pub struct Known {
    all: AhoCorasick,
    values: Vec<Value>,
}

#[derive(Clone)]
struct Value {
    keep_last: usize,
    fit: Fit,
    /// It has neither a digit nor an `@`.
    is_words: bool,
    /// The separators at its two ends, which are hidden with it where they are present.
    ends: (Box<[u8]>, Box<[u8]>),
}

#[derive(Clone, Copy, PartialEq, PartialOrd, Eq, Ord)]
enum Fit {
    Anywhere,
    /// Digits, with no further digit after them.
    EndOfNumber,
    WholeNumber,
    /// Too short to be told from ordinary text, unless it is all that an element or string holds.
    Alone,
}

fn is_separator(byte: u8) -> bool {
    matches!(byte, 0..=b' ' | b'(' | b')' | b'+'..=b'/' | b'_')
}

/// The bytes that are compared, each with its place.
fn significant(text: &[u8]) -> impl Iterator<Item = (usize, u8)> {
    text.iter()
        .copied()
        .enumerate()
        .filter(|&(at, byte)| match byte {
            // The two bytes of a no-break space.
            0xc2 => text.get(at + 1) != Some(&0xa0),
            0xa0 => text.get(at.wrapping_sub(1)) != Some(&0xc2),
            _ => !is_separator(byte),
        })
}

pub fn squeeze(text: &[u8], out: &mut Vec<u8>) {
    let text = without_indentation(text);
    if !text.is_ascii() {
        return out.extend(significant(text).map(|(_, byte)| byte));
    }
    // Without a branch for each byte, since every text of a page comes through here.
    let start = out.len();
    out.extend_from_slice(text);
    let (room, mut length) = (out.split_at_mut(start).1, 0);
    for &byte in text {
        if let Some(place) = room.get_mut(length) {
            *place = byte;
        }
        length += usize::from(!is_separator(byte));
    }
    out.truncate(start + length);
}

impl Learned {
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn add(&mut self, value: &[u8], keep_last: usize) {
        static NUMBER: LazyLock<Regex> =
            LazyLock::new(|| built_in(r"[+(]*[0-9](?:[ ().\-/\u{a0}]{0,2}[0-9]){6,}"));
        let value = value.trim_ascii();
        if value.len() < SHORTEST || memchr::memmem::find(value, MARK.as_bytes()).is_some() {
            return;
        }
        self.add_spellings(value, keep_last);
        // The number in "Phone: 020 7946 0001" is the secret, with or without its label.
        for number in NUMBER.find_iter(value).filter(|it| it.len() < value.len()) {
            self.add_spellings(number.as_bytes(), keep_last);
        }
    }

    fn add_spellings(&mut self, value: &[u8], keep_last: usize) {
        let mut key = Vec::new();
        squeeze(value, &mut key);
        let digits = key.iter().filter(|it| it.is_ascii_digit()).count();
        let is_long = value.len() >= 8 && key.len() >= 6;
        let fit = match digits == key.len() {
            true if digits >= PHONE_ENDING => Fit::EndOfNumber,
            true if digits >= 7 || is_long => Fit::WholeNumber,
            false if is_long => Fit::Anywhere,
            _ if digits > 0 && key.len() >= SHORTEST => Fit::Alone,
            _ => return,
        };
        let lead = value.iter().take_while(|it| is_separator(**it));
        let tail = value
            .iter()
            .rev()
            .take_while(|it| is_separator(**it))
            .count();
        let ends = (
            lead.copied().collect(),
            value.split_at(value.len() - tail).1.into(),
        );
        let value = Value {
            keep_last,
            fit,
            is_words: digits == 0 && !key.contains(&b'@'),
            ends,
        };
        if fit == Fit::EndOfNumber {
            self.insert(key.split_at(digits - PHONE_ENDING).1.to_vec(), &value);
        } else if !value.is_words {
            // Plain words are left out here: in another case they are a field's or a class's name.
            self.insert(key.to_ascii_lowercase(), &value);
            self.insert(key.to_ascii_uppercase(), &value);
        }
        self.insert(key, &value);
    }

    fn insert(&mut self, key: Vec<u8>, value: &Value) {
        let kept = self.0.entry(key).or_insert_with(|| value.clone());
        kept.keep_last = kept.keep_last.min(value.keep_last);
        kept.fit = kept.fit.min(value.fit);
    }

    pub fn index(self) -> Result<Known> {
        let (keys, values): (Vec<_>, _) = self.0.into_iter().unzip();
        // It is used for one answer, so a quick build matters more than a quick search.
        let all = AhoCorasick::builder()
            .kind(Some(AhoCorasickKind::NoncontiguousNFA))
            .dense_depth(1)
            .build(keys)
            .map_err(|_| Fault::Unmaskable("it has too many masked values"))?;
        Ok(Known { all, values })
    }
}

impl Known {
    pub fn may_be_in(&self, squeezed: &[u8]) -> bool {
        self.all.is_match(squeezed)
    }

    /// Adds the spans to hide.
    pub fn find(&self, text: &[u8], is_name: bool, found: &mut Vec<Range<usize>>) {
        let mut squeezed = Vec::new();
        squeeze(text, &mut squeezed);
        if !self.may_be_in(&squeezed) {
            return;
        }
        let places: Vec<usize> = significant(text).map(|(at, _)| at).collect();
        found.extend(self.all.find_overlapping_iter(&squeezed).filter_map(|hit| {
            let value = self
                .values
                .get(hit.pattern().as_usize())
                .filter(|it| !(is_name && it.is_words))?;
            let span = *places.get(hit.start())?..places.get(hit.end() - 1)? + 1;
            let span = value.extent(text, span, hit.len() == squeezed.len())?;
            Some(all_but_last(text, span, value.keep_last))
        }));
    }
}

impl Value {
    /// All that belongs to the value at this match. `None` if the match is part of something else.
    fn extent(&self, text: &[u8], span: Range<usize>, is_alone: bool) -> Option<Range<usize>> {
        let (before, after) = (text.get(..span.start)?, text.get(span.end..)?);
        let is_digit = |byte: &&u8| byte.is_ascii_digit();
        let digits_before = before.iter().rev().take(8).take_while(is_digit).count();
        let continues = after.first().is_some_and(u8::is_ascii_digit);
        let start = match self.fit {
            Fit::Anywhere => span.start,
            Fit::EndOfNumber if !continues => span.start - digits_before,
            Fit::WholeNumber if !continues && digits_before == 0 => span.start,
            Fit::Alone if is_alone => span.start,
            _ => return None,
        };
        let (lead, tail) = &self.ends;
        let start = text
            .get(..start)?
            .strip_suffix(&**lead)
            .map_or(start, <[u8]>::len);
        Some(
            start
                ..span.end
                    + if after.starts_with(tail) {
                        tail.len()
                    } else {
                        0
                    },
        )
    }
}
