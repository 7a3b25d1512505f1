//! A body's fields, and what the policy makes of them.

use axum::http::Method;

use super::{Kept, unclear};
use crate::{
    Code, Result,
    policy::{Resolution, Target},
    text,
};

const MOST_FIELDS: usize = 10_000;
const LONGEST_NAME: usize = 256;
/// Only values short enough to choose an action are kept for comparing.
const LONGEST_COMPARED: usize = 256;
/// Longer values are kept up to this much in all, since one may be a GraphQL document.
const MOST_LONG_BYTES: usize = 2 << 20;

const ONLY_FIELDS: &str = "This route takes only forms and JSON, as the policy lists its fields.";

/// The fields that frameworks add to every form. They need not be listed, and change nothing.
const PLUMBING: [&str; 9] = [
    "__RequestVerificationToken",
    "_csrf",
    "_csrf_token",
    "_method",
    "_token",
    "authenticity_token",
    "csrf_token",
    "csrfmiddlewaretoken",
    "utf8",
];

#[derive(Default)]
pub struct Fields {
    all: Vec<Field>,
    long_bytes: usize,
    /// The body is of a kind whose fields cannot be told.
    pub unreadable: bool,
}

struct Field {
    name: String,
    value: Option<String>,
    long_value: Option<String>,
    is_file: bool,
    /// False where a mask came back and the real value took its place.
    typed: bool,
}

pub fn printable(name: &str) -> String {
    text::printable(name, 64)
}

/// Fails if there is no room for one more field, with this name.
pub(super) fn too_many(count: usize, name: &str) -> Result<()> {
    if count >= MOST_FIELDS || name.len() > LONGEST_NAME {
        return Err(Code::TooLarge.because(format!(
            "A request may have {MOST_FIELDS} fields, with names of {LONGEST_NAME} bytes, at most."
        )));
    }
    Ok(())
}

impl Fields {
    pub fn add(&mut self, name: &[u8], value: &[u8], typed: bool) -> Result<()> {
        let text = || String::from_utf8_lossy(value).into_owned();
        let is_long = value.len() > LONGEST_COMPARED;
        self.long_bytes += if is_long { value.len() } else { 0 };
        self.push(Field {
            name: String::from_utf8_lossy(name).into_owned(),
            value: (!is_long).then(text),
            long_value: (is_long && self.long_bytes <= MOST_LONG_BYTES).then(text),
            is_file: false,
            typed,
        })
    }

    pub fn add_file(&mut self, name: &str) -> Result<()> {
        self.push(Field {
            name: name.to_owned(),
            value: None,
            long_value: None,
            is_file: true,
            typed: true,
        })
    }

    fn push(&mut self, field: Field) -> Result<()> {
        too_many(self.all.len(), &field.name)?;
        if field.name.contains(char::is_control) {
            return Err(unclear("has a control character in a field's name"));
        }
        self.all.push(field);
        Ok(())
    }

    fn own(&self) -> impl Iterator<Item = &Field> {
        self.all
            .iter()
            .filter(|field| !PLUMBING.contains(&field.name.as_str()))
    }

    /// Every field, with as much of its value as could select an action.
    pub fn pairs(&self) -> Vec<(String, String)> {
        let pair = |field: &Field| {
            let value = field.value.as_ref().or(field.long_value.as_ref());
            let value = value.map_or("", |value| value.trim());
            (field.name.clone(), text::cut(value, LONGEST_COMPARED))
        };
        self.own().map(pair).collect()
    }

    /// Every field with its whole value, which is empty for a file and absent if too long to keep.
    pub fn values(&self) -> impl Iterator<Item = (&str, Option<&str>)> {
        self.all.iter().map(|field| {
            let value = field.value.as_deref().or(field.long_value.as_deref());
            (field.name.as_str(), value.or(field.is_file.then_some("")))
        })
    }

    /// The names for the log: those to which the agent gave a value.
    pub fn names(&self) -> Vec<String> {
        const MOST_LOGGED: usize = 100;
        let mut names = Vec::new();
        for name in self
            .own()
            .filter(|field| field.typed)
            .map(|field| printable(&field.name))
        {
            if names.len() < MOST_LOGGED && !names.contains(&name) {
                names.push(name);
            }
        }
        names
    }

    /// The method that a `_method` field asks for. It is then both matched and really sent, so it
    /// makes no difference whether the app honours the field.
    pub fn method(&self, sent: &Method) -> Result<Method> {
        let mut overrides = self
            .all
            .iter()
            .filter(|field| Target::loose_name(&field.name) == "_method");
        let Some(first) = overrides.next() else {
            return Ok(sent.clone());
        };
        let named = |method: &Method| {
            first
                .value
                .as_ref()
                .is_some_and(|it| it.eq_ignore_ascii_case(method.as_str()))
        };
        let method = [Method::POST, Method::PUT, Method::PATCH, Method::DELETE]
            .into_iter()
            .find(named);
        method
            .filter(|method| {
                first.name == "_method"
                    && overrides.next().is_none()
                    && (sent == Method::POST || sent == method)
            })
            .ok_or_else(|| unclear("has an unusual _method field"))
    }

    /// Many apps merge the body into the query, where it could outvote what the policy matched.
    pub fn agree_with(&self, query: &str) -> Result<()> {
        let query = url::form_urlencoded::parse(query.as_bytes());
        let query: Vec<_> = query
            .map(|(name, value)| (Target::loose_name(&name), value))
            .collect();
        let differs = |field: &Field| {
            let name = Target::loose_name(&field.name);
            query
                .iter()
                .any(|(other, value)| name == *other && field.value.as_deref() != Some(value))
        };
        if !query.is_empty() && self.own().any(differs) {
            return Err(unclear("gives a parameter of the address another value"));
        }
        Ok(())
    }

    pub(super) fn narrow(&self, resolution: &mut Resolution, kept: &Kept) {
        let Ok(rules) = &mut resolution.rules else {
            return;
        };
        for rule in rules.iter_mut() {
            let misfit = rule.fields.as_ref().and_then(|listed| self.misfit(listed));
            let unreadable = (self.unreadable && !rule.keep.is_empty()).then(|| ONLY_FIELDS.into());
            let objection = misfit.or(unreadable).map(|why| Code::Unmapped.because(why));
            rule.objection = objection.or_else(|| kept.objection(&rule.keep));
        }
        // If another scope would take these fields, the refusal should name that scope.
        if rules.iter().any(|rule| rule.objection.is_none()) {
            rules.retain(|rule| rule.objection.is_none());
        }
    }

    /// An entry is `name`, `name=value` (required, with one of the values so listed), `name+` (may
    /// repeat) or `beginning*`.
    fn misfit(&self, listed: &[String]) -> Option<String> {
        if self.unreadable {
            return Some(ONLY_FIELDS.into());
        }
        let mut seen = std::collections::HashSet::new();
        for Field { name, value, .. } in self.own() {
            let shown = printable(name);
            let fits = |entry: &&String| match entry.split_once('=') {
                Some((pinned, wanted)) => pinned == name && value.as_deref() == Some(wanted),
                None => match entry.strip_suffix('*') {
                    Some(beginning) => name.starts_with(beginning) && !is_pinned(listed, name),
                    None => entry.strip_suffix('+').unwrap_or(entry) == name,
                },
            };
            let Some(entry) = listed.iter().find(fits) else {
                let what = if is_pinned(listed, name) {
                    "this value of the field"
                } else {
                    "the field"
                };
                return Some(format!(
                    "The policy does not allow {what} \"{shown}\" here."
                ));
            };
            let may_repeat =
                !entry.contains('=') && (entry.ends_with(['+', '*']) || name.contains("[]"));
            if !seen.insert(name.as_str()) && !may_repeat {
                return Some(format!(
                    "The policy does not allow the field \"{shown}\" more than once."
                ));
            }
        }
        let mut pinned = listed.iter().filter_map(|entry| entry.split_once('='));
        let (missing, _) = pinned.find(|(name, _)| !seen.contains(name))?;
        Some(format!("The policy needs the field \"{missing}\" here."))
    }
}

/// Whether the list fixes the value of this field, under any name that an app might take for it.
fn is_pinned(listed: &[String], name: &str) -> bool {
    let mut pinned = listed.iter().filter_map(|entry| entry.split_once('='));
    pinned.any(|(pinned, _)| {
        let name = text::fold(name.trim());
        let rest = name.strip_prefix(&text::fold(pinned));
        rest.is_some_and(|rest| rest.is_empty() || rest.starts_with(['[', '.']))
    })
}
