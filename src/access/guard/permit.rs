//! The proof that one request was checked and recorded.

use std::sync::Arc;

use crate::{
    Result, Understudy,
    access::{Session, SessionView, limits},
    audit::{Event, Outcome, kind},
    policy::Effect,
    store::sql,
};

/// Only the guard makes one, and whatever reaches customer data asks for it.
#[derive(Debug)]
pub struct Permit {
    view: Arc<SessionView>,
    effect: Effect,
    event: Box<Event>,
    seq: i64,
}

impl Permit {
    pub(super) fn new(view: Arc<SessionView>, effect: Effect, event: Event, seq: i64) -> Self {
        Self {
            view,
            effect,
            event: Box::new(event),
            seq,
        }
    }

    pub fn view(&self) -> &Arc<SessionView> {
        &self.view
    }

    pub fn session(&self) -> &Session {
        &self.view.session
    }

    pub fn customer(&self) -> &str {
        &self.view.session.customer
    }

    /// Absent for an asset.
    pub fn scope(&self) -> Option<&str> {
        self.event.scope.as_deref()
    }

    pub fn effect(&self) -> Effect {
        self.effect
    }

    /// Whether this mask is lifted for this request.
    pub fn reveals(&self, mask: &str) -> bool {
        self.scope().is_some() && self.view.revealed().is_some_and(|(name, _)| name == mask)
    }

    /// The event that says how the request turned out. The caller adds details and records it.
    pub fn result(&self, outcome: Outcome) -> Event {
        let mut event = (*self.event).clone();
        event.kind = kind::RESULT.to_owned();
        event.outcome(outcome).with("of", self.seq)
    }

    /// Records the result of a GET that turned out to be a write, and counts it as one.
    pub async fn record_as_write(&self, u: &Understudy, result: Event) -> Result<()> {
        let mut tx = u.begin().await?;
        limits::count_sensitive(&mut tx, &self.session().agent).await?;
        tx.record(result.with("effect", Effect::Write));
        tx.commit().await
    }

    /// The result of a read that handed the agent a file.
    pub fn downloaded(&self) -> Event {
        self.result(Outcome::Allowed)
            .sensitive(true)
            .with("download", true)
    }

    /// Changes the app's cookies. `change` is given the latest, since requests run side by side.
    pub async fn update_jar(
        &self,
        u: &Understudy,
        change: impl FnOnce(&str) -> String + Send,
    ) -> Result<()> {
        let id = &self.view.session.id;
        let mut tx = u.begin().await?;
        let jar: String = sql("SELECT jar FROM sessions WHERE id = $1")
            .bind(id)
            .value(tx.db())
            .await?;
        sql("UPDATE sessions SET jar = $1 WHERE id = $2 AND ended_at IS NULL")
            .bind(change(&jar))
            .bind(id)
            .run(tx.db())
            .await?;
        tx.commit().await
    }
}
