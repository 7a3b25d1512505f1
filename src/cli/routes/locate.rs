//! Finding a value in an answer, and describing its place as a mask that holds for other customers.

use std::{cell::RefCell, collections::BTreeSet, rc::Rc};

use lol_html::{RewriteStrSettings, doc_text, element, rewrite_str};
use regex::Regex;
use serde_json::Value;

use super::{
    content::{Proposal, json_path, kind_of},
    words::among,
};

/// Masks called `name` that hide `value` where this text has it. None of them holds the value.
pub fn masks_for(name: &str, value: &str, text: &str) -> BTreeSet<Proposal> {
    let value = squeezed(value);
    let shape = shape(&value);
    let mut places = Places::default();
    match serde_json::from_str(text) {
        Ok(document) => places.in_json(&value, "", &document),
        Err(_) => {
            places.in_scripts(&value, text);
            places.in_html(&value, text);
        }
    }
    let is_elsewhere = places.exact.is_empty() && squeezed(text).contains(&value);
    let mut found = places.exact;
    match shape.filter(|_| is_elsewhere || !places.around.is_empty()) {
        Some(pattern) => drop(found.insert(("pattern", pattern))),
        None => found.extend(places.around),
    }
    let proposal = |(key, target)| Proposal::new(name, key, target);
    found.into_iter().map(proposal).collect()
}

/// Each as a mask's key and its target.
#[derive(Default)]
struct Places {
    /// These hold the value and nothing else.
    exact: BTreeSet<(&'static str, String)>,
    /// These would hide more than the value.
    around: BTreeSet<(&'static str, String)>,
}

/// An element that is open, with the text in it so far.
struct Open {
    tag: String,
    /// The selector for it alone, if it has an id or a class.
    named: Option<String>,
    /// Its number among its parent's children, from 1.
    place: usize,
    children: usize,
    /// It has a child that says what the next one holds, as a row of facts has.
    has_label: bool,
    text: String,
}

fn squeezed(text: &str) -> String {
    text.split_whitespace().collect::<Vec<_>>().join(" ")
}

/// A pattern for values like this one, if that is specific enough to spare ordinary words.
fn shape(value: &str) -> Option<String> {
    if crate::text::email(value).is_ok() {
        return Some(r"[\w.+-]+@[\w-]+(?:\.[\w-]+)*\.[A-Za-z]{2,}\b".to_owned());
    }
    let digits = value.bytes().filter(u8::is_ascii_digit).count();
    let is_token = value.len() >= 20 && digits > 0 && !value.contains(' ');
    if !value.is_ascii() || !(is_token || (digits >= 6 && digits * 2 >= value.len())) {
        return None;
    }
    // A key's prefix, such as `sk_live_`, is the same for every customer.
    let prefix = value.rfind('_').map(|at| value.split_at(at + 1));
    let prefix = prefix.filter(|(it, _)| it.bytes().all(|b| b.is_ascii_lowercase() || b == b'_'));
    let (prefix, rest) = prefix.unwrap_or(("", value));
    let runs = rest
        .as_bytes()
        .chunk_by(|a, b| a.is_ascii_alphanumeric() == b.is_ascii_alphanumeric());
    let runs = runs.map(|run| match run.len() {
        n if run.iter().all(u8::is_ascii_digit) && !is_token => format!(r"\d{{{n}}}"),
        n if run.iter().all(u8::is_ascii_alphanumeric) => format!("[0-9A-Za-z]{{{n}}}"),
        _ => regex::escape(&String::from_utf8_lossy(run)),
    });
    let edge = |c: Option<char>| {
        if c.is_some_and(char::is_alphanumeric) {
            r"\b"
        } else {
            ""
        }
    };
    let (start, end) = (edge(value.chars().next()), edge(value.chars().last()));
    Some(format!("{start}{prefix}{}{end}", runs.collect::<String>()))
}

impl Places {
    fn add(&mut self, is_exact: bool, key: &'static str, target: String) {
        let set = if is_exact {
            &mut self.exact
        } else {
            &mut self.around
        };
        set.insert((key, target));
    }

    fn in_json(&mut self, value: &str, key: &str, at: &Value) {
        let text = match at {
            Value::Object(members) => {
                return members
                    .iter()
                    .for_each(|(key, it)| self.in_json(value, key, it));
            }
            Value::Array(items) => return items.iter().for_each(|it| self.in_json(value, key, it)),
            Value::String(text) => squeezed(text),
            other => other.to_string(),
        };
        if text.contains(value) && !key.is_empty() {
            self.add(text == value, "json", json_path(key));
        }
    }

    /// Data that a page carries for its scripts, perhaps inside a string.
    fn in_scripts(&mut self, value: &str, text: &str) {
        let member = format!(r#""(\w+)\\?":\s*\\?"{}\\?""#, regex::escape(value));
        for found in Regex::new(&member)
            .iter()
            .flat_map(|it| it.captures_iter(text))
        {
            self.exact
                .extend(found.get(1).map(|key| ("json", json_path(key.as_str()))));
        }
    }

    fn in_html(&mut self, value: &str, html: &str) {
        let (open, closed) = (
            Rc::new(RefCell::new(Vec::<Open>::new())),
            Rc::new(RefCell::new(Vec::new())),
        );
        let handlers = RewriteStrSettings::new()
            .append_element_content_handler(element!("*", |it| {
                let attribute = |name| it.get_attribute(name).unwrap_or_default();
                let tag = it.tag_name();
                let named = selector(
                    &tag,
                    &attribute("name"),
                    &attribute("id"),
                    &attribute("class"),
                    html,
                );
                if let Some(named) = &named
                    && squeezed(&htmlize::unescape_attribute(attribute("value"))) == value
                {
                    self.add(true, "selector", named.clone());
                }
                let place = open.borrow_mut().last_mut().map_or(1, |parent| {
                    parent.has_label |= tag == "th";
                    parent.children += 1;
                    parent.children
                });
                let (depth, wanted) = (open.borrow().len(), value.to_owned());
                let (stack, closed) = (open.clone(), closed.clone());
                if let Some(at_end) = it.end_tag_handlers() {
                    open.borrow_mut().push(Open {
                        tag,
                        named,
                        place,
                        children: 0,
                        has_label: false,
                        text: String::new(),
                    });
                    at_end.push(lol_html::end_tag!(move |_| {
                        closed
                            .borrow_mut()
                            .extend(close(&mut stack.borrow_mut(), depth, &wanted));
                        Ok(())
                    }));
                }
                Ok(())
            }))
            .append_document_content_handler(doc_text!(|it| {
                if let Some(innermost) = open.borrow_mut().last_mut() {
                    innermost.text += it.as_str();
                }
                Ok(())
            }));
        // What was found before a fault still stands.
        let _ = rewrite_str(html, handlers);
        for (is_exact, selector) in closed.take() {
            self.add(is_exact, "selector", selector);
        }
    }
}

/// Ends the element at `depth`. Gives its selector if it is the innermost that holds the value.
fn close(open: &mut Vec<Open>, depth: usize, value: &str) -> Option<(bool, String)> {
    let mut ended = open.split_off(depth.min(open.len()));
    let raw: String = ended.iter().map(|it| it.text.as_str()).collect();
    ended.truncate(1);
    let element = ended
        .pop()
        .filter(|it| !matches!(it.tag.as_str(), "script" | "style" | "title"))?;
    let text = squeezed(&htmlize::unescape(&raw));
    if !text.contains(value) {
        open.last_mut()?.text += &raw;
        return None;
    }
    if let Some(named) = element.named {
        return Some((text == value, named));
    }
    // Without a name of its own, it is found by its way from the nearest element that has one.
    let mut steps = Vec::new();
    for each in [&element].into_iter().chain(open.iter().rev()) {
        let is_one_of_many = matches!(each.tag.as_str(), "tr" | "li") && !each.has_label;
        steps.push(match &each.named {
            Some(named) => named.clone(),
            None if is_one_of_many || among("html body tbody", &each.tag) => each.tag.clone(),
            None => format!("{}:nth-child({})", each.tag, each.place),
        });
        if each.named.is_some() || each.tag == "body" {
            break;
        }
    }
    steps.reverse();
    Some((false, steps.join(" > ")))
}

/// By the field's name, an id that is not a record's, or the class that the page uses least.
fn selector(tag: &str, name: &str, id: &str, classes: &str, html: &str) -> Option<String> {
    let is_plain = |text: &&str| {
        text.starts_with(|c: char| c.is_ascii_alphabetic())
            && text
                .chars()
                .all(|c| c.is_ascii_alphabetic() || c == '-' || c == '_')
    };
    if matches!(tag, "input" | "textarea" | "select") && !name.is_empty() {
        return Some(format!("{tag}[name={}]", Value::from(name)));
    }
    let classes: Vec<&str> = classes.split_whitespace().filter(is_plain).collect();
    let class = match classes.as_slice() {
        [] | [_] => classes.first(),
        several => several
            .iter()
            .min_by_key(|it| (kind_of(it).is_none(), html.matches(**it).count())),
    };
    let by_id = Some(id).filter(is_plain).map(|id| format!("#{id}"));
    by_id.or(class.map(|class| format!("{tag}.{class}")))
}
