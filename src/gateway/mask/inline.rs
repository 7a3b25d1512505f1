//! Markup that a reader does not see as a break in the text, so that a value may run across it.

use memchr::memchr;

/// Whether `markup` begins with a comment or an inline tag.
pub fn opens(markup: &[u8]) -> bool {
    const LONGEST_NAME: usize = 6;
    if markup.starts_with(b"<!--") {
        return true;
    }
    let ([b'<', b'/', tag @ ..] | [b'<', tag @ ..]) = markup else {
        return false;
    };
    let mut name = [0; LONGEST_NAME + 1];
    for (length, byte) in tag.iter().take(name.len()).enumerate() {
        if matches!(byte, b'>' | b'/' | b' ' | b'\t'..=b'\r') {
            return name.get(..length).is_some_and(is_inline);
        }
        name[length] = byte.to_ascii_lowercase();
    }
    false
}

/// Whether `markup` holds nothing else.
pub fn is_all(mut markup: &[u8]) -> bool {
    while opens(markup)
        && let Some(end) = memchr(b'>', markup)
    {
        let (tag, rest) = markup.split_at(end + 1);
        if tag.starts_with(b"<!--") && !tag.ends_with(b"-->") {
            return false;
        }
        markup = rest;
    }
    markup.is_empty()
}

fn is_inline(name: &[u8]) -> bool {
    matches!(
        name,
        b"b" | b"bdi"
            | b"code"
            | b"em"
            | b"font"
            | b"i"
            | b"kbd"
            | b"mark"
            | b"samp"
            | b"small"
            | b"span"
            | b"strong"
            | b"tt"
            | b"u"
            | b"wbr"
    )
}
