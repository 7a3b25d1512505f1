//! The app's cookies. They stay on the server with one session, so the agent never holds the
//! customer's login; only those named in `browser_cookies` reach the browser.

use axum::http::{HeaderMap, HeaderValue, header};
use cookie::{Cookie, SameSite};
use serde::{Deserialize, Serialize};

/// A browser's own limits, near enough. The oldest cookies go first.
const MOST_COOKIES: usize = 100;
const LARGEST_COOKIE: usize = 8192;

#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Jar(Vec<Kept>);

#[derive(Clone, PartialEq, Serialize, Deserialize)]
struct Kept {
    name: String,
    value: String,
    path: String,
    /// Unix seconds; absent if the cookie would outlast the session.
    expires: Option<i64>,
}

/// The request that cookies are read or set for. Times are Unix seconds.
pub struct Visit<'a> {
    pub path: &'a str,
    pub now: i64,
    pub deadline: i64,
    pub browser_cookies: &'a [String],
    pub secure: bool,
}

impl Jar {
    pub fn parse(saved: &str) -> Self {
        serde_json::from_str(saved).unwrap_or_default()
    }

    pub fn save(&self) -> String {
        serde_json::to_string(self).unwrap_or_default()
    }

    /// The `Cookie` header for the app: the jar's, and those of the browser's that the policy names.
    pub fn header(&self, browser: &HeaderMap, visit: &Visit) -> Option<HeaderValue> {
        let mut kept: Vec<&Kept> = self.0.iter().filter(|it| it.applies(visit)).collect();
        kept.sort_by_key(|it| std::cmp::Reverse(it.path.len()));
        let kept = kept
            .into_iter()
            .map(|it| (it.name.as_str(), it.value.as_str()));
        // Some servers also split cookies at a comma or a space, and would find another one inside.
        let shared = crate::banner::cookies::sent(browser).filter(|(name, value)| {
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
            };
            match self
                .0
                .iter_mut()
                .find(|old| old.name == new.name && old.path == new.path)
            {
                Some(old) => *old = new,
                None => self.0.push(new),
            }
        }
        self.0
            .retain(|it| it.expires.is_none_or(|at| at > visit.now));
        self.0.drain(..self.0.len().saturating_sub(MOST_COOKIES));
        for_browser
    }
}

impl Kept {
    fn applies(&self, visit: &Visit) -> bool {
        let below = visit.path.strip_prefix(&self.path).is_some_and(|rest| {
            rest.is_empty() || rest.starts_with('/') || self.path.ends_with('/')
        });
        below
            && self.expires.is_none_or(|at| at > visit.now)
            && !visit.browser_cookies.contains(&self.name)
    }
}
