//! Exchanges a token and its stand-in, however the text has escaped them.
//!
//! The two have the same length and the same punctuation. Only letters and digits are exchanged, so
//! escapes, `Content-Length` and formats that count their bytes all stay right.

use memchr::memmem::Finder;

/// Overwrites `from` with `to` wherever `wanted` accepts the text that comes before it. Returns how
/// much of `text` is settled: the rest could be the beginning of `from`.
pub fn swap(text: &mut [u8], from: &str, to: &str, wanted: impl Fn(&[u8]) -> bool) -> usize {
    let (from, to) = (core(from), core(to));
    let letters = from.iter().take_while(|it| it.is_ascii_alphanumeric());
    let head = &from[..letters.count()];
    if head.is_empty() {
        return text.len();
    }
    let (finder, mut at) = (Finder::new(head), 0);
    while let Some(start) = finder.find(&text[at..]).map(|found| at + found) {
        match fit(from, &text[start..]) {
            Fit::Whole(places) if wanted(&text[..start]) => {
                let new = to.iter().filter(|it| it.is_ascii_alphanumeric());
                for (place, byte) in places.into_iter().zip(new) {
                    text[start + place] = *byte;
                }
            }
            Fit::CutShort => return start,
            _ => {}
        }
        at = start + 1;
    }
    (text.len().saturating_sub(head.len())..text.len())
        .find(|start| head.starts_with(&text[*start..]))
        .unwrap_or(text.len())
}

/// Without the punctuation at either end, such as Base64's padding.
fn core(token: &str) -> &[u8] {
    token
        .trim_matches(|it: char| !it.is_ascii_alphanumeric())
        .as_bytes()
}

enum Fit {
    /// With the places of the letters and digits.
    Whole(Vec<usize>),
    CutShort,
    No,
}

fn fit(token: &[u8], text: &[u8]) -> Fit {
    let (mut places, mut at) = (Vec::new(), 0);
    for byte in token {
        let rest = &text[at..];
        if byte.is_ascii_alphanumeric() {
            match rest.first() {
                None => return Fit::CutShort,
                Some(found) if found == byte => places.push(at),
                Some(_) => return Fit::No,
            }
            at += 1;
            continue;
        }
        let agrees = |spelling: &String| {
            let mut pairs = spelling.bytes().zip(rest);
            pairs.all(|(one, other)| one.eq_ignore_ascii_case(other))
        };
        match spellings(*byte).into_iter().find(agrees) {
            None => return Fit::No,
            Some(spelling) if spelling.len() > rest.len() => return Fit::CutShort,
            Some(spelling) => at += spelling.len(),
        }
    }
    Fit::Whole(places)
}

/// A punctuation mark in JSON, JavaScript, URLs and HTML, also with one of them inside another.
fn spellings(byte: u8) -> [String; 13] {
    let mark = char::from(byte);
    let entity = match mark {
        '+' => "&plus;",
        '/' => "&sol;",
        '=' => "&equals;",
        '&' => "&amp;",
        _ => "",
    };
    [
        format!(r"\\\{mark}"),
        format!(r"\\{mark}"),
        format!(r"\{mark}"),
        format!(r"\\u00{byte:02x}"),
        format!(r"\u00{byte:02x}"),
        format!(r"\x{byte:02x}"),
        format!("%25{byte:02x}"),
        format!("%{byte:02x}"),
        format!("&#{byte};"),
        format!("&#0{byte};"),
        format!("&#x{byte:02x};"),
        if entity.is_empty() {
            mark.into()
        } else {
            entity.into()
        },
        mark.into(),
    ]
}
