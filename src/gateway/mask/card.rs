//! The built-in mask: payment card numbers, all but the last four digits.

use std::{ops::Range, sync::LazyLock};

use regex::bytes::Regex;

use super::{Hit, built_in};

pub fn find(text: &[u8]) -> Vec<Hit> {
    static DIGITS: LazyLock<Regex> =
        LazyLock::new(|| built_in(r"[0-9](?:[\s.+\-\u{2010}-\u{2015}\u{200b}]*[0-9]){12,}"));
    let mut hits = Vec::new();
    if text.len() < 13 {
        return hits;
    }
    for stretch in DIGITS.find_iter(text) {
        let groups = groups(stretch.as_bytes(), stretch.start());
        for first in 0..groups.len() {
            hits.extend(card_at(text, &groups[first..]));
        }
    }
    hits
}

fn groups(stretch: &[u8], mut at: usize) -> Vec<Range<usize>> {
    let mut groups = Vec::new();
    for group in stretch.split(|byte| !byte.is_ascii_digit()) {
        if !group.is_empty() {
            groups.push(at..at + group.len());
        }
        at += group.len() + 1;
    }
    groups
}

/// The card number that begins with the first of these groups of digits, if there is one.
fn card_at(text: &[u8], groups: &[Range<usize>]) -> Option<Hit> {
    const MOST_GROUPS: usize = 5;
    (1..=groups.len().min(MOST_GROUPS)).rev().find_map(|count| {
        let groups = groups
            .get(..count)
            .filter(|groups| is_grouped_like_a_card(text, groups))?;
        let places: Vec<usize> = groups.iter().cloned().flatten().collect();
        let digits: Vec<u8> = places
            .iter()
            .filter_map(|at| Some(text.get(*at)? - b'0'))
            .collect();
        (is_issued(&digits) && passes_luhn(&digits)).then_some(Hit {
            whole: *places.first()?..places.last()? + 1,
            hide: *places.first()?..*places.iter().nth_back(3)?,
        })
    })
}

/// In fours, or four, six and the rest. Anything looser would match dates and drawings.
fn is_grouped_like_a_card(text: &[u8], groups: &[Range<usize>]) -> bool {
    let length: usize = groups.iter().map(Range::len).sum();
    let after_point =
        |group: &Range<usize>| matches!(text.get(..group.start), Some([.., b'0'..=b'9', b'.']));
    (13..=19).contains(&length)
        && match groups {
            [fraction] | [_, fraction] if after_point(fraction) => false,
            [first, second, _] if (first.len(), second.len()) == (4, 6) => true,
            _ => groups
                .iter()
                .rev()
                .skip(1)
                .all(|group| group.len().is_multiple_of(4)),
        }
}

/// One in ten of all numbers passes the Luhn check, so ids and timestamps need ruling out as well.
fn is_issued(digits: &[u8]) -> bool {
    match digits {
        [2, 2..=7, ..] | [5, 1..=5, ..] => digits.len() == 16,
        [3, 4 | 7, ..] => digits.len() == 15,
        [3, 0 | 5 | 6 | 8 | 9, ..] => digits.len() >= 14,
        [4, ..] => matches!(digits.len(), 13 | 16 | 19),
        [5 | 6, ..] | [8, 1 | 2, ..] => digits.len() >= 16,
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
