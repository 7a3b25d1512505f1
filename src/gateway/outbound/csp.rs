//! Fits an app's Content Security Policy to the gateway's origin, and loosens it as far as the
//! banner needs and no further.

use std::sync::{Arc, OnceLock};

use crate::{
    banner::paths,
    gateway::{fault::Fault, links::Links},
};

pub struct Loosener {
    links: Arc<Links>,
    /// Made only when a policy leaves no other way to allow the banner's script.
    nonce: OnceLock<String>,
}

#[derive(PartialEq)]
struct Policy(Vec<(String, Vec<String>)>);

/// A header's policies as they must be on the gateway's origin, or `None` if they are so already.
pub fn relocate(links: &Links, value: &str) -> Option<String> {
    let is_changed = |text| Policy::relocated(links, text) != Policy::parse(text);
    value.split(',').any(is_changed).then(|| {
        let policies = value
            .split(',')
            .map(|text| Policy::relocated(links, text).to_string());
        policies.collect::<Vec<_>>().join(", ")
    })
}

impl Loosener {
    pub fn new(links: Arc<Links>) -> Self {
        Self {
            links,
            nonce: OnceLock::new(),
        }
    }

    pub fn origin(&self) -> &str {
        &self.links.public
    }

    pub fn nonce(&self) -> Option<&str> {
        self.nonce.get().map(String::as_str)
    }

    /// Loosens each of the policies in a header's value.
    pub fn header(&self, value: &str) -> Result<String, Fault> {
        let mut policies = Vec::new();
        for text in value.split(',') {
            let mut policy = self.loosen(text);
            policies.extend(self.open_sandbox(&mut policy)?);
            policies.push(policy.to_string());
        }
        Ok(policies.join(", "))
    }

    /// Loosens the policy of a `<meta>` element, in which browsers ignore `sandbox`.
    pub fn meta(&self, content: &str) -> String {
        content
            .split(',')
            .map(|text| self.loosen(text).to_string())
            .collect::<Vec<_>>()
            .join(", ")
    }

    fn address(&self, path: &str) -> String {
        format!("{}{path}", self.links.public)
    }

    fn loosen(&self, text: &str) -> Policy {
        let mut policy = Policy::relocated(&self.links, text);
        if let Some(sources) = policy.governing(&["script-src-elem", "script-src"]) {
            // A nonce would switch off the app's own 'unsafe-inline', and 'strict-dynamic' ignores addresses.
            if sources
                .iter()
                .any(|it| it.eq_ignore_ascii_case("'strict-dynamic'"))
            {
                let nonce = self
                    .nonce
                    .get_or_init(|| uuid::Uuid::new_v4().simple().to_string());
                allow(sources, format!("'nonce-{nonce}'"));
            } else {
                allow(sources, self.address(paths::SCRIPT));
            }
        }
        if let Some(sources) = policy.governing(&["style-src-elem", "style-src"]) {
            allow(sources, self.address(paths::STYLE));
        }
        if let Some(sources) = policy.governing(&["connect-src"]) {
            allow(sources, self.address(paths::STATUS));
        }
        if let Some(sources) = policy.directive("form-action") {
            allow(sources, self.address(paths::PREFIX));
        }
        // A frame has no banner of its own, so only a page that has one may hold it.
        if let Some(sources) = policy.directive("frame-ancestors")
            && *sources != ["'none'"]
        {
            *sources = vec!["'self'".into()];
        }
        policy
    }

    /// Lets the banner run in a sandbox. Returns a policy that takes back from the app what this gave.
    fn open_sandbox(&self, policy: &mut Policy) -> Result<Option<String>, Fault> {
        let Some(flags) = policy.directive("sandbox") else {
            return Ok(None);
        };
        let mut add = |flag: &str| {
            let missing = !flags.iter().any(|it| it.eq_ignore_ascii_case(flag));
            flags.extend(missing.then(|| flag.to_owned()));
            missing
        };
        let (no_scripts, no_forms) = (add("allow-scripts"), add("allow-forms"));
        if add("allow-same-origin") && !no_scripts {
            return Err(Fault::NoBanner("the app runs its scripts in a sandbox"));
        }
        let scripts = no_scripts.then(|| {
            format!(
                "object-src 'none'; script-src {}",
                self.address(paths::SCRIPT)
            )
        });
        let forms = no_forms.then(|| format!("form-action {}", self.address(paths::PREFIX)));
        Ok(scripts
            .into_iter()
            .chain(forms)
            .reduce(|one, other| format!("{one}; {other}")))
    }
}

fn allow(sources: &mut Vec<String>, source: String) {
    sources.retain(|it| !it.eq_ignore_ascii_case("'none'"));
    sources.push(source);
}

impl Policy {
    fn parse(text: &str) -> Self {
        let directives = text.split(';').filter_map(|directive| {
            let mut words = directive.split_ascii_whitespace();
            Some((
                words.next()?.to_ascii_lowercase(),
                words.map(str::to_owned).collect(),
            ))
        });
        Self(directives.collect())
    }

    /// Whatever was allowed on one of the app's hosts is allowed on the gateway's origin.
    fn relocated(links: &Links, text: &str) -> Self {
        let mut policy = Self::parse(&String::from_utf8_lossy(&links.rewrite(text.as_bytes())));
        // Reports would tell a third party what support looked at.
        policy.0.retain(|(name, _)| !name.starts_with("report-"));
        if links.public.starts_with("http:") {
            policy
                .0
                .retain(|(name, _)| name != "upgrade-insecure-requests");
        }
        for (name, sources) in &mut policy.0 {
            let connects = matches!(name.as_str(), "connect-src" | "default-src");
            for source in sources.clone() {
                let address = source.split_once("://").map_or(&*source, |(_, it)| it);
                let (host, path) = address.split_at(address.find('/').unwrap_or(address.len()));
                if host == "*" || !links.is_allowed_by(host) || path.starts_with(paths::PREFIX) {
                    continue;
                }
                // A WebSocket's address has been rewritten like any other, and has lost its scheme.
                let origins = [
                    Some(links.public.as_str()),
                    connects.then(|| links.socket()),
                ];
                for added in origins
                    .into_iter()
                    .flatten()
                    .map(|it| format!("{it}{path}"))
                {
                    if !sources.contains(&added) {
                        sources.push(added);
                    }
                }
            }
        }
        policy
    }

    fn directive(&mut self, wanted: &str) -> Option<&mut Vec<String>> {
        self.0
            .iter_mut()
            .find(|(name, _)| name == wanted)
            .map(|(_, sources)| sources)
    }

    /// The first of these directives that the policy has. Failing that, the last is made from
    /// `default-src`, so that adding to it widens nothing else.
    fn governing(&mut self, names: &[&str]) -> Option<&mut Vec<String>> {
        if let Some(name) = names.iter().find(|name| self.directive(name).is_some()) {
            return self.directive(name);
        }
        let (name, default) = (names.last()?, self.directive("default-src")?.clone());
        self.0.push(((*name).to_owned(), default));
        self.directive(name)
    }
}

impl std::fmt::Display for Policy {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        for (n, (name, sources)) in self.0.iter().enumerate() {
            write!(f, "{}{name}", if n == 0 { "" } else { "; " })?;
            sources
                .iter()
                .try_for_each(|source| write!(f, " {source}"))?;
        }
        Ok(())
    }
}
