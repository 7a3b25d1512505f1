//! The parts of GraphQL's and tRPC's streams that arrive later than the keys that lead to them.

use std::{
    collections::HashMap,
    sync::{Arc, Mutex, PoisonError},
};

use super::{
    Masker,
    paths::{Cursor, Key, stricter},
};
use crate::gateway::json::{Node, Type};

/// The ids of the parts to come that are inside a masked value, each with its `keep_last`. A stream's
/// records share it.
#[derive(Clone, Default)]
pub struct Awaited(Arc<Mutex<HashMap<String, usize>>>);

impl Awaited {
    /// Adds what is now known of the part, and gives all that is.
    fn hide(&self, id: Node, hide: Option<usize>) -> Option<usize> {
        let mut all = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let hide = stricter(all.get(id.raw()).copied(), hide);
        all.extend(hide.map(|keep_last| (id.raw().to_owned(), keep_last)));
        hide
    }
}

/// Whether this is a part of a GraphQL result with `@defer` or `@stream`.
pub fn is_deferred(document: Node) -> bool {
    let result = || document.member("payload").unwrap_or(document);
    document.raw().contains("\"hasNext\"") && result().member("hasNext").is_some()
}

/// For an object in such a part, `keep_last` if its `data` or `items` belong inside a masked value.
/// Newer servers give the path beforehand, with an id.
pub fn deferred_hide(masker: &Masker, object: Node, cursor: &Cursor) -> Option<usize> {
    let steps = ["path", "subPath"]
        .into_iter()
        .filter_map(|it| object.member(it))
        .flat_map(Node::items);
    let hide = steps
        .fold(cursor.clone(), |cursor, step| follow(masker, &cursor, step))
        .hide;
    object
        .member("id")
        .map_or(hide, |id| masker.awaited.hide(id, hide))
}

/// The value in a line of tRPC's streamed batch, and `keep_last` if it resolves a masked promise.
/// A line is `[id, status, [[value], [key, kind, id of its promise]…]]`.
pub fn trpc_value<'a>(
    masker: &Masker,
    line: Node<'a>,
    cursor: &Cursor,
) -> Option<(Node<'a>, Option<usize>)> {
    let line = line.member("json").unwrap_or(line);
    let [Some(id), Some(status), Some(encoded), None] = [0, 1, 2, 3].map(|n| line.items().nth(n))
    else {
        return None;
    };
    id.integer().and(status.integer())?;
    let mut parts = encoded.items();
    let value = parts.next().filter(|it| it.kind() == Type::Array)?;
    let cursor = cursor.clone().hiding(masker.awaited.hide(id, None));
    for promise in parts {
        let (key, id) = promise.items().next().zip(promise.items().nth(2))?;
        masker.awaited.hide(id, follow(masker, &cursor, key).hide);
    }
    Some((value, cursor.hide))
}

fn follow(masker: &Masker, cursor: &Cursor, step: Node) -> Cursor {
    match step.raw().parse() {
        Ok(index) => cursor.step(masker, Key::Index(index)),
        Err(_) => cursor.step(masker, Key::Name(&step.text())),
    }
}
