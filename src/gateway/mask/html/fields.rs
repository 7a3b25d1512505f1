//! A form's fields. Each masked one must still be sent by the browser, in such a way that the
//! gateway can tell what it stood for.

use std::ops::Range;

use super::{
    Reader,
    element::Element,
    escaped,
    tokens::{Token, Tokens},
};
use crate::{
    gateway::mask::{Result, edits::With, escapes::Escapes, finder::Finder, is_in, original},
    policy::mask::MARK,
};

impl Reader<'_, '_, '_> {
    /// The edits from the `first` on are those of the element's attributes.
    pub(super) fn field(
        &mut self,
        finder: &mut Finder,
        element: &Element,
        first: usize,
    ) -> Result<()> {
        let is_changed = finder.edits.len() > first;
        if is_changed {
            self.masked_name(finder, element, first);
        }
        match element.tag.name.as_bytes() {
            b"textarea" => self.textarea(finder, element)?,
            b"select" => {
                self.select = Some(element.value("name").unwrap_or_default().into_owned());
                if self.hide().is_some() {
                    self.masked_select(finder, element);
                }
            }
            b"option" if element.attribute("value").is_none() => {
                self.bare_option(finder, element)?
            }
            // Which of them is checked is the secret, so each becomes a text field that is always sent.
            _ if self.hide().is_some() && element.is_choice() => {
                element.set(finder, "type", "text");
                element.set(finder, "value", MARK);
                let value = element.value("value").unwrap_or("on".into());
                let real = element.attribute("checked").map(|_| value.as_ref());
                self.remember(finder, element, MARK, real.as_slice());
            }
            _ if is_changed || finder.originals.is_some() => self.valued(finder, element, first),
            _ => {}
        }
        Ok(())
    }

    fn remember(&self, finder: &mut Finder, element: &Element, shown: &str, real: &[&str]) {
        let name = match &self.select {
            Some(name) if element.tag.name.as_bytes() == b"option" => name.into(),
            _ => element.value("name").unwrap_or_default(),
        };
        // The `form` attribute sends a field with some other form than the one round it.
        let forms = self
            .forms
            .as_ref()
            .filter(|_| element.attribute("form").is_none());
        if let Some(original) = finder.remember(&name, shown, real) {
            original.form = forms.and_then(|forms| forms.current.clone());
        }
    }

    /// A name can hold a masked value too, as `roles[ann@example.test]` does.
    fn masked_name(&mut self, finder: &mut Finder, element: &Element, first: usize) {
        let Some(span) = element.attribute("name").and_then(|it| it.value.clone()) else {
            return;
        };
        let shown = finder.result(self.text, span.clone(), first);
        if shown != element.slice(&span) {
            // The same for the same name, so that radio buttons stay a group.
            let real = element.value("name").unwrap_or_default().into_owned();
            let known = self.masked_names.iter().position(|it| *it == real);
            let number = format!("~{}", known.unwrap_or(self.masked_names.len()) + 1);
            finder.insert(span.end, &number);
            let shown =
                htmlize::unescape_attribute(String::from_utf8_lossy(&shown)).into_owned() + &number;
            if let Some(original) = finder.remember(original::NAME, &shown, &[&real]) {
                original.form = self.forms.as_ref().and_then(|forms| forms.current.clone());
            }
            self.masked_names.extend(known.is_none().then_some(real));
        }
    }

    /// Masked choices would otherwise all send the same text.
    fn choice_number(&mut self) -> String {
        self.choices += 1;
        format!("~{}", self.choices)
    }

    fn valued(&mut self, finder: &mut Finder, element: &Element, first: usize) {
        let span = element.attribute("value").and_then(|it| it.value.clone());
        let shown = span
            .clone()
            .map(|span| finder.result(self.text, span, first))
            .unwrap_or_default();
        let mut shown = htmlize::unescape_attribute(String::from_utf8_lossy(&shown)).into_owned();
        let real = element.value("value").unwrap_or_default();
        let name = element.tag.name.as_bytes();
        if let Some(span) = span.filter(|_| shown != real) {
            if name == b"input" && !element.is_choice() {
                accept_mask(finder, element);
            } else {
                let number = self.choice_number();
                finder.insert(span.end, &number);
                shown += &number;
            }
        }
        let is_chosen = element
            .attribute("checked")
            .or(element.attribute("selected"))
            .is_some();
        let is_sent = is_chosen || (name == b"input" && !element.is_choice());
        if is_sent || shown != real || is_in(real.as_bytes()) {
            self.remember(finder, element, &shown, &[&real]);
        }
    }

    /// An option without a `value` sends its text.
    fn bare_option(&mut self, finder: &mut Finder, element: &Element) -> Result<()> {
        let (mut ahead, first) = (self.tokens, finder.edits.len());
        let Some(Token::Text(span)) = ahead.next(&mut Vec::new()) else {
            return Ok(());
        };
        self.tokens = ahead;
        finder.keeping_links(|finder| self.text_node(finder, span.clone()))?;
        let is_masked = finder.edits.len() > first || self.hide().is_some();
        if is_masked || (finder.originals.is_some() && element.attribute("selected").is_some()) {
            let real = option_text(self.text, span);
            let mut shown = real.clone();
            if is_masked {
                shown = format!("{MARK}{}", self.choice_number());
                element.set(finder, "value", &shown);
            }
            self.remember(finder, element, &shown, &[&real]);
        }
        Ok(())
    }

    fn textarea(&mut self, finder: &mut Finder, element: &Element) -> Result<()> {
        let (text, first) = (self.text, finder.edits.len());
        let span = element.tag.raw_text.clone().unwrap_or_default();
        match self.hide() {
            Some(keep_last) => finder.decoded(text, span.clone(), Escapes::Entity, |it, value| {
                it.hide(value, keep_last)
            }),
            None => finder.keeping_links(|finder| escaped(finder, text, span.clone()))?,
        }
        if finder.originals.is_some() {
            let value = |raw: &[u8]| {
                // A browser drops the line break that follows the start tag.
                let raw = raw
                    .strip_prefix(b"\r\n")
                    .or(raw.strip_prefix(b"\n"))
                    .unwrap_or(raw);
                htmlize::unescape(String::from_utf8_lossy(raw)).into_owned()
            };
            let shown = value(&finder.result(text, span.clone(), first));
            self.remember(finder, element, &shown, &[&value(element.slice(&span))]);
        }
        Ok(())
    }

    /// Which option is chosen is the secret. A lone mask takes the place of them all.
    fn masked_select(&mut self, finder: &mut Finder, select: &Element) {
        let (start, text) = (self.tokens.at, self.text);
        let (mut chosen, mut default, mut attributes) = (Vec::new(), None, Vec::new());
        loop {
            let mut ahead = self.tokens;
            match ahead.next(&mut attributes) {
                None => break,
                Some(Token::End(tag)) if matches!(tag.name.as_bytes(), b"select" | b"form") => {
                    break;
                }
                Some(Token::Start(tag)) if tag.name.as_bytes() == b"option" => {
                    let option = Element {
                        text,
                        tag: &tag,
                        attributes: &attributes,
                    };
                    let value = option_value(&option, ahead);
                    if option.attribute("selected").is_some() {
                        chosen.push(value);
                    } else if option.attribute("disabled").is_none() {
                        default.get_or_insert(value);
                    }
                }
                Some(_) => {}
            }
            self.tokens = ahead;
        }
        if select.attribute("multiple").is_none() {
            chosen = chosen.pop().or(default).into_iter().collect();
        }
        let lone = format!("<option selected>{MARK}</option>");
        finder.edit(start..self.tokens.at, With::Text(lone));
        let chosen: Vec<&str> = chosen.iter().map(String::as_str).collect();
        self.remember(finder, select, MARK, &chosen);
    }
}

fn option_value(option: &Element, mut ahead: Tokens) -> String {
    match (option.value("value"), ahead.next(&mut Vec::new())) {
        (Some(value), _) => value.into_owned(),
        (None, Some(Token::Text(span))) => option_text(option.text, span),
        _ => String::new(),
    }
}

fn option_text(text: &[u8], span: Range<usize>) -> String {
    let label = htmlize::unescape(String::from_utf8_lossy(text.get(span).unwrap_or_default()));
    label.split_ascii_whitespace().collect::<Vec<_>>().join(" ")
}

/// A browser empties a date or number field that holds a mask, and will not send an invalid one.
fn accept_mask(finder: &mut Finder, input: &Element) {
    const TAKE_ANY_TEXT: [&str; 7] = [
        "button", "hidden", "password", "search", "submit", "tel", "text",
    ];
    for rule in ["pattern", "minlength"]
        .iter()
        .filter_map(|it| input.attribute(it))
    {
        input.remove(finder, rule);
    }
    let kind = input.value("type").map(|it| it.to_ascii_lowercase());
    if kind.is_some_and(|kind| !TAKE_ANY_TEXT.contains(&kind.as_str())) {
        input.set(finder, "type", "text");
    }
}
