//! Names the session in each form's address, so that a later session refuses the form, and so that
//! a masked field is put back from the very form that showed it.

use std::ops::Range;

use url::{Position, Url};

use super::element::Element;
use crate::{
    banner::tab,
    gateway::mask::{escapes::Escapes, finder::Finder, original::Form},
    secret, text,
};

/// The forms of one answer.
#[derive(Clone)]
pub struct Forms {
    page: Url,
    tab: String,
    /// A fragment's address is not that of the page which will hold its forms.
    whole_page: bool,
    /// The number of the event that admitted the request.
    seq: i64,
    base: Option<Url>,
    count: usize,
    pub(super) current: Option<Form>,
    /// The scripts and styles in the part that was read last. A policy may allow them by their hashes.
    pub inline: Vec<Range<usize>>,
}

/// Which form sent a request, and from which load of its page.
pub struct FormId {
    pub key: String,
    pub seq: i64,
}

impl FormId {
    pub fn parse(text: &str) -> Option<Self> {
        let (key, seq) = text.split_once('.')?;
        Some(Self {
            key: key.to_owned(),
            seq: seq.parse().ok()?,
        })
    }
}

impl Forms {
    pub fn new(page: Url, whole_page: bool, tab: String, seq: i64) -> Self {
        Self {
            page,
            tab,
            whole_page,
            seq,
            base: None,
            count: 0,
            current: None,
            inline: Vec::new(),
        }
    }

    /// What the page's relative addresses start from.
    pub(super) fn base(&self) -> &Url {
        self.base.as_ref().unwrap_or(&self.page)
    }

    pub(super) fn note(&mut self, finder: &mut Finder, element: &Element) {
        match element.tag.name.as_bytes() {
            b"base" if self.base.is_none() => {
                self.base = element
                    .value("href")
                    .and_then(|it| self.page.join(&it).ok());
            }
            b"form" => self.current = self.open(finder, element),
            b"button" | b"input" if let Some(form) = &self.current => {
                let action = element
                    .value("formaction")
                    .filter(|it| self.target(finder, it).is_some());
                let posts = element
                    .value("formmethod")
                    .is_none_or(|it| it.eq_ignore_ascii_case("post"));
                if action.is_some() && posts {
                    self.mark(
                        finder,
                        element,
                        "formaction",
                        self.id(finder, &form.key).as_deref(),
                    );
                }
            }
            _ => {}
        }
    }

    pub(super) fn close(&mut self) {
        self.current = None;
    }

    /// The path and query that an action names, if that is on the app and not just this page.
    fn target(&self, finder: &Finder, action: &str) -> Option<String> {
        if action.trim().is_empty() || action.starts_with('#') {
            return None;
        }
        let address = self.base().join(action).ok()?;
        let is_ours =
            address.origin() == self.page.origin() || finder.masker.serves(address.as_str());
        is_ours.then(|| address[Position::BeforePath..Position::AfterQuery].to_owned())
    }

    /// Needed only where a mask could be sent back.
    fn id(&self, finder: &Finder, key: &str) -> Option<String> {
        finder
            .originals
            .is_some()
            .then(|| format!("{key}.{}", self.seq))
    }

    fn open(&mut self, finder: &mut Finder, form: &Element) -> Option<Form> {
        form.value("method")
            .filter(|it| it.eq_ignore_ascii_case("post"))?;
        self.count += 1;
        let key = text::cut(&secret::digest(format!("{} {}", self.count, self.page)), 16);
        let id = self.id(finder, &key);
        let action = form
            .value("action")
            .filter(|it| !it.trim().is_empty() && !it.starts_with('#'));
        let target = match action {
            Some(action) => {
                let target = self.target(finder, &action)?;
                self.mark(finder, form, "action", id.as_deref());
                target
            }
            None if self.whole_page => {
                form.set(
                    finder,
                    "action",
                    &tab::in_address(self.page.as_str(), &self.tab, id.as_deref()),
                );
                self.page[Position::BeforePath..Position::AfterQuery].to_owned()
            }
            None => return None,
        };
        Some(Form { key, target })
    }

    fn mark(&self, finder: &mut Finder, element: &Element, attribute: &str, id: Option<&str>) {
        let span = element
            .attribute(attribute)
            .and_then(|it| it.value.clone())
            .unwrap_or_default();
        finder.decoded(
            element.text,
            span.clone(),
            Escapes::Entity,
            |finder, action| {
                let address = action
                    .split(|it| *it == b'#')
                    .next()
                    .unwrap_or_default()
                    .trim_ascii_end();
                let joint = if address.contains(&b'?') { "?" } else { "" };
                let marked = tab::in_address(joint, &self.tab, id);
                finder.insert(address.len(), marked.split_at(joint.len()).1);
            },
        );
        element.double_quote(finder, span);
    }
}
