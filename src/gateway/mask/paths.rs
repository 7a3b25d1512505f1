//! Follows the JSON paths of all masks at once, a key at a time.

use std::rc::Rc;

use memchr::memmem;

use super::Masker;
use crate::policy::mask::{Path, Pick, Step};

/// A place in a document, as far as the paths are concerned.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Cursor {
    /// Each path that can still match below here.
    pending: Rc<[Pending]>,
    /// `keep_last`, if a path has matched here or above.
    pub hide: Option<usize>,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
struct Pending {
    mask: usize,
    step: usize,
    /// Whether the step is still looked for further down.
    stays: bool,
}

/// What `$` stands for. Each of these finds all that the one before it does.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Root {
    Document,
    /// Any level. A wrapper or a framework puts the app's data at a depth of its own choosing.
    Anywhere,
    /// The browser chooses a protocol's envelope, by batching or streaming, so a path's own is skipped.
    Envelope,
    /// A deferred part of a GraphQL result comes without the keys that lead to it.
    Piece,
}

impl Root {
    /// The steps at which the path may begin.
    fn starts(self, path: &Path) -> impl Iterator<Item = usize> {
        let is_own = |step: &Step| match &step.pick {
            Pick::Names(names) => names
                .iter()
                .any(|it| !["data", "json", "payload", "result"].contains(&it.as_str())),
            _ => false,
        };
        let own = path
            .steps
            .iter()
            .enumerate()
            .filter(move |(_, step)| is_own(step));
        let most = match self {
            Self::Document | Self::Anywhere => 0,
            Self::Envelope => 1,
            Self::Piece => usize::MAX,
        };
        std::iter::once(0).chain(own.map(|(n, _)| n).take(most).filter(|n| *n > 0))
    }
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
            if let Some(first) = path.steps.first() {
                let stays =
                    first.at_any_depth || (root > Root::Document && path.names().next().is_some());
                pending.extend(root.starts(path).map(|step| Pending {
                    mask: n,
                    step,
                    stays,
                }));
            } else if root != Root::Anywhere {
                mask.count_match();
                hide = stricter(hide, Some(mask.keep_last));
            }
        }
        Self {
            pending: pending.into(),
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
        let picks = |pending: &Pending| {
            let step = masker
                .path(pending.mask)
                .and_then(|(_, path)| path.steps.get(pending.step));
            match (step.map(|it| &it.pick), key) {
                (Some(Pick::Any), _) => true,
                (Some(Pick::Index(wanted)), Key::Index(index)) => *wanted == index,
                (Some(Pick::Names(names)), Key::Name(name)) => names
                    .iter()
                    .any(|wanted| masker.spellings(wanted).any(|it| it == name)),
                _ => false,
            }
        };
        let mut next = self.clone();
        // Nearly every key changes nothing, and must then cost no allocation.
        if self.pending.iter().all(|it| it.stays && !picks(it)) {
            return next;
        }
        let mut pending: Vec<Pending> =
            self.pending.iter().copied().filter(|it| it.stays).collect();
        for picked in self.pending.iter().filter(|it| picks(it)) {
            let (found, step) = (masker.path(picked.mask), picked.step + 1);
            match found.map(|(mask, path)| (mask, path.steps.get(step))) {
                Some((_, Some(further))) => pending.push(Pending {
                    step,
                    stays: further.at_any_depth,
                    ..*picked
                }),
                Some((mask, None)) => {
                    mask.count_match();
                    next.hide = stricter(next.hide, Some(mask.keep_last));
                }
                None => {}
            }
        }
        pending.sort_unstable();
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
    let is_there = |names: &[String]| names.iter().any(|name| masker.spellings(name).any(has));
    match masker.is_protocol {
        // See [`Root::Piece`].
        true => path.names().last().is_none_or(is_there),
        false => path.names().all(is_there),
    }
}
