//! The two cookies of an app's origin: the pass, and the tab mark that the banner's script watches.

use axum::http::{HeaderMap, HeaderValue, header};

use super::tab;
use crate::policy::App;

const PASS: &str = "understudy_pass";
const TAB: &str = "understudy_tab";

/// Every cookie that the browser sent, as name and value.
pub fn sent(headers: &HeaderMap) -> impl Iterator<Item = (&str, &str)> {
    let lines = headers.get_all(header::COOKIE).iter();
    let pairs = lines.flat_map(|line| line.as_bytes().split(|byte| *byte == b';'));
    pairs.filter_map(|pair| str::from_utf8(pair).ok()?.trim().split_once('='))
}

pub fn is_secure(app: &App) -> bool {
    app.url.scheme() == "https"
}

/// Under HTTPS the prefix stops a sibling host from planting a cookie of this name.
fn prefix(app: &App) -> &'static str {
    if is_secure(app) { "__Host-" } else { "" }
}

/// The session's pass, if the browser has one for this app.
pub fn pass<'a>(app: &App, headers: &'a HeaderMap) -> Option<&'a str> {
    let found = sent(headers).find(|(name, _)| name.strip_prefix(prefix(app)) == Some(PASS));
    found
        .map(|(_, value)| value)
        .filter(|value| !value.is_empty())
}

pub(super) enum Pass<'a> {
    Give(&'a str),
    /// A dead pass opens nothing, and lets the ended page say why the session ended.
    Keep,
    Take,
}

/// The `Set-Cookie` values that leave the browser with nothing from before but perhaps its pass.
pub(super) fn reset(app: &App, browser: &HeaderMap, pass: Pass) -> Vec<HeaderValue> {
    const MOST_CLEARED: usize = 64;
    let (prefix, secure) = (prefix(app), if is_secure(app) { "; Secure" } else { "" });
    let set = |name: &str, value: &str, more: &str| {
        format!("{name}={value}; Path=/; SameSite=Lax{secure}{more}")
    };
    let (pass_name, tab_name) = (format!("{prefix}{PASS}"), format!("{prefix}{TAB}"));

    let mut lines = match pass {
        Pass::Give(pass) => vec![
            set(&pass_name, pass, "; HttpOnly"),
            set(&tab_name, &tab::mark(pass), ""),
        ],
        Pass::Keep => vec![set(&tab_name, "", "; Max-Age=0")],
        Pass::Take => vec![
            set(&pass_name, "", "; HttpOnly; Max-Age=0"),
            set(&tab_name, "", "; Max-Age=0"),
        ],
    };
    // `Clear-Site-Data: "cookies"` would take the console's login too, as it covers the whole site.
    let mut names: Vec<&str> = sent(browser)
        .map(|(name, _)| name)
        .take(MOST_CLEARED)
        .collect();
    names.extend(app.browser_cookies.iter().map(String::as_str));
    names.retain(|name| !name.contains("understudy"));
    names.sort_unstable();
    names.dedup();
    lines.extend(names.into_iter().map(|name| set(name, "", "; Max-Age=0")));
    lines
        .into_iter()
        .filter_map(|line| line.try_into().ok())
        .collect()
}
