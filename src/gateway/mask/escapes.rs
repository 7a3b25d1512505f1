//! The ways in which a format writes one character as several.

use std::borrow::Cow;

use super::view::View;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Escapes {
    /// JSON and JavaScript.
    Backslash,
    /// HTML and XML.
    Entity,
    /// URLs.
    Percent,
    /// A quote inside a CSV field.
    Doubled,
    /// The first three together, for text whose format is not known.
    Any,
}

impl Escapes {
    pub fn undo(self, raw: &[u8]) -> Cow<'_, [u8]> {
        View::of(raw, self).map_or(raw.into(), |view| view.text.into())
    }

    /// Where an escape may begin.
    pub(super) fn find(self, raw: &[u8]) -> Option<usize> {
        match self {
            Self::Backslash => memchr::memchr(b'\\', raw),
            Self::Entity => memchr::memchr(b'&', raw),
            Self::Percent => memchr::memchr(b'%', raw),
            Self::Doubled => memchr::memchr(b'"', raw),
            Self::Any => memchr::memchr3(b'\\', b'&', b'%', raw),
        }
    }

    /// Appends what the escape at the start of `raw` stands for, and gives the escape's length.
    pub(super) fn read(self, raw: &[u8], out: &mut Vec<u8>) -> Option<usize> {
        let (character, length) = match raw {
            [b'\\', rest @ ..] => backslash(rest)?,
            [b'"', b'"', ..] => ('"', 2),
            [b'%', rest @ ..] => {
                out.push(u8::try_from(hex(rest.get(..2)?)?).ok()?);
                return Some(3);
            }
            [b'&', ..] => return entity(raw, out),
            _ => return None,
        };
        out.extend_from_slice(character.encode_utf8(&mut [0; 4]).as_bytes());
        Some(length)
    }

    /// Writes new text so that it is safe wherever this format allows text.
    pub(super) fn apply(self, text: &str) -> String {
        let mut out = String::with_capacity(text.len());
        for character in text.chars() {
            let code = u32::from(character);
            match (self, character) {
                (Self::Backslash, '"' | '\\') => out.extend(['\\', character]),
                (Self::Backslash, '\'') => out += "\\u0027",
                (Self::Doubled, '"') => out += "\"\"",
                (Self::Entity, '"') => out += "&quot;",
                (Self::Entity, '&') => out += "&amp;",
                (Self::Entity, '\'' | '<' | '>' | ' ') => out += &format!("&#{code};"),
                (Self::Percent, '"' | '\\' | '&' | ' ') => out += &format!("%{code:02X}"),
                _ => out.push(character),
            }
        }
        out
    }
}

fn hex(digits: &[u8]) -> Option<u32> {
    let add = |sum: u32, digit: &u8| Some(sum << 4 | char::from(*digit).to_digit(16)?);
    digits.iter().try_fold(0, add)
}

/// `rest` follows the backslash, which counts towards the length.
fn backslash(rest: &[u8]) -> Option<(char, usize)> {
    let (code, length) = match rest {
        [b'u', b'{', digits @ ..] => {
            let end = digits.iter().take(7).position(|it| *it == b'}')?;
            (hex(digits.get(..end)?)?, end + 4)
        }
        [b'u', digits @ ..] => {
            let first = hex(digits.get(..4)?)?;
            let second = digits
                .get(4..10)
                .and_then(|it| hex(it.strip_prefix(b"\\u")?));
            match (first, second) {
                (0xd800..0xdc00, Some(second @ 0xdc00..0xe000)) => {
                    (0x10000 + ((first & 0x3ff) << 10 | second & 0x3ff), 12)
                }
                _ => (first, 6),
            }
        }
        [b'x', digits @ ..] => (hex(digits.get(..2)?)?, 4),
        [b'b', ..] => (0x08, 2),
        [b't', ..] => (0x09, 2),
        [b'n', ..] => (0x0a, 2),
        [b'f', ..] => (0x0c, 2),
        [b'r', ..] => (0x0d, 2),
        [byte, ..] if byte.is_ascii_punctuation() => (u32::from(*byte), 2),
        _ => return None,
    };
    // JavaScript writes half an emoji when it cuts a string.
    let character = char::from_u32(code).unwrap_or(char::REPLACEMENT_CHARACTER);
    Some((character, length))
}

fn entity(raw: &[u8], out: &mut Vec<u8>) -> Option<usize> {
    const LONGEST: usize = 40;
    let (prefix, belongs): (usize, fn(&u8) -> bool) = match raw {
        [_, b'#', b'x' | b'X', ..] => (3, u8::is_ascii_hexdigit),
        [_, b'#', ..] => (2, u8::is_ascii_digit),
        _ => (1, u8::is_ascii_alphanumeric),
    };
    let name = raw.iter().skip(prefix).take(LONGEST);
    let end = prefix + name.take_while(|it| belongs(it)).count();
    let written = match raw.get(end) {
        Some(b';') => raw.get(..=end)?,
        _ if prefix > 1 => raw.get(..end)?,
        // Browsers also take some names without the semicolon. Only this one divides values.
        _ => raw.get(..5).filter(|it| *it == b"&nbsp")?,
    };
    let plain = match written {
        b"&quot;" => "\"".into(),
        b"&amp;" => "&".into(),
        _ => htmlize::unescape(str::from_utf8(written).ok()?),
    };
    (plain.as_bytes() != written).then(|| {
        out.extend_from_slice(plain.as_bytes());
        written.len()
    })
}
