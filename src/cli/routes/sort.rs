//! Guessing from a route's words what it does, and which area it belongs to.

use std::collections::BTreeSet;

use super::seen::Seen;

/// Whatever the method.
const CREDENTIALS: &str = "password passwords passwd 2fa mfa otp totp token tokens apikey apikeys \
    keys secret secrets credentials login logout signin signout impersonate";
/// When it writes.
const IDENTITY_OR_MONEY: &str = "email owner ownership transfer payment payments card cards \
    refund refunds payout payouts checkout";
const DELETION: &str = "delete destroy";
/// Words that give away a GET that writes.
const DEEDS: &str = "remove cancel set default toggle mark enable disable activate deactivate \
    subscribe unsubscribe approve accept confirm reset resend archive reorder";
const EXPORTS: &str = "export exports download downloads csv xlsx zip";
const ASSET_FOLDERS: &str =
    "static assets _next _nuxt _app build dist packs js css fonts vendor bundles";
const ASSET_ENDINGS: &str = "js mjs css map woff woff2 ttf otf ico wasm webmanifest";
/// Segments that many areas share.
const PREFIXES: &str = "api rest app account accounts my me user users customer customers";

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Sort {
    Asset,
    Read,
    Export,
    Write,
    Forbidden,
}

fn among(words: &str, word: &str) -> bool {
    words.split_whitespace().any(|known| known == word)
}

fn literals(path: &str) -> impl Iterator<Item = &str> {
    let segments = path.split('/');
    segments.filter(|segment| !segment.is_empty() && !segment.starts_with('{'))
}

/// `change-password` and `changePassword` both have the word `password`.
fn words(path: &str) -> Vec<String> {
    let mut spaced = String::new();
    for segment in literals(path) {
        let mut before = ' ';
        for c in segment.chars() {
            if c.is_uppercase() && before.is_lowercase() {
                spaced.push(' ');
            }
            spaced.push(if c.is_alphanumeric() { c } else { ' ' });
            before = c;
        }
        spaced += &format!(" {} ", segment.replace(['-', '_'], ""));
    }
    spaced.split_whitespace().map(str::to_lowercase).collect()
}

/// Whether the address itself is the danger, whatever the method: a form's page is also its target.
pub fn is_forbidden_whole(path: &str) -> bool {
    words(path)
        .iter()
        .any(|word| among(CREDENTIALS, word) || among(DELETION, word))
}

pub fn sort(method: &str, path: &str, seen: &Seen) -> Sort {
    let words = words(path);
    let has = |list: &str| words.iter().any(|word| among(list, word));
    let ending = path.rsplit_once('.').map_or("", |(_, ending)| ending);
    let reads = matches!(method, "GET" | "OPTIONS");
    let writes = !reads || has(DEEDS);
    let sends_secret = seen.fields.iter().flatten().any(|f| f.contains("password"));
    if method == "GET" && (seen.is_asset || among(ASSET_ENDINGS, ending) || folder(path).is_some())
    {
        Sort::Asset
    } else if has(CREDENTIALS)
        || has(DELETION)
        || method == "DELETE"
        || sends_secret
        || (writes && has(IDENTITY_OR_MONEY))
    {
        Sort::Forbidden
    } else if writes {
        Sort::Write
    } else if seen.is_download || has(EXPORTS) {
        Sort::Export
    } else {
        Sort::Read
    }
}

/// The usual folder for static files that this path is in, if it is in one.
fn folder(path: &str) -> Option<&str> {
    let (first, rest) = path.strip_prefix('/')?.split_once('/')?;
    // `/assets/17/` is more likely a customer's asset.
    let is_file = rest.contains('.')
        || rest.ends_with('}') && !rest.ends_with(":int}") && !rest.ends_with(":uuid}");
    (among(ASSET_FOLDERS, first) && is_file).then_some(first)
}

/// A whole folder only where its name is a usual one, since assets are open to every session.
pub fn asset_route(path: &str) -> String {
    match folder(path) {
        Some(folder) => format!("GET /{folder}/{{*file}}?*"),
        None => format!("GET {path}?*"),
    }
}

pub fn area(path: &str) -> String {
    let is_version = |s: &str| {
        s.strip_prefix('v')
            .is_some_and(|v| v.parse::<f32>().is_ok())
    };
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

/// A read goes with the pages that need it. A page at the root says nothing of areas.
pub fn areas(of: Sort, path: &str, seen: &Seen) -> BTreeSet<String> {
    let tells = |page: &&String| {
        of == Sort::Read && *page != "/" && sort("GET", page, &Seen::default()) == Sort::Read
    };
    let pages = seen.asked_by.iter().filter(tells);
    let areas: BTreeSet<String> = pages.map(|page| area(page)).collect();
    if areas.is_empty() {
        [area(path)].into()
    } else {
        areas
    }
}
