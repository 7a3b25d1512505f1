//! Reads HTML.

mod element;
mod embedded;
mod fields;
mod forms;
mod name;
mod refresh;
mod tokens;
mod tree;

use std::{ops::Range, sync::LazyLock};

use regex::bytes::Regex;

pub use self::{
    element::{Element, gives_shape},
    embedded::has_flight,
    forms::{FormId, Forms},
    name::Name,
    refresh::refresh_target,
    tokens::{Token, Tokens},
    tree::{Tree, start_tag},
};
use self::{
    embedded::Embedded,
    tokens::{Attribute, Tag},
};
use super::{
    Result, built_in,
    edits::With,
    escapes::Escapes,
    finder::Finder,
    json,
    run::{Piece, Runs},
    values::{Signs, without_indentation},
    view::View,
};
use crate::gateway::fault::Fault;

/// Reads HTML that was found inside something else.
pub fn read_fragment(finder: &mut Finder, text: &[u8]) -> Result<()> {
    read(finder, text, None)
}

/// `forms` is given for the answer itself.
pub fn read(finder: &mut Finder, text: &[u8], forms: Option<&mut Forms>) -> Result<()> {
    static DOCUMENT: LazyLock<Regex> = LazyLock::new(|| built_in(r"(?i-u)<(?:!doctype|html)[\s>]"));
    static XML: LazyLock<Regex> = LazyLock::new(|| {
        built_in(r"(?-u)^\s*<\?xml|^\s*<[\w:-]+[^<]*(?:<[\w:-]+[^<]*)*?<!\[CDATA\[")
    });
    let candidates = finder.masker.candidates(text);
    let is_fragment = || !DOCUMENT.is_match(text.get(..1024).unwrap_or(text));
    let is_xml = forms.is_none() && (std::mem::take(&mut finder.is_xml) || XML.is_match(text));
    let mut reader = Reader {
        text,
        tokens: Tokens::new(text).with_xml_rules(is_xml),
        tree: (candidates.as_ref().is_none_or(|it| !it.is_empty()))
            .then(|| Tree::new(finder.masker, is_fragment())),
        candidates,
        runs: Runs::default(),
        forms,
        select: None,
        choices: 0,
        masked_names: Vec::new(),
        embedded: Embedded::default(),
    };
    let mut attributes = Vec::new();
    while let Some(token) = reader.tokens.next(&mut attributes) {
        reader.token(finder, token, &attributes)?;
    }
    reader.runs.end_line(finder, text)?;
    reader.runs.end_masked(finder, text);
    reader.embedded.finish(finder)
}

/// How much of a page that is still arriving stands complete: nothing later can be part of a value
/// or a field in it. Also gives the start of the text that the page ends in, if it does.
pub fn complete_part(text: &[u8]) -> (usize, Option<usize>) {
    let (mut tokens, mut attributes) = (Tokens::new(text), Vec::new());
    let (mut complete, mut open_text, mut in_select) = (0, None, false);
    while let Some(token) = tokens.next(&mut attributes) {
        open_text = None;
        match token {
            Token::Text(span) => open_text = Some(span.start),
            Token::Start(tag) if tag.name.as_bytes() == b"select" => in_select = true,
            Token::End(tag) if tag.name.as_bytes() == b"select" => {
                (complete, in_select) = (tokens.at, false)
            }
            Token::Start(tag) | Token::End(tag) if !in_select && !tag.name.is_inline() => {
                complete = if tag.raw_text.is_some() {
                    tag.span.start
                } else {
                    tokens.at
                };
            }
            _ => {}
        }
    }
    (complete, open_text)
}

struct Reader<'t, 'm, 'f> {
    text: &'t [u8],
    tokens: Tokens<'t>,
    /// Absent if no selector can match.
    tree: Option<Tree<'m, 't>>,
    candidates: Option<Vec<usize>>,
    runs: Runs,
    forms: Option<&'f mut Forms>,
    /// The name of the open `<select>`.
    select: Option<String>,
    /// How many options, radio buttons and checkboxes have had their values masked.
    choices: usize,
    masked_names: Vec<String>,
    embedded: Embedded,
}

impl Reader<'_, '_, '_> {
    fn hide(&self) -> Option<usize> {
        self.tree.as_ref()?.hide()
    }

    fn token(&mut self, finder: &mut Finder, token: Token, attributes: &[Attribute]) -> Result<()> {
        // Frameworks find their place by short comments, which have no room for a secret.
        const MARKER: usize = 3;
        let text = self.text;
        match token {
            Token::Text(span) => self.text_node(finder, span)?,
            Token::Start(tag) => self.start(finder, &tag, attributes)?,
            Token::End(tag) => self.end(finder, &tag, attributes)?,
            Token::Comment(span) if self.hide().is_some() && span.len() > MARKER => {
                finder.edit(span, With::Nothing)
            }
            Token::Comment(span) => finder.part(text, span, Finder::text)?,
            Token::Unfinished(span) => {
                // No browser shows it, and no selector can be asked about it.
                let has_value = text.get(span.clone()).is_some_and(|it| it.contains(&b'='));
                if has_value
                    && !finder.is_incomplete
                    && self.tree.is_some()
                    && (self.may_match(&span) || self.hide().is_some())
                {
                    finder.edit(span.clone(), With::Nothing);
                }
                finder.part(text, span.start + 1..span.end, Finder::text)?;
            }
        }
        Ok(())
    }

    fn text_node(&mut self, finder: &mut Finder, span: Range<usize>) -> Result<()> {
        let (text, hide) = (self.text, self.hide());
        self.runs.push(Piece {
            span: span.clone(),
            escapes: Some(Escapes::Entity),
            hide,
            is_label: self
                .tree
                .as_ref()
                .is_some_and(|it| it.is_label(self.text.get(span.clone()))),
        });
        match hide {
            Some(_) => finder.hidden(|finder| finder.part(text, span, Finder::values)),
            None => escaped(finder, text, span)?,
        }
        Ok(())
    }

    fn may_match(&mut self, tag: &Range<usize>) -> bool {
        let Some(candidates) = &mut self.candidates else {
            return true;
        };
        while candidates.pop_if(|at| *at < tag.start).is_some() {}
        candidates.last().is_some_and(|at| *at < tag.end)
    }

    /// Changes the tree, and hides the text of a masked element if that closed one.
    fn in_tree(
        &mut self,
        finder: &mut Finder,
        change: impl FnOnce(&mut Tree) -> Result<()>,
    ) -> Result<()> {
        if let Some(tree) = &mut self.tree {
            change(tree)?;
            if tree.hide().is_none() {
                self.runs.end_masked(finder, self.text);
            }
        }
        Ok(())
    }

    fn start(&mut self, finder: &mut Finder, tag: &Tag, attributes: &[Attribute]) -> Result<()> {
        let element = Element {
            text: self.text,
            tag,
            attributes,
        };
        if !tag.name.is_inline() {
            self.runs.end_line(finder, self.text)?;
        }
        self.in_tree(finder, |tree| tree.make_way(&tag.name))?;
        let may_match = self.may_match(&tag.span);
        if let Some(tree) = &mut self.tree {
            tree.open(tag.name, element.slice(&tag.span).into(), may_match)?;
        }
        let hide = self.hide();
        finder.has_hidden |= hide.is_some();
        let first = finder.edits.len();
        element.read(finder, hide)?;
        if let Some(forms) = &mut self.forms {
            forms.note(finder, &element);
        }
        match tag.name.as_bytes() {
            b"input" | b"button" | b"option" | b"select" | b"textarea" => {
                self.field(finder, &element, first)?
            }
            b"meta" => refresh::check(finder, &element, self.forms.as_deref())?,
            _ => {}
        }
        if let Some(span) = tag
            .raw_text
            .clone()
            .filter(|_| tag.name.as_bytes() != b"textarea")
        {
            self.raw_text(finder, &element, span)?;
        }
        if tag.is_empty {
            self.in_tree(finder, |tree| tree.pop())?;
        }
        Ok(())
    }

    fn end(&mut self, finder: &mut Finder, tag: &Tag, attributes: &[Attribute]) -> Result<()> {
        if !tag.name.is_inline() {
            self.runs.end_line(finder, self.text)?;
        }
        if !attributes.is_empty() {
            finder.part(
                self.text,
                tag.name_span.end..tag.span.end - 1,
                Finder::values,
            );
        }
        match (tag.name.as_bytes(), &mut self.forms) {
            (b"select", _) => self.select = None,
            (b"form", Some(forms)) => forms.close(),
            _ => {}
        }
        self.in_tree(finder, |tree| tree.close(&tag.name))
    }

    fn raw_text(
        &mut self,
        finder: &mut Finder,
        element: &Element,
        span: Range<usize>,
    ) -> Result<()> {
        let (text, name) = (self.text, element.tag.name.as_bytes());
        if self.select.is_some() && name != b"script" && finder.masker.has_selectors() {
            return Err(Fault::Unmaskable(
                "browsers could read its markup in more than one way",
            ));
        }
        if name == b"title" {
            return self.text_node(finder, span);
        }
        if self.hide().is_some() {
            finder.edit(span.clone(), With::Nothing);
        }
        if let (b"script" | b"style", Some(forms)) = (name, &mut self.forms) {
            forms.inline.push(span.clone());
        }
        let kind = element
            .value("type")
            .unwrap_or_default()
            .to_ascii_lowercase();
        match name {
            b"script" if kind == "importmap" => finder.part(text, span, embedded::import_map),
            b"script" if kind.contains("json") => finder.part(text, span, json::read_declared),
            b"script" if kind.is_empty() || kind == "module" || kind.ends_with("script") => {
                self.embedded.script(finder, text, span)
            }
            b"style" => finder.part(text, span, Finder::code),
            _ => finder.part(text, span, Finder::text),
        }
    }
}

/// Reads text or an attribute's value.
fn escaped(finder: &mut Finder, text: &[u8], span: Range<usize>) -> Result<()> {
    let raw = text.get(span.clone()).unwrap_or_default();
    // Most of a typical page is indentation, and most of the rest is plain words.
    let words = without_indentation(raw);
    let signs = Signs::of(words);
    if signs.is_plain(words) {
        if !words.is_empty()
            && raw.len() >= finder.shortest
            && (signs.any(Signs::DIGIT) || !finder.masker.masks.is_empty())
        {
            finder.part(text, span, |finder, raw| finder.values_given(raw, signs));
        }
        return Ok(());
    }
    finder.decoded(text, span.clone(), Escapes::Entity, Finder::text)?;
    // A pattern may have been written from the page's source. In JSON it could match the syntax.
    let is_json = matches!(raw.trim_ascii_start().first(), Some(b'{' | b'['));
    if finder.masker.has_patterns() && !is_json && View::of(raw, Escapes::Entity).is_some() {
        finder.hidden(|finder| finder.part(text, span, Finder::values));
    }
    Ok(())
}
