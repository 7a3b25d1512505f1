//! One React element. It must come out as its HTML does, or the page would not hydrate.

use super::{Place, Walk};
use crate::gateway::{
    json::{Node, Type},
    mask::{
        Result,
        edits::With,
        finder::Finder,
        html::{self, Name},
        json,
        paths::{self, Key},
    },
};

const VALUES: [&str; 2] = ["value", "defaultValue"];

impl<'a> Walk<'a, '_> {
    pub(super) fn element(
        &mut self,
        finder: &mut Finder,
        kind: Node<'a>,
        props: Node<'a>,
        place: &Place,
    ) -> Result<()> {
        let Some(props) = self
            .dereference(props, 0)
            .filter(|it| it.kind() == Type::Object)
        else {
            return self.value(finder, props, place);
        };
        let host = self
            .dereference(kind, 0)
            .and_then(Node::content)
            .filter(|it| !it.starts_with('$'));
        let members: Vec<_> = props
            .members()
            .map(|(key, value)| (key.text(), value))
            .collect();
        let scalars = members.iter().filter_map(|(key, value)| {
            let value = self
                .dereference(*value, 0)
                .filter(|it| !it.is_container() && it.kind() != Type::Null)?;
            Some((attribute(key)?, value.text()))
        });
        let attributes: Vec<_> = scalars.collect();
        let prop = |name: &str| {
            attributes
                .iter()
                .find(|(key, _)| *key == name)
                .map(|(_, it)| it.as_ref())
        };
        // A component that takes an element's props most likely passes them on to such an element.
        let tag = match host {
            Some(tag) => Some(tag),
            None if prop("value").is_some() => Some("input"),
            None if prop("href").is_some() => Some("a"),
            None => prop("class").or_else(|| prop("id")).map(|_| "span"),
        };
        let field = prop("name").unwrap_or_default();
        let name = tag.map(|tag| Name::of(tag.as_bytes()));
        let breaks_text = name.is_some_and(|it| !it.is_inline());
        if breaks_text {
            self.runs.end_line(finder, self.text)?;
        }
        let opened = tag
            .filter(|_| finder.masker.has_selectors())
            .map(|tag| html::start_tag(tag, attributes.iter().cloned()));
        if let Some((tag, name)) = opened.as_ref().zip(name) {
            let may_match = finder.masker.may_select(tag);
            self.tree.open(name, tag.clone().into(), may_match)?;
        }
        let hide = paths::stricter(self.tree.hide(), place.cursor.hide);
        let is_label =
            |key: &str| key == "aria-label" && matches!(tag, Some("input" | "select" | "textarea"));
        // As in HTML, the app's own files lose their hashes.
        let file = prop("src")
            .or(prop("href"))
            .filter(|_| matches!(host, Some("script" | "link")));
        let is_served = file.is_some_and(|it| finder.masker.serves(it));
        for (key, value) in &members {
            // An HTML element's props are attributes, which a JSON path does not name.
            let cursor = match host {
                Some(_) => place.cursor.clone(),
                None => place.cursor.step(finder.masker, Key::Name(key)),
            };
            let mut inner = Place {
                cursor,
                name: key,
                is_child: false,
            };
            let is_scalar = self
                .dereference(*value, 0)
                .is_none_or(|it| !it.is_container());
            if key == "children" {
                inner.is_child = true;
            } else if VALUES.contains(&key.as_ref()) {
                (inner.cursor, inner.name) = (inner.cursor.hiding(hide), field);
                finder.keeping_links(|finder| self.value(finder, *value, &inner))?;
                continue;
            } else if key == "integrity" && is_served {
                finder.edit(value.span(self.text), With::Text("null".into()));
            } else if key == "dangerouslySetInnerHTML" {
                inner.cursor = inner.cursor.hiding(hide);
            } else if hide.is_some()
                && is_scalar
                && !is_label(key)
                && !attribute(key).is_some_and(|it| html::gives_shape(it.as_bytes()))
            {
                self.hide_prop(finder, *value, host.is_some(), inner, hide)?;
                continue;
            } else if host.is_some() {
                inner.cursor = inner.cursor.unhidden();
            }
            self.value(finder, *value, &inner)?;
        }
        if breaks_text {
            self.runs.end_line(finder, self.text)?;
        }
        if opened.is_some() {
            self.tree.pop()?;
        }
        if self.tree.hide().is_none() {
            self.runs.end_masked(finder, self.text);
        }
        Ok(())
    }

    /// An HTML element loses the attribute, as it does in the page. A component gets a mask.
    fn hide_prop(
        &mut self,
        finder: &mut Finder,
        value: Node<'a>,
        is_host: bool,
        place: Place,
        hide: Option<usize>,
    ) -> Result<()> {
        let is_reference = value.content().is_some_and(|it| it.starts_with('$'));
        if is_host && !is_reference {
            finder.edit(value.span(self.text), With::Text("null".into()));
            return json::scalar(finder, self.text, value, &place.cursor.unhidden());
        }
        if value.kind() == Type::Boolean {
            return Ok(());
        }
        self.value(
            finder,
            value,
            &Place {
                cursor: place.cursor.hiding(hide),
                ..place
            },
        )
    }
}

/// The attribute that a prop becomes.
fn attribute(prop: &str) -> Option<&str> {
    match prop {
        "children" => None,
        "className" => Some("class"),
        "htmlFor" => Some("for"),
        "defaultValue" => Some("value"),
        other => Some(other),
    }
}
