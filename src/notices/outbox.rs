//! The queue of messages. One instance claims each, and it stays until it is delivered.

use time::Duration;

use crate::{
    Code, Result, Understudy,
    audit::Recorder,
    clock::Moment,
    people::{Role, SignedIn},
    secret,
    store::{Db, Query, sql, text_enum},
};

/// Longer than any try can take. If its instance dies, a message is free again after this.
pub(super) const CLAIM: Duration = Duration::seconds(45);
const MOST_AT_ONCE: usize = 100;
pub const MOST_LISTED: usize = 200;

text_enum! {
    pub enum Channel {
        Customer = "customer",
        Staff = "staff",
        Webhook = "webhook",
        /// Mail that the demo shows instead of sending.
        Demo = "demo",
    }
}

pub(super) struct Queued<'a> {
    pub channel: Channel,
    pub recipient: &'a str,
    pub topic: &'static str,
    pub content: &'a str,
    /// The app and the customer.
    pub about: Option<(&'a str, &'a str)>,
}

#[derive(Clone, Debug, sqlx::FromRow)]
pub struct Message {
    pub id: String,
    pub channel: Channel,
    pub recipient: String,
    pub topic: String,
    pub(super) content: String,
    pub app: Option<String>,
    pub customer: Option<String>,
    pub created_at: Moment,
    pub due_at: Moment,
    pub attempts: i64,
    pub last_error: Option<String>,
}

/// Says whether it was queued: mail is not, where the policy has no way to send it.
pub(super) async fn queue(u: &Understudy, tx: &mut Recorder, queued: &Queued<'_>) -> Result<bool> {
    let channel = match (queued.channel, &u.policy.mail) {
        (Channel::Webhook, _) | (_, Some(_)) => queued.channel,
        (_, None) if u.policy.demo => Channel::Demo,
        (_, None) => return Ok(false),
    };
    let (app, customer) = queued.about.unzip();
    sql(
        "INSERT INTO outbox (id, channel, recipient, topic, content, app, customer, created_at, \
         due_at) VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $8)",
    )
    .bind(secret::id())
    .bind(channel)
    .bind(queued.recipient)
    .bind(queued.topic)
    .bind(queued.content)
    .bind(app)
    .bind(customer)
    .bind(tx.now)
    .run(tx.db())
    .await?;
    Ok(true)
}

/// The mail that is due, or the calls that are due to one webhook.
pub(super) async fn due(u: &Understudy, webhook: Option<&str>) -> Result<Vec<Message>> {
    let due = sql("SELECT * FROM outbox WHERE due_at <= $1 AND claimed_until <= $1").bind(u.now());
    let due = match webhook {
        Some(name) => due.push_bind(" AND channel = 'webhook' AND recipient = ", name),
        None => due.push(" AND channel IN ('customer', 'staff')"),
    };
    // New messages first, so that ones which keep failing cannot crowd them out.
    let due = due.push(" ORDER BY attempts, created_at, id");
    due.limit(MOST_AT_ONCE).all(u.db()).await
}

/// When to try again. The wait doubles up to half a minute, and then grows with the trouble's age,
/// so a short outage is made up quickly and a long one is not hammered.
pub(super) fn next_try(failures: i64, since: Moment, now: Moment) -> Moment {
    let doubled = Duration::seconds(1 << failures.clamp(1, 12));
    let longest = ((now - since) / 20_i32).clamp(Duration::seconds(30), Duration::HOUR);
    now + doubled.min(longest)
}

impl Message {
    /// Of all the instances that read this message, one gets `true`.
    pub(super) async fn claim(&mut self, u: &Understudy) -> Result<bool> {
        let now = u.now();
        let claimed = sql(
            "UPDATE outbox SET attempts = attempts + 1, claimed_until = $1 \
             WHERE id = $2 AND attempts = $3 AND claimed_until <= $4",
        )
        .bind(now + CLAIM)
        .bind(&self.id)
        .bind(self.attempts)
        .bind(now)
        .run(u.db())
        .await?;
        self.attempts += 1;
        Ok(claimed == 1)
    }

    pub(super) async fn remove(&self, db: Db<'_>) -> Result<()> {
        let removal = sql("DELETE FROM outbox WHERE id = $1").bind(&self.id);
        removal.run(db).await.map(drop)
    }

    /// `why` is shown and logged, so it holds no address, URL or content.
    pub(super) async fn put_off(&self, u: &Understudy, why: &str) -> Result<()> {
        let (id, channel, attempts) = (&self.id, self.channel.word(), self.attempts);
        tracing::warn!(id, channel, attempts, why, "a notice will be tried again");
        sql(
            "UPDATE outbox SET due_at = $1, claimed_until = 0, last_error = $2 \
             WHERE id = $3 AND attempts = $4",
        )
        .bind(next_try(attempts, self.created_at, u.now()))
        .bind(why)
        .bind(id)
        .bind(attempts)
        .run(u.db())
        .await
        .map(drop)
    }
}

/// The proof of being from security or an admin, who both look after delivery.
pub struct Keeper(());

impl Keeper {
    pub fn prove(who: &SignedIn) -> Result<Self> {
        if who.staff.may(Role::Security) || who.staff.may(Role::Admin) {
            return Ok(Self(()));
        }
        Err(Code::NotAllowed.because("This needs the security or admin role."))
    }
}

fn waiting(select: &'static str) -> Query {
    sql(select).push(" FROM outbox WHERE channel IN ('customer', 'staff', 'webhook')")
}

/// How many messages are undelivered, and the oldest of them.
pub async fn undelivered(mut db: Db<'_>, _: &Keeper) -> Result<(i64, Vec<Message>)> {
    let count = waiting("SELECT COUNT(*)").value(db.again()).await?;
    let oldest = waiting("SELECT *").push(" ORDER BY created_at, id");
    Ok((count, oldest.limit(MOST_LISTED).all(db).await?))
}

/// Makes everything that is waiting due now. A claim that is in force still holds.
pub async fn retry_now(u: &Understudy, _: &Keeper) -> Result<()> {
    let updates = [
        "UPDATE outbox SET due_at = $1 WHERE due_at > $1",
        "UPDATE stream_cursors SET due_at = $1 WHERE due_at > $1",
    ];
    for update in updates {
        sql(update).bind(u.now()).run(u.db()).await?;
    }
    Ok(())
}
