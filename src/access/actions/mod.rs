//! Admin actions: changes under a staff member's own name, outside any session. Break-glass is one
//! that needs a second person from security, and a fresh sign-in from both.

mod ask;
mod decide;
mod list;
mod run;

pub use ask::{Asked, ask};
pub use decide::{decide, withdraw};
pub use list::{Listed, of_requester, waiting};
pub use run::{ActionPermit, Finish, begin, settle};

use super::announce;
use crate::{
    Code, Error, Result, Understudy,
    audit::{Event, Outcome, Recorder, kind},
    clock::Moment,
    store::{Db, sql, text_enum},
};

text_enum! {
    pub enum Status {
        Pending = "pending",
        Approved = "approved",
        Denied = "denied",
        Withdrawn = "withdrawn",
        Lapsed = "lapsed",
        Running = "running",
        Done = "done",
        Failed = "failed",
        /// The app was asked and gave no clear answer. Someone has to look before it is tried again.
        Unknown = "unknown",
    }
}

#[derive(Clone, Debug, sqlx::FromRow)]
pub struct AdminAction {
    /// Also the idempotency key.
    pub id: String,
    pub requester: String,
    pub app: String,
    pub customer: String,
    pub action: String,
    pub break_glass: bool,
    /// A JSON object. It may hold personal data, so only its names enter the log.
    inputs: String,
    pub ticket: String,
    pub reason: String,
    status: Status,
    pub created_at: Moment,
    pub lapses_at: Moment,
    pub decided_by: Option<String>,
    pub decided_at: Option<Moment>,
    pub note: Option<String>,
    pub finished_at: Option<Moment>,
    pub result: Option<String>,
}

impl AdminAction {
    pub fn status_at(&self, now: Moment) -> Status {
        match self.status {
            Status::Pending | Status::Approved if now >= self.lapses_at => Status::Lapsed,
            // The instance that was running it must have died.
            Status::Running if now >= self.lapses_at => Status::Unknown,
            status => status,
        }
    }

    pub fn inputs(&self) -> std::collections::BTreeMap<String, String> {
        serde_json::from_str(&self.inputs).unwrap_or_default()
    }

    /// Fills in what this action is about. Its events have no session: that is the point of it.
    pub fn describe(&self, event: Event) -> Event {
        let mut event = event.about(&self.app, &self.customer).ticket(&self.ticket);
        event.request = Some(self.id.clone());
        event
            .object(&self.action)
            .sensitive(true)
            .with("break_glass", self.break_glass)
            .with("requester", &self.requester)
    }

    fn not_now(&self, now: Moment) -> Error {
        Code::Conflict.because(match self.status_at(now) {
            Status::Pending => "This action is still waiting for approval.",
            Status::Approved => "This action is already approved.",
            Status::Denied => "This action was denied.",
            Status::Withdrawn => "This action was withdrawn.",
            Status::Lapsed => "This action has lapsed. Ask for it again.",
            Status::Running | Status::Done | Status::Failed | Status::Unknown => {
                "This action has been run, and runs only once."
            }
        })
    }

    async fn save(&self, db: Db<'_>) -> Result<()> {
        sql(
            "UPDATE admin_actions SET status = $1, lapses_at = $2, decided_by = $3, \
             decided_at = $4, note = $5, finished_at = $6, result = $7 WHERE id = $8",
        )
        .bind(self.status)
        .bind(self.lapses_at)
        .bind(&self.decided_by)
        .bind(self.decided_at)
        .bind(&self.note)
        .bind(self.finished_at)
        .bind(&self.result)
        .bind(&self.id)
        .run(db)
        .await?;
        Ok(())
    }

    /// Saves it with a new status, and records `event`.
    async fn move_to(
        &mut self,
        u: &Understudy,
        tx: &mut Recorder,
        status: Status,
        event: Event,
    ) -> Result<()> {
        self.status = status;
        self.save(tx.db()).await?;
        announce(u, tx, event.with("status", status)).await
    }
}

pub async fn get(db: Db<'_>, id: &str) -> Result<AdminAction> {
    let found = sql("SELECT * FROM admin_actions WHERE id = $1")
        .bind(id)
        .optional(db)
        .await?;
    found.ok_or_else(|| Code::NotFound.because("There is no admin action with that id."))
}

pub(super) async fn due(db: Db<'_>, now: Moment) -> Result<Vec<AdminAction>> {
    sql("SELECT * FROM admin_actions \
         WHERE status IN ('pending', 'approved', 'running') AND lapses_at <= $1")
    .bind(now)
    .all(db)
    .await
}

pub(super) async fn lapse_due(u: &Understudy, tx: &mut Recorder) -> Result<()> {
    let now = tx.now;
    for mut action in due(tx.db(), now).await? {
        let status = action.status_at(now);
        let event = if status == Status::Unknown {
            action.finished_at = Some(now);
            Event::new(kind::ACTION_FINISHED).outcome(Outcome::Failed)
        } else {
            Event::new(kind::ACTION_LAPSED)
        };
        let event = action.describe(event);
        action.move_to(u, tx, status, event).await?;
    }
    Ok(())
}
