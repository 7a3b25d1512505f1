//! A `[[apps.NAME.masks]]` table: one kind of value that agents do not get to see.

mod path;
mod selector;

use std::{
    ops::Range,
    sync::{
        Arc,
        atomic::{AtomicU64, Ordering},
    },
};

use regex::bytes::Regex;
use serde::Deserialize;

pub use self::{
    path::{Path, Pick, Step},
    selector::Selector,
};
use super::{Policy, Problem};

/// What stands in for a value. Its length says nothing about the value's.
pub const MARK: &str = "••••";

const ONE_TARGET: &str = "give exactly one of `selector`, `json` and `pattern`";

#[derive(Clone, Debug, Deserialize)]
#[serde(try_from = "Written")]
pub struct Mask {
    pub name: String,
    pub target: Arc<Target>,
    /// How many characters at the value's end stay readable.
    pub keep_last: usize,
    /// No scope may list this mask under `reveal`.
    never_reveal: bool,
    /// The fewest bytes that its pattern can match.
    pub shortest: usize,
    matches: Arc<AtomicU64>,
}

impl Mask {
    /// A mask that hides all that is at a JSON path, and is never revealed.
    pub fn at_path(name: &str, path: &str) -> Result<Self, String> {
        Self::try_from(Written {
            name: name.to_owned(),
            selector: None,
            json: Some(path.to_owned()),
            pattern: None,
            keep_last: 0,
            never_reveal: true,
        })
    }

    /// How often it has found a value in this process. `check` warns of a mask that never does.
    pub fn matches(&self) -> u64 {
        self.matches.load(Ordering::Relaxed)
    }

    pub fn count_match(&self) {
        self.matches.fetch_add(1, Ordering::Relaxed);
    }

    pub fn can_be_revealed(&self) -> bool {
        !self.never_reveal
    }

    /// A whole value as the agent sees it.
    pub fn hide(&self, value: &str) -> String {
        masked(value, self.keep_last)
    }
}

pub fn masked(value: &str, keep_last: usize) -> String {
    let value = value.trim();
    if value.is_empty() {
        return String::new();
    }
    let hidden = all_but_last(value.as_bytes(), 0..value.len(), keep_last);
    format!("{MARK}{}", value.get(hidden.end..).unwrap_or_default())
}

/// The range without its last `keep` characters, or all of it if that would leave nothing to hide.
pub fn all_but_last(text: &[u8], range: Range<usize>, keep: usize) -> Range<usize> {
    let starts_character = |at: &usize| text.get(*at).is_some_and(|byte| byte & 0xc0 != 0x80);
    let kept = keep
        .checked_sub(1)
        .and_then(|n| range.clone().rev().filter(starts_character).nth(n));
    range.start..kept.filter(|at| *at > range.start).unwrap_or(range.end)
}

/// How the value is found.
#[derive(Debug)]
pub enum Target {
    Selector(Selector),
    Json(Path),
    Pattern(Regex),
    /// The sample app applies its masks itself, by name.
    Named,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Written {
    name: String,
    selector: Option<String>,
    json: Option<String>,
    pattern: Option<String>,
    #[serde(default)]
    keep_last: usize,
    #[serde(default)]
    never_reveal: bool,
}

const MOST_KEPT: usize = 8;

impl TryFrom<Written> for Mask {
    type Error = String;

    fn try_from(written: Written) -> Result<Self, String> {
        let name = written.name;
        if name.trim().is_empty() {
            return Err("a mask needs a name, such as \"phone number\"".into());
        }
        if written.keep_last > MOST_KEPT {
            return Err(format!(
                "mask \"{name}\": keep_last may be at most {MOST_KEPT}"
            ));
        }
        let syntax = written
            .pattern
            .as_deref()
            .and_then(|it| regex_syntax::parse(it).ok());
        let shortest = syntax
            .and_then(|it| it.properties().minimum_len())
            .unwrap_or_default();
        let target = match (written.selector, written.json, written.pattern) {
            (Some(text), None, None) => selector(&text),
            (None, Some(text), None) => json_path(&text),
            (None, None, Some(text)) => pattern(&text),
            (None, None, None) => Ok(Target::Named),
            _ => Err(ONE_TARGET.into()),
        };
        Ok(Self {
            target: Arc::new(target.map_err(|why| format!("mask \"{name}\": {why}"))?),
            name,
            keep_last: written.keep_last,
            never_reveal: written.never_reveal,
            shortest,
            matches: Arc::default(),
        })
    }
}

pub(super) fn validate(policy: &Policy) -> Result<(), Problem> {
    for app in policy.apps.iter().filter(|app| app.upstream.is_some()) {
        let aimless = |(_, mask): &(usize, &Mask)| matches!(*mask.target, Target::Named);
        if let Some((n, mask)) = app.masks.iter().enumerate().find(aimless) {
            let message = format!("mask \"{}\": {ONE_TARGET}", mask.name);
            return Err(Problem::at(
                &["apps", &app.id, "masks", &n.to_string()],
                message,
            ));
        }
    }
    Ok(())
}

fn selector(text: &str) -> Result<Target, String> {
    Selector::parse(text)
        .map(Target::Selector)
        .map_err(|error| {
            format!(
                "cannot use the selector `{text}`. {error} Use tags, classes, ids, attributes, \
             :not(), :nth-child() and the descendant and child combinators"
            )
        })
}

fn json_path(text: &str) -> Result<Target, String> {
    Path::parse(text).map(Target::Json).map_err(|error| {
        format!("`{text}` is not a JSON path ({error}). Write it like `$.cards[*].number`")
    })
}

fn pattern(text: &str) -> Result<Target, String> {
    let regex = Regex::new(text).map_err(|error| format!("the pattern is not valid: {error}"))?;
    if regex.is_match(b"") {
        return Err(format!(
            "the pattern `{text}` matches empty text. Make it need at least one character"
        ));
    }
    Ok(Target::Pattern(regex))
}
