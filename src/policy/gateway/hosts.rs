//! The host names that belong to an app, and those that its pages may reach besides.

use std::path::PathBuf;

use serde::Deserialize;
use url::Url;

/// Scheme, host and port. Where a key allows it, the host may begin with `*.`.
#[derive(Clone, Debug, Deserialize)]
#[serde(try_from = "String")]
pub struct Origin(pub Url);

impl TryFrom<String> for Origin {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        parse(&text, &["http", "https"]).map(Self)
    }
}

impl Origin {
    pub fn is_wildcard(&self) -> bool {
        self.0.host_str().is_some_and(|it| it.starts_with('*'))
    }

    /// Whether `url` is on this host and port, under either scheme.
    pub fn covers(&self, url: &Url) -> bool {
        covers(self.0.authority(), url.authority().as_bytes())
    }
}

/// An entry of `other_origins`, which may also be a WebSocket's.
#[derive(Clone, Debug, Deserialize)]
#[serde(try_from = "String")]
pub struct OtherOrigin(pub Url);

impl TryFrom<String> for OtherOrigin {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        parse(&text, &["http", "https", "ws", "wss"]).map(Self)
    }
}

fn parse(text: &str, schemes: &[&str]) -> Result<Url, String> {
    let url = Url::parse(text)
        .ok()
        .filter(|url| schemes.contains(&url.scheme()))
        .filter(|url| url.as_str() == format!("{}/", url.origin().ascii_serialization()))
        .ok_or_else(|| format!("`{text}` is not an origin. Write it like https://app.example"))?;
    let name = url.domain().unwrap_or("an-address");
    if !is_host_name(name.strip_prefix("*.").unwrap_or(name).as_bytes()) {
        return Err(format!(
            "`{text}` is not an origin. A host name has letters, digits, `-` and dots, \
             and a wildcard is written like https://*.app.example"
        ));
    }
    Ok(url)
}

fn is_host_name(name: &[u8]) -> bool {
    let is_allowed = |byte: &u8| byte.is_ascii_alphanumeric() || b"-_.".contains(byte);
    !name.is_empty() && name.iter().all(is_allowed)
}

/// Whether `authority` is the host and port that `pattern` gives, perhaps with a wildcard.
pub fn covers(pattern: &str, authority: &[u8]) -> bool {
    let Some(suffix) = pattern.strip_prefix('*') else {
        return pattern.as_bytes().eq_ignore_ascii_case(authority);
    };
    let (label, rest) = authority.split_at(authority.len().saturating_sub(suffix.len()));
    rest.eq_ignore_ascii_case(suffix.as_bytes()) && is_host_name(label)
}

/// A `[[apps.NAME.gateway.upstreams]]` table: another host of the same app.
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct SecondHost {
    /// As the app's pages name it.
    pub origin: Origin,
    pub upstream: Origin,
    /// Requests at or below this path go there, with their path unchanged.
    pub path: String,
    /// In place of the app's own `ca_file`.
    pub ca_file: Option<PathBuf>,
}

impl SecondHost {
    /// The path without a closing slash.
    pub fn prefix(&self) -> &str {
        self.path.trim_end_matches('/')
    }

    /// The key that is wrong, and why. `earlier` are the tables before this one.
    pub(super) fn mistake(&self, earlier: &[Self]) -> Option<(&'static str, &'static str)> {
        let is_segment = |it: &str| is_host_name(it.as_bytes()) && !it.trim_matches('.').is_empty();
        let segments = self.prefix().strip_prefix('/').map(|it| it.split('/'));
        let wildcard = "name one host here. Only `aliases` and `other_origins` take a wildcard";
        Some(if !segments.is_some_and(|mut it| it.all(is_segment)) {
            (
                "path",
                "write the path that this host's addresses begin with, such as \"/api/\". \
                 Repeat the table for each further path",
            )
        } else if self.prefix().starts_with("/_understudy") {
            ("path", "this path is Understudy's own. Choose another")
        } else if earlier.iter().any(|it| it.prefix() == self.prefix()) {
            ("path", "another upstream has this path. Remove one of them")
        } else if self.origin.is_wildcard() {
            ("origin", wildcard)
        } else if self.upstream.is_wildcard() {
            ("upstream", wildcard)
        } else if self.ca_file.is_some() && self.upstream.0.scheme() != "https" {
            ("ca_file", super::NO_CERTIFICATE)
        } else {
            return None;
        })
    }
}
