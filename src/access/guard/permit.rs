//! The proof that one request was checked and recorded.

use std::sync::Arc;

use crate::{
    Error, Result, Understudy,
    access::{Session, SessionView, limits},
    audit::{Event, Outcome, kind},
    policy::{Effect, Rule},
    store::sql,
};

/// Only the guard makes one, and whatever reaches customer data asks for it.
#[derive(Debug)]
pub struct Permit {
    view: Arc<SessionView>,
    effect: Effect,
    event: Box<Event>,
    seq: i64,
    background: bool,
    /// The request's other writes and exports, which share its result.
    others: Vec<(i64, Event)>,
}

impl Permit {
    /// Takes each allowed operation's rule and event. The gravest stands for the request.
    pub(super) fn new(
        view: Arc<SessionView>,
        mut recorded: Vec<(&Rule, (i64, Event))>,
    ) -> Result<Self> {
        recorded.sort_by_key(|(rule, _)| std::cmp::Reverse(rule.gravity()));
        let mut recorded = recorded.into_iter();
        let gravest = recorded.next();
        let (rule, (seq, event)) = gravest.ok_or_else(|| Error::fault("nothing was decided"))?;
        let others = recorded.filter(|(rule, _)| rule.is_counted());
        Ok(Self {
            view,
            effect: rule.effect,
            event: Box::new(event),
            seq,
            background: rule.background,
            others: others.map(|(_, recorded)| recorded).collect(),
        })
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

    /// The number of the event that admitted the request.
    pub fn seq(&self) -> i64 {
        self.seq
    }

    pub fn effect(&self) -> Effect {
        self.effect
    }

    pub fn is_background(&self) -> bool {
        self.background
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

    /// `result`, and the same for each other write or export that the request held.
    pub fn for_each_operation(&self, result: Event) -> Vec<Event> {
        let other = |(seq, access): &(i64, Event)| {
            let mut result = result.clone().with("of", seq);
            result.object.clone_from(&access.object);
            result.scope.clone_from(&access.scope);
            result.with("effect", access.text("effect"))
        };
        let others: Vec<Event> = self.others.iter().map(other).collect();
        [result].into_iter().chain(others).collect()
    }

    /// Records the result of a GET that turned out to be a write, and counts it as one.
    pub async fn record_as_write(&self, u: &Understudy, result: Event) -> Result<()> {
        let mut tx = u.begin().await?;
        limits::count_sensitive(&mut tx, &self.session().agent).await?;
        tx.record(result.with("effect", Effect::Write).with("wrote", true));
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
