//! What masking does to one start tag, and what it notes about forms.

use std::borrow::Cow;

use htmlize::{escape_attribute, unescape_attribute};
use lol_html::{html_content::ContentType, send::Element};
use url::{Position, Url};

use super::{
    Keeper, MARK, Original,
    html::{Content, Page},
    learn, masked,
};
use crate::{banner::tab, gateway::fault::Fault};

/// Attributes that give an element its shape. Inside a masked element, all others are hidden.
const SHAPE: [&str; 25] = [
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
    "name",
    "readonly",
    "required",
    "role",
    "rows",
    "rowspan",
    "type",
];

/// The forms of one page.
pub struct Forms {
    page: Url,
    /// Names the session in each form's address, so that a later session refuses the form.
    tab: String,
    keeper: Option<Keeper>,
    /// A fragment's address is not that of the page which will hold its forms.
    whole_page: bool,
    base: Option<Url>,
    /// Where the fields being read will be sent. See [`Original::target`].
    target: Option<String>,
}

impl Forms {
    pub fn new(page: Url, whole_page: bool, tab: String, keeper: Option<Keeper>) -> Self {
        Self {
            page,
            tab,
            keeper,
            whole_page,
            base: None,
            target: None,
        }
    }

    /// Follows the tags that say where fields will be sent.
    pub(super) fn note(&mut self, tag: &str, element: &mut Element) -> Result<(), Fault> {
        match tag {
            "base" if self.base.is_none() => {
                self.base = attribute(element, "href").and_then(|it| self.page.join(&it).ok());
                Ok(())
            }
            "form" => self.open(element),
            _ => Ok(()),
        }
    }

    pub(super) fn keep(&mut self, field: &str, shown: &str, real: &str) {
        if let (Some(keeper), Some(target)) = (&mut self.keeper, &self.target)
            && shown.contains(MARK)
        {
            let target = target.clone();
            keeper(Original {
                target,
                field: field.into(),
                shown: shown.into(),
                real: real.into(),
            });
        }
    }

    fn open(&mut self, form: &mut Element) -> Result<(), Fault> {
        self.target = None;
        let action =
            attribute(form, "action").filter(|it| !it.trim().is_empty() && !it.starts_with('#'));
        let Some(action) = action.or_else(|| self.whole_page.then(|| self.page.to_string())) else {
            return Ok(());
        };
        let address = self.base.as_ref().unwrap_or(&self.page).join(&action);
        let posts = attribute(form, "method").is_some_and(|it| it.eq_ignore_ascii_case("post"));
        let Some(address) = address
            .ok()
            .filter(|it| posts && it.origin() == self.page.origin())
        else {
            return Ok(());
        };
        // A page that posts to itself names its object by its address. Any other form needs an id,
        // or the value from one object's form could be put back into another's.
        let own = &self.page[Position::BeforePath..Position::AfterQuery];
        let to_itself = address[Position::BeforePath..Position::AfterQuery] == *own;
        let id = (self.keeper.is_some() && !to_itself)
            .then(|| uuid::Uuid::new_v4().simple().to_string());
        set(
            form,
            "action",
            &tab::in_address(&action, &self.tab, id.as_deref()),
        )?;
        self.target = Some(id.unwrap_or_else(|| own.to_owned()));
        Ok(())
    }
}

impl Page {
    /// Masks a start tag. Returns whether it opens a masked element, whose end must be awaited.
    pub(super) fn element(&mut self, element: &mut Element) -> Result<bool, Fault> {
        let tag = element.tag_name();
        let matched = self.matched.take();
        let opens = matched.is_some() && self.inside.is_none() && element.can_have_content();
        let content = content_of(&tag, element);
        if self.inside.is_none() && (opens || !matches!(content, Content::Text)) {
            self.release()?;
            self.content = content;
        }

        let field =
            (tag == "input").then(|| attribute(element, "name").zip(attribute(element, "value")));
        match matched.into_iter().chain(self.inside).min() {
            Some(keep_last) => self.hide(&tag, element, keep_last)?,
            None => self.scrub(element)?,
        }
        if opens || self.inside.is_some() {
            self.inside = matched.into_iter().chain(self.inside).min();
        }

        if let Some(forms) = &mut self.forms {
            forms.note(&tag, element)?;
            if let Some((name, real)) = field.flatten()
                && !element.has_attribute("data-understudy-choice")
            {
                let shown = attribute(element, "value").unwrap_or_default();
                forms.keep(&name, &shown, &real);
            }
        }
        if tag == "input" && attribute(element, "value").is_some_and(|it| it.contains(MARK)) {
            accept_mask(element)?;
        }
        Ok(opens)
    }

    /// Masks the values that match, in every attribute.
    fn scrub(&self, element: &mut Element) -> Result<(), Fault> {
        let mut changes = Vec::new();
        for attribute in element.attributes() {
            let raw = attribute.value();
            // Apps put their hydration data in attributes, and whole pages in `srcdoc`.
            let shown = if !self.masker.masks.is_empty() && raw.contains(['{', '<', '&']) {
                let plain = unescape_attribute(&raw);
                let shown = self
                    .masker
                    .nested(plain.as_bytes(), &self.known, self.depth)?;
                if shown == plain.as_bytes() {
                    continue;
                }
                escape_attribute(String::from_utf8_lossy(&shown)).into_owned()
            } else if let Cow::Owned(shown) = self.masker.scrub(raw.as_bytes(), &self.known) {
                String::from_utf8_lossy(&shown).into_owned()
            } else {
                continue;
            };
            changes.push((attribute.name(), shown));
        }
        changes
            .iter()
            .try_for_each(|(name, shown)| set_raw(element, name, shown))
    }

    /// Hides all that a start tag could say about the value.
    fn hide(&mut self, tag: &str, element: &mut Element, keep_last: usize) -> Result<(), Fault> {
        let kind = attribute(element, "type")
            .unwrap_or_default()
            .to_ascii_lowercase();
        let choice =
            tag == "select" || (tag == "input" && matches!(kind.as_str(), "checkbox" | "radio"));
        let value = attribute(element, "value").filter(|_| !choice);
        let names: Vec<String> = element.attributes().iter().map(|it| it.name()).collect();
        for name in names.iter().filter(|name| !SHAPE.contains(&name.as_str())) {
            element.remove_attribute(name);
        }
        if let Some(value) = value {
            learn(&mut self.known, &value, keep_last);
            set(element, "value", &masked(&value, keep_last))?;
        }
        // Which option is chosen is the secret. A lone mask takes the place of them all.
        if tag == "select" {
            self.content = Content::Dropped;
            element.set_inner_content(
                &format!("<option selected>{MARK}</option>"),
                ContentType::Html,
            );
        } else if choice {
            set(element, "value", MARK)?;
            set(element, "type", "text")?;
            set(element, "data-understudy-choice", "")?;
        }
        self.scrub(element)
    }
}

fn content_of(tag: &str, element: &Element) -> Content {
    match tag {
        "noscript" | "noembed" | "noframes" | "iframe" | "xmp" => Content::Markup,
        "textarea" => Content::Field(attribute(element, "name").unwrap_or_default()),
        "script" => match attribute(element, "type")
            .unwrap_or_default()
            .to_ascii_lowercase()
        {
            kind if kind.contains("json") => Content::Json,
            kind if kind.contains("html") || kind.contains("template") => Content::Markup,
            _ => Content::Text,
        },
        _ => Content::Text,
    }
}

/// A browser empties a date or number field that holds a mask, and would then send it back empty.
fn accept_mask(input: &mut Element) -> Result<(), Fault> {
    const TAKE_ANY_TEXT: [&str; 9] = [
        "button", "checkbox", "hidden", "password", "radio", "search", "submit", "tel", "text",
    ];
    for rule in ["pattern", "minlength"] {
        input.remove_attribute(rule);
    }
    match attribute(input, "type") {
        Some(kind) if !TAKE_ANY_TEXT.contains(&kind.to_ascii_lowercase().as_str()) => {
            set(input, "type", "text")
        }
        _ => Ok(()),
    }
}

fn attribute(element: &Element, name: &str) -> Option<String> {
    element
        .get_attribute(name)
        .map(|raw| unescape_attribute(raw).into_owned())
}

fn set(element: &mut Element, name: &str, value: &str) -> Result<(), Fault> {
    set_raw(element, name, &escape_attribute(value))
}

fn set_raw(element: &mut Element, name: &str, raw: &str) -> Result<(), Fault> {
    // Setting changes only the first of two attributes with one name.
    if element
        .attributes()
        .iter()
        .filter(|it| it.name() == name)
        .count()
        > 1
    {
        element.remove_attribute(name);
    }
    element
        .set_attribute(name, raw)
        .map_err(|_| Fault::Unmaskable("its markup is not valid"))
}
