//! What a browser would remember for the app: cookies, tokens and the tenant's host name. It stays
//! on the server with one session, so the agent never holds the customer's login. Only the cookies
//! named in `browser_cookies` reach the browser.

mod swap;
mod tokens;

use axum::http::{HeaderMap, HeaderValue, header};
use cookie::{Cookie, SameSite};
use serde::{Deserialize, Serialize};

pub use self::tokens::{NOT_KEPT, Token, Tokens, without_scheme};

/// A browser's own limits, near enough. The oldest cookies go first.
const MOST_COOKIES: usize = 100;
const LARGEST_COOKIE: usize = 8192;

#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Jar {
    cookies: Vec<Kept>,
    pub tokens: Vec<Token>,
    /// The host name that the app gave the customer. It is set once.
    pub tenant: Option<String>,
    /// Until then, where the redirects from the session's first page have led.
    pub arriving_at: Option<String>,
}

#[derive(Clone, PartialEq, Serialize, Deserialize)]
struct Kept {
    name: String,
    value: String,
    path: String,
    /// Unix seconds; absent if the cookie would outlast the session.
    expires: Option<i64>,
    /// The host that set it, as in [`Visit::host`].
    #[serde(default)]
    host: Option<String>,
    /// It has a `Domain`, and so goes to each of the app's hosts.
    #[serde(default)]
    shared: bool,
}

/// The request that cookies are read or set for. Times are Unix seconds.
pub struct Visit<'a> {
    /// `None` for the app's `upstream`.
    pub host: Option<&'a str>,
    pub path: &'a str,
    pub now: i64,
    pub deadline: i64,
    pub browser_cookies: &'a [String],
    pub secure: bool,
}

impl Jar {
    pub fn parse(saved: &str) -> Self {
        if saved.starts_with('{') {
            return serde_json::from_str(saved).unwrap_or_default();
        }
        Self {
            cookies: serde_json::from_str(saved).unwrap_or_default(),
            ..Self::default()
        }
    }

    /// Cookies alone are a plain list, which an instance of the first release can read too.
    pub fn save(&self) -> String {
        match (&self.tokens[..], &self.tenant, &self.arriving_at) {
            ([], None, None) => serde_json::to_string(&self.cookies),
            _ => serde_json::to_string(self),
        }
        .unwrap_or_default()
    }

    /// The `Cookie` header for the app: the jar's, and those of the browser's that the policy names.
    pub fn header(&self, browser: &HeaderMap, visit: &Visit) -> Option<HeaderValue> {
        let mut kept: Vec<&Kept> = self.cookies.iter().filter(|it| it.applies(visit)).collect();
        kept.sort_by_key(|it| std::cmp::Reverse(it.path.len()));
        let kept = kept
            .into_iter()
            .map(|it| (it.name.as_str(), it.value.as_str()));
        // Some servers also split cookies at a comma or a space, and would find another one inside.
        let shared = crate::banner::cookies::of_this_session(browser).filter(|(name, value)| {
            let hides_another = value
                .split_once([',', ' ', '\t'])
                .is_some_and(|(_, it)| it.contains('='));
            visit.browser_cookies.iter().any(|it| it == name) && !hides_another
        });
        let pairs: Vec<String> = kept
            .chain(shared)
            .map(|(name, value)| format!("{name}={value}"))
            .collect();
        HeaderValue::try_from(pairs.join("; "))
            .ok()
            .filter(|header| !header.is_empty())
    }

    /// Takes in a response's cookies, and returns the `Set-Cookie` values meant for the browser.
    pub fn take(&mut self, response: &HeaderMap, visit: &Visit) -> Vec<HeaderValue> {
        let mut for_browser = Vec::new();
        for line in response
            .get_all(header::SET_COOKIE)
            .iter()
            .filter(|it| it.len() <= LARGEST_COOKIE)
        {
            let Ok(mut cookie) = Cookie::parse(String::from_utf8_lossy(line.as_bytes())) else {
                continue;
            };
            let expires = match cookie.max_age() {
                Some(age) => Some(visit.now.saturating_add(age.whole_seconds())),
                None => cookie.expires_datetime().map(|at| at.unix_timestamp()),
            };
            let expires = expires.filter(|at| *at < visit.deadline);
            if visit
                .browser_cookies
                .iter()
                .any(|name| name == cookie.name())
            {
                // Host-only and at the root, so that entering and leaving can clear it.
                cookie.unset_domain();
                cookie.unset_expires();
                cookie.set_path("/");
                cookie.set_secure(visit.secure || cookie.name().starts_with("__"));
                cookie.set_same_site(SameSite::Lax);
                cookie.set_max_age(
                    expires.map(|at| time::Duration::seconds((at - visit.now).max(0))),
                );
                for_browser.extend(HeaderValue::try_from(cookie.to_string()));
                continue;
            }
            let folder = visit
                .path
                .rsplit_once('/')
                .map(|(it, _)| it)
                .filter(|it| !it.is_empty());
            let path = cookie
                .path()
                .filter(|it| it.starts_with('/'))
                .or(folder)
                .unwrap_or("/");
            let new = Kept {
                name: cookie.name().into(),
                value: cookie.value().into(),
                path: path.into(),
                expires,
                host: visit.host.map(str::to_owned),
                shared: cookie.domain().is_some(),
            };
            match self.cookies.iter_mut().find(|old| old.is_replaced_by(&new)) {
                Some(old) => *old = new,
                None => self.cookies.push(new),
            }
        }
        self.cookies
            .retain(|it| it.expires.is_none_or(|at| at > visit.now));
        self.cookies
            .drain(..self.cookies.len().saturating_sub(MOST_COOKIES));
        for_browser
    }
}

impl Kept {
    fn is_replaced_by(&self, new: &Self) -> bool {
        let same_place = self.host == new.host || (self.shared && new.shared);
        self.name == new.name && self.path == new.path && same_place
    }

    fn applies(&self, visit: &Visit) -> bool {
        let below = visit.path.strip_prefix(&self.path).is_some_and(|rest| {
            rest.is_empty() || rest.starts_with('/') || self.path.ends_with('/')
        });
        below
            && (self.shared || self.host.as_deref() == visit.host)
            && self.expires.is_none_or(|at| at > visit.now)
            && !visit.browser_cookies.contains(&self.name)
    }
}
