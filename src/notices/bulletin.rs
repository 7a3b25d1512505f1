//! A message for staff, which can go out as mail, as a signed webhook or as a chat message.

use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::outbox::{self, Channel, Queued};
use crate::{
    Result, Understudy,
    audit::Recorder,
    clock::Moment,
    people::{Role, staff},
    policy::notices::{Feed, Format, one_line},
    store::Db,
    text,
};

/// Slack refuses a block of more than 3000 characters.
const LONGEST_BLOCK: usize = 2900;

/// It is kept in the outbox and may reach a chat room, so it names a customer by id alone.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Bulletin {
    /// The `type` of a standard webhook, and `data` its data.
    pub kind: String,
    pub data: Value,
    pub title: String,
    pub facts: Vec<(String, String)>,
    /// What the link is for.
    pub prompt: String,
    pub link: String,
}

/// Who is to get a bulletin.
pub(super) struct Audience<'a> {
    pub addresses: Vec<String>,
    pub feed: Feed,
    /// The app and the customer, whose erasure withdraws it.
    pub about: Option<(&'a str, &'a str)>,
}

impl Bulletin {
    pub(super) async fn queue(
        &self,
        u: &Understudy,
        tx: &mut Recorder,
        mut audience: Audience<'_>,
    ) -> Result<()> {
        let content = serde_json::to_string(self)?;
        audience.addresses.sort();
        audience.addresses.dedup();
        let mails = (audience.addresses.iter()).map(|address| (Channel::Staff, address));
        let webhooks = u.policy.webhooks_for(audience.feed);
        let calls = webhooks.map(|webhook| (Channel::Webhook, &webhook.name));
        let recipients: Vec<(Channel, &String)> = mails.chain(calls).collect();
        for (channel, recipient) in recipients {
            let queued = Queued {
                channel,
                recipient,
                topic: match audience.feed {
                    Feed::Requests => "Request to decide",
                    Feed::Escalations => "Unanswered request",
                    Feed::Alerts | Feed::Audit => "Alert",
                },
                content: &content,
                about: audience.about,
            };
            outbox::queue(u, tx, &queued).await?;
        }
        Ok(())
    }

    pub(super) fn text(&self) -> String {
        let line = |(label, value): &(String, String)| format!("{label}: {}", one_line(value));
        let facts: Vec<String> = self.facts.iter().map(line).collect();
        format!("{}\n\n{}", one_line(&self.title), facts.join("\n"))
    }

    pub(super) fn call_to_act(&self) -> String {
        format!("{}:\n{}", self.prompt, self.link)
    }

    pub(super) fn payload(&self, format: Format, time: Moment) -> String {
        let payload = match format {
            Format::Standard => {
                let mut data = self.data.clone();
                if let Some(fields) = data.as_object_mut() {
                    fields.insert("url".into(), self.link.as_str().into());
                }
                json!({ "type": self.kind, "timestamp": time, "data": data })
            }
            Format::Slack => {
                let typed = text::cut(&for_chat(&self.text()), LONGEST_BLOCK);
                let link = format!("<{}|{}>", self.link, self.prompt);
                json!({
                    "text": format!("{typed}\n\n{}", self.call_to_act()),
                    "mrkdwn": false,
                    "unfurl_links": false,
                    "unfurl_media": false,
                    "blocks": [
                        { "type": "section", "text": { "type": "plain_text", "text": typed, "emoji": false } },
                        { "type": "section", "text": { "type": "mrkdwn", "text": link } },
                    ],
                })
            }
        };
        payload.to_string()
    }
}

/// Text that makes no mention and no disguised link.
///
/// Slack's markup needs `<`. Its imitators read `@name` and Markdown's `[text](url)` in `text`, so
/// a space of no width breaks those up.
fn for_chat(text: &str) -> String {
    text.replace('&', "&amp;")
        .replace('<', "&lt;")
        .replace('>', "&gt;")
        .replace('@', "@\u{200B}")
        .replace("](", "]\u{200B}(")
}

/// The addresses of everyone who has this role's rights, but for one person.
pub(super) async fn addresses_of(db: Db<'_>, role: Role, but: &str) -> Result<Vec<String>> {
    let everyone = staff::all(db).await?.into_iter();
    let chosen = everyone.filter(|staff| staff.may(role) && staff.id != but);
    Ok(chosen.map(|staff| staff.email).collect())
}

/// An alert, as it is told to the incident owner. Its text names customers by id alone.
#[derive(Clone, Debug)]
pub struct Incident<'a> {
    pub id: &'a str,
    pub rule: &'a str,
    pub title: &'a str,
    pub why: &'a str,
    /// The alert's page in the console, such as `/alerts/ID`.
    pub path: &'a str,
}

/// Queues the alert for the incident owner, in the transaction that raises it.
pub async fn tell_incident_owner(
    u: &Understudy,
    tx: &mut Recorder,
    incident: &Incident<'_>,
) -> Result<()> {
    let &Incident {
        id,
        rule,
        title,
        why,
        path,
    } = incident;
    let bulletin = Bulletin {
        kind: "alert.raised".into(),
        data: json!({ "id": id, "rule": rule, "title": title, "why": why }),
        title: format!("Alert: {title}"),
        facts: vec![("Why".into(), why.into())],
        prompt: "Open the alert".into(),
        link: u.policy.console_link(path),
    };
    let addresses = match u.policy.notices.incident_owner.as_slice() {
        [] => addresses_of(tx.db(), Role::Security, "").await?,
        named => named.to_vec(),
    };
    let audience = Audience {
        addresses,
        feed: Feed::Alerts,
        about: None,
    };
    bulletin.queue(u, tx, audience).await
}
