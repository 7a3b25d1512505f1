//! `[sign_in]`.

use std::{collections::BTreeMap, path::PathBuf};

use serde::Deserialize;
use time::Duration;
use url::{Host, Url};

use super::{Policy, Problem, load::positive, notices::Secret};

const ROLES: [&str; 5] = ["agent", "supervisor", "security", "auditor", "admin"];

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub struct SignIn {
    #[serde(deserialize_with = "positive")]
    pub idle_minutes: i64,
    #[serde(deserialize_with = "positive")]
    pub max_hours: i64,
    #[serde(deserialize_with = "positive")]
    pub failures_before_wait: i64,
    #[serde(deserialize_with = "positive")]
    pub wait_minutes: i64,
    /// Whether local accounts may sign in at all.
    pub passwords: bool,
    pub require_totp: bool,
    pub oidc: Option<Oidc>,
}

/// `[sign_in.oidc]`.
#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Oidc {
    /// What staff call the provider.
    #[serde(default = "default_name")]
    pub name: String,
    /// Text rather than a URL, because tokens must repeat it exactly.
    pub issuer: String,
    pub client_id: String,
    pub client_secret: Secret,
    /// Asked for besides `openid`.
    #[serde(default = "default_scopes")]
    pub scopes: Vec<String>,
    #[serde(default = "default_groups_claim")]
    pub groups_claim: String,
    pub ca_file: Option<PathBuf>,
    /// For each role, the groups that give it.
    pub roles: BTreeMap<String, Vec<String>>,
}

fn default_name() -> String {
    "single sign-on".into()
}

fn default_scopes() -> Vec<String> {
    vec!["email".into(), "profile".into()]
}

fn default_groups_claim() -> String {
    "groups".into()
}

impl Default for SignIn {
    fn default() -> Self {
        Self {
            idle_minutes: 30,
            max_hours: 12,
            failures_before_wait: 5,
            wait_minutes: 15,
            passwords: true,
            require_totp: false,
            oidc: None,
        }
    }
}

impl SignIn {
    pub fn idle(&self) -> Duration {
        Duration::minutes(self.idle_minutes)
    }

    pub fn longest(&self) -> Duration {
        Duration::hours(self.max_hours)
    }
}

impl Oidc {
    fn validate(&self) -> Result<(), Problem> {
        let problem = |key, message| Err(Problem::at(&["sign_in", "oidc", key], message));
        let issuer = Url::parse(&self.issuer).ok();
        if !issuer.is_some_and(|url| is_private(&url) && url.query().or(url.fragment()).is_none()) {
            return problem(
                "issuer",
                "the issuer must be an https:// address with no query. Copy it from the provider",
            );
        }
        if self.client_id.trim().is_empty() {
            return problem("client_id", "client_id is empty. Copy it from the provider");
        }
        if let Some(unknown) = self
            .roles
            .keys()
            .find(|role| !ROLES.contains(&role.as_str()))
        {
            return Err(Problem::at(
                &["sign_in", "oidc", "roles", unknown],
                format!(
                    "`{unknown}` is not a role. Use one of: {}",
                    ROLES.join(", ")
                ),
            ));
        }
        if self.roles.values().all(Vec::is_empty) {
            return problem(
                "roles",
                "no group gives a role, so nobody could sign in. Add a line such as agent = [\"support\"]",
            );
        }
        Ok(())
    }
}

/// Whether what is sent to `url` is hidden from the network: by TLS, or by staying on this machine.
pub fn is_private(url: &Url) -> bool {
    match (url.scheme(), url.host()) {
        ("https", _) => true,
        ("http", Some(Host::Domain(name))) => name == "localhost",
        ("http", Some(Host::Ipv4(ip))) => ip.is_loopback(),
        ("http", Some(Host::Ipv6(ip))) => ip.is_loopback(),
        _ => false,
    }
}

pub(super) fn validate(policy: &Policy) -> Result<(), Problem> {
    match &policy.sign_in.oidc {
        Some(oidc) => oidc.validate(),
        None if policy.sign_in.passwords => Ok(()),
        None => Err(Problem::at(
            &["sign_in", "passwords"],
            "with passwords off, nobody could sign in. Add [sign_in.oidc], or remove this line",
        )),
    }
}
