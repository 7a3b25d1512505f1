//! Appending: a change and its events commit together, or not at all.

use std::sync::Arc;

use super::{Entry, Event};
use crate::{
    Error, Result,
    clock::{Clock, Moment},
    secret,
    store::{Db, Store, Tx, Value, sql},
};

const INSERT: &str = "INSERT INTO events (seq, time, kind, outcome, actor, customer, app, request, \
    session, ticket, scope, object, sensitive, body, hash)";

pub struct Log {
    store: Store,
    clock: Clock,
    environment: Arc<str>,
}

/// A transaction that holds the head of the log.
///
/// Only one is open at a time, across all instances, so what it reads stays true until it commits.
/// That is what settles every race. Keep it short, and never wait on the network inside it.
pub struct Recorder {
    /// The time of this change, read once the head was held.
    pub now: Moment,
    tx: Tx,
    environment: Arc<str>,
    head: (i64, String),
    events: Vec<Event>,
}

impl Log {
    pub fn new(store: Store, clock: Clock, environment: &str) -> Self {
        Self {
            store,
            clock,
            environment: environment.into(),
        }
    }

    pub async fn begin(&self) -> Result<Recorder> {
        let mut tx = self.store.begin().await?;
        let head = if self.store.is_postgres() {
            sql("SELECT seq, hash FROM log_head FOR UPDATE")
        } else {
            sql("SELECT seq, hash FROM log_head")
        };
        Ok(Recorder {
            head: head.one(tx.db()).await?,
            now: self.clock.now(),
            tx,
            environment: self.environment.clone(),
            events: Vec::new(),
        })
    }

    /// Records an event that goes with no other change.
    pub async fn record(&self, event: Event) -> Result<i64> {
        let mut tx = self.begin().await?;
        let seq = tx.record(event);
        tx.commit().await?;
        Ok(seq)
    }
}

impl Recorder {
    pub fn db(&mut self) -> Db<'_> {
        self.tx.db()
    }

    pub fn tx(&mut self) -> &mut Tx {
        &mut self.tx
    }

    /// Adds an event to this change, and gives the `seq` that it will have.
    pub fn record(&mut self, event: Event) -> i64 {
        self.events.push(event);
        let added = i64::try_from(self.events.len()).unwrap_or(i64::MAX);
        self.head.0.saturating_add(added)
    }

    /// Commits `attempt` as refused, and fails with `error`.
    pub async fn refuse<T>(mut self, attempt: Event, error: Error) -> Result<T> {
        // A fault is not a refusal, and may have left the transaction half done.
        if error.cause.is_none() {
            self.record(attempt.refused(&error));
            self.commit().await?;
        }
        Err(error)
    }

    pub async fn commit(mut self) -> Result<()> {
        if self.events.is_empty() {
            return self.tx.commit().await;
        }
        let (mut seq, mut hash) = self.head;
        let mut rows = Vec::with_capacity(self.events.len());
        for event in self.events {
            seq += 1;
            let entry = Entry {
                seq,
                time: self.now,
                event,
                environment: self.environment.to_string(),
                prev: hash,
            };
            let body = serde_json::to_string(&entry)?;
            hash = secret::digest(&body);
            rows.push(columns(entry, body, &hash));
        }
        self.tx.insert(INSERT, rows, "").await?;
        sql("UPDATE log_head SET seq = $1, hash = $2")
            .bind(seq)
            .bind(hash)
            .run(self.tx.db())
            .await?;
        self.tx.commit().await
    }
}

fn columns(entry: Entry, body: String, hash: &str) -> [Value; 15] {
    let event = entry.event;
    [
        entry.seq.into(),
        entry.time.into(),
        event.kind.into(),
        event.outcome.into(),
        event.actor.into(),
        event.customer.into(),
        event.app.into(),
        event.request.into(),
        event.session.into(),
        event.ticket.into(),
        event.scope.into(),
        event.object.into(),
        event.sensitive.into(),
        body.into(),
        hash.into(),
    ]
}
