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

/// The cookies that were set since the session was entered.
///
/// The gateway and the banner's script put every cookie at the root path. Browsers list longer paths
/// first and then older cookies first, so whatever comes before the pass is from another time.
pub fn of_this_session(headers: &HeaderMap) -> impl Iterator<Item = (&str, &str)> {
    // RFC 6265 only recommends that order, and other clients have their own.
    let agent = headers.get(header::USER_AGENT);
    let agent = agent.and_then(|it| it.to_str().ok()).unwrap_or_default();
    let keeps_order = agent.contains("Chrome/") || agent.contains("Firefox/");
    sent(headers).skip_while(move |(name, _)| keeps_order && unprefixed(name) != PASS)
}

fn unprefixed(name: &str) -> &str {
    name.strip_prefix("__Host-").unwrap_or(name)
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
    // Proxies refuse an answer with over 100 headers. The banner's script deletes the rest.
    const MOST_CLEARED: usize = 64;
    let (prefix, secure) = (prefix(app), if is_secure(app) { "; Secure" } else { "" });
    let set = |name: &str, value: &str, more: &str| {
        format!("{name}={value}; Path=/; SameSite=Lax{secure}{more}")
    };
    let (pass_name, tab_name) = (format!("{prefix}{PASS}"), format!("{prefix}{TAB}"));

    let mut lines = Vec::new();
    if matches!(pass, Pass::Give(_)) && sent(browser).count() > MOST_CLEARED {
        // A cookie that is only replaced may keep its age, and these must be newer than what is left.
        lines.extend([&pass_name, &tab_name].map(|name| set(name, "", "; Max-Age=0")));
    }
    lines.extend(match pass {
        Pass::Give(pass) => vec![
            set(&pass_name, pass, "; HttpOnly"),
            set(&tab_name, &tab::mark(pass), ""),
        ],
        Pass::Keep => vec![set(&tab_name, "", "; Max-Age=0")],
        Pass::Take => vec![
            set(&pass_name, "", "; HttpOnly; Max-Age=0"),
            set(&tab_name, "", "; Max-Age=0"),
        ],
    });
    // `Clear-Site-Data: "cookies"` would take the console's login too, as it covers the whole site.
    let mut names: Vec<&str> = sent(browser)
        .map(|(name, _)| name)
        .take(MOST_CLEARED)
        .collect();
    names.extend(app.browser_cookies.iter().map(String::as_str));
    names.retain(|name| ![PASS, TAB].contains(&unprefixed(name)));
    names.sort_unstable();
    names.dedup();
    lines.extend(names.into_iter().map(|name| {
        // Browsers take a `__Secure-` or `__Host-` cookie from localhost too, but only as `Secure`.
        let prefixed = name.starts_with("__Secure-") || name.starts_with("__Host-");
        let flag = if prefixed && !is_secure(app) {
            "; Secure"
        } else {
            ""
        };
        set(name, "", &format!("{flag}; Max-Age=0"))
    }));
    lines
        .into_iter()
        .filter_map(|line| line.try_into().ok())
        .collect()
}
