//! Masks JSON, and leaves it valid.

use std::sync::Arc;

use bytes::Bytes;
use serde_json::Value;

use super::{Keeper, Known, Masker, Original, Text, learn, masked};
use crate::{
    gateway::{fault::Fault, filter::Filter, unique_keys},
    policy::mask::Target,
};

/// Holds a document until it is complete, since a path can depend on any part of it.
pub struct Json {
    masker: Arc<Masker>,
    held: Vec<u8>,
    /// The document's own path, which is where apps send an edited one back to.
    keeper: Option<(String, Keeper)>,
    /// Takes over when the document is too large or not valid, and no mask needs its structure.
    as_text: Option<Text>,
}

impl Json {
    pub fn new(masker: Arc<Masker>, keeper: Option<(String, Keeper)>) -> Self {
        Self {
            masker,
            held: Vec::new(),
            keeper,
            as_text: None,
        }
    }

    fn give_up(&mut self, why: &'static str, last: bool) -> Result<Bytes, Fault> {
        if self.masker.has_paths() {
            return Err(Fault::Unmaskable(why));
        }
        let held = std::mem::take(&mut self.held).into();
        self.as_text
            .insert(Text::new(self.masker.clone()))
            .feed(held, last)
    }
}

impl Filter for Json {
    fn feed(&mut self, chunk: Bytes, last: bool) -> Result<Bytes, Fault> {
        if let Some(text) = &mut self.as_text {
            return text.feed(chunk, last);
        }
        if last && self.held.is_empty() && (chunk.is_empty() || self.masker.leaves_alone(&chunk)) {
            return Ok(chunk);
        }
        self.held.extend_from_slice(&chunk);
        if self.held.len() > self.masker.limit {
            return self.give_up("the JSON is too large", last);
        }
        if !last {
            return Ok(Bytes::new());
        }
        let mut keep = |field: &str, shown: &str, real: &Value| {
            // The items of an array may come back in another order.
            let in_array = field.split('/').any(|step| step.parse::<usize>().is_ok());
            if let Some((target, keeper)) = self.keeper.as_mut().filter(|_| !in_array) {
                let (target, field) = (target.clone(), field.to_owned());
                keeper(Original {
                    target,
                    field,
                    shown: shown.to_owned(),
                    real: real.to_string(),
                });
            }
        };
        match document(&self.masker, &self.held, &[], 0, &mut keep)? {
            Some(masked) => Ok(masked.into()),
            None => self.give_up("the JSON is not valid", last),
        }
    }
}

/// Hears of each masked value: its JSON pointer, what is shown, and what was there.
type Changed<'a> = &'a mut dyn FnMut(&str, &str, &Value);

/// The masked document, or `None` if `raw` is not JSON.
pub(super) fn document(
    masker: &Arc<Masker>,
    raw: &[u8],
    known: &[Known],
    depth: u8,
    changed: Changed,
) -> Result<Option<Vec<u8>>, Fault> {
    let raw = raw.strip_prefix("\u{feff}".as_bytes()).unwrap_or(raw);
    let Ok(mut root) = serde_json::from_slice::<Value>(raw) else {
        return Ok(None);
    };
    let mut walk = Walk {
        masker,
        known: known.to_vec(),
        depth,
        changed,
        pointer: String::new(),
        touched: false,
    };

    // Every path is asked before anything changes, as one mask's filter may read another's value.
    let mut named = Vec::new();
    for mask in &masker.masks {
        if let Target::Json(path) = &*mask.target {
            let found = path.query_located(&root);
            named.extend(
                found
                    .locations()
                    .map(|at| (at.to_json_pointer(), mask.keep_last)),
            );
        }
    }
    named.sort_by_key(|(_, keep_last)| *keep_last);
    for (pointer, keep_last) in named {
        if let Some(value) = root.pointer_mut(&pointer) {
            walk.pointer = pointer;
            walk.visit(value, Some(keep_last))?;
        }
    }
    walk.pointer.clear();
    walk.visit(&mut root, None)?;

    // Masks saw only the last of two equal keys, so the other must not get through.
    Ok(Some(if walk.touched || !unique_keys::holds(raw) {
        // The document may stand inside a script element, which `</script>` in a string would end.
        root.to_string()
            .replace("</", r"<\/")
            .replace("<!--", r"\u003c!--")
            .into_bytes()
    } else {
        raw.to_vec()
    }))
}

struct Walk<'a> {
    masker: &'a Arc<Masker>,
    known: Vec<Known>,
    depth: u8,
    changed: Changed<'a>,
    pointer: String,
    touched: bool,
}

impl Walk<'_> {
    /// With `hide`, masks every value below; without, those that match.
    fn visit(&mut self, value: &mut Value, hide: Option<usize>) -> Result<(), Fault> {
        let text = match value {
            Value::Null => return Ok(()),
            Value::Array(items) => {
                let mut items = items.iter_mut().enumerate();
                return items.try_for_each(|(n, item)| self.enter(&n.to_string(), item, hide));
            }
            Value::Object(members) => {
                for (key, mut member) in std::mem::take(members) {
                    self.enter(&key, &mut member, hide)?;
                    let shown = self.masker.scrub(key.as_bytes(), &self.known);
                    self.touched |= shown != key.as_bytes();
                    members.insert(String::from_utf8_lossy(&shown).into_owned(), member);
                }
                return Ok(());
            }
            Value::String(text) => text.clone(),
            Value::Bool(_) | Value::Number(_) => value.to_string(),
        };
        let shown = match hide {
            Some(keep_last) => {
                learn(&mut self.known, &text, keep_last);
                masked(&text, if value.is_boolean() { 0 } else { keep_last })
            }
            None => {
                let shown = self
                    .masker
                    .nested(text.as_bytes(), &self.known, self.depth)?;
                String::from_utf8_lossy(&shown).into_owned()
            }
        };
        if shown != text {
            (self.changed)(&self.pointer, &shown, value);
            *value = Value::String(shown);
            self.touched = true;
        }
        Ok(())
    }

    fn enter(&mut self, key: &str, value: &mut Value, hide: Option<usize>) -> Result<(), Fault> {
        let parent = self.pointer.len();
        self.pointer.push('/');
        self.pointer
            .push_str(&key.replace('~', "~0").replace('/', "~1"));
        let visited = self.visit(value, hide);
        self.pointer.truncate(parent);
        visited
    }
}
