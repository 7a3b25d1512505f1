//! `[mail]`, `[notices]` and `[[webhooks]]`.

mod mail;
mod secret;
mod template;
mod webhook;

use std::{net::IpAddr, path::Path};

pub use mail::{Encryption, Mail, Relay};
use rustls::pki_types::{CertificateDer, pem::PemObject};
pub use secret::Secret;
use serde::Deserialize;
pub use template::{Wording, one_line};
use time::Duration;
pub use webhook::{Feed, Format, Webhook};

use super::{Policy, Problem, load::positive};

/// The furthest ahead that a hold can be set at one time.
pub const LONGEST_HOLD_HOURS: i64 = 720;
const LONGEST_LINK_DAYS: i64 = 365;
const USUAL_ESCALATION: Duration = Duration::minutes(10);

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub struct Notices {
    /// Who is mailed each alert. If empty, everyone with the security role.
    pub incident_owner: Vec<String>,
    /// Who is mailed a request that nobody answers. If empty, everyone with the security role.
    pub on_call: Vec<String>,
    escalate_minutes: Option<i64>,
    #[serde(deserialize_with = "positive")]
    pub hold_hours: i64,
    #[serde(deserialize_with = "positive")]
    pub link_days: i64,
}

impl Default for Notices {
    fn default() -> Self {
        Self {
            incident_owner: Vec::new(),
            on_call: Vec::new(),
            escalate_minutes: None,
            hold_hours: 72,
            link_days: 30,
        }
    }
}

impl Policy {
    /// How long a request waits before it escalates: always less than it takes to lapse.
    pub fn escalates_after(&self) -> Duration {
        let usual = USUAL_ESCALATION.min(Duration::minutes(self.limits.pending_minutes) / 2);
        self.notices
            .escalate_minutes
            .map_or(usual, Duration::minutes)
    }

    pub fn webhooks_for(&self, feed: Feed) -> impl Iterator<Item = &Webhook> {
        self.webhooks
            .iter()
            .filter(move |webhook| webhook.send.contains(&feed))
    }

    /// What would keep a notice from arriving, or from reaching the right person.
    ///
    /// Secrets kept outside the file are read here and on sending, and not on loading, so that a
    /// command such as `audit export` works without them.
    pub fn notice_warnings(&self) -> Vec<String> {
        let mut warnings = Vec::new();
        match self.mail.as_ref().map(|mail| mail.relay(&self.folder)) {
            None if self.demo => return warnings,
            None => warnings.push(
                "There is no [mail] table, so customers are not told of support access.".into(),
            ),
            Some(Err(why)) => warnings.push(format!("Mail cannot be sent: {why}.")),
            Some(Ok(_)) => {}
        }
        for webhook in &self.webhooks {
            if let Err(why) = webhook.usable(&self.folder) {
                let name = &webhook.name;
                warnings.push(format!("The webhook {name} cannot be called: {why}."));
            }
        }
        let lists = [
            (&self.notices.incident_owner, Feed::Alerts, "incident_owner"),
            (&self.notices.on_call, Feed::Escalations, "on_call"),
        ];
        for (list, feed, key) in lists {
            if self.webhooks_for(feed).next().is_some() {
                continue;
            }
            if self.mail.is_none() {
                warnings.push(format!(
                    "Neither mail nor a webhook carries {feed}, so nobody hears of them."
                ));
            } else if list.is_empty() {
                warnings.push(format!(
                    "[notices] names no {key}, so {feed} go to everyone with the security role."
                ));
            }
        }
        warnings
    }
}

pub(super) fn validate(policy: &Policy) -> Result<(), Problem> {
    let notices = &policy.notices;
    let lists = [
        ("incident_owner", &notices.incident_owner),
        ("on_call", &notices.on_call),
    ];
    for (key, list) in lists {
        if let Some(bad) = list.iter().find(|a| a.parse::<lettre::Address>().is_err()) {
            let why = format!("{bad:?} is not an email address. Write the address alone");
            return Err(Problem::at(&["notices", key], why));
        }
    }
    let bounds = [
        ("hold_hours", notices.hold_hours, LONGEST_HOLD_HOURS),
        ("link_days", notices.link_days, LONGEST_LINK_DAYS),
    ];
    for (key, value, most) in bounds {
        if value > most {
            let why = format!("{key} is too large. Use {most} or less");
            return Err(Problem::at(&["notices", key], why));
        }
    }
    let pending = policy.limits.pending_minutes;
    if (notices.escalate_minutes).is_some_and(|minutes| !(1..pending).contains(&minutes)) {
        let why = format!(
            "a request has to escalate before it lapses. Use at least 1, and less than \
             pending_minutes, which is {pending}"
        );
        return Err(Problem::at(&["notices", "escalate_minutes"], why));
    }
    if let Some(mail) = &policy.mail {
        mail.validate(&policy.folder)?;
    }
    webhook::validate(policy)
}

/// Whether traffic to this host stays on the machine, and so needs no TLS.
fn is_local(host: &str) -> bool {
    let address = host.trim_matches(['[', ']']).parse::<IpAddr>();
    host == "localhost" || address.is_ok_and(|address| address.is_loopback())
}

/// The certificates in a `ca_file`.
pub fn authorities(
    folder: &Path,
    file: Option<&Path>,
) -> Result<Vec<CertificateDer<'static>>, String> {
    let Some(path) = file.map(|file| folder.join(file)) else {
        return Ok(Vec::new());
    };
    let read =
        CertificateDer::pem_file_iter(&path).and_then(Iterator::collect::<Result<Vec<_>, _>>);
    match read {
        Ok(found) if !found.is_empty() => Ok(found),
        Ok(_) => Err(format!("{} holds no PEM certificate", path.display())),
        Err(error) => Err(format!("cannot read {}: {error}", path.display())),
    }
}
