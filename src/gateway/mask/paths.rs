//! Follows the JSON paths of all masks at once, a key at a time.

use std::rc::Rc;

use memchr::memmem;

use super::Masker;
use crate::policy::mask::{Path, Pick};

/// A place in a document, as far as the paths are concerned.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Cursor {
    /// The mask and the step of each path that can still match below here.
    pending: Rc<[(usize, usize)]>,
    root: Root,
    /// `keep_last`, if a path has matched here or above.
    pub hide: Option<usize>,
}

/// What `$` stands for.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Root {
    Document,
    /// Any level. A wrapper or a framework puts the app's data at a depth of its own choosing.
    Anywhere,
}

#[derive(Clone, Copy)]
pub enum Key<'a> {
    Name(&'a str),
    Index(usize),
}

impl Cursor {
    /// The start of the paths that `wanted` accepts.
    pub fn new(masker: &Masker, root: Root, wanted: impl Fn(&Path) -> bool) -> Self {
        let (mut pending, mut hide) = (Vec::new(), None);
        for (n, mask, path) in masker.paths().filter(|(_, _, path)| wanted(path)) {
            if !path.steps.is_empty() {
                pending.push((n, 0));
            } else if root == Root::Document {
                mask.count_match();
                hide = stricter(hide, Some(mask.keep_last));
            }
        }
        Self {
            pending: pending.into(),
            root,
            hide,
        }
    }

    /// Also carries on with the paths that led to the string or promise that holds this document.
    pub fn inside(mut self, outer: Option<&Self>) -> Self {
        if let Some(outer) = outer {
            let mut pending = [&*self.pending, &*outer.pending].concat();
            pending.sort_unstable();
            pending.dedup();
            (self.pending, self.hide) = (pending.into(), stricter(self.hide, outer.hide));
        }
        self
    }

    pub fn hiding(mut self, keep_last: Option<usize>) -> Self {
        self.hide = stricter(self.hide, keep_last);
        self
    }

    pub fn unhidden(&self) -> Self {
        Self {
            hide: None,
            ..self.clone()
        }
    }

    pub fn step(&self, masker: &Masker, key: Key) -> Self {
        let outcome = |&(n, at): &(usize, usize)| {
            let (mask, path) = masker.path(n)?;
            let step = path.steps.get(at)?;
            let floats = || at == 0 && self.root == Root::Anywhere && path.names().next().is_some();
            let picked = match (&step.pick, key) {
                (Pick::Any, _) => true,
                (Pick::Index(wanted), Key::Index(index)) => *wanted == index,
                (Pick::Names(names), Key::Name(name)) => names
                    .iter()
                    .any(|wanted| masker.spellings(wanted).any(|it| it == name)),
                _ => false,
            };
            Some((
                step.at_any_depth || floats(),
                picked,
                mask,
                at + 1 == path.steps.len(),
            ))
        };
        let mut next = self.clone();
        // Nearly every key changes nothing, and must then cost no allocation.
        if self
            .pending
            .iter()
            .all(|it| matches!(outcome(it), Some((true, false, ..))))
        {
            return next;
        }
        let mut pending = Vec::new();
        for state in self.pending.iter() {
            let Some((stays, picked, mask, is_last)) = outcome(state) else {
                continue;
            };
            pending.extend(stays.then_some(*state));
            if picked && is_last {
                mask.count_match();
                next.hide = stricter(next.hide, Some(mask.keep_last));
            } else if picked {
                pending.push((state.0, state.1 + 1));
            }
        }
        pending.dedup();
        next.pending = pending.into();
        next
    }
}

/// Of two masks on one value, the one that leaves less to read.
pub fn stricter(one: Option<usize>, other: Option<usize>) -> Option<usize> {
    one.into_iter().chain(other).min()
}

/// Whether the text has every key of the path somewhere.
pub fn is_mentioned(masker: &Masker, path: &Path, text: &[u8]) -> bool {
    let has = |name: &str| memmem::find(text, name.as_bytes()).is_some();
    path.names()
        .all(|names| names.iter().any(|name| masker.spellings(name).any(has)))
}
