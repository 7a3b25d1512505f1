//! Keeps pages and workers from reaching any origin that `other_origins` does not list.

use axum::http::{HeaderMap, HeaderValue, header};
use url::Url;

use crate::{Error, Result, policy::gateway::OtherOrigin};

/// A Content Security Policy of the gateway's own. Browsers enforce it beside the app's, so neither
/// can widen the other. It says only where things may come from, and leaves the rest to the app's.
#[derive(Clone)]
pub struct Confinement(HeaderValue);

impl Confinement {
    pub fn new(public: &Url, listed: &[OtherOrigin]) -> Result<Self> {
        let origin = |url: &Url| url.origin().ascii_serialization();
        let socket = |url: &Url| origin(url).replacen("http", "ws", 1);
        let mut web = vec!["'self'".to_owned()];
        let mut sockets = vec![socket(public)];
        for OtherOrigin(url) in listed {
            if url.scheme().starts_with("http") {
                web.push(origin(url));
                sockets.push(socket(url));
            } else {
                sockets.push(origin(url));
            }
        }
        let (web, sockets) = (web.join(" "), sockets.join(" "));
        // Frames and workers made from data: and blob: inherit this policy.
        let policy = format!(
            "default-src {web} {sockets} data: blob: 'unsafe-inline' 'unsafe-eval'; form-action {web}"
        );
        policy.try_into().map(Self).map_err(Error::fault)
    }

    /// For every answer, since any could be opened as a document or started as a worker.
    pub fn apply(&self, headers: &mut HeaderMap) {
        headers.append(header::CONTENT_SECURITY_POLICY, self.0.clone());
        headers.insert(
            header::X_DNS_PREFETCH_CONTROL,
            HeaderValue::from_static("off"),
        );
        // No directive governs these two hints.
        let is_hint = |link: &HeaderValue| {
            let link = String::from_utf8_lossy(link.as_bytes()).to_ascii_lowercase();
            link.contains("preconnect") || link.contains("dns-prefetch")
        };
        if let header::Entry::Occupied(links) = headers.entry(header::LINK) {
            let links: Vec<HeaderValue> = links.remove_entry_mult().1.collect();
            for link in links.into_iter().filter(|it| !is_hint(it)) {
                headers.append(header::LINK, link);
            }
        }
    }
}
