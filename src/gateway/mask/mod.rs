//! Masks values in what the app sends, before any of it reaches the browser.
//!
//! A reader for each format finds spans of the original bytes, and one writer ([`edits`]) replaces
//! them. Nothing is printed again, so every other byte stays as it was. A reader that cannot tell
//! where a masked value is fails, and the answer is withheld.
//!
//! To add a format, write a function that takes a [`Finder`] and the text. It passes each string to
//! [`Finder::text`], or to [`Finder::hide`] where a [`paths::Cursor`] or an [`html::Tree`] says so.
//! Patterns, cards, links, nested documents and repeated values then need no more work.

mod card;
mod document;
pub mod edits;
mod envelope;
mod escapes;
mod finder;
mod flight;
pub mod html;
mod json;
mod known;
mod literals;
pub mod original;
mod paths;
mod records;
mod run;
mod table;
#[cfg(test)]
mod tests;
mod text;
mod values;
mod view;
mod wrapped;

use std::{
    borrow::Cow,
    sync::{Arc, LazyLock, Mutex, MutexGuard, PoisonError},
};

use encoding_rs::{Encoding, UTF_8};
use regex::bytes::Regex;

pub use self::{
    document::{Document, Format},
    escapes::Escapes,
    html::{FormId, Forms, refresh_target},
    records::Records,
};
use self::{envelope::Awaited, finder::Finder, original::Original};
use super::{fault::Fault, links::Links};
use crate::policy::mask::{Mask, Path, Selector, Target};

type Result<T, E = Fault> = std::result::Result<T, E>;

/// The masks in force for one answer.
#[derive(Clone)]
pub struct Masker {
    pub masks: Vec<Mask>,
    pub cards: bool,
    pub links: Arc<Links>,
    /// The most that may be held back while waiting for a value to end.
    pub limit: usize,
    /// Whether to note what masked fields held. Only a session that can write needs that.
    pub keeps_originals: bool,
    /// Fields to note even if they are not masked.
    pub kept_fields: Vec<String>,
    /// Whether the answer is in the envelope of GraphQL, tRPC or the like.
    pub is_protocol: bool,
    /// A download is used elsewhere, where the gateway's address would lead nowhere.
    pub keeps_links: bool,
    /// The page's, in which its links may spell a value.
    pub charset: &'static Encoding,
    awaited: Awaited,
    /// GraphQL's other names for fields: each alias, and the field.
    aliases: Vec<(String, String)>,
}

impl Masker {
    pub fn new(masks: Vec<Mask>, cards: bool, links: Arc<Links>, limit: usize) -> Self {
        Self {
            masks,
            cards,
            links,
            limit,
            keeps_originals: false,
            kept_fields: Vec::new(),
            is_protocol: false,
            keeps_links: false,
            charset: UTF_8,
            awaited: Awaited::default(),
            aliases: Vec::new(),
        }
    }

    /// A path then also holds for each alias of a field that it names.
    pub fn with_aliases(&self, aliases: impl IntoIterator<Item = (String, String)>) -> Self {
        let mut masker = self.clone();
        masker.aliases.extend(aliases);
        masker.aliases.sort_unstable();
        masker.aliases.dedup();
        masker
    }

    /// Masks a header's value, and brings its links home.
    pub fn text<'t>(&self, raw: &'t [u8]) -> Cow<'t, [u8]> {
        let read = |finder: &mut Finder, text: &[u8]| {
            finder.values(text);
            finder.links(text);
            Ok(())
        };
        self.rewrite(raw, read).unwrap_or_default()
    }

    /// Masks a message that does not say what it is, such as a WebSocket's.
    pub fn message(&self, raw: &[u8]) -> Result<Vec<u8>> {
        self.rewrite(raw, document::read_unknown)
            .map(Cow::into_owned)
    }

    /// The values that the selectors and paths find in a message.
    pub fn values_in(&self, raw: &[u8]) -> Result<Vec<Vec<u8>>> {
        let mut values = Vec::new();
        finder::find(self, raw.len(), |finder| {
            finder.found = Some(Vec::new());
            document::read_unknown(finder, raw)?;
            values = finder.found.take().unwrap_or_default();
            Ok(())
        })?;
        Ok(values)
    }

    fn rewrite<'t>(
        &self,
        raw: &'t [u8],
        read: fn(&mut Finder, &[u8]) -> Result<()>,
    ) -> Result<Cow<'t, [u8]>> {
        let edits = finder::find(self, raw.len(), |finder| read(finder, raw))?.edits;
        Ok(if edits.is_empty() {
            raw.into()
        } else {
            edits::write(raw, 0..raw.len(), &edits).into()
        })
    }

    fn patterns(&self) -> impl Iterator<Item = (&Mask, &Regex)> {
        self.masks.iter().filter_map(|mask| match &*mask.target {
            Target::Pattern(pattern) => Some((mask, pattern)),
            _ => None,
        })
    }

    fn selectors(&self) -> impl Iterator<Item = (&Mask, &Selector)> {
        self.masks.iter().filter_map(|mask| match &*mask.target {
            Target::Selector(selector) => Some((mask, selector)),
            _ => None,
        })
    }

    /// Each with its mask's number.
    fn paths(&self) -> impl Iterator<Item = (usize, &Mask, &Path)> {
        (0..self.masks.len()).filter_map(|n| self.path(n).map(|(mask, path)| (n, mask, path)))
    }

    fn path(&self, n: usize) -> Option<(&Mask, &Path)> {
        let mask = self.masks.get(n)?;
        match &*mask.target {
            Target::Json(path) => Some((mask, path)),
            _ => None,
        }
    }

    /// The keys under which a field may arrive.
    fn spellings<'a>(&'a self, name: &'a str) -> impl Iterator<Item = &'a str> {
        let aliases = self.aliases.iter().filter(move |(_, field)| field == name);
        std::iter::once(name).chain(aliases.map(|(alias, _)| alias.as_str()))
    }

    pub fn has_patterns(&self) -> bool {
        self.patterns().next().is_some()
    }

    pub fn has_paths(&self) -> bool {
        self.paths().next().is_some()
    }

    fn has_selectors(&self) -> bool {
        self.selectors().next().is_some()
    }

    /// Whether any mask finds its values by where they are, and not by how they look.
    pub fn needs_structure(&self) -> bool {
        self.has_paths() || self.has_selectors()
    }

    /// The places at which a tag could match a selector, last first. `None` if any tag could.
    fn candidates(&self, markup: &[u8]) -> Option<Vec<usize>> {
        let (mut places, mut lowered) = (Vec::new(), None);
        for (_, selector) in self.selectors() {
            for word in selector.words.as_ref()? {
                places.extend(
                    word.find_iter(lowered.get_or_insert_with(|| markup.to_ascii_lowercase())),
                );
            }
        }
        places.sort_unstable_by(|a, b| b.cmp(a));
        Some(places)
    }

    fn may_select(&self, markup: &[u8]) -> bool {
        self.candidates(markup).is_none_or(|it| !it.is_empty())
    }

    /// Whether a selector or a path could find anything in the text, however it is wrapped.
    fn may_apply(&self, text: &[u8]) -> bool {
        let has_escaped_letters = || memchr::memmem::find(text, b"\\u").is_some();
        self.may_select(text)
            || self
                .paths()
                .any(|(_, _, path)| paths::is_mentioned(self, path, text) || has_escaped_letters())
    }

    /// Whether the browser would fetch this address through the gateway.
    fn serves(&self, address: &str) -> bool {
        url::Url::parse(&self.links.public)
            .is_ok_and(|page| self.links.redirect(&page, address).is_ok())
    }
}

/// What the filters of one answer have to tell, besides its bytes. Clones share it.
#[derive(Clone, Default)]
pub struct Findings(Arc<Mutex<Untold>>);

#[derive(Default)]
struct Untold {
    originals: Vec<Original>,
    withheld: Vec<Fault>,
    withheld_in_all: usize,
    inline: Vec<[Vec<u8>; 2]>,
}

impl Findings {
    fn lock(&self) -> MutexGuard<'_, Untold> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn add_originals(&self, originals: Vec<Original>) {
        self.lock().originals.extend(originals);
    }

    /// Notes a record or a message that was left out. Each is logged, so a stream that has many is
    /// ended instead, with this error.
    pub fn add_withheld(&self, fault: Fault) -> Result<()> {
        const MOST: usize = 20;
        let mut untold = self.lock();
        untold.withheld_in_all += 1;
        if untold.withheld_in_all > MOST {
            return Err(fault);
        }
        untold.withheld.push(fault);
        Ok(())
    }

    fn add_inline(&self, before_and_after: [Vec<u8>; 2]) {
        // Only those in the first bytes sent are of use, since the policy comes before the rest.
        const MOST: usize = 64;
        let inline = &mut self.lock().inline;
        inline.extend((inline.len() < MOST).then_some(before_and_after));
    }

    /// Each of the page's scripts and styles that was changed, before and after.
    pub fn inline(&self) -> Vec<[Vec<u8>; 2]> {
        self.lock().inline.clone()
    }

    pub fn take_originals(&self) -> Vec<Original> {
        std::mem::take(&mut self.lock().originals)
    }

    pub fn take_withheld(&self) -> Vec<Fault> {
        std::mem::take(&mut self.lock().withheld)
    }
}

/// Whether a value sent by the browser holds a mask, or what is left of one after some editing.
pub fn is_in(value: &[u8]) -> bool {
    // A form on a page in another charset sends the dots in that charset or as references, and a
    // value may itself be JSON or a query.
    static SENT: LazyLock<Regex> =
        LazyLock::new(|| built_in(r"(?i)(?:•|&#8226;|&bull;|\\u2022|%e2%80%a2){2}"));
    static LEGACY: LazyLock<Regex> =
        LazyLock::new(|| built_in(r"(?-u)\x95{4}|\xa5{4}|(?:\xa1\x45){2}|(?:\x81\x36\xa6\x31){2}"));
    SENT.is_match(value) || (str::from_utf8(value).is_err() && LEGACY.is_match(value))
}

/// Compiles an expression that is written in this program.
#[expect(
    clippy::expect_used,
    reason = "the expressions are constants, and the tests use each"
)]
pub fn built_in(expression: &str) -> Regex {
    Regex::new(expression).expect("a built-in expression is valid")
}
