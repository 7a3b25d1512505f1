//! A JSON path as a list of steps, so that it can be followed while a document is read.

use serde_json_path::{JsonPath, ParseError};

#[derive(Debug)]
pub struct Path {
    pub steps: Vec<Step>,
    /// Present if the path has a filter or a slice. `steps` then pick more than the path does.
    pub exact: Option<JsonPath>,
}

#[derive(Debug, PartialEq)]
pub struct Step {
    /// Written with `..`.
    pub at_any_depth: bool,
    pub pick: Pick,
}

#[derive(Debug, PartialEq)]
pub enum Pick {
    Names(Vec<String>),
    Index(usize),
    Any,
}

impl Path {
    pub fn parse(text: &str) -> Result<Self, ParseError> {
        // The library checks the syntax, so the text only has to be cut into steps here.
        let parsed = JsonPath::parse(text)?;
        let (mut steps, mut is_exact) = (Vec::new(), true);
        let mut rest = text.trim().trim_start_matches('$').trim_start();
        while !rest.is_empty() {
            let at_any_depth = rest.starts_with("..");
            let (segment, after) = split_segment(rest.trim_start_matches('.'));
            let pick = pick(segment);
            is_exact &= pick.is_some();
            let pick = pick.unwrap_or(Pick::Any);
            steps.push(Step { at_any_depth, pick });
            rest = after.trim_start();
        }
        let exact = (!is_exact).then_some(parsed);
        Ok(Self { steps, exact })
    }

    /// The keys on the way to the value: for each step that has any, its alternatives.
    pub fn names(&self) -> impl Iterator<Item = &[String]> {
        self.steps.iter().filter_map(|step| match &step.pick {
            Pick::Names(names) => Some(names.as_slice()),
            _ => None,
        })
    }
}

fn split_segment(text: &str) -> (&str, &str) {
    if !text.starts_with('[') {
        return text.split_at(text.find(['.', '[']).unwrap_or(text.len()));
    }
    let (mut depth, mut quote, mut escaped) = (0, None, false);
    for (at, character) in text.char_indices() {
        match (quote, character) {
            _ if escaped => escaped = false,
            (Some(_), '\\') => escaped = true,
            (Some(open), _) if open == character => quote = None,
            (None, '\'' | '"') => quote = Some(character),
            (None, '[') => depth += 1,
            (None, ']') if depth == 1 => return text.split_at(at + 1),
            (None, ']') => depth -= 1,
            _ => {}
        }
    }
    (text, "")
}

/// `None` if only the whole document can tell what the segment picks.
fn pick(segment: &str) -> Option<Pick> {
    let bracketed = segment
        .strip_prefix('[')
        .and_then(|it| it.strip_suffix(']'));
    let inner = bracketed.unwrap_or(segment).trim();
    if inner == "*" {
        return Some(Pick::Any);
    }
    if bracketed.is_none() {
        return Some(Pick::Names(vec![inner.to_owned()]));
    }
    if let Ok(index) = inner.parse() {
        return Some(Pick::Index(index));
    }
    let name = |quoted: &str| {
        let quotes = ['\'', '"'];
        let name = quoted.trim().strip_prefix(quotes)?.strip_suffix(quotes)?;
        (!name.contains(['\'', '"', '\\'])).then(|| name.to_owned())
    };
    let names = inner.split(',').map(name).collect::<Option<_>>();
    names.map(Pick::Names)
}
