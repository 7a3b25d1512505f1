//! Whether a body could hold a card number at all. Every page passes through this, and as a regular
//! expression it took a fifth of the gateway's time. It may say yes wrongly, but never no.

use memchr::{memchr, memchr3_iter};

use super::run::INLINE_TAGS;

const SHORTEST_CARD: usize = 13;
/// Past this, a tag is not followed to its end, and the answer is yes.
const LONGEST_TAG: usize = 1024;

pub fn may_hold_card(body: &[u8]) -> bool {
    let escapes_a_digit = |at: usize| {
        matches!(
            body.get(at..).unwrap_or_default(),
            [b'&', b'#', ..]
                | [b'\\', b'u' | b'U' | b'x' | b'X', ..]
                | [b'%', b'3', b'0'..=b'9', ..]
        )
    };
    if memchr3_iter(b'&', b'\\', b'%', body).any(escapes_a_digit) {
        return true;
    }
    let mut rest = body;
    while let Some(digits) = from_first_digit(rest) {
        if goes_on_long_enough(digits) {
            return true;
        }
        rest = after(digits, u8::is_ascii_digit);
    }
    false
}

fn from_first_digit(text: &[u8]) -> Option<&[u8]> {
    const EACH: u64 = u64::from_le_bytes([1; 8]);
    let (words, _) = text.as_chunks::<8>();
    // Eight bytes at a time: a digit differs from `0` by less than ten, which the subtraction shows.
    let has_digit = |word: &[u8; 8]| {
        let apart = u64::from_le_bytes(*word) ^ (EACH * u64::from(b'0'));
        apart.wrapping_sub(EACH * 10) & !apart & (EACH * 0x80) != 0
    };
    let skipped = words.iter().position(has_digit).unwrap_or(words.len());
    let near = text.get(skipped * 8..)?;
    near.get(near.iter().position(u8::is_ascii_digit)?..)
}

/// Counts digits across everything that masking sees through.
fn goes_on_long_enough(mut text: &[u8]) -> bool {
    let mut digits = 0;
    while digits < SHORTEST_CARD {
        text = match text {
            [b'0'..=b'9', rest @ ..] => {
                digits += 1;
                rest
            }
            [
                b' ' | b'\t'..=b'\r' | b'.' | b'+' | b'-' | b';' | 0x80..,
                rest @ ..,
            ] => rest,
            [b'%', _, _, rest @ ..] | [b'\\', _, rest @ ..] => rest,
            [b'&', rest @ ..] => after(rest, u8::is_ascii_alphabetic),
            [b'<', rest @ ..] if is_unseen(rest) => {
                let end = memchr(b'>', rest.get(..LONGEST_TAG).unwrap_or(rest));
                match end.and_then(|end| rest.get(end + 1..)) {
                    Some(rest) => rest,
                    None => return true,
                }
            }
            _ => return false,
        };
    }
    true
}

/// Whether what follows a `<` is a comment or an inline tag.
fn is_unseen(tag: &[u8]) -> bool {
    let tag = tag.strip_prefix(b"/").unwrap_or(tag);
    let length = tag.len() - after(tag, u8::is_ascii_alphabetic).len();
    let name = tag.get(..length).unwrap_or_default();
    tag.starts_with(b"!--")
        || INLINE_TAGS
            .iter()
            .any(|inline| name.eq_ignore_ascii_case(inline.as_bytes()))
}

fn after(text: &[u8], skip: impl Fn(&u8) -> bool) -> &[u8] {
    let length = text.iter().take_while(|byte| skip(byte)).count();
    text.get(length..).unwrap_or_default()
}
