//! Changes to staff that give access: an admin asks, and a second person from security approves.
//!
//! An invitation or a reset lets its bearer choose an account's password, so it comes in two halves.
//! Only the admin is shown the link, and only the approver the code. Neither can use it alone.

mod accept;
mod ask;
mod decide;

pub use accept::{accept, by_link};
pub use ask::{Asked, enable, grant, invite, reset};
pub use decide::{approve, deny, withdraw};
use time::Duration;

use super::kind;
use crate::{
    Code, Result,
    audit::{Event, Recorder},
    clock::Moment,
    store::{Db, Words, sql, text_enum},
};

/// How long a change waits for its decision, and then for its link to be used.
const WAITS: Duration = Duration::days(3);

text_enum! {
    pub enum Kind {
        Invite = "invite",
        Grant = "grant",
        Enable = "enable",
        Reset = "reset",
    }
}

text_enum! {
    pub enum Status {
        Pending = "pending",
        /// Its link has yet to be used.
        Approved = "approved",
        Done = "done",
        Denied = "denied",
        Withdrawn = "withdrawn",
        Lapsed = "lapsed",
    }
}

#[derive(Clone, Debug, sqlx::FromRow)]
pub struct Change {
    pub id: String,
    pub kind: Kind,
    /// Whom it is about.
    pub staff: String,
    pub email: String,
    pub name: String,
    /// The roles that it gives, or gives back.
    #[sqlx(try_from = "String")]
    pub roles: Words,
    pub reason: String,
    pub requester: String,
    status: Status,
    pub decided_by: Option<String>,
    pub note: Option<String>,
    code_digest: Option<String>,
    pub created_at: Moment,
    pub lapses_at: Moment,
}

impl Kind {
    pub fn has_link(self) -> bool {
        matches!(self, Self::Invite | Self::Reset)
    }
}

impl Status {
    pub fn is_open(self) -> bool {
        matches!(self, Self::Pending | Self::Approved)
    }
}

impl Change {
    pub fn status_at(&self, now: Moment) -> Status {
        if self.status.is_open() && now >= self.lapses_at {
            Status::Lapsed
        } else {
            self.status
        }
    }

    fn event(&self, kind: &str) -> Event {
        Event::new(kind)
            .object(format!("staff {}", self.staff))
            .with("staff", &self.staff)
            .with("change", &self.id)
            .with("what", self.kind)
            .with("roles", &self.roles)
            .with("requester", &self.requester)
    }

    async fn move_to(&mut self, tx: &mut Recorder, status: Status, event: Event) -> Result<()> {
        self.status = status;
        sql(
            "UPDATE staff_changes SET status = $1, decided_by = $2, note = $3, code_digest = $4, \
             lapses_at = $5 WHERE id = $6",
        )
        .bind(status)
        .bind(&self.decided_by)
        .bind(&self.note)
        .bind(&self.code_digest)
        .bind(self.lapses_at)
        .bind(&self.id)
        .run(tx.db())
        .await?;
        tx.record(event);
        Ok(())
    }
}

async fn get(db: Db<'_>, id: &str) -> Result<Change> {
    let found = sql("SELECT * FROM staff_changes WHERE id = $1").bind(id);
    let unknown = || Code::NotFound.because("There is no staff change with that id.");
    found.optional(db).await?.ok_or_else(unknown)
}

/// Those that wait for a decision or for their link to be used, oldest first.
pub async fn open(db: Db<'_>, now: Moment) -> Result<Vec<Change>> {
    sql(
        "SELECT * FROM staff_changes WHERE status IN ('pending', 'approved') AND lapses_at > $1 \
         ORDER BY created_at, id",
    )
    .bind(now)
    .all(db)
    .await
}

/// The latest that are over. The audit log has them all.
pub async fn closed(db: Db<'_>, now: Moment) -> Result<Vec<Change>> {
    sql(
        "SELECT * FROM staff_changes WHERE status NOT IN ('pending', 'approved') OR lapses_at <= $1 \
         ORDER BY created_at DESC, id LIMIT 25",
    )
    .bind(now)
    .all(db)
    .await
}

/// Withdraws what this person asked for, approved or is the subject of, now that they are less trusted.
pub(super) async fn void_involving(tx: &mut Recorder, staff: &str) -> Result<()> {
    let now = tx.now;
    for mut change in open(tx.db(), now).await? {
        let approver = change.decided_by.as_deref().unwrap_or_default();
        if [change.staff.as_str(), &change.requester, approver].contains(&staff) {
            let note = "Someone who is part of it lost rights, or had their credentials reset.";
            change.note = Some(note.to_owned());
            let event = change.event(kind::CHANGE_WITHDRAWN).with("note", note);
            change.move_to(tx, Status::Withdrawn, event).await?;
        }
    }
    Ok(())
}
