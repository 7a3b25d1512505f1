//! The audit log, sent to a SIEM in order and at least once.
//!
//! Nothing is queued: each webhook has a cursor over the log, which moves only on a 2xx answer.

use super::{
    outbox::{CLAIM, Keeper, next_try},
    webhook::Caller,
};
use crate::{
    Result, Understudy, audit,
    clock::Moment,
    policy::notices::{Feed, Webhook},
    secret,
    store::sql,
    text,
};

const MOST_EVENTS: usize = 500;
/// Well under the 1 MB at which many servers refuse a body.
const MOST_BYTES: usize = 256 * 1024;
const MOST_CALLS_AT_ONCE: usize = 200;

#[derive(Clone, Debug, Default, sqlx::FromRow)]
pub struct Cursor {
    pub webhook: String,
    pub seq: i64,
    checkpoint: i64,
    turn: i64,
    claimed_until: Moment,
    due_at: Moment,
    failures: i64,
    pub failing_since: Option<Moment>,
    pub last_error: Option<String>,
}

/// One call, and where the cursor stands once it is acknowledged.
struct Batch {
    kind: &'static str,
    data: String,
    seq: i64,
    checkpoint: i64,
}

impl Cursor {
    async fn of(u: &Understudy, webhook: &Webhook) -> Result<Self> {
        let found = sql("SELECT * FROM stream_cursors WHERE webhook = $1").bind(&webhook.name);
        Ok(found.optional(u.db()).await?.unwrap_or_else(|| Self {
            webhook: webhook.name.clone(),
            ..Self::default()
        }))
    }

    /// A checkpoint goes only after the events that it signs.
    async fn next(&self, u: &Understudy, head: i64) -> Result<Option<Batch>> {
        let checkpoints = audit::checkpoints_after(u.db(), self.checkpoint, 1).await?;
        if let Some(checkpoint) = checkpoints.first().filter(|c| c.through <= self.seq) {
            return Ok(Some(Batch {
                kind: "audit.checkpoint",
                data: checkpoint.line(),
                seq: self.seq,
                checkpoint: checkpoint.through,
            }));
        }
        if self.seq >= head {
            return Ok(None);
        }
        let (mut lines, mut bytes, mut seq) = (Vec::new(), 0, self.seq);
        for (number, line) in audit::lines_after(u.db(), self.seq, MOST_EVENTS).await? {
            if bytes >= MOST_BYTES {
                break;
            }
            (bytes, seq) = (bytes + line.len(), number);
            lines.push(line);
        }
        // The lines go in as they are, since their bytes are what the hashes cover.
        let data = format!("{{\"events\":[{}]}}", lines.join(","));
        Ok((!lines.is_empty()).then_some(Batch {
            kind: "audit.events",
            data,
            seq,
            checkpoint: self.checkpoint,
        }))
    }

    /// Fails if another instance has claimed the cursor since it was read.
    async fn claim(&mut self, u: &Understudy) -> Result<bool> {
        let claimed = sql(
            "INSERT INTO stream_cursors (webhook, turn, claimed_until) VALUES ($1, 1, $2) \
             ON CONFLICT (webhook) DO UPDATE SET turn = $3 + 1, claimed_until = $2 \
             WHERE stream_cursors.turn = $3",
        )
        .bind(&self.webhook)
        .bind(u.now() + CLAIM)
        .bind(self.turn)
        .run(u.db())
        .await?;
        self.turn += 1;
        Ok(claimed == 1)
    }

    /// Saves it and gives up the claim.
    async fn release(&self, u: &Understudy) -> Result<()> {
        sql(
            "UPDATE stream_cursors SET seq = $1, checkpoint = $2, due_at = $3, failures = $4, \
             failing_since = $5, last_error = $6, claimed_until = 0 \
             WHERE webhook = $7 AND turn = $8",
        )
        .bind(self.seq)
        .bind(self.checkpoint)
        .bind(self.due_at)
        .bind(self.failures)
        .bind(self.failing_since)
        .bind(&self.last_error)
        .bind(&self.webhook)
        .bind(self.turn)
        .run(u.db())
        .await
        .map(drop)
    }

    fn acknowledged(&mut self, batch: &Batch) {
        (self.seq, self.checkpoint) = (batch.seq, batch.checkpoint);
        (self.failures, self.failing_since, self.last_error) = (0, None, None);
    }

    fn failed(&mut self, why: String, now: Moment) {
        let webhook = &self.webhook;
        tracing::warn!(webhook, why, "the audit stream will be tried again");
        self.failures += 1;
        let since = *self.failing_since.get_or_insert(now);
        self.due_at = next_try(self.failures, since, now);
        self.last_error = Some(why);
    }
}

impl Batch {
    async fn send(&self, caller: &Caller, now: Moment) -> Result<(), String> {
        let (kind, time, data) = (self.kind, now.rfc3339(), &self.data);
        // A retry that has grown must not be dropped as a repeat, so the id follows the content.
        let id = format!("msg_{}", text::cut(&secret::digest(data), 32));
        let payload = format!(r#"{{"type":"{kind}","timestamp":"{time}","data":{data}}}"#);
        caller.call(&id, now, payload).await
    }
}

pub(super) async fn catch_up(u: &Understudy, webhook: &Webhook) -> Result<()> {
    // Newer events wait for the next round, so that a busy log goes in few, large calls.
    let (head, mut caller) = (head(u).await?, None);
    for _ in 0..MOST_CALLS_AT_ONCE {
        let mut cursor = Cursor::of(u, webhook).await?;
        if u.now() < cursor.due_at.max(cursor.claimed_until) {
            break;
        }
        let Some(batch) = cursor.next(u, head).await? else {
            break;
        };
        if !cursor.claim(u).await? {
            break;
        }
        let sent = match caller.get_or_insert_with(|| Caller::new(webhook, &u.policy.folder)) {
            Ok(caller) => batch.send(caller, u.now()).await,
            Err(why) => Err(why.clone()),
        };
        match sent {
            Ok(()) => cursor.acknowledged(&batch),
            Err(why) => cursor.failed(why, u.now()),
        }
        cursor.release(u).await?;
    }
    Ok(())
}

async fn head(u: &Understudy) -> Result<i64> {
    sql("SELECT seq FROM log_head").value(u.db()).await
}

async fn cursors(u: &Understudy) -> Result<Vec<Cursor>> {
    let mut cursors = Vec::new();
    for webhook in &u.policy.webhooks {
        if webhook.send.contains(&Feed::Audit) {
            cursors.push(Cursor::of(u, webhook).await?);
        }
    }
    Ok(cursors)
}

/// The last event that every audit webhook has acknowledged. Nothing, if there is no such webhook.
pub async fn streamed_through(u: &Understudy) -> Result<Option<i64>> {
    Ok(cursors(u).await?.iter().map(|cursor| cursor.seq).min())
}

/// Each audit webhook's cursor, with the number of events that it is behind.
pub async fn progress(u: &Understudy, _: &Keeper) -> Result<Vec<(Cursor, i64)>> {
    let cursors = cursors(u).await?;
    let head = head(u).await?;
    let behind = |cursor: Cursor| {
        let behind = head - cursor.seq;
        (cursor, behind)
    };
    Ok(cursors.into_iter().map(behind).collect())
}
