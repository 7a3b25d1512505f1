//! Turning a row of the outbox into a mail.

use time::Duration;

use super::{
    bulletin::Bulletin,
    customer, link,
    outbox::{Channel, Message},
};
use crate::{
    Code, Error, Result, Understudy,
    clock::Moment,
    people::{Role, SignedIn, customers},
    policy::notices::Wording,
    store::sql,
    text::count,
};

/// The most that the demo's mailbox shows.
const MOST_SHOWN: usize = 30;

/// Not `Debug`: a customer's holds their link.
#[derive(Clone)]
pub struct Letter {
    pub to: String,
    pub subject: String,
    pub body: String,
    /// The one link in the body.
    pub link: String,
    pub date: Moment,
    pub to_customer: bool,
}

/// Nothing, if the customer has been erased.
pub(super) async fn write(u: &Understudy, message: &Message) -> Result<Option<Letter>> {
    if message.recipient.is_empty() {
        return to_customer(u, message).await;
    }
    let bulletin: Bulletin = serde_json::from_str(&message.content)?;
    Ok(Some(Letter {
        to: message.recipient.clone(),
        body: format!("{}\n\n{}\n", bulletin.text(), bulletin.call_to_act()),
        subject: bulletin.title,
        link: bulletin.link,
        date: message.created_at,
        to_customer: false,
    }))
}

async fn to_customer(u: &Understudy, message: &Message) -> Result<Option<Letter>> {
    let policy = &u.policy;
    let Some(notice) = customer::get(u.db(), &message.content).await? else {
        return Ok(None);
    };
    let Some(listed) = customers::get(u.db(), &notice.app, &notice.customer).await? else {
        return Ok(None);
    };
    if listed.is_staff {
        return Err(Error::invalid(
            "the customer's address is now a staff member's, who must not get the link",
        ));
    }
    if listed.customer.email.is_empty() {
        return Err(Error::invalid("the customer has no email address"));
    }
    let expires_at = u.now() + Duration::days(policy.notices.link_days);
    let link = link::make(u, &notice, &listed.customer.email, expires_at)?;
    let wording = Wording {
        kind: notice.kind.word(),
        name: listed.customer.name,
        app: policy.app_name(&notice.app),
        ticket: notice.ticket.clone(),
        when: notice.created_at.plain(),
        tasks: notice.tasks(policy),
        mode: notice.mode.map_or("", |mode| mode.in_words()).to_owned(),
        duration: (notice.minutes.map(|n| count(n, "minute"))).unwrap_or_default(),
        delayed: notice.released_at.is_some(),
        link: link.clone(),
        link_expires: expires_at.plain(),
    };
    let template = policy.mail.as_ref().and_then(|m| m.template.as_deref());
    let (subject, body) = wording
        .fill(&policy.folder, template)
        .map_err(Error::invalid)?;
    Ok(Some(Letter {
        to: listed.customer.email,
        subject,
        body,
        link,
        date: message.created_at,
        to_customer: true,
    }))
}

/// The mail that the demo would have sent, newest first. Even there, an agent gets no link.
pub async fn in_demo(u: &Understudy, who: &SignedIn) -> Result<Vec<Letter>> {
    if !u.policy.demo || who.staff.may(Role::Agent) {
        return Err(Code::NotAllowed.because(
            "This mail holds customers' private links, which no agent may have. \
             Sign in as a supervisor or as security to read it.",
        ));
    }
    let messages: Vec<Message> = sql("SELECT * FROM outbox")
        .push_bind(" WHERE channel = ", Channel::Demo)
        .push(" ORDER BY due_at DESC, recipient")
        .limit(MOST_SHOWN)
        .all(u.db())
        .await?;
    let mut letters = Vec::new();
    for message in &messages {
        match write(u, message).await {
            Ok(letter) => letters.extend(letter),
            Err(error) if error.cause.is_some() => return Err(error),
            // It would not have been sent either.
            Err(_) => {}
        }
    }
    Ok(letters)
}
