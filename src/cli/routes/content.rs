//! What a draft learns from the text of an answer. No value of it is kept.

use std::{cell::RefCell, collections::BTreeSet, sync::LazyLock};

use lol_html::{RewriteStrSettings, element, rewrite_str};
use regex::Regex;
use serde_json::Value;
use url::Url;

use super::words;

const MOST_LINKS: usize = 1000;
const TOKENS: &str = "token accesstoken authtoken idtoken refreshtoken sessiontoken jwt";

/// A mask's name, and the words of the fields and classes that hold such a value.
const NAMED: [(&str, &str); 6] = [
    (
        "phone number",
        "phone telephone tel phonenumber mobilenumber msisdn",
    ),
    (
        "key",
        "apikey apitoken secret secretkey accesskey privatekey recoverycodes backupcodes",
    ),
    ("bank account", "iban routingnumber bankaccount sortcode"),
    ("tax number", "ssn taxid socialsecurity nationalid passport"),
    ("date of birth", "dob birthdate birthday ofbirth"),
    ("card security code", "cvv cvc"),
];

/// A mask's name, and the pattern that finds such a value in any text.
const PATTERNS: [(&str, &str); 9] = [
    ("phone number", r"(?:\(\d{3}\) ?|\b\d{3}-)\d{3,4}-\d{4}\b"),
    (
        "phone number",
        r"\+\d{1,3}(?:[ -]\(?\d{1,4}\)?){1,4}[ -]\d{3,8}\b",
    ),
    ("phone number", r"\B\+[1-9]\d{9,14}\b"),
    (
        "key",
        r"\b(?:[sr]k_(?:live|test)_|whsec_|gh[pousr]_|github_pat_|glpat-|xox[abprs]-|sk-|AIza)[0-9A-Za-z_-]{12,}",
    ),
    ("key", r"\b(?:AKIA|ASIA)[0-9A-Z]{16}\b"),
    ("key", r"[?&;](?:api_?)?key=(?<value>[0-9A-Za-z]{24,})"),
    ("key", r"-----BEGIN [A-Z ]*PRIVATE KEY-----(?<value>[^-]+)"),
    ("tax number", r"\b[0-8]\d{2}-\d{2}-\d{4}\b"),
    (
        "bank account",
        r"\b[A-Z]{2}\d{2} ?[0-9A-Z]{4}(?: ?\d{4}){2,6}(?: ?\d{1,3})?\b",
    ),
];

static FINDERS: LazyLock<Vec<(&str, Regex)>> = LazyLock::new(|| {
    let compile = |(name, pattern)| Some((name, Regex::new(pattern).ok()?));
    PATTERNS.into_iter().filter_map(compile).collect()
});

/// A `[[masks]]` table.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Proposal {
    pub name: String,
    /// `selector`, `json` or `pattern`.
    pub key: &'static str,
    pub target: String,
}

#[derive(Clone, Debug, Default)]
pub struct Content {
    pub masks: BTreeSet<Proposal>,
    /// Where the page's links and forms lead.
    pub links: BTreeSet<Url>,
    pub forms: Vec<Form>,
    /// The JSON paths of tokens that would work without the gateway.
    pub tokens: BTreeSet<String>,
}

/// The names in one form.
#[derive(Clone, Debug, Default)]
pub struct Form {
    /// Where it leads, if it is a search or a filter.
    pub query_at: Option<Url>,
    pub fields: BTreeSet<String>,
    /// Those that a browser sends only when they are ticked.
    pub boxes: BTreeSet<String>,
}

impl Form {
    /// The address that it leads to when it is sent empty.
    pub fn link(&self) -> Option<Url> {
        let mut link = self.query_at.clone()?;
        let fields = self.fields.iter().map(|name| (name, ""));
        link.query_pairs_mut().clear().extend_pairs(fields);
        Some(link)
    }
}

impl Proposal {
    pub fn new(name: &str, key: &'static str, target: impl Into<String>) -> Self {
        Self {
            name: name.to_owned(),
            key,
            target: target.into(),
        }
    }

    pub fn table(&self, app: &str) -> String {
        let (name, target) = (
            super::text::quoted(&self.name),
            super::text::quoted(&self.target),
        );
        let more = match self.name.as_str() {
            "phone number" => "keep_last = 4\n",
            "key" => "never_reveal = true\n",
            _ => "",
        };
        let (app, key) = (super::text::key(app), self.key);
        format!("[[apps.{app}.masks]]\nname = {name}\n{key} = {target}\n{more}")
    }
}

/// The path that finds every member of this name.
pub fn json_path(key: &str) -> String {
    let is_plain = key.chars().all(|c| c.is_ascii_alphanumeric() || c == '_');
    match is_plain && !key.starts_with(|c: char| c.is_ascii_digit()) {
        true => format!("$..{key}"),
        false => format!("$..[{}]", Value::from(key)),
    }
}

/// The name of the mask for a field, key or class. `phone_verified` holds no phone number.
pub fn kind_of(name: &str) -> Option<&'static str> {
    let mut words = words::split(name);
    words.pop_if(|last| words::among("number no value", last));
    let tail = words.get(words.len().saturating_sub(2)..)?;
    let fits = |list| {
        words::among(list, &tail.concat()) || tail.last().is_some_and(|it| words::among(list, it))
    };
    NAMED
        .iter()
        .find(|(_, list)| fits(list))
        .map(|(name, _)| *name)
}

impl Content {
    pub fn of(url: &Url, media_type: &str, text: &str) -> Self {
        let mut content = Self::default();
        if media_type.contains("html") {
            content.read_html(url, text);
        } else if let Ok(document) = serde_json::from_str(text) {
            content.read_json(&document);
            content.find_tokens("$", &document);
            return content;
        } else if !(media_type.starts_with("text/") || media_type.contains("javascript"))
            || media_type.contains("css")
        {
            return content;
        }
        content.read_text(text);
        content
    }

    fn read_text(&mut self, text: &str) {
        for (name, finder) in FINDERS.iter().filter(|(_, finder)| finder.is_match(text)) {
            self.masks
                .insert(Proposal::new(name, "pattern", finder.as_str()));
        }
    }

    fn read_json(&mut self, value: &Value) {
        match value {
            Value::String(text) => self.read_text(text),
            Value::Array(items) => items.iter().for_each(|item| self.read_json(item)),
            Value::Object(members) => {
                for (key, value) in members {
                    match kind_of(key).filter(|_| !value.is_boolean() && !value.is_object()) {
                        Some(name) => drop(self.masks.insert(Proposal::new(
                            name,
                            "json",
                            json_path(key),
                        ))),
                        None => self.read_json(value),
                    }
                }
            }
            _ => {}
        }
    }

    /// Not inside lists, where a token is more likely a record's than the session's.
    fn find_tokens(&mut self, path: &str, value: &Value) {
        let members = value.as_object().into_iter().flatten();
        for (key, value) in members.filter(|(key, _)| json_path(key).ends_with(key.as_str())) {
            let path = format!("{path}.{key}");
            self.find_tokens(&path, value);
            let is_long = value.as_str().is_some_and(|text| text.len() >= 16);
            if is_long && words::among(TOKENS, &words::split(key).concat()) {
                self.tokens.insert(path);
            }
        }
    }

    fn read_html(&mut self, url: &Url, html: &str) {
        let (masks, links) = (RefCell::new(&mut self.masks), &mut self.links);
        let forms = RefCell::new(&mut self.forms);
        let propose = |name, selector: String| {
            if selector.parse::<lol_html::Selector>().is_ok() {
                masks
                    .borrow_mut()
                    .insert(Proposal::new(name, "selector", selector));
            }
        };
        let handlers = RewriteStrSettings::new()
            .append_element_content_handler(element!("form", |it| {
                let is_get = it
                    .get_attribute("method")
                    .is_none_or(|it| it.eq_ignore_ascii_case("get"));
                let action = it.get_attribute("action").unwrap_or_default();
                let query_at = url
                    .join(&htmlize::unescape_attribute(action))
                    .ok()
                    .filter(|_| is_get);
                forms.borrow_mut().push(Form {
                    query_at,
                    ..Form::default()
                });
                Ok(())
            }))
            .append_element_content_handler(element!("form [name]", |it| {
                let attribute = |name| it.get_attribute(name).unwrap_or_default();
                if let Some(form) = forms.borrow_mut().last_mut() {
                    let is_box = words::among("checkbox radio", &attribute("type"));
                    form.boxes.extend(is_box.then(|| attribute("name")));
                    form.fields.insert(attribute("name"));
                }
                Ok(())
            }))
            .append_element_content_handler(element!("input[name], textarea[name]", |it| {
                let attribute = |name| it.get_attribute(name).unwrap_or_default();
                let (name, kind) = (attribute("name"), attribute("type"));
                let mask = kind_of(&name).or((kind == "tel").then_some("phone number"));
                if let Some(mask) = mask.filter(|_| !words::among("checkbox radio submit", &kind)) {
                    propose(
                        mask,
                        format!("{}[name={}]", it.tag_name(), Value::from(name)),
                    );
                }
                Ok(())
            }))
            .append_element_content_handler(element!("span, td, dd, p, code, pre, div, li", |it| {
                let classes = it.get_attribute("class").unwrap_or_default();
                let is_icon = words::has(&classes, "icon fa bi glyphicon field form");
                for class in classes.split_whitespace().filter(|_| !is_icon) {
                    kind_of(class).inspect(|mask| propose(mask, format!(".{class}")));
                }
                let id = it.get_attribute("id").unwrap_or_default();
                kind_of(&id).inspect(|mask| propose(mask, format!("#{id}")));
                Ok(())
            }))
            .append_element_content_handler(element!("a[href], form[action]", |it| {
                let to = it.get_attribute("href").or(it.get_attribute("action"));
                let to = url.join(&htmlize::unescape_attribute(to.unwrap_or_default()));
                match to {
                    Ok(to) if to.scheme() == "tel" => {
                        propose("phone number", "a[href^=\"tel:\"]".to_owned());
                    }
                    Ok(mut to) if to.origin() == url.origin() && links.len() < MOST_LINKS => {
                        to.set_fragment(None);
                        links.insert(to);
                    }
                    _ => {}
                }
                Ok(())
            }));
        // A page that cannot be parsed to its end still tells what came before.
        let _ = rewrite_str(html, handlers);
        self.links.extend(self.forms.iter().filter_map(Form::link));
    }
}
