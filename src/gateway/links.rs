//! Keeps the app's links and redirects on the gateway's origin.

use std::{borrow::Cow, ops::Range, sync::Arc};

use regex::bytes::Regex;
use url::Url;

use crate::policy::gateway::{Options, covers};

#[derive(Debug)]
pub struct Links {
    /// The gateway's origin for this app, without a closing slash.
    pub public: String,
    names: Arc<Names>,
    /// Once this is known, no other host under a wildcard is the app's.
    tenant: Option<String>,
}

#[derive(Debug)]
struct Names {
    /// The gateway's origin as a WebSocket's address has it.
    socket: String,
    /// The authorities by which the app names itself, the gateway's own among them.
    own: Vec<String>,
    /// Those that begin with `*.`.
    wildcards: Vec<String>,
    /// Those of `other_origins`, which a wildcard does not take in.
    foreign: Vec<String>,
    /// Any of the app's, which is much quicker to rule out than a link.
    named: Regex,
    absolute: Regex,
}

/// The host, and the port unless it is the scheme's usual one.
pub fn authority(url: &Url) -> &str {
    &url[url::Position::BeforeHost..url::Position::AfterPort]
}

impl Links {
    pub fn new(public: &Url, upstream: &Url, options: &Options) -> Result<Self, regex::Error> {
        let all = options.origins().map(|it| &it.0).chain([upstream, public]);
        let (wildcards, own): (Vec<String>, Vec<String>) = all
            .map(|url| authority(url).to_owned())
            .partition(|name| name.starts_with('*'));
        let any = |star: &str| {
            let names = own.iter().chain(&wildcards);
            let names = names.map(|name| regex::escape(name).replace(r"\*", star));
            names.collect::<Vec<_>>().join("|")
        };
        // The tail takes in the rest of the authority, so that a longer name is seen for what it is.
        let absolute = format!(
            r"(?i-u)(?:https?:|\bwss?:)?(?:\\?/){{2}}((?:{})(?:[.:@-]?\w)*)",
            any(r"[\w.-]+")
        );
        let public = public.origin().ascii_serialization();
        let foreign = options.other_origins.iter().flatten();
        let names = Names {
            socket: public.replacen("http", "ws", 1),
            named: Regex::new(&format!("(?i-u){}", any("")))?,
            absolute: Regex::new(&absolute)?,
            foreign: foreign.map(|it| authority(&it.0).to_owned()).collect(),
            own,
            wildcards,
        };
        Ok(Self {
            public,
            names: Arc::new(names),
            tenant: None,
        })
    }

    pub fn for_tenant(&self, tenant: &str) -> Self {
        Self {
            public: self.public.clone(),
            names: self.names.clone(),
            tenant: Some(tenant.to_owned()),
        }
    }

    /// The gateway's origin as a WebSocket's address has it.
    pub fn socket(&self) -> &str {
        &self.names.socket
    }

    /// Whether only a wildcard makes this host the app's.
    pub fn is_a_tenants(&self, authority: &[u8]) -> bool {
        let among = |names: &[String]| names.iter().any(|name| covers(name, authority));
        among(&self.names.wildcards) && !among(&self.names.own) && !among(&self.names.foreign)
    }

    fn is_own(&self, authority: &[u8]) -> bool {
        let usual = authority
            .strip_suffix(b":443")
            .or_else(|| authority.strip_suffix(b":80"));
        [authority].into_iter().chain(usual).any(|authority| {
            let mut exact = self.names.own.iter().chain(&self.tenant);
            exact.any(|own| covers(own, authority))
                || (self.tenant.is_none() && self.is_a_tenants(authority))
        })
    }

    /// Whether a host in a Content Security Policy, such as `*.example.com`, takes in one of the app's.
    pub fn is_allowed_by(&self, source: &str) -> bool {
        let any_port = source.strip_suffix(":*");
        let mut names = self.names.own.iter().chain(&self.tenant);
        names.any(|name| match any_port {
            Some(host) => covers(host, name.split(':').next().unwrap_or_default().as_bytes()),
            None => covers(source, name.as_bytes()),
        })
    }

    /// Where `text` names the app by another origin than the gateway's.
    pub fn find<'a>(&'a self, text: &'a [u8]) -> impl Iterator<Item = Range<usize>> + 'a {
        // Looking for groups allocates, and most text has no link at all.
        let may_link = memchr::memchr(b'/', text).is_some() && self.names.named.is_match(text);
        let any = may_link.then(|| self.names.absolute.captures_iter(text));
        any.into_iter().flatten().filter_map(|found| {
            let (whole, authority) = (found.get(0)?, found.get(1)?);
            let other_scheme = text[..whole.start()].ends_with(b":");
            let right = [&self.public, &self.names.socket].map(String::as_bytes);
            let stray = !right.contains(&whole.as_bytes()) && !other_scheme;
            (stray && self.is_own(authority.as_bytes())).then(|| whole.range())
        })
    }

    pub fn rewrite<'t>(&self, text: &'t [u8]) -> Cow<'t, [u8]> {
        let (mut out, mut at) = (Vec::new(), 0);
        for link in self.find(text) {
            out.extend_from_slice(&text[at..link.start]);
            out.extend_from_slice(self.public.as_bytes());
            at = link.end;
        }
        if at == 0 {
            return Cow::Borrowed(text);
        }
        out.extend_from_slice(&text[at..]);
        Cow::Owned(out)
    }

    /// A redirect's target as the browser should follow it, or else the foreign host that it names.
    pub fn redirect(&self, page: &Url, location: &str) -> Result<String, String> {
        let target = page
            .join(location)
            .map_err(|_| "an address that is not valid")?;
        let web = matches!(target.scheme(), "http" | "https");
        if !web || !self.is_own(authority(&target).as_bytes()) {
            return Err(target.host_str().unwrap_or("another program").to_owned());
        }
        let rest = &target[url::Position::BeforePath..];
        Ok(if location == rest {
            rest.to_owned()
        } else {
            format!("{}{rest}", self.public)
        })
    }
}
