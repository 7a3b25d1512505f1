//! What each session and each break-glass came to, kept up as the log is read.

mod conduct;
mod follow;

pub use conduct::{Concern, Conduct};
pub(super) use follow::{Traffic, add_traffic, follow};

use crate::{
    Result,
    clock::Moment,
    policy::Access,
    store::{Db, Words, sql, text_enum},
};

text_enum! {
    pub enum Stage {
        Live = "live",
        Waiting = "waiting",
        Fine = "fine",
        Flagged = "flagged",
    }
}

#[derive(Clone, Debug, sqlx::FromRow)]
pub struct Summary {
    pub id: String,
    pub request: String,
    pub break_glass: bool,
    pub agent: String,
    /// Empty if no approval was needed.
    pub approver: String,
    pub app: String,
    pub customer: String,
    pub ticket: String,
    pub reason: String,
    /// For break-glass, the action.
    #[sqlx(try_from = "String")]
    pub scopes: Words,
    pub mode: Access,
    pub minutes: i64,
    pub started_at: Moment,
    pub ended_at: Option<Moment>,
    #[sqlx(try_from = "String")]
    pub conduct: Conduct,
    pub stage: Stage,
    pub reviewer: Option<String>,
    pub reviewed_at: Option<Moment>,
    pub note: Option<String>,
}

impl Summary {
    pub(super) async fn get(db: Db<'_>, id: &str) -> Result<Option<Self>> {
        let query = sql("SELECT * FROM summaries WHERE id = $1");
        query.bind(id).optional(db).await
    }

    /// One agent's latest sessions with one customer, newest first.
    pub(super) async fn visits(
        db: Db<'_>,
        (agent, app, customer): (&str, &str, &str),
        since: Moment,
    ) -> Result<Vec<Self>> {
        sql(
            "SELECT * FROM summaries WHERE agent = $1 AND app = $2 AND customer = $3 \
             AND started_at > $4 AND NOT break_glass ORDER BY started_at DESC LIMIT 20",
        )
        .bind(agent)
        .bind(app)
        .bind(customer)
        .bind(since)
        .all(db)
        .await
    }

    /// Says whether it was new.
    async fn insert(&self, db: Db<'_>) -> Result<bool> {
        let added = sql(
            "INSERT INTO summaries (id, request, break_glass, agent, approver, app, customer, \
             ticket, reason, scopes, mode, minutes, started_at, conduct, risk, stage) VALUES \
             ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11, $12, $13, $14, $15, $16) \
             ON CONFLICT DO NOTHING",
        )
        .bind(&self.id)
        .bind(&self.request)
        .bind(self.break_glass)
        .bind(&self.agent)
        .bind(&self.approver)
        .bind(&self.app)
        .bind(&self.customer)
        .bind(&self.ticket)
        .bind(&self.reason)
        .bind(&self.scopes)
        .bind(self.mode)
        .bind(self.minutes)
        .bind(self.started_at)
        .bind(serde_json::to_string(&self.conduct)?)
        .bind(self.risk())
        .bind(self.stage)
        .run(db)
        .await?;
        Ok(added == 1)
    }

    /// Leaves the stage alone, since a reviewer may be changing it.
    async fn save_conduct(&self, db: Db<'_>) -> Result<()> {
        sql("UPDATE summaries SET conduct = $1, risk = $2 WHERE id = $3")
            .bind(serde_json::to_string(&self.conduct)?)
            .bind(self.risk())
            .bind(&self.id)
            .run(db)
            .await?;
        Ok(())
    }
}
