//! The keys that say how the gateway talks to one app: `identity` and `[apps.NAME.gateway]`.

mod credential;
mod hosts;

use std::{num::NonZeroU32, path::PathBuf, time::Duration};

use axum::http::HeaderName;
use serde::Deserialize;
use url::Url;

pub use self::{
    credential::{Credential, Finder},
    hosts::{Origin, OtherOrigin, SecondHost, covers},
};
use super::{Policy, Problem};

const NO_CERTIFICATE: &str = "the upstream is plain HTTP, so no certificate would be checked. \
                              Use an https:// upstream, or remove ca_file";

pub(super) fn validate(policy: &Policy) -> Result<(), Problem> {
    for app in &policy.apps {
        let seconds = &app.gateway.upstreams;
        let mut all = app
            .upstream
            .iter()
            .chain(seconds.iter().map(|it| &it.upstream.0));
        let plain = app.upstream.is_some() && all.all(|url| url.scheme() != "https");
        if plain && app.gateway.ca_file.is_some() {
            let at = ["apps", &app.id, "gateway", "ca_file"];
            return Err(Problem::at(&at, NO_CERTIFICATE));
        }
        for (n, second) in seconds.iter().enumerate() {
            if let Some((key, message)) = second.mistake(&seconds[..n]) {
                let at = ["apps", &app.id, "gateway", "upstreams", &n.to_string(), key];
                return Err(Problem::at(&at, message));
            }
        }
        if let Some(name) = app
            .browser_cookies
            .iter()
            .find(|name| name.contains("understudy"))
        {
            let message =
                format!("the cookie \"{name}\" is Understudy's own. Remove it from this list");
            return Err(Problem::at(&["apps", &app.id, "browser_cookies"], message));
        }
    }
    Ok(())
}

/// How the app learns which customer to serve.
#[derive(Clone, Debug, Deserialize)]
#[serde(try_from = "WrittenIdentity")]
pub enum Identity {
    /// The customer's id, in a header that the app trusts.
    Header(HeaderName),
    /// A signed token in this header, as a bearer token if the header is `Authorization`.
    Jwt(HeaderName),
}

impl Identity {
    pub fn header(&self) -> &HeaderName {
        match self {
            Self::Header(name) | Self::Jwt(name) => name,
        }
    }
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct WrittenIdentity {
    header: Option<Header>,
    jwt: Option<Header>,
}

impl TryFrom<WrittenIdentity> for Identity {
    type Error = &'static str;

    fn try_from(written: WrittenIdentity) -> Result<Self, Self::Error> {
        match (written.header, written.jwt) {
            (Some(Header(name)), None) => Ok(Self::Header(name)),
            (None, Some(Header(name))) => Ok(Self::Jwt(name)),
            _ => Err(r#"write either { header = "Remote-User" } or { jwt = "Authorization" }"#),
        }
    }
}

/// The name of a header that neither HTTP nor the gateway has a use of its own for.
#[derive(Clone, Debug, Deserialize)]
#[serde(try_from = "String")]
pub struct Header(pub HeaderName);

impl TryFrom<String> for Header {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        const TAKEN: [&str; 8] = [
            "connection",
            "content-length",
            "content-type",
            "cookie",
            "host",
            "set-cookie",
            "transfer-encoding",
            "upgrade",
        ];
        let name = HeaderName::try_from(&text)
            .map_err(|_| format!("`{text}` is not a header name. Use letters, digits and `-`"))?;
        if TAKEN.contains(&name.as_str()) {
            return Err(format!(
                "HTTP itself uses the header `{text}`. Choose another"
            ));
        }
        Ok(Self(name))
    }
}

#[derive(Clone, Debug, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Options {
    /// A PEM file of the authorities to trust for this upstream, in place of the system's.
    pub ca_file: Option<PathBuf>,
    /// A response header in which the app must name the customer it served.
    pub echo_header: Option<Header>,
    /// Send the gateway's host name upstream, in place of the upstream's own.
    pub preserve_host: bool,
    /// The app takes its scheme from the connection, so `Origin` and `Referer` must have that one.
    pub ignores_forwarded_proto: bool,
    /// Other addresses by which the app links to itself. A wildcard stands for its tenants.
    pub aliases: Vec<Origin>,
    pub upstreams: Vec<SecondHost>,
    /// When present, even empty, pages may reach no origin but these and their own.
    pub other_origins: Option<Vec<OtherOrigin>>,
    pub credentials: Vec<Credential>,
    /// Request headers to drop besides the built-in list.
    pub drop_headers: Vec<Header>,
    /// Request headers to forward although the built-in list would drop them.
    pub pass_headers: Vec<Header>,
    /// Binary media types that may pass although no mask can look inside them.
    pub unmasked_types: Vec<String>,
    pub mask_card_numbers: bool,
    connect_seconds: Amount,
    timeout_seconds: Amount,
    max_form_mb: Amount,
    max_upload_mb: Amount,
    max_buffer_mb: Amount,
    max_response_mb: Amount,
}

#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(from = "NonZeroU32")]
struct Amount(u32);

impl From<NonZeroU32> for Amount {
    fn from(amount: NonZeroU32) -> Self {
        Self(amount.get())
    }
}

impl Amount {
    fn seconds(self) -> Duration {
        Duration::from_secs(self.0.into())
    }

    fn megabytes(self) -> usize {
        (self.0 as usize).saturating_mul(1 << 20)
    }
}

impl Default for Options {
    fn default() -> Self {
        Self {
            ca_file: None,
            echo_header: None,
            preserve_host: false,
            ignores_forwarded_proto: false,
            aliases: Vec::new(),
            upstreams: Vec::new(),
            other_origins: None,
            credentials: Vec::new(),
            drop_headers: Vec::new(),
            pass_headers: Vec::new(),
            unmasked_types: Vec::new(),
            mask_card_numbers: true,
            connect_seconds: Amount(5),
            timeout_seconds: Amount(30),
            max_form_mb: Amount(1),
            max_upload_mb: Amount(100),
            max_buffer_mb: Amount(8),
            max_response_mb: Amount(4096),
        }
    }
}

impl Options {
    /// The app's addresses, other than its `url` and `upstream`.
    pub fn origins(&self) -> impl Iterator<Item = &Origin> {
        let seconds = self.upstreams.iter();
        let seconds = seconds.flat_map(|it| [&it.origin, &it.upstream]);
        self.aliases.iter().chain(seconds)
    }

    /// Whether `url` is at one of [`Self::origins`].
    pub fn names(&self, url: &Url) -> bool {
        self.origins().any(|it| it.covers(url))
    }

    pub fn connect_timeout(&self) -> Duration {
        self.connect_seconds.seconds()
    }

    /// The longest wait for a response to begin, and the longest silence within a body.
    pub fn timeout(&self) -> Duration {
        self.timeout_seconds.seconds()
    }

    /// The largest form or JSON request, in bytes.
    pub fn max_form(&self) -> usize {
        self.max_form_mb.megabytes()
    }

    /// The largest request of any other kind, in bytes.
    pub fn max_upload(&self) -> usize {
        self.max_upload_mb.megabytes()
    }

    /// The most of one response that is ever held in memory, in bytes.
    pub fn max_buffer(&self) -> usize {
        self.max_buffer_mb.megabytes()
    }

    /// The largest response after decompression, in bytes.
    pub fn max_response(&self) -> usize {
        self.max_response_mb.megabytes()
    }
}
