//! Requests that a source shows, with whatever looks like an id turned into a parameter.

use std::collections::{BTreeMap, BTreeSet};

use percent_encoding::percent_decode_str;

use crate::text::url_part;

/// Under one of these, a number that equals the customer's id is more than a coincidence.
const OWNERS: [&str; 6] = ["customer", "user", "account", "member", "client", "profile"];

/// What is known of one method and path.
#[derive(Debug, Default)]
pub struct Seen {
    /// As a route writes them.
    pub query: BTreeSet<String>,
    /// Absent if no body was seen that could be read.
    pub fields: Option<BTreeSet<String>>,
    /// The pages whose scripts asked for it. Their scopes need it, whatever its own area.
    pub asked_by: BTreeSet<String>,
    pub is_page: bool,
    pub is_asset: bool,
    pub is_download: bool,
    /// Its place among the findings. The first page of an area is likely its home.
    pub order: usize,
}

#[derive(Debug, Default)]
pub struct Findings {
    pub routes: BTreeMap<(String, String), Seen>,
    /// What was left out, and why.
    pub notes: BTreeSet<String>,
}

impl Findings {
    /// `path` is as a route writes it.
    pub fn route(&mut self, method: &str, path: String) -> &mut Seen {
        let method = if method == "HEAD" { "GET" } else { method };
        let order = self.routes.len();
        let entry = self.routes.entry((path, method.to_owned()));
        entry.or_insert_with(|| Seen {
            order,
            ..Seen::default()
        })
    }
}

impl Seen {
    pub fn parameter(&mut self, name: &str, repeats: bool, is_customer: bool) {
        if ["", "_understudy", "_method"].contains(&name) {
            return;
        }
        let name = url_part(name).replace("%5B", "[").replace("%5D", "]");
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

/// Whether a value after the segment, or in the parameter, called `name` is the customer's id.
pub fn is_customer(name: &str, value: &str, customer: Option<&str>) -> bool {
    let name = name.to_lowercase();
    customer == Some(value)
        && (value.parse::<u64>().is_err() || OWNERS.iter().any(|owner| name.starts_with(owner)))
}

/// Whether a parameter's name says that it is the id of whoever owns the account.
pub fn names_owner(name: &str) -> bool {
    let name = name.to_lowercase().replace(['_', '-'], "");
    let stem = name.strip_suffix("id").unwrap_or(&name);
    matches!(stem, "customer" | "user" | "username")
}

/// `/orders/1042/` as `/orders/{order:int}/`.
pub fn generalise(path: &str, customer: Option<&str>) -> String {
    let mut before = String::new();
    let segments = path.split('/').map(|raw| {
        let text = percent_decode_str(raw).decode_utf8_lossy();
        let name = singular(&std::mem::replace(&mut before, text.to_string()));
        if text.is_empty() {
            String::new()
        } else if is_customer(&name, &text, customer) {
            before.clear();
            "{customer}".to_owned()
        } else if text.bytes().all(|byte| byte.is_ascii_digit()) {
            format!("{{{name}:int}}")
        } else if text.len() == 36 && uuid::Uuid::try_parse(&text).is_ok() {
            format!("{{{name}:uuid}}")
        } else if looks_like_id(&text) {
            format!("{{{name}}}")
        } else {
            raw.replace('*', "%2A")
        }
    });
    segments.collect::<Vec<_>>().join("/")
}

/// `INV-2041`, `17.json`, a hash, a token or an email address; but not `v2`, `oauth2` or `2fa`.
fn looks_like_id(text: &str) -> bool {
    let digits = text.bytes().filter(u8::is_ascii_digit).count();
    let is_number = |part: &str| part.parse::<u64>().is_ok();
    let is_version = text
        .strip_prefix('v')
        .is_some_and(|v| v.split('.').all(is_number));
    let has_number = text.split(['-', '_', '.', ',', ':']).any(is_number);
    let is_email = text.find('@').is_some_and(|at| at > 0);
    !is_version && (is_email || has_number || digits >= 3 || (digits > 0 && text.len() >= 16))
}

/// A name for the parameter that follows this segment.
fn singular(before: &str) -> String {
    let word = before.to_ascii_lowercase();
    if word.is_empty()
        || !word
            .bytes()
            .all(|b| b.is_ascii_lowercase() || b == b'-' || b == b'_')
    {
        return "id".to_owned();
    }
    let endings = [
        ("ies", "y"),
        ("sses", "ss"),
        ("ss", "ss"),
        ("us", "us"),
        ("s", ""),
    ];
    let made = endings.iter().find_map(|(plural, one)| {
        let stem = word.strip_suffix(plural).filter(|stem| !stem.is_empty())?;
        Some(format!("{stem}{one}"))
    });
    made.unwrap_or(word)
}
