//! Telling which parts of an address differ from one customer to the next.

use percent_encoding::percent_decode_str;

use super::words::{
    self, CREDENTIALS, DEEDS, DELETION, EXPORTS, IDENTITY_OR_MONEY, SCREENS, among,
};

/// Under one of these, a number that equals the customer's id is more than a coincidence.
const OWNERS: [&str; 6] = ["customer", "user", "account", "member", "client", "profile"];
/// Collections whose members customers name themselves, so that even a plain word is an id.
const NAMED_BY_CUSTOMERS: &str = "projects orgs organizations organisations teams workspaces spaces \
    sites repos repositories groups boards stores shops companies tenants channels wiki tags posts \
    articles products categories category domains o w t u";
/// Under these are people's names, beside screens such as `sign-in`.
const PEOPLE: &str = "user users customer customers people member author profile";
/// Plurals that group an app's own screens.
const NOT_COLLECTIONS: &str = "accounts settings preferences options users customers reports tools \
    actions utils status analytics docs js cms extensions plugins stats details exports downloads";
/// What follows one of these is a file's path, with any number of folders.
const FILE_TREES: &str = "contents tree files blob raw dav webdav";
/// Likewise, but the first folders are the app's, and keep one kind of upload from another.
const UPLOADS: &str = "media uploads storage";
/// What follows one of these is nearly always a screen, so a parameter would open its siblings.
const HUBS: &str = "admin account app api my me settings preferences security";
/// Names that end in a number without being numbered.
const NUMBERED_NAMES: &str = "oauth auth saml python utf sha base ipv html http web win int log step \
    api rest mp md ec";
/// Endings that choose the form of an answer, rather than name a file.
const FORMATS: &str = "json html xml js data rsc atom rss php aspx jsp do cgi";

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
    let raw: Vec<&str> = path.split('/').collect();
    let decode = |raw: &&str| percent_decode_str(raw).decode_utf8_lossy().into_owned();
    let texts: Vec<String> = raw.iter().map(decode).collect();
    let ends_in_file = texts.last().is_some_and(|last| is_file_name(last));
    let (mut made, mut before) = (Vec::<String>::new(), "");
    let (mut in_tree, mut in_uploads, mut after_id) = (false, false, false);
    for (place, (raw, text)) in raw.iter().zip(&texts).enumerate() {
        let name = singular(before);
        let rest = texts.get(place..).unwrap_or_default();
        let is_plain_path = !rest
            .iter()
            .any(|it| is_customer("", it, customer) || is_risky(it));
        in_uploads |= among(UPLOADS, before);
        let is_upload = in_uploads && !text.bytes().all(|b| b.is_ascii_lowercase() || b == b'_');
        let is_tree = (among(FILE_TREES, before) && !is_number(text)) || is_upload;
        if is_tree && ends_in_file && is_plain_path {
            made.push("{*path}".to_owned());
            break;
        }
        in_tree |= among(FILE_TREES, before);
        let parameter = if text.is_empty() {
            None
        } else if is_customer(&name, text, customer) {
            Some("{customer}".to_owned())
        } else if place == 3 && path.starts_with("/_next/data/") {
            Some("{build}".to_owned())
        } else if (in_tree || after_id) && is_file_name(text) && !is_number(stem(text)) {
            Some("{file}".to_owned())
        } else {
            parameter(&name, text, before, customer)
        };
        after_id = parameter.is_some();
        before = if after_id { "" } else { text };
        made.push(parameter.unwrap_or_else(|| raw.replace('*', "%2A")));
    }
    made.join("/")
}

fn parameter(name: &str, text: &str, before: &str, customer: Option<&str>) -> Option<String> {
    let ending = words::ending(text);
    // The ending stays, or the route for `17.json` would also take `17.csv`.
    if among(FORMATS, &ending) || among(EXPORTS, &ending) || ending == "pdf" {
        let (stem, ending) = text.rsplit_once('.')?;
        let inner = match is_customer(name, stem, customer) {
            true => "{customer}".to_owned(),
            false => parameter(name, stem, before, customer)?,
        };
        return Some(format!("{inner}.{ending}"));
    }
    let letters = text.trim_end_matches(|c: char| c.is_ascii_digit());
    if is_number(text) {
        Some(format!("{{{name}:int}}"))
    } else if text.len() == 36 && uuid::Uuid::try_parse(text).is_ok() {
        Some(format!("{{{name}:uuid}}"))
    } else if super::private::stand_in(text).is_some() {
        Some(format!("{{{name}}}"))
    } else if (3..text.len()).contains(&letters.len())
        && letters.bytes().all(|byte| byte.is_ascii_lowercase())
        && !is_hex(text)
        && !is_collection(before)
    {
        (!among(NUMBERED_NAMES, letters)).then(|| format!("{letters}{{n:int}}"))
    } else {
        (looks_like_id(text, before) || is_slug(text, before)).then(|| format!("{{{name}}}"))
    }
}

fn is_number(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())
}

fn is_hex(text: &str) -> bool {
    text.len() >= 6 && text.bytes().all(|byte| byte.is_ascii_hexdigit())
}

fn stem(name: &str) -> &str {
    name.split('.').next().unwrap_or_default()
}

fn is_risky(text: &str) -> bool {
    [CREDENTIALS, DELETION, EXPORTS]
        .iter()
        .any(|list| words::has(stem(text), list))
}

fn is_file_name(text: &str) -> bool {
    let ending = words::ending(text);
    (1..=5).contains(&ending.len())
        && ending.starts_with(|c: char| c.is_ascii_alphabetic())
        && ending.bytes().all(|byte| byte.is_ascii_alphanumeric())
        && !among(FORMATS, &ending)
        && !is_risky(text)
        && !text.contains('@')
}

/// `INV-2041`, `cus_NffrFeUfNV2Hib`, a hash, a ULID or an email address; but not `v2` or `2fa`.
fn looks_like_id(text: &str, before: &str) -> bool {
    let count = |test: fn(&u8) -> bool| text.bytes().filter(test).count();
    let (digits, capitals) = (count(u8::is_ascii_digit), count(u8::is_ascii_uppercase));
    let is_version = text.strip_prefix('v').is_some_and(|v| {
        v.starts_with(|c: char| c.is_ascii_digit()) && v.len() <= 8 && capitals == 0
    });
    let has_number = text.split(['-', '_', '.', ',', ':']).any(is_number);
    let is_email = text.find('@').is_some_and(|at| at > 0);
    // camelCase has a capital every few letters, and random text far more.
    let is_random = text.len() >= 5 && capitals >= 2 && capitals * 4 > text.len();
    let is_random = is_random && (digits > 0 || count(u8::is_ascii_lowercase) > 1);
    let is_sure = is_email || digits >= 4 || (digits > 0 && text.len() >= 16 && !has_number);
    let is_likely = has_number || digits >= 3 || is_random || (digits > 0 && is_hex(text));
    !is_version && (is_sure || (is_likely && !among(HUBS, before) && !is_risky(text)))
}

fn is_collection(before: &str) -> bool {
    let is_plural = before.len() > 3 && before.ends_with('s') && !before.ends_with("ss");
    among(NAMED_BY_CUSTOMERS, before) || (is_plural && !among(NOT_COLLECTIONS, before))
}

/// `acme-website` after `projects`, but neither `new` nor `change-password`.
fn is_slug(text: &str, before: &str) -> bool {
    let words = words::split(text);
    let is_apps = |word: &String| {
        [SCREENS, DEEDS, IDENTITY_OR_MONEY]
            .iter()
            .any(|list| among(list, word))
    };
    let is_apps_own = words.first().is_none_or(is_apps) && !text.starts_with(char::is_uppercase);
    if among(PEOPLE, before) && !is_risky(text) {
        return text.contains('-') && !words.iter().any(is_apps);
    }
    if !is_collection(before) || is_risky(text) || is_apps_own {
        return false;
    }
    let is_plain_word = text.bytes().all(|byte| byte.is_ascii_lowercase());
    if among(NAMED_BY_CUSTOMERS, before) {
        return !is_plain_word || !text.ends_with('s') || before == "u";
    }
    // Apps join their own words with `_` or capitals, and titles become slugs with `-`.
    let is_title =
        text.contains(['-', ' ']) || !text.is_ascii() || text.starts_with(char::is_uppercase);
    let is_code = text.contains(|c: char| c.is_ascii_digit()) && text.len() > 3;
    (is_title || is_code) && !words.iter().any(is_apps)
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
