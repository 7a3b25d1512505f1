//! Applies paths to data that is not valid JSON: a script's object literals, or JSON that is cut
//! short or escaped for a URL or a CSV field.
//!
//! Such text cannot be parsed from its start with any certainty. So this looks for a path's last
//! key wherever it stands as a key, and hides the value after it.

use std::{ops::Range, sync::LazyLock};

use memchr::memmem;
use regex::bytes::Regex;

use super::{
    Result, built_in,
    edits::With,
    escapes::Escapes,
    finder::Finder,
    paths::{self, Cursor, Root},
    view::View,
};
use crate::gateway::fault::Fault;

const UNCLEAR: Fault = Fault::Unmaskable("a masked value in it has no clear end");

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Context {
    /// After a key there may be an expression, which holds no data.
    Code,
    Prose,
}

pub fn read(finder: &mut Finder, text: &[u8], context: Context) -> Result<()> {
    let masker = finder.masker;
    if !masker.has_paths() {
        return Ok(());
    }
    // SvelteKit sends a promise's value in a later script, without the keys that led to it.
    let is_sveltekit = context == Context::Code && memmem::find(text, b"__sveltekit").is_some();
    for (_, mask, path) in masker.paths() {
        if !is_sveltekit && !paths::is_mentioned(masker, path, text) {
            continue;
        }
        let names = path.names().last().unwrap_or_default();
        for name in names.iter().flat_map(|name| masker.spellings(name)) {
            let (keep_last, first) = (mask.keep_last, finder.edits.len());
            Key {
                name,
                keep_last,
                context,
            }
            .read(finder, text, None)?;
            if finder.edits.len() > first {
                mask.count_match();
            }
        }
    }
    if is_sveltekit {
        resolved_promises(finder, text)
    } else {
        Ok(())
    }
}

#[derive(Clone, Copy)]
struct Key<'a> {
    name: &'a str,
    keep_last: usize,
    context: Context,
}

impl Key<'_> {
    /// In a `view`, only the keys whose quotes were escaped are new.
    fn read(self, finder: &mut Finder, text: &[u8], view: Option<&View>) -> Result<()> {
        let mut layers = Vec::new();
        let first_brace = memchr::memchr(b'{', text).unwrap_or(text.len());
        for start in memmem::find_iter(text, self.name.as_bytes()) {
            let end = start + self.name.len();
            if view.is_some_and(|view| !view.was_escaped(end)) {
                continue;
            }
            let layer = match text.split_at(end).1 {
                [b'\\', ..] => Escapes::Backslash,
                [b'&', ..] => Escapes::Entity,
                [b'%', ..] => Escapes::Percent,
                [b'"', b'"', ..] => Escapes::Doubled,
                _ => {
                    self.member(finder, text, start..end, first_brace < start)?;
                    continue;
                }
            };
            layers.extend((!layers.contains(&layer)).then_some(layer));
        }
        for view in layers.into_iter().filter_map(|layer| View::of(text, layer)) {
            finder.document(text, |finder| {
                finder
                    .through(&view, |finder, plain| self.read(finder, plain, Some(&view)))
                    .map(|()| true)
            })?;
        }
        Ok(())
    }

    /// Hides the value that follows, if the name is a key here.
    fn member(
        self,
        finder: &mut Finder,
        text: &[u8],
        name: Range<usize>,
        in_braces: bool,
    ) -> Result<()> {
        let is_code = self.context == Context::Code;
        let (before, after) = match (text.split_at(name.start).0, text.split_at(name.end).1) {
            ([before @ .., open @ (b'"' | b'\'')], [close, after @ ..]) if open == close => {
                (before, after)
            }
            bare if is_code || in_braces => bare,
            _ => return Ok(()),
        };
        let is_quoted = before.len() < name.start;
        let previous = before.iter().rfind(|it| !is_space(**it));
        let in_list = matches!(previous, Some(b'{' | b','));
        let begins_line = before.iter().rfind(|it| !matches!(it, b' ' | b'\t')) == Some(&b'\n');
        // `a ? "phone" : "fax"` and `case "phone":` have no key.
        let is_key =
            in_list || (previous != Some(&b'?') && (begins_line || (is_quoted && !is_code)));
        let value = match skip_space(after) {
            [b':', value @ ..] | [b'=', b'>', value @ ..] if is_key => value,
            [b'=', value @ ..] if is_code && previous == Some(&b'.') => value,
            [b']', rest @ ..] if is_code && is_quoted => {
                skip_space(rest).strip_prefix(b"=").unwrap_or(b"")
            }
            _ => return Ok(()),
        };
        let value = skip_space(value);
        let at = text.len() - value.len();
        let result = match value {
            _ if is_built_by_script(value) => Ok(()),
            _ if begins_data(value) => self.hide(finder, text, at, is_code).map(drop),
            _ if is_code => self.indirect(finder, text, at),
            _ if !(in_list && is_quoted) || is_constant(value) => Ok(()),
            _ => Err(UNCLEAR),
        };
        // What follows the end of such a string is the script's own.
        result.or_else(|fault| finder.is_incomplete.then_some(()).ok_or(fault))
    }

    /// Hides the strings and numbers of one value, or with `whole` of the expression that it begins.
    fn hide(self, finder: &mut Finder, text: &[u8], at: usize, whole: bool) -> Result<usize> {
        let mut literals = Vec::new();
        let end = expression(text, at, whole, &mut literals)?;
        finder.spend(end - at)?;
        for span in literals {
            let (first, hide) = (finder.edits.len(), |it: &mut Finder, value: &[u8]| {
                it.hide(value, self.keep_last)
            });
            let is_string = matches!(text.get(span.start), Some(b'"' | b'\'' | b'`'));
            // In `phone: {minlength: 10}` a small number is a setting.
            if !is_string
                && span.len() < 4
                && self.context == Context::Code
                && text.get(at) == Some(&b'{')
            {
                continue;
            }
            let content = if is_string {
                span.start + 1..span.end - 1
            } else {
                span.clone()
            };
            finder.decoded(text, content.clone(), Escapes::Backslash, hide);
            if finder.originals.is_some() {
                let plain = |raw: &[u8]| {
                    String::from_utf8_lossy(&Escapes::Backslash.undo(raw)).into_owned()
                };
                let shown = plain(&finder.result(text, content.clone(), first));
                let real = plain(text.get(content).unwrap_or_default());
                if let Some(original) = finder.remember(self.name, &shown, &[&real]) {
                    original.json = (!is_string).then_some(real);
                }
            }
            if !is_string {
                // A BigInt's `n` would be taken for the value's last character.
                finder.edit(
                    span.end - usize::from(text.get(span.end - 1) == Some(&b'n'))..span.end,
                    With::Nothing,
                );
                finder.quote(&span);
            }
        }
        Ok(end)
    }

    /// The two ways in which devalue writes a value somewhere other than after its key.
    fn indirect(self, finder: &mut Finder, text: &[u8], at: usize) -> Result<()> {
        static DEFERRED: LazyLock<Regex> =
            LazyLock::new(|| built_in(r"(?-u)^[\w$.]*defer\((\d+)\)"));
        static VARIABLE: LazyLock<Regex> = LazyLock::new(|| built_in(r"(?-u)^([\w$]{1,3})[,;}]"));
        static FUNCTION: LazyLock<Regex> =
            LazyLock::new(|| built_in(r"(?-u)\(function\(([\w$,]*)\)\{"));
        let (before, value) = text.split_at(at);
        if let Some(id) = DEFERRED.captures(value).and_then(|it| number(&it[1])) {
            let cursor = Cursor::new(finder.masker, Root::Anywhere, |_| false);
            finder
                .promises
                .insert(id, cursor.hiding(Some(self.keep_last)));
        }
        // `(function(a,b){a.home="…";return {phone:a,fax:b}}({},"…"))`, or with `let a={}`
        let Some(variable) = VARIABLE.captures(value) else {
            return Ok(());
        };
        finder.spend(text.len())?;
        let Some(function) = FUNCTION.captures_iter(before).last() else {
            return Ok(());
        };
        let body = function.get_match().end() - 1;
        let Ok(end) = expression(text, body, false, &mut Vec::new()) else {
            return Ok(());
        };
        let mut at = match text.split_at(end).1 {
            [b'(', ..] => end + 1,
            [b')', b'(', ..] => end + 2,
            _ => return Ok(()),
        };
        let mut parameters = function[1].split(|it| *it == b',');
        if let Some(position) = parameters.position(|it| *it == variable[1]) {
            for _ in 0..position {
                at = expression(text, at, true, &mut Vec::new())? + 1;
            }
            self.hide(finder, text, at, true)?;
        }
        for start in memmem::find_iter(text.get(..end).unwrap_or_default(), &variable[1]) {
            let (before, rest) = (
                text.split_at(start).0,
                text.split_at(start + variable[1].len()).1,
            );
            if start > body
                && matches!(
                    (before, rest),
                    ([.., b'{' | b';'], [b'.' | b'[', ..])
                        | ([.., b't', b' '] | [.., b','], [b'=', ..])
                )
                && let Some(skipped) = rest.iter().position(|it| matches!(it, b'=' | b'('))
            {
                self.hide(finder, text, text.len() - rest.len() + skipped, true)?;
            }
        }
        Ok(())
    }
}

fn resolved_promises(finder: &mut Finder, text: &[u8]) -> Result<()> {
    static RESOLVE: LazyLock<Regex> =
        LazyLock::new(|| built_in(r"(?-u)\.resolve\((?:\{\s*id:\s*)?(\d+),"));
    for found in RESOLVE.captures_iter(text) {
        let promise = number(&found[1]).and_then(|id| finder.promises.get(&id));
        if let Some(keep_last) = promise.and_then(|cursor| cursor.hide) {
            let key = Key {
                name: "",
                keep_last,
                context: Context::Code,
            };
            key.hide(finder, text, found.get_match().end(), true)?;
        }
    }
    Ok(())
}

fn number(digits: &[u8]) -> Option<i64> {
    str::from_utf8(digits).ok()?.parse().ok()
}

/// In a query, `+` is a space.
fn is_space(byte: u8) -> bool {
    byte.is_ascii_whitespace() || byte == b'+'
}

fn skip_space(text: &[u8]) -> &[u8] {
    text.split_at(text.iter().take_while(|it| is_space(**it)).count())
        .1
}

fn begins_data(value: &[u8]) -> bool {
    let wrappers = [
        "new Date(",
        "new Map(",
        "new Set(",
        "new URL(",
        "Object(",
        "Object.assign(",
    ];
    matches!(
        value,
        [b'"' | b'\'' | b'`' | b'[' | b'{' | b'0'..=b'9', ..] | [b'-' | b'.', b'0'..=b'9', ..]
    ) || wrappers.iter().any(|it| value.starts_with(it.as_bytes()))
}

/// `'{"phone":"' + p + '"}'`, or a template with `"${p}"`.
fn is_built_by_script(value: &[u8]) -> bool {
    static JOINT: LazyLock<Regex> =
        LazyLock::new(|| built_in(r#"(?-u)^(?:"'|'")\s*\+|^["'`]\$\{"#));
    JOINT.is_match(value)
}

fn is_constant(value: &[u8]) -> bool {
    let constants = [
        "null",
        "true",
        "false",
        "undefined",
        "NaN",
        "None",
        "True",
        "False",
        "nil",
    ];
    constants.iter().any(|it| value.starts_with(it.as_bytes()))
}

/// The length of the string that the text begins with, quotes included. If it has no end, how far
/// the search went.
pub fn string_length(text: &[u8]) -> Result<usize, usize> {
    let (quote, mut at) = (text.first().copied(), 1);
    while let Some(byte) = text.get(at).copied() {
        match byte {
            _ if Some(byte) == quote => return Ok(at + 1),
            b'\n' if quote != Some(b'`') => break,
            b'\\' => at += 2,
            _ => at += 1,
        }
    }
    Err(at)
}

/// Collects the strings and numbers from `at` on, keys aside, and gives the place where it stopped:
/// after one value, or with `whole` at the end of the expression.
fn expression(
    text: &[u8],
    mut at: usize,
    whole: bool,
    literals: &mut Vec<Range<usize>>,
) -> Result<usize> {
    let (mut depth, mut previous) = (0_usize, b' ');
    while let Some(rest @ [byte, ..]) = text.get(at..) {
        let is_word = |it: &&u8| it.is_ascii_alphanumeric() || matches!(it, b'_' | b'$' | b'.');
        let (length, is_literal) = match rest {
            [b',' | b';' | b'}' | b')' | b']' | b'\n', ..] if depth == 0 => return Ok(at),
            [b'"' | b'\'' | b'`', ..] => (string_length(rest).map_err(|_| UNCLEAR)?, true),
            [b'/', b'/', ..] => (memchr::memchr(b'\n', rest).unwrap_or(rest.len()), false),
            [b'/', b'*', ..] => (memmem::find(rest, b"*/").ok_or(UNCLEAR)? + 2, false),
            [b'0'..=b'9', more @ ..] | [b'-' | b'.', more @ ..] if begins_data(rest) => (
                1 + more.iter().take_while(is_word).count(),
                !text.split_at(at).0.ends_with(b"void "),
            ),
            _ => (rest.iter().take_while(is_word).count().max(1), false),
        };
        let next = rest.get(length..).unwrap_or_default().trim_ascii_start();
        if is_literal && !(matches!(previous, b'{' | b',') && next.starts_with(b":")) {
            literals.push(at..at + length);
        }
        let closes = matches!(byte, b'}' | b')' | b']');
        depth = depth + usize::from(matches!(byte, b'{' | b'(' | b'[')) - usize::from(closes);
        previous = if byte.is_ascii_whitespace() {
            previous
        } else {
            *byte
        };
        at += length;
        if depth == 0 && !whole && (is_literal || closes) {
            return Ok(at);
        }
    }
    if depth == 0 {
        Ok(at.min(text.len()))
    } else {
        Err(UNCLEAR)
    }
}
