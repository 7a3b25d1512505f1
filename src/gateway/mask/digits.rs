//! Whether a body could hold a card number at all. Every page passes through this, so it is much
//! cheaper than the search itself. It may say yes wrongly. It says no wrongly only where a tag
//! splits an escape, which no browser would decode.

use std::ops::ControlFlow::{self, Break, Continue};

use memchr::{memchr, memchr3_iter};

use super::{escapes::Escape, inline};

const SHORTEST_CARD: usize = 13;
/// Past this, a tag is not followed to its end, and the answer is yes.
const LONGEST_TAG: usize = 1024;

pub fn may_hold_card(body: &[u8]) -> bool {
    if memchr3_iter(b'&', b'\\', b'%', body).any(|at| is_telling_escape(body.split_at(at).1)) {
        return true;
    }
    // Searching on from inside a tag or an escape reads some bytes again, which must not add up.
    let (mut rest, mut steps_left) = (body, body.len() + LONGEST_TAG);
    while let Some(digits) = from_first_digit(rest) {
        match follow(digits, &mut steps_left) {
            Break(()) => return true,
            Continue(unread) => rest = unread,
        }
    }
    false
}

/// An escaped digit, or else what JSON in the page could turn into the start of another escape.
fn is_telling_escape(text: &[u8]) -> bool {
    let telling: fn(&u8) -> bool = match text {
        [b'\\', b'u' | b'U', ..] => u8::is_ascii,
        [b'&', b'#', ..] | [b'\\', b'x' | b'X', ..] | [b'%', b'3', ..] => u8::is_ascii_digit,
        _ => return false,
    };
    Escape::at(text).is_some_and(|escape| escape.plain.iter().any(telling))
}

fn from_first_digit(text: &[u8]) -> Option<&[u8]> {
    const EACH: u64 = u64::from_le_bytes([1; 8]);
    let (words, tail) = text.as_chunks::<8>();
    for (skipped, word) in words.iter().enumerate() {
        // Eight bytes at a time: a digit differs from `0` by less than ten, which the subtraction shows.
        let apart = u64::from_le_bytes(*word) ^ (EACH * u64::from(b'0'));
        let digits = apart.wrapping_sub(EACH * 10) & !apart & (EACH * 0x80);
        if digits != 0 {
            return text.get(skipped * 8 + digits.trailing_zeros() as usize / 8..);
        }
    }
    tail.get(tail.iter().position(u8::is_ascii_digit)?..)
}

/// Counts digits across everything that masking sees through, and breaks if there are enough.
/// Otherwise gives the place to search on from.
fn follow<'t>(mut text: &'t [u8], steps_left: &mut usize) -> ControlFlow<(), &'t [u8]> {
    // A tag or an escape that was stepped over may have digits of its own.
    let (mut digits, mut stepped_over) = (0, None);
    while digits < SHORTEST_CARD && *steps_left > 0 {
        *steps_left -= 1;
        let length = match text {
            [b'0'..=b'9', ..] => {
                digits += 1;
                1
            }
            [b' ' | b'\t'..=b'\r' | b'.' | b'+' | b'-' | 0x80.., ..] => 1,
            [b'&' | b'%' | b'\\', ..] if let Some(escape) = Escape::at(text) => {
                stepped_over.get_or_insert(text);
                escape.length
            }
            // JSON's own: a form feed, and the escape of a further escape.
            [b'\\', b'f', ..] => 2,
            [b'\\', b'\\', ..] => 1,
            [b'<', ..] if inline::opens(text) => {
                stepped_over.get_or_insert(text);
                match memchr(b'>', text.get(..LONGEST_TAG).unwrap_or(text)) {
                    Some(end) => end + 1,
                    None => break,
                }
            }
            _ => return Continue(stepped_over.unwrap_or(text)),
        };
        text = text.get(length..).unwrap_or_default();
    }
    Break(())
}
