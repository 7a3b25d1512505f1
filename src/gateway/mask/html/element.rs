//! One start tag: reading its attributes, and changing them.

use std::{borrow::Cow, ops::Range};

use super::{
    escaped,
    tokens::{Attribute, Tag},
};
use crate::gateway::mask::{Result, edits::With, escapes::Escapes, finder::Finder};

/// Whether the attribute gives an element its shape. Inside a masked element, all others are removed.
pub fn gives_shape(attribute: &[u8]) -> bool {
    const SHAPE: [&str; 26] = [
        "action",
        "aria-describedby",
        "aria-hidden",
        "aria-invalid",
        "aria-labelledby",
        "autocomplete",
        "class",
        "cols",
        "colspan",
        "dir",
        "disabled",
        "enctype",
        "for",
        "form",
        "hidden",
        "id",
        "lang",
        "method",
        "multiple",
        "name",
        "readonly",
        "required",
        "role",
        "rows",
        "rowspan",
        "type",
    ];
    SHAPE
        .iter()
        .any(|it| attribute.eq_ignore_ascii_case(it.as_bytes()))
}

/// Whether the attribute ties a field to the page's script. It holds names, and no value.
fn binds(attribute: &[u8]) -> bool {
    const BINDINGS: [&str; 7] = [
        "v-model",
        "x-model",
        "ng-model",
        "wire:model",
        "@",
        "data-action",
        "data-controller",
    ];
    BINDINGS
        .iter()
        .any(|it| attribute.starts_with(it.as_bytes()))
        || attribute.ends_with(b"-target")
}

pub struct Element<'t, 'e> {
    pub text: &'t [u8],
    pub tag: &'e Tag,
    pub attributes: &'e [Attribute],
}

impl<'t> Element<'t, '_> {
    pub fn slice(&self, span: &Range<usize>) -> &'t [u8] {
        self.text.get(span.clone()).unwrap_or_default()
    }

    fn is_named(&self, attribute: &Attribute, name: &str) -> bool {
        self.slice(&attribute.name)
            .eq_ignore_ascii_case(name.as_bytes())
    }

    /// A browser takes the first of two with one name.
    pub fn attribute(&self, name: &str) -> Option<&Attribute> {
        self.attributes.iter().find(|it| self.is_named(it, name))
    }

    pub fn value(&self, name: &str) -> Option<Cow<'t, str>> {
        let span = self.attribute(name)?.value.clone().unwrap_or_default();
        Some(htmlize::unescape_attribute(String::from_utf8_lossy(
            self.slice(&span),
        )))
    }

    /// Masks the attributes. `hide` is given inside a masked element.
    pub fn read(&self, finder: &mut Finder, hide: Option<usize>) -> Result<()> {
        let (text, name) = (self.text, self.tag.name.as_bytes());
        let is_field = matches!(name, b"input" | b"option" | b"button");
        let is_control = matches!(name, b"input" | b"select" | b"textarea");
        // The gateway has to know the method to decide on the request at all.
        let hide =
            hide.filter(|_| !is_control || self.value("name").is_none_or(|it| it != "_method"));
        // `<ann@example.test>` and `<card 4242 4242 4242 4242>` are text that the app did not escape.
        let mut is_odd = self
            .slice(&self.tag.name_span)
            .iter()
            .any(|it| !it.is_ascii_alphanumeric() && *it != b'-');
        for attribute in self.attributes {
            let is_value = self.is_named(attribute, "value");
            // Which of the options is chosen must not change.
            let stays = || {
                is_value || gives_shape(self.slice(&attribute.name)) || self.is_named(attribute, "selected")
                // A field's label names it to a screen reader, where any other element's repeats its text.
                || (is_control && self.is_named(attribute, "aria-label"))
                || (is_control && binds(self.slice(&attribute.name)))
            };
            if hide.is_some() && !stays() {
                self.remove(finder, attribute);
                continue;
            }
            match (attribute.value.clone(), hide) {
                (None, _) => {
                    is_odd |= !self
                        .slice(&attribute.name)
                        .iter()
                        .all(u8::is_ascii_alphabetic)
                }
                (Some(span), Some(_)) if is_value && self.is_choice() => {
                    finder.edit(span, With::Mark)
                }
                (Some(span), Some(keep_last)) if is_value => {
                    finder.decoded(text, span, Escapes::Entity, |it, value| {
                        it.hide(value, keep_last)
                    });
                }
                (Some(span), _) if is_value && is_field => {
                    finder.keeping_links(|it| escaped(it, text, span))?
                }
                (Some(span), _) if self.slice(&attribute.name).starts_with(b"on") => {
                    finder.decoded(text, span, Escapes::Entity, Finder::code)?;
                }
                (Some(span), _)
                    if finder.known.is_some()
                        && ["name", "id", "class", "for"]
                            .iter()
                            .any(|it| self.is_named(attribute, it)) =>
                {
                    finder.in_names(|it| escaped(it, text, span))?;
                }
                (Some(span), _) => escaped(finder, text, span)?,
            }
        }
        if is_odd {
            self.read_names(finder);
        }
        if matches!(name, b"script" | b"link") && !finder.keeps_links {
            self.drop_integrity(finder);
        }
        Ok(())
    }

    /// Reads the stretches of the tag that hold no attribute's value.
    fn read_names(&self, finder: &mut Finder) {
        let (mut start, end) = (self.tag.name_span.start, self.tag.span.end - 1);
        let valued = self.attributes.iter().filter(|it| it.value.is_some());
        for stop in valued
            .map(|it| it.name.end..it.span.end)
            .chain(std::iter::once(end..end))
        {
            finder.part(self.text, start..stop.start, |finder, names| {
                finder.values(names);
                finder.links(names);
            });
            start = stop.end;
        }
    }

    pub fn is_choice(&self) -> bool {
        let is = |kind: &str| {
            kind.eq_ignore_ascii_case("checkbox") || kind.eq_ignore_ascii_case("radio")
        };
        self.tag.name.as_bytes() == b"input" && self.value("type").is_some_and(|it| is(&it))
    }

    /// The links in the app's own files are rewritten on the way, so their hashes no longer hold.
    fn drop_integrity(&self, finder: &mut Finder) {
        if let Some(integrity) = self.attribute("integrity")
            && let Some(address) = self.value("src").or_else(|| self.value("href"))
            && finder.masker.serves(&address)
        {
            self.remove(finder, integrity);
        }
    }

    /// A value that gains a query needs quotes.
    pub fn double_quote(&self, finder: &mut Finder, value: Range<usize>) {
        let before = value.start.saturating_sub(1);
        if !self.slice(&(before..value.end)).contains(&b'"') {
            let old = usize::from(self.text.get(before) == Some(&b'\''));
            for quote in [value.start - old..value.start, value.end..value.end + old] {
                finder.edit(quote, With::Text("\"".into()));
            }
        }
    }

    pub fn remove(&self, finder: &mut Finder, attribute: &Attribute) {
        let with = match self.text.get(attribute.span.end) {
            Some(next) if next.is_ascii_whitespace() || *next == b'>' => With::Nothing,
            _ => With::Text(" ".into()),
        };
        finder.edit(attribute.span.clone(), with);
    }

    pub fn set(&self, finder: &mut Finder, name: &str, value: &str) {
        let written = format!(" {name}=\"{}\"", htmlize::escape_attribute(value));
        if let Some(attribute) = self.attribute(name) {
            return finder.edit(attribute.span.clone(), With::Text(written));
        }
        // After `a=` the new attribute would be read as that one's value.
        let is_closed = |it: &&Attribute| {
            it.value
                .as_ref()
                .is_none_or(|value| value.start < it.span.end)
        };
        let last = self.attributes.iter().rfind(is_closed);
        finder.insert(
            last.map_or(self.tag.name_span.end, |it| it.span.end),
            written,
        );
    }
}
