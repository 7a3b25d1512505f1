//! The open elements, and whether a selector matches one of them.
//!
//! lol_html does the matching. It is shown only the tags that could match and their ancestors, so
//! most of a page costs it nothing.

use std::{borrow::Cow, cell::Cell, rc::Rc};

use lol_html::{ElementContentHandlers, HtmlRewriter, Selector, Settings, html_content::Element};

use super::{
    Name,
    tokens::{Token, Tokens},
};
use crate::gateway::{
    fault::Fault,
    mask::{Masker, Result, finder::TOO_DEEP, paths},
};

const UNCLEAR: Fault = Fault::Unmaskable("browsers could read its markup in more than one way");

pub struct Tree<'m, 't> {
    masker: &'m Masker,
    is_fragment: bool,
    open: Vec<Open<'t>>,
    /// How many of them the matcher has been shown.
    shown: usize,
    matcher: Option<Matcher<'m>>,
}

struct Open<'t> {
    name: Name,
    tag: Cow<'t, [u8]>,
    /// `keep_last`, if it or an ancestor is masked.
    hide: Option<usize>,
}

struct Matcher<'m> {
    parser: HtmlRewriter<'m, fn(&[u8])>,
    saw_element: Rc<Cell<bool>>,
    matched: Rc<Cell<Option<usize>>>,
}

impl<'m, 't> Tree<'m, 't> {
    pub fn new(masker: &'m Masker, is_fragment: bool) -> Self {
        Self {
            masker,
            is_fragment,
            open: Vec::new(),
            shown: 0,
            matcher: None,
        }
    }

    /// `keep_last`, inside a masked element.
    pub fn hide(&self) -> Option<usize> {
        self.open.last()?.hide
    }

    /// Whether this text of a masked element is a label or a heading. A row's `<th>` or a radio button's
    /// `<label>` may hold the value itself, which shows by its several digits or its `@`.
    pub fn is_label(&self, text: Option<&[u8]>) -> bool {
        let is_label = |open: &Open| {
            matches!(
                open.name.as_bytes(),
                b"label" | b"legend" | b"th" | b"dt" | b"button"
            )
        };
        let mut masked = self.open.iter().rev().take_while(|it| it.hide.is_some());
        let text = text.unwrap_or_default();
        masked.any(is_label)
            && !text.contains(&b'@')
            && text.iter().filter(|it| it.is_ascii_digit()).count() < 2
    }

    /// Closes the elements that this start tag ends.
    pub fn make_way(&mut self, name: &Name) -> Result<()> {
        while self.open.last().is_some_and(|open| name.closes(&open.name)) {
            self.pop()?;
        }
        Ok(())
    }

    pub fn open(&mut self, name: Name, tag: Cow<'t, [u8]>, may_match: bool) -> Result<()> {
        const DEEPEST: usize = 2048;
        if self.open.len() == DEEPEST {
            return Err(TOO_DEEP);
        }
        let hide = self.hide();
        self.open.push(Open { name, tag, hide });
        if !may_match {
            return Ok(());
        }
        let matcher = match &mut self.matcher {
            Some(matcher) => matcher,
            none => none.insert(Matcher::new(self.masker, self.is_fragment)?),
        };
        let mut matched = None;
        for open in self.open.iter().skip(self.shown) {
            matched = matcher.open(&open.tag)?;
        }
        self.shown = self.open.len();
        if let Some(open) = self.open.last_mut() {
            open.hide = paths::stricter(hide, matched);
        }
        Ok(())
    }

    pub fn pop(&mut self) -> Result<()> {
        let closed = self.open.pop().filter(|_| self.shown > self.open.len());
        if let (Some(closed), Some(matcher)) = (closed, &mut self.matcher) {
            self.shown -= 1;
            let tag = [b"</", harmless(name_in(&closed.tag)), b">"].concat();
            matcher.parser.write(&tag).map_err(|_| UNCLEAR)?;
        }
        Ok(())
    }

    pub fn close(&mut self, name: &Name) -> Result<()> {
        let Some(depth) = self.open.iter().rposition(|open| open.name == *name) else {
            return Ok(());
        };
        // In `<b><div class=phone></b>0001</div>` the number is still inside the masked element.
        let ends_mask = self
            .open
            .get(depth)
            .is_some_and(|it| it.hide != self.hide());
        while self.open.len() > depth && !(ends_mask && name.leaves_children_open()) {
            self.pop()?;
        }
        Ok(())
    }
}

impl<'m> Matcher<'m> {
    fn new(masker: &'m Masker, is_fragment: bool) -> Result<Self> {
        let (saw_element, matched) = (Rc::new(Cell::new(false)), Rc::new(Cell::new(None)));
        let (any, saw) = (
            "*".parse::<Selector>().map_err(|_| UNCLEAR)?,
            saw_element.clone(),
        );
        let handlers = ElementContentHandlers::default().element(move |_: &mut Element| {
            saw.set(true);
            Ok(())
        });
        let mut settings = Settings::new()
            .with_strict(false)
            .append_element_content_handler((Cow::Owned(any), handlers));
        for (mask, selector) in masker.selectors() {
            let matched = matched.clone();
            let handlers = ElementContentHandlers::default().element(move |_: &mut Element| {
                mask.count_match();
                matched.set(paths::stricter(matched.get(), Some(mask.keep_last)));
                Ok(())
            });
            let selector = if is_fragment {
                &selector.in_fragments
            } else {
                &selector.whole
            };
            settings = settings.append_element_content_handler((Cow::Borrowed(selector), handlers));
        }
        let parser = HtmlRewriter::new(settings, (|_| ()) as fn(&[u8]));
        Ok(Self {
            parser,
            saw_element,
            matched,
        })
    }

    /// `keep_last`, if a selector matches the tag.
    fn open(&mut self, tag: &[u8]) -> Result<Option<usize>> {
        let mut attributes = Vec::new();
        let Some(Token::Start(_)) = Tokens::new(tag).next(&mut attributes) else {
            return Err(UNCLEAR);
        };
        // lol_html compares values as they are written, and some apps write `class="a&#x20;phone"`.
        let text = |span| String::from_utf8_lossy(tag.get(span).unwrap_or_default());
        let decoded = attributes.into_iter().map(|it| {
            (
                text(it.name),
                htmlize::unescape_attribute(text(it.value.unwrap_or_default())),
            )
        });
        let name = String::from_utf8_lossy(harmless(name_in(tag)));
        self.parser
            .write(&start_tag(&name, decoded))
            .map_err(|_| UNCLEAR)?;
        self.saw_element
            .take()
            .then(|| self.matched.take())
            .ok_or(UNCLEAR)
    }
}

fn name_in(tag: &[u8]) -> &[u8] {
    let mut words = tag.split(|it| matches!(it, b'<' | b'>' | b'/') || it.is_ascii_whitespace());
    words.nth(1).unwrap_or_default()
}

/// In React's data these have elements inside, which the matcher would take for text.
fn harmless(name: &[u8]) -> &[u8] {
    match Name::of(name).as_bytes() {
        b"noscript" | b"plaintext" => b"div",
        _ => name,
    }
}

/// A start tag for the matcher to read. It is never sent to a browser.
pub fn start_tag<N: AsRef<str>, V: AsRef<str>>(
    name: &str,
    attributes: impl Iterator<Item = (N, V)>,
) -> Vec<u8> {
    let is_plain = |name: &str| {
        !name.is_empty() && !name.contains([' ', '\t', '\n', '\r', '\x0c', '/', '>', '=', '<'])
    };
    let starts_well = name.starts_with(|it: char| it.is_ascii_alphabetic());
    let mut tag = format!(
        "<{}",
        if is_plain(name) && starts_well {
            name
        } else {
            "span"
        }
    );
    for (name, value) in attributes.filter(|(name, _)| is_plain(name.as_ref())) {
        tag.extend([
            " ",
            name.as_ref(),
            "=\"",
            &value.as_ref().replace('"', "&quot;"),
            "\"",
        ]);
    }
    (tag + ">").into_bytes()
}
