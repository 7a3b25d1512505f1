//! What the sources show of each route.

use std::collections::{BTreeMap, BTreeSet};

use super::content::Proposal;
use crate::{policy::Protocol, text::url_part};

/// For an operation, `method` is its protocol and `path` the rest.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Key {
    pub path: String,
    pub method: String,
    /// The parameters whose values choose what the request does, each as `name=value`.
    pub pins: BTreeSet<String>,
}

/// What is known of one route.
#[derive(Debug, Default)]
pub struct Seen {
    /// As a route writes them.
    pub query: BTreeSet<String>,
    /// Absent if no body was seen that could be read.
    pub fields: Option<BTreeSet<String>>,
    /// The pages that loaded it. Their scopes need it, whatever its own area.
    pub loaded_by: BTreeSet<Key>,
    /// The pages whose links or forms led to it.
    pub reached_from: BTreeSet<Key>,
    pub redirects_to: BTreeSet<Key>,
    pub is_page: bool,
    /// It filled a tab, as the views of a single-page app do not.
    pub is_document: bool,
    pub is_download: bool,
    pub is_json: bool,
    /// A picture, script or style that is not an asset.
    pub is_embedded: bool,
    /// It is below an id and answered with a redirect elsewhere, as a link that acts does.
    pub sends_back: bool,
    /// It looks like a static file, but showed something of the customer's.
    pub is_personal: bool,
    /// Its body describes the arrangement of the screen.
    pub saves_layout: bool,
    /// The JSON paths at which its answer hands the page a token.
    pub tokens: BTreeSet<String>,
    /// Its place among the findings. The first page of an area is likely its home.
    pub order: usize,
}

/// What a person did under one name.
#[derive(Debug)]
pub struct Task {
    pub title: String,
    /// In the order of their first use.
    pub routes: Vec<Key>,
}

#[derive(Debug, Default)]
pub struct Findings {
    pub routes: BTreeMap<Key, Seen>,
    /// Each route, with an address that it was made from.
    pub assets: BTreeMap<String, BTreeSet<String>>,
    pub tasks: Vec<Task>,
    /// Routes that a person marked as never allowed.
    pub marked: BTreeSet<String>,
    /// Paths of pages about credentials that others link to.
    pub linked_credentials: BTreeSet<String>,
    pub masks: BTreeSet<Proposal>,
    /// Each with the value that declares it.
    pub protocols: BTreeMap<Protocol, String>,
    pub browser_cookies: BTreeSet<String>,
    pub echo_header: Option<String>,
    /// Origins that styles and fonts came from. Absent if no page was recorded.
    pub other_origins: Option<BTreeSet<String>>,
    /// Where the app was when it was recorded.
    pub origin: Option<String>,
    /// What was left out, and why.
    pub notes: BTreeSet<String>,
}

impl Key {
    /// `path` is as a route writes it.
    pub fn new(method: &str, path: impl Into<String>) -> Self {
        Self {
            path: path.into(),
            method: if method == "HEAD" { "GET" } else { method }.to_owned(),
            pins: BTreeSet::new(),
        }
    }

    /// From text such as `graphql query me`.
    pub fn of_operation(text: &str) -> Self {
        let (protocol, rest) = text.split_once(' ').unwrap_or((text, ""));
        Self::new(protocol, rest)
    }

    pub fn is_operation(&self) -> bool {
        !self.path.starts_with('/')
    }

    /// The route, with these parameters besides the pinned ones.
    pub fn route<'a>(&'a self, query: impl IntoIterator<Item = &'a String>) -> String {
        let query: Vec<&str> = self.pins.iter().chain(query).map(String::as_str).collect();
        let mark = if query.is_empty() { "" } else { "?" };
        format!("{} {}{mark}{}", self.method, self.path, query.join("&"))
    }
}

impl Findings {
    pub fn route(&mut self, key: Key) -> &mut Seen {
        let order = self.routes.len();
        self.routes.entry(key).or_insert_with(|| Seen {
            order,
            ..Seen::default()
        })
    }
}

/// A parameter's name or value as a route writes it.
pub fn written(text: &str) -> String {
    let plain = [("%5B", "["), ("%5D", "]"), ("%40", "@"), ("%3A", ":")];
    let unescape = |text: String, (escape, sign)| text.replace(escape, sign);
    plain.into_iter().fold(url_part(text), unescape)
}

/// The `?1797802098331` or `?0.8731` of a script that wants a fresh answer.
pub fn is_cache_buster(name: &str, value: &str) -> bool {
    let is_plain = name.bytes().all(|b| b.is_ascii_alphanumeric() || b == b'.');
    let digits = name.bytes().filter(u8::is_ascii_digit).count();
    value.is_empty() && is_plain && digits > 0 && (digits * 3 >= name.len() || name.len() >= 8)
}

impl Seen {
    pub fn cache_buster(&mut self, name: &str) {
        let is_number = name.bytes().all(|byte| byte.is_ascii_digit());
        if !is_number || self.query.contains("{stamp}") {
            self.query.remove("{n:int}");
            self.query.insert("{stamp}".to_owned());
        } else {
            self.query.insert("{n:int}".to_owned());
        }
    }

    pub fn parameter(&mut self, name: &str, repeats: bool, is_customer: bool) {
        if ["", "_understudy", "_method"].contains(&name) {
            return;
        }
        let name = written(name);
        let (pinned, many) = (format!("{name}={{customer}}"), format!("{name}..."));
        // A route lists each name once, in the widest form that was seen.
        if repeats && !name.ends_with("[]") {
            self.query
                .retain(|known| *known != name && *known != pinned);
            self.query.insert(many);
        } else if !self.query.contains(&many) && !self.query.contains(&name) {
            self.query.remove(&pinned);
            self.query.insert(if is_customer { pinned } else { name });
        }
    }
}
