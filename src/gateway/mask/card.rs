//! The built-in mask: payment card numbers, all but the last four digits.

use std::{ops::Range, sync::LazyLock};

use regex::bytes::Regex;

use super::{built_in, escapes::Escapes};

pub const SHORTEST: usize = 13;

/// The zeros of the digits that people's keyboards give: ASCII, full-width, Arabic, Persian and
/// Devanagari.
const ZEROS: [u32; 5] = [0x30, 0xff10, 0x660, 0x6f0, 0x966];

struct Digit {
    value: u8,
    span: Range<usize>,
}

/// Adds the spans to hide.
pub fn find(text: &[u8], found: &mut Vec<Range<usize>>) {
    // A Japanese keyboard's hyphen key gives a long-vowel mark or a minus sign.
    static STRETCH: LazyLock<Regex> = LazyLock::new(|| {
        let digit = r"[0-9０-９\u{660}-\u{669}\u{6f0}-\u{6f9}\u{966}-\u{96f}]";
        let gap = r"[\s.+\-\u{ad}\u{2010}-\u{2015}\u{200b}\u{2060}\u{2212}ーｰ－．・･]";
        built_in(&format!("{digit}(?:{gap}*{digit}){{12,}}"))
    });
    for stretch in STRETCH.find_iter(text) {
        let digits = digits(stretch.as_bytes(), stretch.start());
        let groups: Vec<&[Digit]> = digits.chunk_by(|a, b| a.span.end == b.span.start).collect();
        for first in 0..groups.len() {
            let (before, groups) = groups.split_at(first);
            found.extend(card_at(text, before, groups));
        }
    }
}

fn digits(stretch: &[u8], start: usize) -> Vec<Digit> {
    let digit = |(at, character): (usize, char)| {
        let mut values = ZEROS
            .iter()
            .map(|zero| u32::from(character).wrapping_sub(*zero));
        Some(Digit {
            value: u8::try_from(values.find(|value| *value < 10)?).ok()?,
            span: start + at..start + at + character.len_utf8(),
        })
    };
    let characters = str::from_utf8(stretch).unwrap_or_default().char_indices();
    characters.filter_map(digit).collect()
}

/// Whether a phone number begins at one of these groups, or at the first of the card's.
fn is_phone(text: &[u8], before: &[&[Digit]], card: &[&Digit]) -> bool {
    const LONGEST: usize = 15;
    let is_dialled = |first: &Digit| {
        let before = text.split_at(first.span.start).0;
        let before = Escapes::Any.undo(before.split_at(before.len().saturating_sub(16)).1);
        // After a word, a `+` is a query's space.
        let is_space = matches!(*before, [.., letter, b'+'] if letter.is_ascii_alphanumeric());
        let signs = ["+", "＋", "tel:", "sms:", "wa.me/"];
        !is_space && signs.iter().any(|it| before.ends_with(it.as_bytes()))
    };
    let mut length = card.len();
    let earlier = before.iter().rev().take_while(|group| {
        length += group.len();
        length <= LONGEST
    });
    let mut starts = earlier.filter_map(|group| group.first());
    // No phone number that begins with 3 is as long as a card.
    let own = card
        .first()
        .filter(|it| card.len() <= LONGEST && it.value != 3);
    own.is_some_and(|it| is_dialled(it)) || starts.any(is_dialled)
}

/// The card number that begins with the first of these groups of digits, if there is one.
fn card_at(text: &[u8], before: &[&[Digit]], groups: &[&[Digit]]) -> Option<Range<usize>> {
    const MOST_GROUPS: usize = 5;
    (1..=groups.len().min(MOST_GROUPS)).rev().find_map(|count| {
        let groups = groups
            .get(..count)
            .filter(|it| is_grouped_like_a_card(text, it))?;
        let digits: Vec<&Digit> = groups.iter().copied().flatten().collect();
        let values: Vec<u8> = digits.iter().map(|digit| digit.value).collect();
        let span = digits.first()?.span.start..digits.last()?.span.end;
        let is_card = is_issued(&values)
            && passes_luhn(&values)
            && !is_phone(text, before, &digits)
            && !is_barcode(text, &span, &values)
            && !is_in_digest(text, &span)
            && !is_in_uuid(text, &span);
        is_card.then_some(span.start..digits.iter().nth_back(3)?.span.start)
    })
}

/// In fours, or four, six and the rest. Anything looser would match dates and drawings.
fn is_grouped_like_a_card(text: &[u8], groups: &[&[Digit]]) -> bool {
    let length: usize = groups.iter().map(|group| group.len()).sum();
    let after_point = |group: &[Digit]| {
        let before = group.first().and_then(|digit| text.get(..digit.span.start));
        matches!(before, Some([.., b'0'..=b'9', b'.']))
    };
    (SHORTEST..=19).contains(&length)
        && match groups {
            [fraction] | [_, fraction] if after_point(fraction) => false,
            [first, second, _] if (first.len(), second.len()) == (4, 6) => true,
            _ => groups
                .iter()
                .rev()
                .skip(1)
                .all(|it| it.len().is_multiple_of(4)),
        }
}

/// One in ten of all numbers passes the Luhn check, so ids and timestamps need ruling out as well.
fn is_issued(digits: &[u8]) -> bool {
    let prefix = digits
        .iter()
        .take(4)
        .fold(0, |sum, digit| sum * 10 + u32::from(*digit));
    match (prefix, digits.len()) {
        // Visa
        (4000..=4999, 13 | 16 | 19) => true,
        // Mastercard
        (2221..=2720 | 5100..=5599, 16) => true,
        // American Express
        (3400..=3499 | 3700..=3799, 15) => true,
        // Diners Club, and Hipercard
        (3000..=3059 | 3095 | 3600..=3699 | 3800..=3999, 14 | 16 | 19) => true,
        // Mir, JCB, Discover and UnionPay
        (2200..=2205 | 3528..=3589 | 6011 | 6440..=6599 | 6200..=6299 | 8100..=8171, 16..=19) => {
            true
        }
        // Maestro
        (5018 | 5020 | 5038 | 5893 | 6304 | 6759 | 6761..=6763, 13..=19) => true,
        // Debit schemes that share Maestro's ranges, such as Elo, Verve, Dankort and RuPay
        (5000..=5099 | 5600..=5899 | 6000..=6099 | 6300..=6399 | 6700..=6799, 16 | 19) => true,
        // RuPay, Uzcard, Napas, Troy and Humo
        (8172..=8299 | 8600 | 9704 | 9792 | 9860, 16) => true,
        _ => false,
    }
}

fn passes_luhn(digits: &[u8]) -> bool {
    let weighed = digits.iter().rev().enumerate().map(|(place, &digit)| {
        let digit = u32::from(digit) << (place % 2);
        digit / 10 + digit % 10
    });
    weighed.sum::<u32>().is_multiple_of(10)
}

/// An EAN-13 in an address, such as `/item/4901234567894`.
fn is_barcode(text: &[u8], span: &Range<usize>, digits: &[u8]) -> bool {
    let weighed = digits
        .iter()
        .zip([1, 3].iter().cycle())
        .map(|(digit, weight)| u32::from(*digit) * weight);
    digits.len() == 13
        && text.split_at(span.start).0.ends_with(b"/")
        && weighed.sum::<u32>().is_multiple_of(10)
}

/// Whether the digits are part of a longer hexadecimal word. A few letters, as in `cc4242…`, are
/// not enough.
fn is_in_digest(text: &[u8], span: &Range<usize>) -> bool {
    let (before, rest) = text.split_at(span.start);
    let (digits, after) = rest.split_at(span.len());
    let is_hex = |byte: &&u8| byte.is_ascii_hexdigit();
    let left = before.iter().rev().take(32).take_while(is_hex).count();
    let right = after.iter().take(32).take_while(is_hex).count();
    let neighbours = [before.iter().nth_back(left), after.get(right)];
    let stands_alone = !neighbours
        .into_iter()
        .flatten()
        .any(u8::is_ascii_alphabetic);
    let length = left + digits.len() + right;
    digits.iter().all(u8::is_ascii_digit) && (length >= 24 || (length >= 20 && stands_alone))
}

fn is_in_uuid(text: &[u8], span: &Range<usize>) -> bool {
    const LENGTH: usize = 36;
    let overlapping = span.start.saturating_sub(LENGTH - 1)..span.end;
    let mut windows = overlapping.filter_map(|start| text.get(start..start + LENGTH));
    windows.any(|window| uuid::Uuid::try_parse_ascii(window).is_ok())
}
