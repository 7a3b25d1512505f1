//! What can be told from a page as the agent would get it.

use std::cell::RefCell;

use lol_html::{RewriteStrSettings, element, rewrite_str, text};
use regex::Regex;
use url::Position;

use crate::{
    banner::paths,
    policy::{App, origin},
};

const SECRETS: [(&str, &str); 8] = [
    ("a private key", r"-----BEGIN [A-Z ]*PRIVATE KEY-----"),
    (
        "an API key",
        r"\b(?:[sr]k_(?:live|test)_|whsec_|gh[pousr]_|github_pat_|glpat-|xox[abprs]-|sk-|AIza)[0-9A-Za-z_-]{16,}",
    ),
    ("an AWS access key", r"\b(?:AKIA|ASIA)[0-9A-Z]{16}\b"),
    (
        "a signed token",
        r"\beyJ[0-9A-Za-z_-]{8,}\.eyJ[0-9A-Za-z_-]{8,}\.[0-9A-Za-z_-]{8,}",
    ),
    (
        "a password in an address",
        r"[a-z]://[^\s/:@<>]+:[^\s/@<>•]{4,}@[0-9a-z]",
    ),
    (
        "a value labelled as a key, secret or token",
        r#"(?i)(?:api.?key|secret|(?:access|auth|api|refresh).?token|"token")["']?(?:\s*[:=]\s*|\s+value=)["']?[0-9a-z_+/-]{20,}"#,
    ),
    (
        "a US Social Security number",
        r"[\s>][0-8][0-9]{2}-[0-9]{2}-[0-9]{4}[\s<.,]",
    ),
    (
        "an IBAN",
        r"[\s>][A-Z]{2}[0-9]{2}(?: ?[0-9A-Z]{4})(?: ?[0-9]{4}){2,6}(?: ?[0-9]{1,3})?[\s<.,]",
    ),
];

/// The kinds of secret that the page seems to show. Never the text itself, which would be printed.
pub fn secrets(html: &str) -> Vec<&'static str> {
    let shows = |pattern| Regex::new(pattern).is_ok_and(|regex| regex.is_match(html));
    let found = SECRETS.into_iter().filter(|(_, pattern)| shows(pattern));
    found.map(|(kind, _)| kind).collect()
}

pub struct Needs {
    /// The scripts and styles that it loads from its own origin.
    pub files: Vec<String>,
    pub password: bool,
}

pub fn needs(html: &str, app: &App, address: &str) -> Needs {
    let (links, base, mut password) = (RefCell::new(Vec::new()), RefCell::new(None), false);
    let handlers = RewriteStrSettings::new()
        .append_element_content_handler(element!(
            "script[src], link[rel~=stylesheet], link[rel=modulepreload]",
            |it| {
                links
                    .borrow_mut()
                    .extend(it.get_attribute("src").or(it.get_attribute("href")));
                Ok(())
            }
        ))
        .append_element_content_handler(element!("base[href]", |it| {
            base.replace(it.get_attribute("href"));
            Ok(())
        }))
        .append_element_content_handler(element!("input[type=password]", |_| {
            password = true;
            Ok(())
        }));
    // Only warnings come of this, so a page that cannot be parsed gives none.
    let _ = rewrite_str(html, handlers);
    let here = app
        .url
        .join(address)
        .and_then(|here| here.join(&base.take().unwrap_or_default()));
    let own = |link: String| {
        let url = here
            .as_ref()
            .ok()?
            .join(&htmlize::unescape_attribute(link))
            .ok()?;
        let is_apps = origin(&url) == origin(&app.url) && !url.path().starts_with(paths::PREFIX);
        is_apps.then(|| url[Position::BeforePath..Position::AfterQuery].to_owned())
    };
    Needs {
        files: links.take().into_iter().filter_map(own).collect(),
        password,
    }
}

/// The reason that one of the gateway's own pages gives, or its answer to a script.
pub fn refusal(html: &str) -> String {
    if let Ok(json) = serde_json::from_str::<serde_json::Value>(html) {
        let places = [
            "/message",
            "/errors/0/message",
            "/error/message",
            "/0/error/message",
        ];
        let message = places.iter().find_map(|at| json.pointer(at)?.as_str());
        return message.unwrap_or_default().to_owned();
    }
    let mut reason = String::new();
    let handlers = RewriteStrSettings::new().append_element_content_handler(text!(
        "main > p:first-of-type",
        |it| {
            reason += it.as_str();
            Ok(())
        }
    ));
    let _ = rewrite_str(html, handlers);
    htmlize::unescape(reason).into_owned()
}
