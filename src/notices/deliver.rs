//! Sending what is due. No transaction is open while the network is waited on.

use std::time::Duration;

use futures::future::join_all;

use super::{
    DELIVERED, approvers,
    bulletin::Bulletin,
    customer, holds, letter,
    outbox::{self, Channel, Message},
    smtp::Mailer,
    stream,
    webhook::Caller,
};
use crate::{
    Result, Understudy,
    audit::Event,
    policy::notices::{Feed, Mail, Webhook},
};

/// Work that waits on one peer at most, so that no peer can hold up another's messages.
#[derive(Clone, Copy)]
enum Lane<'a> {
    Mail(&'a Mail),
    Webhook(&'a Webhook),
    Stream(&'a Webhook),
}

fn lanes(u: &Understudy) -> Vec<Lane<'_>> {
    let policy = &u.policy;
    let mut lanes: Vec<Lane> = policy.mail.iter().map(Lane::Mail).collect();
    lanes.extend(policy.webhooks.iter().map(Lane::Webhook));
    lanes.extend(policy.webhooks_for(Feed::Audit).map(Lane::Stream));
    lanes
}

impl Lane<'_> {
    async fn work(self, u: &Understudy) -> Result<()> {
        match self {
            Self::Mail(mail) => send_mail(u, mail).await,
            Self::Webhook(webhook) => call_webhook(u, webhook).await,
            Self::Stream(webhook) => stream::catch_up(u, webhook).await,
        }
    }
}

async fn queue_due(u: &Understudy) -> Result<()> {
    holds::release_due(u).await?;
    approvers::escalate_due(u).await
}

/// One round: queues what has fallen due, and tries each message that is due once.
pub async fn tick(u: &Understudy) -> Result<()> {
    queue_due(u).await?;
    let rounds: Vec<_> = lanes(u).into_iter().map(|lane| lane.work(u)).collect();
    join_all(rounds).await.into_iter().collect()
}

/// Returns once the policy is replaced and no delivery is under way. Each lane keeps its own pace.
pub async fn run(u: &Understudy) {
    for warning in u.policy.notice_warnings() {
        tracing::warn!("{warning}");
    }
    let mut loops = vec![repeat(u, None)];
    for lane in lanes(u) {
        loops.push(repeat(u, Some(lane)));
    }
    join_all(loops).await;
}

async fn repeat(u: &Understudy, lane: Option<Lane<'_>>) {
    while u.successor().is_none() {
        let round = match lane {
            Some(lane) => lane.work(u).await,
            None => queue_due(u).await,
        };
        if let Err(error) = round {
            tracing::error!(%error, "delivering notices failed, and will be tried again");
        }
        tokio::time::sleep(Duration::from_secs(1)).await;
    }
}

async fn send_mail(u: &Understudy, mail: &Mail) -> Result<()> {
    let due = outbox::due(u, None).await?;
    if due.is_empty() {
        return Ok(());
    }
    let mailer = Mailer::new(mail, &u.policy.folder);
    for mut message in due {
        if !message.claim(u).await? {
            continue;
        }
        let sent = match (letter::write(u, &message).await, &mailer) {
            (Ok(None), _) => {
                message.remove(u.db()).await?;
                continue;
            }
            (Ok(Some(letter)), Ok(mailer)) => mailer.send(&message.id, letter).await,
            (Err(error), _) => Err(error.to_string()),
            (_, Err(why)) => Err(why.clone()),
        };
        settle(u, &message, sent).await?;
    }
    Ok(())
}

async fn call_webhook(u: &Understudy, webhook: &Webhook) -> Result<()> {
    let due = outbox::due(u, Some(&webhook.name)).await?;
    if due.is_empty() {
        return Ok(());
    }
    let caller = Caller::new(webhook, &u.policy.folder);
    for mut message in due {
        if !message.claim(u).await? {
            continue;
        }
        let sent = match (serde_json::from_str::<Bulletin>(&message.content), &caller) {
            (Ok(bulletin), Ok(caller)) => {
                let payload = bulletin.payload(webhook.format, message.created_at);
                let id = format!("msg_{}", message.id);
                caller.call(&id, u.now(), payload).await
            }
            (Err(_), _) => Err("the stored message is damaged".to_owned()),
            (_, Err(why)) => Err(why.clone()),
        };
        settle(u, &message, sent).await?;
    }
    Ok(())
}

async fn settle(u: &Understudy, message: &Message, sent: Result<(), String>) -> Result<()> {
    if let Err(why) = sent {
        return message.put_off(u, &why).await;
    }
    if message.channel != Channel::Customer {
        return message.remove(u.db()).await;
    }
    let mut tx = u.begin().await?;
    message.remove(tx.db()).await?;
    if let Some(notice) = customer::get(tx.db(), &message.content).await? {
        let event = notice.describe(Event::new(DELIVERED));
        tx.record(event.with("attempts", message.attempts));
    }
    tx.commit().await
}
