//! Checks on what people type, and small helpers for sentences.

use unicode_normalization::UnicodeNormalization;

use crate::{Error, Result};

/// One required line of at most `most` characters. Line breaks become spaces.
pub fn required(what: &str, typed: &str, most: usize) -> Result<String> {
    optional(what, typed, most)?.ok_or_else(|| Error::invalid(format!("{what} is required.")))
}

/// A required reason, which has to have a word in it.
pub fn reason(what: &str, typed: &str) -> Result<String> {
    let reason = required(what, typed, 500)?;
    if reason.contains(char::is_alphabetic) {
        Ok(reason)
    } else {
        Err(Error::invalid(format!("{what} has to be in words.")))
    }
}

pub fn optional(what: &str, typed: &str, most: usize) -> Result<Option<String>> {
    let line = typed.trim().replace("\r\n", " ").replace(is_break, " ");
    if let Some(hidden) = line.chars().find(|&c| c.is_control() || reorders(c)) {
        let code = u32::from(hidden);
        return Err(Error::invalid(format!(
            "{what} holds a control character (U+{code:04X}). Remove it."
        )));
    }
    let length = line.chars().count();
    if length > most {
        return Err(Error::invalid(format!(
            "{what} is {length} characters long. The most is {most}."
        )));
    }
    let visible = line.chars().any(|c| !c.is_whitespace() && !is_blank(c));
    Ok(visible.then_some(line))
}

pub fn email(typed: &str) -> Result<String> {
    let email = required("The email address", typed, 254)?;
    let options = email_address::Options::default().without_display_text();
    match email_address::EmailAddress::parse_with_options(&email, options) {
        Ok(_) => Ok(email),
        Err(_) => Err(Error::invalid(format!(
            "\"{email}\" is not an email address."
        ))),
    }
}

/// For the log: text that nobody checked, with whatever could disguise it replaced.
pub fn printable(text: &str, most: usize) -> String {
    cut(text, most).replace(|c: char| c.is_control() || reorders(c), "?")
}

fn is_break(c: char) -> bool {
    matches!(c, '\n' | '\r' | '\t' | '\u{2028}' | '\u{2029}')
}

/// These make the text after them read backwards, which could disguise a banner or a request.
fn reorders(c: char) -> bool {
    matches!(c, '\u{202A}'..='\u{202E}' | '\u{2066}'..='\u{2069}')
}

fn is_blank(c: char) -> bool {
    matches!(
        c,
        '\u{200B}'..='\u{200F}' | '\u{2060}' | '\u{3164}' | '\u{FEFF}'
    )
}

/// The same text whatever its case or character width.
pub fn fold(text: &str) -> String {
    if text.is_ascii() {
        return text.to_ascii_lowercase();
    }
    // Through upper case, so that letters such as ß and ſ meet their plain spellings.
    let upper = text.nfkc().flat_map(char::to_uppercase);
    upper.flat_map(char::to_lowercase).collect()
}

/// For example `1 minute` or `2 minutes`.
pub fn count(n: impl Into<i64>, noun: &str) -> String {
    match n.into() {
        1 => format!("1 {noun}"),
        n => format!("{n} {noun}s"),
    }
}

pub fn cut(text: &str, most: usize) -> String {
    text.chars().take(most).collect()
}

/// Text as one segment of a path, or one value of a query.
pub fn url_part(text: &str) -> String {
    use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
    const RESERVED: &AsciiSet = &NON_ALPHANUMERIC
        .remove(b'-')
        .remove(b'.')
        .remove(b'_')
        .remove(b'~');
    utf8_percent_encode(text, RESERVED).to_string()
}
