//! Guessing from a route's words what it does, and which area it belongs to.

use super::{
    seen::{Key, Seen},
    words::{
        self, CREDENTIALS, DEEDS, DELETION, EXPORTS, IDENTITY_OR_MONEY, VERBS, among, literals,
    },
};

/// Segments that many areas share.
const PREFIXES: &str = "api rest app admin account accounts my me user users customer customers";
const HOUSEKEEPING: &str = "ping heartbeat keepalive presence telemetry beacon editingsessions";
const SEARCHES: &str = "search query filter lookup autocomplete";
/// WebSockets on which a page only listens.
const FEEDS: &str = "events subscribe updates";
const CHANGES: &str = "save update edit create add new rename change send post put submit upload \
    move invite pay buy order";

/// Segments that stand for the customer's own account.
const ACCOUNT: &str =
    "me my self account accounts user users profile settings security auth {customer}";
/// Directly below the account. Elsewhere these are ordinary words, or names.
const ACCOUNT_CREDENTIALS: &str = "pat pats pin recovery recover key dsn";
const ACCOUNT_ENDINGS: &str = "close deactivate disable terminate suspend erase";
/// Some apps have all their screens under `/admin`, so only those about people are set apart.
const ADMINISTERED: &str =
    "users accounts customers members staff roles groups permissions tenants";

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Sort {
    Read,
    Export,
    /// Nothing says that it writes, and nothing shows that it does not.
    Unclear,
    Background,
    Write,
    Forbidden,
}

impl Key {
    /// Whether the path, or a parameter that chooses what it does, has one of these words.
    fn has(&self, list: &str) -> bool {
        words::path_has(&self.path, list) || self.pins.iter().any(|pin| words::has(pin, list))
    }

    /// Whether the address itself is the danger, whatever the method: a form's page is also its target.
    pub fn is_forbidden_whole(&self) -> bool {
        self.has(CREDENTIALS)
            || self.has(DELETION)
            || self.has_below(ACCOUNT, ACCOUNT_CREDENTIALS)
            || self.has_below("admin", ADMINISTERED)
    }

    /// Whether a segment of the second list directly follows one of the first.
    fn has_below(&self, parents: &str, list: &str) -> bool {
        let segments = self.path.split('/');
        let stems: Vec<&str> = segments.filter_map(|it| it.split('.').next()).collect();
        stems
            .windows(2)
            .any(|pair| matches!(pair, [a, b] if among(parents, a) && among(list, b)))
    }

    fn ends_account(&self) -> bool {
        self.has_below(ACCOUNT, ACCOUNT_ENDINGS) || self.has("closeaccount deactivateaccount")
    }
}

pub fn sort(key: &Key, seen: &Seen) -> Sort {
    let is_secret = |field: &String| words::has(field, "password passwd pwd passphrase passwort");
    let sort = match key.is_operation() {
        true => of_operation(key),
        false => of_request(key, seen),
    };
    let is_dangerous = key.is_forbidden_whole()
        || seen.fields.iter().flatten().any(is_secret)
        || (sort == Sort::Write
            && (key.method == "DELETE" || key.has(IDENTITY_OR_MONEY) || key.ends_account()));
    if is_dangerous { Sort::Forbidden } else { sort }
}

fn of_operation(key: &Key) -> Sort {
    match key.path.split_once(' ') {
        Some(("mutation", _)) => Sort::Write,
        Some(("query" | "subscription", _)) if key.has(EXPORTS) => Sort::Export,
        Some(("query" | "subscription", _)) => Sort::Read,
        _ if key.has(CHANGES) || key.has(DEEDS) => Sort::Write,
        _ => Sort::Unclear,
    }
}

fn of_request(key: &Key, seen: &Seen) -> Sort {
    let last = literals(&key.path).next_back().unwrap_or_default();
    let is_export = seen.is_download || (key.has(EXPORTS) && !seen.is_embedded);
    // Data about a thing that is called "default", such as a workspace, makes nothing the default.
    let is_lookup = seen.is_embedded || (seen.is_json && last == "default");
    let is_layout =
        key.has("layout") || (seen.saves_layout && key.has("workspace workspaces state"));
    // A page at `/addresses/add` is the form, and not the deed.
    let is_form = |name: &str| seen.is_page && words::begins(name, "add create update");
    let mut chosen = key.pins.iter().filter_map(|pin| pin.split_once('='));
    let has_verb = (words::begins(last, VERBS) && !seen.is_page)
        || chosen.any(|(_, value)| words::has(value, VERBS) && !is_form(value));
    let writes = key.has(DEEDS) || (!is_export && (has_verb || seen.sends_back));
    match key.method.as_str() {
        "GET" | "OPTIONS" | "PROPFIND" | "REPORT" => match writes && !is_lookup {
            true if !seen.is_download => Sort::Write,
            _ if is_export => Sort::Export,
            _ => Sort::Read,
        },
        "WS" if key.has(FEEDS) => Sort::Unclear,
        "WS" => Sort::Write,
        _ if key.has(HOUSEKEEPING) || is_layout || last == "preview" => Sort::Background,
        "POST" if is_export && !key.has(DEEDS) && !key.has(CHANGES) => Sort::Export,
        "POST" if among(SEARCHES, last) || (!seen.tokens.is_empty() && !key.has(CHANGES)) => {
            Sort::Unclear
        }
        _ => Sort::Write,
    }
}

pub fn area(key: &Key) -> String {
    if key.is_operation() {
        let name = key.path.rsplit(' ').next().unwrap_or_default();
        let is_noun = |word: &String| !among(CHANGES, word) && !among("get list set", word);
        let noun = words::split(name).into_iter().find(is_noun);
        return noun
            .filter(|it| it.is_ascii())
            .unwrap_or("other".to_owned());
    }
    let is_version = |s: &str| {
        s.strip_prefix('v')
            .is_some_and(|v| v.parse::<f32>().is_ok())
    };
    let path = key.path.strip_prefix("/_next/data").unwrap_or(&key.path);
    let named = literals(path).map(|segment| segment.split('.').next().unwrap_or_default());
    let named: Vec<&str> = named.filter(|s| !is_version(s) && !s.is_empty()).collect();
    let own = named.iter().find(|segment| !among(PREFIXES, segment));
    let word = own.or(named.last()).copied().unwrap_or("home");
    if !word
        .bytes()
        .all(|b| b.is_ascii_alphanumeric() || b == b'-' || b == b'_')
    {
        return "other".to_owned();
    }
    crate::text::cut(&word.to_lowercase(), 40)
}
