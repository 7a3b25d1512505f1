//! Reads JSON.

use std::collections::HashMap;

use serde_json::Value;

use super::{
    Result, envelope,
    escapes::Escapes,
    finder::{Finder, TOO_DEEP},
    literals::Context,
    original::{self, Original},
    paths::{Cursor, Key, Root},
    table, wrapped,
};
use crate::gateway::{
    fault::Fault,
    json::{Node, Type},
    unique_keys,
};
use crate::policy::mask::Path;

/// Reads text that calls itself JSON. If it is not, no path can be said to miss.
pub fn read_declared(finder: &mut Finder, text: &[u8]) -> Result<()> {
    if finder.whole_json(text, None)? || text.trim_ascii().is_empty() {
        return Ok(());
    }
    if let Some(scalar) = Node::parse(text) {
        return read(finder, text, scalar, Root::Document, None);
    }
    let may_apply = finder.masker.has_paths() && finder.masker.may_apply(text);
    if may_apply && !wrapped::read(finder, text, Context::Prose)? {
        return Err(Fault::Unmaskable("the JSON is not valid"));
    }
    finder.text(text)
}

/// `outer` is the place of the string that holds this document.
pub fn read(
    finder: &mut Finder,
    text: &[u8],
    document: Node,
    root: Root,
    outer: Option<&Cursor>,
) -> Result<()> {
    if document.is_too_deep() {
        return Err(TOO_DEEP);
    }
    let root = match finder.masker.is_protocol {
        false => root,
        true if finder.masker.has_paths() && envelope::is_deferred(document) => Root::Piece,
        true => Root::Envelope,
    };
    let filtered = filtered(finder, document);
    let follows_filters = filtered.is_none();
    let cursor = Cursor::new(finder.masker, root, |it| {
        follows_filters || it.exact.is_none()
    });
    let is_streamed = root >= Root::Envelope && finder.masker.has_paths();
    let mut walk = Walk {
        text,
        root,
        resolved: is_streamed
            .then(|| envelope::trpc_value(finder.masker, document, &cursor))
            .flatten(),
        filtered: filtered.unwrap_or_default(),
        trail: Vec::new(),
        promised: table::promised(finder, document),
    };
    walk.value(finder, document, cursor.inside(outer))
}

/// The JSON pointers that paths with filters pick, each with its `keep_last`. `None` if the library
/// would not see the document as a browser does; each filter is then taken to pick everything.
fn filtered(finder: &Finder, document: Node) -> Option<HashMap<String, usize>> {
    let (masker, raw) = (finder.masker, document.raw());
    let paths: Vec<_> = masker
        .paths()
        .filter(|(_, _, it)| it.exact.is_some())
        .collect();
    let mut picked = HashMap::new();
    if paths.is_empty() {
        return Some(picked);
    }
    let is_aliased = |path: &Path| {
        let text = path
            .exact
            .as_ref()
            .map(ToString::to_string)
            .unwrap_or_default();
        masker
            .aliases
            .iter()
            .any(|(alias, field)| text.contains(field) || text.contains(alias))
    };
    // A protocol's envelope may not be the one that a path from the root was written for.
    let is_rooted =
        |path: &Path| masker.is_protocol && path.steps.first().is_some_and(|it| !it.at_any_depth);
    if paths
        .iter()
        .any(|(_, _, it)| is_aliased(it) || is_rooted(it))
        || !unique_keys::holds(raw.as_bytes())
    {
        return None;
    }
    let tree: Value = serde_json::from_str(raw).ok()?;
    for (_, mask, path) in paths {
        for place in path.exact.as_ref()?.query_located(&tree).locations() {
            mask.count_match();
            let keep_last = picked
                .entry(place.to_json_pointer())
                .or_insert(mask.keep_last);
            *keep_last = mask.keep_last.min(*keep_last);
        }
    }
    Some(picked)
}

struct Walk<'a> {
    text: &'a [u8],
    root: Root,
    /// See [`envelope::trpc_value`].
    resolved: Option<(Node<'a>, Option<usize>)>,
    filtered: HashMap<String, usize>,
    /// The keys and indexes that lead to the value at hand.
    trail: Vec<Result<Node<'a>, usize>>,
    /// Where the paths stood at the promise that this document resolves.
    promised: Option<Cursor>,
}

impl<'a> Walk<'a> {
    fn value(&mut self, finder: &mut Finder, node: Node<'a>, mut cursor: Cursor) -> Result<()> {
        if !self.filtered.is_empty() {
            cursor = cursor.hiding(self.filtered.get(&self.pointer()).copied());
        }
        if let Some((value, hide)) = self.resolved {
            cursor = cursor.hiding(hide.filter(|_| value.span(self.text) == node.span(self.text)));
        }
        match node.kind() {
            Type::Object => finder.nested(node.raw().len(), |it| self.object(it, node, &cursor)),
            Type::Array => finder.nested(node.raw().len(), |it| self.array(it, node, &cursor)),
            _ => {
                let first = finder.edits.len();
                scalar(finder, self.text, node, &cursor)?;
                if finder.originals.is_some() {
                    let key = self.trail.iter().rev().find_map(|step| step.ok());
                    let name = key.map(Node::text).unwrap_or_default();
                    if let Some(original) = remember(finder, self.text, node, &name, first) {
                        original.pointer = self.pointer();
                    }
                }
                Ok(())
            }
        }
    }

    fn array(&mut self, finder: &mut Finder, array: Node<'a>, cursor: &Cursor) -> Result<()> {
        let outer = || cursor.clone().inside(self.promised.as_ref());
        if table::read_devalue(finder, self.text, array, outer)? {
            return Ok(());
        }
        for (index, item) in array.items().enumerate() {
            let mut inner = cursor.step(finder.masker, Key::Index(index));
            // In a framework's data or a script, a list of pairs is a Map.
            if index == 1
                && self.root > Root::Document
                && matches!(self.trail.last(), Some(Err(_)))
                && let [Some(key), _, None] = [0, 1, 2].map(|n| array.items().nth(n))
                && key.kind() == Type::String
            {
                inner = inner.inside(Some(&cursor.step(finder.masker, Key::Name(&key.text()))));
            }
            self.trail.push(Err(index));
            self.value(finder, item, inner)?;
            self.trail.pop();
        }
        Ok(())
    }

    fn object(&mut self, finder: &mut Finder, object: Node<'a>, cursor: &Cursor) -> Result<()> {
        let first_original = finder.originals.as_ref().map_or(0, Vec::len);
        let (mut masked, mut follows_json) = (Vec::new(), false);
        let deferred = (self.root == Root::Piece)
            .then(|| envelope::deferred_hide(finder.masker, object, cursor));
        for (key, member) in object.members() {
            read_key(finder, self.text, key);
            let first = finder.edits.len();
            self.trail.push(Ok(key));
            let name = key.text();
            let inner = match name.as_ref() {
                // superjson repeats the data's keys here, with the names of types for values.
                "meta" if follows_json && cursor.hide.is_none() && is_superjson(member) => {
                    Cursor::new(finder.masker, self.root, |_| false)
                }
                "data" | "items" => cursor
                    .step(finder.masker, Key::Name(&name))
                    .hiding(deferred.flatten()),
                _ => cursor.step(finder.masker, Key::Name(&name)),
            };
            follows_json = name == "json";
            self.value(finder, member, inner)?;
            self.trail.pop();
            if finder.edits.len() > first && finder.originals.is_some() {
                masked.push(key.raw());
            }
        }
        finder.note_owner(first_original, object, &masked);
        Ok(())
    }

    fn pointer(&self) -> String {
        let step = |step: &Result<Node, usize>| match step {
            Ok(key) => original::pointer_step(&key.text()),
            Err(index) => format!("/{index}"),
        };
        self.trail.iter().map(step).collect()
    }
}

fn is_superjson(meta: Node) -> bool {
    let mut keys = meta.members().map(|(key, _)| key.text());
    keys.all(|key| matches!(key.as_ref(), "values" | "referentialEqualities" | "v"))
}

pub fn read_key(finder: &mut Finder, text: &[u8], key: Node) {
    if key.raw().len() - 2 < finder.shortest {
        return;
    }
    let span = key.content_span(text);
    finder.in_names(|it| it.decoded(text, span, Escapes::Backslash, Finder::values));
}

/// Reads a string, a number or a boolean. Whichever it is, it is a string once it is masked.
pub fn scalar(finder: &mut Finder, text: &[u8], node: Node, cursor: &Cursor) -> Result<()> {
    let (span, first) = (node.content_span(text), finder.edits.len());
    match (node.kind(), cursor.hide) {
        (_, None) if finder.is_too_short(text.get(span.clone()).unwrap_or_default()) => {}
        (Type::String, _) => {
            return finder.decoded(text, span, Escapes::Backslash, |it, value| {
                string(it, value, cursor)
            });
        }
        (Type::Number, Some(keep_last)) => {
            finder.part(text, span.clone(), |it, value| it.hide(value, keep_last))
        }
        (Type::Boolean, Some(_)) => finder.part(text, span.clone(), |it, value| it.hide(value, 0)),
        (Type::Number | Type::Boolean, None) => finder.part(text, span.clone(), Finder::values),
        _ => {}
    }
    if finder.edits.len() > first {
        finder.quote(&span);
    }
    Ok(())
}

pub fn string(finder: &mut Finder, value: &[u8], cursor: &Cursor) -> Result<()> {
    match cursor.hide {
        None => finder.text_at(value, Some(cursor)),
        Some(keep_last) => {
            finder.hide(value, keep_last);
            // The end that stays readable may be part of a document with masked values of its own.
            finder.hidden(|it| it.keeping_links(|it| it.text(value)))
        }
    }
}

/// Notes what a value was before the edits from the `first` on, if it may need to be put back.
pub fn remember<'f>(
    finder: &'f mut Finder,
    text: &[u8],
    node: Node,
    name: &str,
    first: usize,
) -> Option<&'f mut Original> {
    finder.originals.as_ref()?;
    let real = node.text();
    let shown = if finder.edits.len() > first {
        Node::parse(&finder.result(text, node.span(text), first))?
            .text()
            .into_owned()
            .into()
    } else {
        real.clone()
    };
    let original = finder.remember(name, &shown, &[&real])?;
    original.json = Some(node.raw().to_owned());
    Some(original)
}
