//! Requests for access, from asking to their end.

mod ask;
mod decide;
mod list;
mod terms;

pub use ask::{Asked, ask};
pub use decide::{consent, decide, withdraw};
pub use list::{Listed, Waiting, decided_by, of_agent, waiting};
pub use terms::Terms;

use super::announce;
use crate::{
    Code, Error, Result, Understudy,
    audit::{Event, Recorder, kind},
    clock::Moment,
    policy::Access,
    store::{Db, Words, sql, text_enum},
};

text_enum! {
    pub enum Status {
        /// Waiting for a supervisor, for the customer's consent, or for both.
        Pending = "pending",
        Approved = "approved",
        Denied = "denied",
        /// The customer refused consent.
        Declined = "declined",
        Withdrawn = "withdrawn",
        Lapsed = "lapsed",
        Used = "used",
    }
}

#[derive(Clone, Debug, sqlx::FromRow)]
pub struct Request {
    pub id: String,
    pub agent: String,
    pub app: String,
    pub customer: String,
    pub area: String,
    #[sqlx(try_from = "String")]
    pub scopes: Words,
    pub mode: Access,
    pub minutes: i64,
    pub ticket: String,
    pub category: String,
    pub reason: String,
    pub silence_reason: Option<String>,
    pub needs_approval: bool,
    pub needs_consent: bool,
    pub drill: bool,
    /// As last recorded. Use [`Request::status_at`], which knows of a lapse at once.
    pub(super) status: Status,
    pub created_at: Moment,
    pub lapses_at: Moment,
    pub decided_by: Option<String>,
    pub decided_at: Option<Moment>,
    pub note: Option<String>,
    pub consented_at: Option<Moment>,
}

impl Request {
    pub fn status_at(&self, now: Moment) -> Status {
        match self.status {
            Status::Pending | Status::Approved if now >= self.lapses_at => Status::Lapsed,
            status => status,
        }
    }

    pub fn awaits_approval(&self) -> bool {
        self.needs_approval && self.decided_by.is_none()
    }

    pub fn awaits_consent(&self) -> bool {
        self.needs_consent && self.consented_at.is_none()
    }

    /// Fills in what this request is about.
    pub fn describe(&self, event: Event) -> Event {
        let mut event = event.about(&self.app, &self.customer).ticket(&self.ticket);
        event.request = Some(self.id.clone());
        if self.drill {
            event.with("drill", true)
        } else {
            event
        }
    }

    /// The error for trying something that this request is past, or not yet ready for.
    pub(super) fn not_now(&self, now: Moment) -> Error {
        Code::Conflict.because(match self.status_at(now) {
            Status::Pending if self.awaits_approval() => {
                "This request is still waiting for approval."
            }
            Status::Pending => "This request is waiting for the customer's consent.",
            Status::Approved => "This request is already approved.",
            Status::Denied => "This request was denied.",
            Status::Declined => "The customer declined this request.",
            Status::Withdrawn => "This request was withdrawn.",
            Status::Lapsed => "This request has lapsed. It takes a new one to go on.",
            Status::Used => "This request has had its one session. It takes a new one to go on.",
        })
    }

    /// Writes back everything that can change.
    pub(super) async fn save(&self, db: Db<'_>) -> Result<()> {
        sql(
            "UPDATE requests SET status = $1, minutes = $2, lapses_at = $3, decided_by = $4, \
             decided_at = $5, note = $6, consented_at = $7 WHERE id = $8",
        )
        .bind(self.status)
        .bind(self.minutes)
        .bind(self.lapses_at)
        .bind(&self.decided_by)
        .bind(self.decided_at)
        .bind(&self.note)
        .bind(self.consented_at)
        .bind(&self.id)
        .run(db)
        .await?;
        Ok(())
    }
}

pub async fn get(db: Db<'_>, id: &str) -> Result<Request> {
    let found = sql("SELECT * FROM requests WHERE id = $1")
        .bind(id)
        .optional(db)
        .await?;
    found.ok_or_else(|| Code::NotFound.because("There is no request with that id."))
}

pub(super) async fn due(db: Db<'_>, now: Moment) -> Result<Vec<Request>> {
    sql("SELECT * FROM requests WHERE status IN ('pending', 'approved') AND lapses_at <= $1")
        .bind(now)
        .all(db)
        .await
}

pub(super) async fn lapse_due(u: &Understudy, tx: &mut Recorder) -> Result<()> {
    let now = tx.now;
    for mut request in due(tx.db(), now).await? {
        let event = request
            .describe(Event::new(kind::LAPSED))
            .with("was", request.status);
        request.status = Status::Lapsed;
        request.save(tx.db()).await?;
        announce(u, tx, event).await?;
    }
    Ok(())
}
