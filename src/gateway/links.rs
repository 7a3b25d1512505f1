//! Keeps the app's links and redirects on the gateway's origin.

use std::{borrow::Cow, ops::Range};

use regex::bytes::Regex;
use url::Url;

#[derive(Debug)]
pub struct Links {
    /// The gateway's origin for this app, without a closing slash.
    pub public: String,
    /// The authorities by which the app names itself, the gateway's own among them.
    own: Vec<String>,
    /// Any of them, which is much quicker to rule out than a link.
    named: Regex,
    absolute: Regex,
}

/// The host, and the port unless it is the scheme's usual one.
pub fn authority(url: &Url) -> &str {
    &url[url::Position::BeforeHost..url::Position::AfterPort]
}

impl Links {
    pub fn new<'a>(
        public: &'a Url,
        own: impl Iterator<Item = &'a Url>,
    ) -> Result<Self, regex::Error> {
        let own: Vec<String> = own
            .chain([public])
            .map(|url| authority(url).to_owned())
            .collect();
        let any = own
            .iter()
            .map(|name| regex::escape(name))
            .collect::<Vec<_>>()
            .join("|");
        // The tail takes in the rest of the authority, so that a longer name is seen for what it is.
        let absolute = format!(r"(?i-u)(?:https?:)?(?:\\?/){{2}}((?:{any})(?:[.:@-]?\w)*)");
        Ok(Self {
            public: public.origin().ascii_serialization(),
            own,
            named: Regex::new(&format!("(?i-u){any}"))?,
            absolute: Regex::new(&absolute)?,
        })
    }

    fn is_own(&self, authority: &[u8]) -> bool {
        let usual = authority
            .strip_suffix(b":443")
            .or_else(|| authority.strip_suffix(b":80"));
        self.own.iter().map(String::as_bytes).any(|own| {
            own.eq_ignore_ascii_case(authority)
                || usual.is_some_and(|it| own.eq_ignore_ascii_case(it))
        })
    }

    /// Where `text` names the app by another origin than the gateway's.
    pub fn find<'a>(&'a self, text: &'a [u8]) -> impl Iterator<Item = Range<usize>> + 'a {
        // Looking for groups allocates, and most text has no link at all.
        let may_link = memchr::memchr(b'/', text).is_some() && self.named.is_match(text);
        let any = may_link.then(|| self.absolute.captures_iter(text));
        any.into_iter().flatten().filter_map(|found| {
            let (whole, authority) = (found.get(0)?, found.get(1)?);
            let other_scheme = text[..whole.start()].ends_with(b":");
            let stray = whole.as_bytes() != self.public.as_bytes() && !other_scheme;
            (stray && self.is_own(authority.as_bytes())).then(|| whole.range())
        })
    }

    pub fn rewrite<'t>(&self, text: &'t [u8]) -> Cow<'t, [u8]> {
        super::mask::splice(text, self.find(text), self.public.as_bytes())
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
