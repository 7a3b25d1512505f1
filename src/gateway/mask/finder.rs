//! What all readers share while one document is read: the edits so far, and the values learnt.
//!
//! A reader takes some text and reports spans of that text. To read a part of it, or text that is
//! escaped, it goes through [`Finder::part`] or [`Finder::decoded`], which translate the spans back.

use std::{borrow::Cow, collections::HashMap, ops::Range};

use super::{
    Masker, Result,
    edits::{self, Edit, With},
    escapes::Escapes,
    known::{self, Known, Learned},
    original::Original,
    paths::Cursor,
    view::View,
};
use crate::{gateway::fault::Fault, policy::mask::all_but_last};

const NESTS: &str = "it nests documents too deeply";
pub const TOO_DEEP: Fault = Fault::Unmaskable(NESTS);

pub struct Finder<'a> {
    pub masker: &'a Masker,
    pub edits: Vec<Edit>,
    /// What the first reading learnt, if this is the second.
    pub known: Option<&'a Known>,
    pub learned: Learned,
    /// Whether a selector or a path has found anything.
    pub has_hidden: bool,
    /// The text that was left showing, squeezed. If no learnt value is in it, one reading is enough.
    pub showing: Option<Vec<u8>>,
    /// Absent if the session could not send a mask back.
    pub originals: Option<Vec<Original>>,
    /// Where the paths stood at each promise whose value comes later in the document.
    pub promises: HashMap<i64, Cursor>,
    /// Set inside a form's value, which must go back to the app as it is.
    pub keeps_links: bool,
    /// Set inside a key, a field's name or a class, where an ordinary word is never a repeated value.
    pub is_name: bool,
    /// Set inside a script's string that is joined to others, and so may stop anywhere.
    pub is_incomplete: bool,
    /// Says that the next markup to be read is XML.
    pub is_xml: bool,
    /// The values that were hidden, if the caller wants them.
    pub found: Option<Vec<Vec<u8>>>,
    /// No text with fewer bytes can need an edit, unless a selector or a path names it.
    pub shortest: usize,
    depth: usize,
    documents: usize,
    bytes_left: usize,
}

pub struct Found {
    /// Merged.
    pub edits: Vec<Edit>,
    pub originals: Vec<Original>,
    pub has_hidden: bool,
}

/// Reads a document, and once more if it repeats a value that was found in it.
pub fn find(
    masker: &Masker,
    length: usize,
    mut read: impl FnMut(&mut Finder) -> Result<()>,
) -> Result<Found> {
    let mut first = Finder::new(masker, length, None);
    read(&mut first)?;
    if first.learned.is_empty() {
        return Ok(first.finish());
    }
    let known = std::mem::take(&mut first.learned).index()?;
    if !known.may_be_in(&first.showing.take().unwrap_or_default()) {
        return Ok(first.finish());
    }
    let mut second = Finder::new(masker, length, Some(&known));
    read(&mut second)?;
    Ok(second.finish())
}

impl<'a> Finder<'a> {
    fn new(masker: &'a Masker, length: usize, known: Option<&'a Known>) -> Self {
        Self {
            masker,
            edits: Vec::new(),
            known,
            learned: Learned::default(),
            has_hidden: false,
            showing: (known.is_none() && masker.needs_structure()).then(Vec::new),
            originals: masker.keeps_originals.then(Vec::new),
            promises: HashMap::new(),
            keeps_links: masker.keeps_links,
            is_name: false,
            is_incomplete: false,
            is_xml: false,
            found: None,
            shortest: masker
                .patterns()
                .fold(known::SHORTEST, |least, (mask, _)| least.min(mask.shortest)),
            depth: 0,
            documents: 0,
            bytes_left: length.saturating_mul(32).saturating_add(64 << 20),
        }
    }

    fn finish(self) -> Found {
        Found {
            edits: edits::merge(self.edits),
            originals: self.originals.unwrap_or_default(),
            has_hidden: self.has_hidden,
        }
    }

    /// Even a very short text may be a document that a path leads into.
    pub fn is_too_short(&self, text: &[u8]) -> bool {
        text.len() < self.shortest && !matches!(text, [b'{' | b'[', ..])
    }

    pub fn edit(&mut self, span: Range<usize>, with: With) {
        if !span.is_empty() || matches!(with, With::Text(_) | With::Quote(_)) {
            self.edits.push(Edit { span, with });
        }
    }

    pub fn insert(&mut self, at: usize, text: impl Into<String>) {
        self.edit(at..at, With::Text(text.into()));
    }

    /// Makes a string of a number that is being masked.
    pub fn quote(&mut self, span: &Range<usize>) {
        for at in [span.start, span.end] {
            self.edit(at..at, With::Quote("\"".into()));
        }
    }

    /// Hides a value that a selector or a path named.
    pub fn hide(&mut self, value: &[u8], keep_last: usize) {
        self.learn(value, keep_last);
        self.hide_only_here(value, keep_last);
    }

    pub fn hide_only_here(&mut self, value: &[u8], keep_last: usize) {
        let start = value.len() - value.trim_ascii_start().len();
        let span = start..start + value.trim_ascii().len();
        self.edit(all_but_last(value, span, keep_last), With::Mark);
        self.has_hidden = true;
        // Another mask may allow less to be read.
        self.hidden(|finder| finder.values(value));
    }

    pub fn learn(&mut self, value: &[u8], keep_last: usize) {
        if let Some(found) = &mut self.found {
            found.push(value.to_vec());
        }
        if self.known.is_none() {
            self.learned.add(value, keep_last);
            if let (Cow::Owned(in_link), ..) =
                self.masker.charset.encode(&String::from_utf8_lossy(value))
            {
                self.learned.add(&in_link, keep_last);
            }
        }
    }

    /// Reads text that will not show.
    pub fn hidden<T>(&mut self, read: impl FnOnce(&mut Self) -> T) -> T {
        let showing = self.showing.take();
        let result = read(self);
        self.showing = showing;
        result
    }

    pub fn in_names<T>(&mut self, read: impl FnOnce(&mut Self) -> T) -> T {
        let before = std::mem::replace(&mut self.is_name, true);
        let result = read(self);
        self.is_name = before;
        result
    }

    pub fn keeping_links<T>(&mut self, read: impl FnOnce(&mut Self) -> T) -> T {
        let before = std::mem::replace(&mut self.keeps_links, true);
        let result = read(self);
        self.keeps_links = before;
        result
    }

    /// Reads an object or an array, of which `cost` bytes have been read once already.
    pub fn nested<T>(
        &mut self,
        cost: usize,
        read: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<T> {
        const DEEPEST: usize = 400;
        self.spend(cost)?;
        if self.depth == DEEPEST {
            return Err(TOO_DEEP);
        }
        self.depth += 1;
        let result = read(self);
        self.depth -= 1;
        result
    }

    /// Reads text as a document of some format, and returns whether it is one. If it nests too deeply
    /// and no mask needs its structure, it is not: the caller then reads it as plain text.
    pub fn document(
        &mut self,
        text: &[u8],
        read: impl FnOnce(&mut Self) -> Result<bool>,
    ) -> Result<bool> {
        const MOST: usize = 8;
        let first = self.edits.len();
        self.documents += 1;
        let result = match self.documents {
            ..=MOST => self.nested(text.len(), read),
            _ => Err(TOO_DEEP),
        };
        self.documents -= 1;
        match result {
            Err(Fault::Unmaskable(NESTS)) if !self.masker.needs_structure() => {
                self.edits.truncate(first);
                Ok(false)
            }
            result => result,
        }
    }

    /// Bounds the work for a document, however it nests.
    pub fn spend(&mut self, bytes: usize) -> Result<()> {
        self.bytes_left = self.bytes_left.checked_sub(bytes).ok_or(TOO_DEEP)?;
        Ok(())
    }

    pub fn part<T>(
        &mut self,
        text: &[u8],
        span: Range<usize>,
        read: impl FnOnce(&mut Self, &[u8]) -> T,
    ) -> T {
        let (first, start) = (self.edits.len(), span.start);
        let result = read(self, text.get(span).unwrap_or_default());
        for Edit { span, .. } in self.edits.iter_mut().skip(first) {
            *span = span.start + start..span.end + start;
        }
        result
    }

    pub fn through<T>(&mut self, view: &View, read: impl FnOnce(&mut Self, &[u8]) -> T) -> T {
        let first = self.edits.len();
        let result = read(self, &view.text);
        for edit in edits::merge(self.edits.split_off(first)) {
            view.lift(edit, &mut self.edits);
        }
        result
    }

    pub fn decoded<T>(
        &mut self,
        text: &[u8],
        span: Range<usize>,
        escapes: Escapes,
        read: impl FnOnce(&mut Self, &[u8]) -> T,
    ) -> T {
        self.part(text, span, |finder, raw| match View::of(raw, escapes) {
            Some(view) => finder.through(&view, read),
            None => {
                let first = finder.edits.len();
                let result = read(finder, raw);
                for edit in finder.edits.iter_mut().skip(first) {
                    if let With::Text(text) | With::Quote(text) = &mut edit.with {
                        *text = escapes.apply(text);
                    }
                }
                result
            }
        })
    }

    /// What the browser will get for this span, given the edits from the `first` on.
    pub fn result(&self, text: &[u8], span: Range<usize>, first: usize) -> Vec<u8> {
        let within = |edit: &&Edit| span.start <= edit.span.start && edit.span.end <= span.end;
        let edits = self
            .edits
            .iter()
            .skip(first)
            .filter(within)
            .cloned()
            .collect();
        edits::write(text, span, &edits::merge(edits))
    }
}
