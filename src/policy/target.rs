//! A request's path and query, accepted only if every app would read them the same way.

use percent_encoding::percent_decode_str;

use crate::{Code, Error, Result, text::fold};

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Target {
    /// Decoded. A trailing slash is an empty last segment.
    pub segments: Vec<String>,
    pub query: Vec<(String, String)>,
}

impl Target {
    pub fn parse(path_and_query: &str) -> Result<Self> {
        let (path, query) = path_and_query
            .split_once('?')
            .unwrap_or((path_and_query, ""));
        let path = path
            .strip_prefix('/')
            .ok_or_else(|| unclear("no leading slash"))?;
        if path_and_query.contains(|c: char| c == '#' || c == ' ' || c.is_control()) {
            return Err(unclear("a space, a # or a control character"));
        }
        if path.starts_with('/') || path.contains("//") {
            return Err(unclear("a doubled slash"));
        }
        Ok(Self {
            segments: path.split('/').map(segment).collect::<Result<_>>()?,
            query: parameters(query)?,
        })
    }

    /// A parameter's or field's name as the most forgiving framework reads it: `Tab[]` is `tab`.
    pub fn loose_name(name: &str) -> String {
        let name = name.trim_start_matches(['[', ']', ' ']);
        let stem = name.split(['[', ']', '\0']).next().unwrap_or_default();
        fold(stem.trim()).replace(['.', ' '], "_")
    }
}

fn unclear(what: &str) -> Error {
    Code::Ambiguous.because(format!(
        "This address has {what}, so the app might read it differently from the policy."
    ))
}

pub(super) fn segment(raw: &str) -> Result<String> {
    for escape in raw.split('%').skip(1) {
        match hex_byte(escape) {
            None => return Err(unclear("a broken percent-escape")),
            Some(byte) if byte.is_ascii_alphanumeric() || b"-._~".contains(&byte) => {
                return Err(unclear("needless percent-encoding"));
            }
            Some(_) => {}
        }
    }
    let decoded = percent_decode_str(raw)
        .decode_utf8()
        .map_err(|_| unclear("bytes that are not UTF-8"))?;
    // Some frameworks normalise, and then full-width slashes and dots are the real thing.
    let folded = fold(&decoded);
    if folded.contains(['/', '\\']) {
        Err(unclear("an encoded slash or a backslash"))
    } else if decoded.contains(';') {
        Err(unclear("a path parameter (;)"))
    } else if decoded.contains(|c: char| c == '?' || c == '#' || c.is_control()) {
        Err(unclear("an encoded ?, # or control character"))
    } else if !folded.is_empty() && folded.chars().all(|c| c == '.' || c.is_whitespace()) {
        Err(unclear("a dot segment"))
    } else if folded
        .split('%')
        .skip(1)
        .any(|rest| hex_byte(rest).is_some())
    {
        Err(unclear("double percent-encoding"))
    } else {
        Ok(decoded.into_owned())
    }
}

fn hex_byte(text: &str) -> Option<u8> {
    hex::decode(text.get(..2)?).ok()?.first().copied()
}

fn parameters(query: &str) -> Result<Vec<(String, String)>> {
    if query.contains(';') {
        return Err(unclear("a semicolon in its query"));
    }
    let pairs: Vec<(String, String)> = url::form_urlencoded::parse(query.as_bytes())
        .into_owned()
        .collect();
    for (name, value) in &pairs {
        if Target::loose_name(name) == "_method" {
            return Err(unclear("a _method parameter"));
        }
        if name.contains(char::is_control) || value.contains('\0') {
            return Err(unclear("a control character in its query"));
        }
    }
    Ok(pairs)
}
