//! `[[webhooks]]`.

use std::path::{Path, PathBuf};

use base64::{Engine, engine::general_purpose::STANDARD};
use serde::Deserialize;
use url::Url;

use super::{Policy, Problem, Secret, authorities, is_local};
use crate::store::text_enum;

/// The least that Standard Webhooks allows.
const SHORTEST_KEY: usize = 24;

text_enum! {
    /// What a webhook can be sent.
    pub enum Feed {
        Requests = "requests",
        Escalations = "escalations",
        Alerts = "alerts",
        Audit = "audit",
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Format {
    #[default]
    Standard,
    Slack,
}

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Webhook {
    /// Stands for the URL in the database, the console and logs.
    pub name: String,
    url: Secret,
    secret: Option<Secret>,
    #[serde(default)]
    pub format: Format,
    #[serde(default = "usual_feeds")]
    pub send: Vec<Feed>,
    pub ca_file: Option<PathBuf>,
    #[serde(default)]
    allow_http: bool,
}

fn usual_feeds() -> Vec<Feed> {
    vec![Feed::Requests, Feed::Escalations]
}

impl Webhook {
    /// No error repeats the URL: for a chat room, knowing it is enough to post.
    pub fn url(&self, folder: &Path) -> Result<Url, String> {
        let url = Url::parse(self.url.read(folder)?.trim()).ok();
        let url = url
            .filter(|url| matches!(url.scheme(), "http" | "https"))
            .ok_or("its url must be a full https:// address")?;
        if url.scheme() == "http" && !self.allow_http && !url.host_str().is_some_and(is_local) {
            return Err("its url is not encrypted. Use https://, or set allow_http = true".into());
        }
        if !url.username().is_empty() || url.password().is_some() {
            return Err(
                "its url holds a login, which is not sent. Check the signature instead".into(),
            );
        }
        Ok(url)
    }

    /// The key that signs each call, if there is a secret.
    pub fn key(&self, folder: &Path) -> Result<Option<Vec<u8>>, String> {
        let Some(secret) = &self.secret else {
            return Ok(None);
        };
        let secret = secret.read(folder)?;
        let key = STANDARD.decode(secret.trim().trim_start_matches("whsec_"));
        match key {
            Ok(key) if key.len() >= SHORTEST_KEY => Ok(Some(key)),
            _ => Err(format!(
                "its secret must be whsec_ and at least {SHORTEST_KEY} bytes in base64. \
                 Make one with: echo whsec_$(openssl rand -base64 32)"
            )),
        }
    }

    pub(super) fn usable(&self, folder: &Path) -> Result<(), String> {
        self.url(folder).and(self.key(folder)).map(drop)
    }

    fn check(&self, folder: &Path, earlier: &[Self]) -> Result<(), String> {
        let plain = |c: char| c.is_ascii_alphanumeric() || matches!(c, '.' | '_' | '-');
        let slack = self.format == Format::Slack;
        let mistakes = [
            (
                !(1..=64).contains(&self.name.len()) || !self.name.chars().all(plain),
                "its name must be up to 64 letters, digits, dots, dashes or underscores",
            ),
            (
                earlier.iter().any(|other| other.name == self.name),
                "an earlier one has the same name. Give it another",
            ),
            (
                self.send.is_empty(),
                "send is empty. List requests, escalations, alerts or audit",
            ),
            (
                slack && self.send.contains(&Feed::Audit),
                "the audit log cannot go to a chat room. Give it a standard webhook of its own",
            ),
            (
                !slack && self.secret.is_none(),
                "it needs a secret to sign with. Add one, or set format = \"slack\"",
            ),
        ];
        if let Some((_, why)) = mistakes.into_iter().find(|&(made, _)| made) {
            return Err(why.into());
        }
        if self.url.is_inline() {
            self.url(folder)?;
        }
        if self.secret.as_ref().is_some_and(Secret::is_inline) {
            self.key(folder)?;
        }
        authorities(folder, self.ca_file.as_deref()).map(drop)
    }
}

pub(super) fn validate(policy: &Policy) -> Result<(), Problem> {
    for (index, webhook) in policy.webhooks.iter().enumerate() {
        let earlier = policy.webhooks.get(..index).unwrap_or_default();
        webhook.check(&policy.folder, earlier).map_err(|why| {
            // A problem's line is repeated, so it points at the table and not at the URL.
            let why = format!("the webhook {:?} cannot be used: {why}", webhook.name);
            Problem::at(&["webhooks", &index.to_string()], why)
        })?;
    }
    Ok(())
}
