//! The notices that a customer is owed.

use time::Duration;

use super::{
    DISPUTED, holds,
    outbox::{self, Channel, Queued},
};
use crate::{
    Error, Result, Understudy,
    audit::{Client, Event, Recorder},
    clock::Moment,
    policy::{Access, Policy},
    secret,
    store::{Db, Words, sql, text_enum},
};

/// The most that a customer's page lists.
const MOST_LISTED: usize = 50;

text_enum! {
    pub enum Kind {
        Consent = "consent",
        Session = "session",
        Action = "action",
    }
}

#[derive(Clone, Debug, sqlx::FromRow)]
pub struct Notice {
    pub id: String,
    pub kind: Kind,
    /// The id of a request for access, or of an admin action.
    pub request: String,
    pub staff: String,
    pub app: String,
    pub customer: String,
    pub ticket: String,
    pub created_at: Moment,
    pub held_until: Option<Moment>,
    pub released_at: Option<Moment>,
    pub disputed_at: Option<Moment>,
    pub session: Option<String>,
    /// The request's scopes, or the one admin action.
    #[sqlx(try_from = "String")]
    tasks: Words,
    pub mode: Option<Access>,
    pub minutes: Option<i64>,
}

pub(super) const SELECT: &str = "SELECT n.*, s.id AS session, r.mode, r.minutes, \
    COALESCE(r.scopes, a.action, '') AS tasks FROM notices n \
    LEFT JOIN requests r ON r.id = n.request LEFT JOIN sessions s ON s.request = n.request \
    LEFT JOIN admin_actions a ON a.id = n.request";

impl Notice {
    /// What support was allowed to do, or did, in the policy's own titles.
    pub fn tasks(&self, policy: &Policy) -> String {
        titles(policy, &self.app, &self.tasks, self.kind == Kind::Action)
    }

    pub(super) fn describe(&self, event: Event) -> Event {
        let mut event = event.about(&self.app, &self.customer).ticket(&self.ticket);
        event.request = Some(self.request.clone());
        event.session.clone_from(&self.session);
        event.with("notice", self.kind)
    }

    /// Says whether there is any mail to send it by.
    pub(super) async fn post(&self, u: &Understudy, tx: &mut Recorder) -> Result<bool> {
        let queued = Queued {
            channel: Channel::Customer,
            recipient: "",
            topic: match self.kind {
                Kind::Consent => "Request for consent",
                Kind::Session => "Notice of a session",
                Kind::Action => "Notice of an admin action",
            },
            content: &self.id,
            about: Some((&self.app, &self.customer)),
        };
        outbox::queue(u, tx, &queued).await
    }
}

/// `ids` are of scopes, or else the one id of an admin action.
pub(super) fn titles(policy: &Policy, app: &str, ids: &[String], is_action: bool) -> String {
    match ids {
        [action] if is_action => policy.action_title(app, action),
        scopes => policy.scope_titles(app, scopes),
    }
}

pub(super) async fn tell(
    u: &Understudy,
    tx: &mut Recorder,
    kind: Kind,
    event: &Event,
) -> Result<()> {
    let (Some(app), Some(customer)) = (&event.app, &event.customer) else {
        return Err(Error::fault("a notice needs a customer"));
    };
    let held_until = match kind {
        Kind::Session if !event.flag("notify") => {
            // Earlier notices keep their own dates: only security can put one off.
            let usual = tx.now + Duration::hours(u.policy.notices.hold_hours);
            let longer = holds::until(tx.db(), app, customer).await?;
            Some(longer.map_or(usual, |longer| longer.max(usual)))
        }
        Kind::Action => holds::until(tx.db(), app, customer).await?,
        Kind::Session | Kind::Consent => None,
    };
    let id = secret::id();
    let added = sql(
        "INSERT INTO notices (id, kind, request, staff, app, customer, ticket, created_at, \
         held_until) VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9) ON CONFLICT DO NOTHING",
    )
    .bind(&id)
    .bind(kind)
    .bind(&event.request)
    .bind(event.text("requester").or(event.actor.as_deref()))
    .bind(app)
    .bind(customer)
    .bind(&event.ticket)
    .bind(tx.now)
    .bind(held_until)
    .run(tx.db())
    .await?;
    if added == 1
        && held_until.is_none()
        && let Some(notice) = get(tx.db(), &id).await?
    {
        notice.post(u, tx).await?;
    }
    Ok(())
}

pub(super) async fn get(db: Db<'_>, id: &str) -> Result<Option<Notice>> {
    let query = sql(SELECT).push_bind(" WHERE n.id = ", id);
    query.optional(db).await
}

/// What the holder of a link may see, newest first. A session stands in for its consent.
pub async fn listed(db: Db<'_>, holder: &super::link::Holder) -> Result<Vec<Notice>> {
    let own = holder.notice();
    let mut notices: Vec<Notice> = sql(SELECT)
        .push_bind(" WHERE n.app = ", &own.app)
        .push_bind(" AND n.customer = ", &own.customer)
        .push(" AND n.held_until IS NULL AND (n.kind <> 'consent' OR s.id IS NULL)")
        .push_bind(" ORDER BY n.request = ", &own.request)
        .push(" DESC, n.created_at DESC, n.id")
        .limit(MOST_LISTED)
        .all(db)
        .await?;
    // The first ordering only keeps the link's own notice from falling off the end.
    notices.sort_by_key(|notice| std::cmp::Reverse(notice.created_at));
    Ok(notices)
}

/// Records "I didn't ask for this", once for each request however often it is pressed.
pub async fn dispute(u: &Understudy, notice: &Notice, client: &Client) -> Result<()> {
    let mut tx = u.begin().await?;
    let marked = sql("UPDATE notices SET disputed_at = $1 WHERE id = $2 AND disputed_at IS NULL")
        .bind(tx.now)
        .bind(&notice.id)
        .run(tx.db())
        .await?;
    if marked == 1 {
        let event = notice.describe(Event::new(DISPUTED).from(client));
        tx.record(event.sensitive(true).with("agent", &notice.staff));
    }
    tx.commit().await
}

/// Drops all that is owed to, or waits to be said about, a customer who is being erased.
pub async fn forget_customer(tx: &mut Recorder, app: &str, id: &str) -> Result<()> {
    for table in ["DELETE FROM outbox", "DELETE FROM notices"] {
        let rows = sql(table).push_bind(" WHERE app = ", app);
        rows.push_bind(" AND customer = ", id).run(tx.db()).await?;
    }
    Ok(())
}
