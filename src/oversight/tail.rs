//! Reading the log from a cursor. The cursor moves in the transaction that holds the results, so
//! each event counts once, whichever instance reads it and however often one restarts.

use super::{
    alerts,
    happening::{Happening, NOTABLE},
    summary::{self, Traffic},
};
use crate::{
    Result, Understudy,
    audit::Entry,
    store::{Db, sql},
};

/// One step spans at most this many events, of which at most [`MOST_NOTABLE`] are parsed. The
/// second bounds how long live sessions wait for the log's head.
const WIDEST_STEP: i64 = 20_000;
const MOST_NOTABLE: usize = 32;

#[derive(sqlx::FromRow)]
struct Cursor {
    seq: i64,
    hash: String,
    head: i64,
    head_hash: String,
    /// What the log has at `seq` now. Absent once that event is archived.
    found: Option<String>,
}

/// Catches up with the log. The server calls this about once a second.
pub async fn tick(u: &Understudy) -> Result<()> {
    let mut cursor = Cursor::read(u.db()).await?;
    let goal = cursor.head;
    loop {
        if cursor.is_adrift() {
            return start_again(u).await;
        }
        if cursor.seq >= goal.min(cursor.head) {
            return Ok(());
        }
        step(u, &cursor).await?;
        cursor = Cursor::read(u.db()).await?;
    }
}

async fn step(u: &Understudy, cursor: &Cursor) -> Result<()> {
    let mut until = cursor.head.min(cursor.seq.saturating_add(WIDEST_STEP));
    let rows: Vec<(i64, String)> = sql("SELECT seq, body FROM events WHERE ")
        .push(NOTABLE)
        .push_bind(" AND seq > ", cursor.seq)
        .push_bind(" AND seq <= ", until)
        .push(" ORDER BY seq")
        .limit(MOST_NOTABLE)
        .all(u.db())
        .await?;
    if let Some((last, _)) = rows.get(MOST_NOTABLE - 1) {
        until = *last;
    }
    let traffic = Traffic::between(u.db(), cursor.seq, until).await?;
    let happenings: Vec<_> = rows.iter().filter_map(understand).collect();
    if happenings.is_empty() {
        // No alert can come of this, so there is no need for the log's head.
        let mut tx = u.store.begin().await?;
        if cursor.claim(tx.db(), until).await? {
            summary::add_traffic(u, tx.db(), traffic).await?;
        }
        return tx.commit().await;
    }
    let mut tx = u.begin().await?;
    if cursor.claim(tx.db(), until).await? {
        for (happening, entry) in &happenings {
            // Alerts go first: they compare a new session with those before it.
            alerts::watch(u, &mut tx, *happening, entry).await?;
            summary::follow(u, tx.db(), *happening, entry).await?;
        }
        summary::add_traffic(u, tx.db(), traffic).await?;
    }
    tx.commit().await
}

/// A damaged event is passed over. Stopping at it would silence the alert about the damage.
fn understand((seq, body): &(i64, String)) -> Option<(Happening, Entry)> {
    let parsed = serde_json::from_str::<Entry>(body);
    let entry = parsed
        .inspect_err(|_| tracing::warn!(seq, "an event cannot be read: run audit verify"))
        .ok()?;
    Some((Happening::of(&entry.event)?, Entry { seq: *seq, ..entry }))
}

/// Someone has cut or rewritten the log. Left alone, the cursor would skip what is appended next.
async fn start_again(u: &Understudy) -> Result<()> {
    let mut tx = u.begin().await?;
    let cursor = Cursor::read(tx.db()).await?;
    if cursor.is_adrift() {
        cursor.claim(tx.db(), cursor.seq.min(cursor.head)).await?;
        alerts::log_changed(u, &mut tx, cursor.seq).await?;
    }
    tx.commit().await
}

impl Cursor {
    async fn read(db: Db<'_>) -> Result<Self> {
        sql(
            "SELECT c.seq, c.hash, h.seq AS head, h.hash AS head_hash, \
             (SELECT hash FROM events WHERE seq = c.seq) AS found FROM oversight_cursor c, log_head h",
        )
        .one(db)
        .await
    }

    fn is_adrift(&self) -> bool {
        self.head < self.seq || self.found.as_ref().is_some_and(|hash| *hash != self.hash)
    }

    /// Moves the cursor, unless another instance has.
    async fn claim(&self, db: Db<'_>, until: i64) -> Result<bool> {
        let moved = sql("UPDATE oversight_cursor SET seq = $1, \
             hash = COALESCE((SELECT hash FROM events WHERE seq = $1), $2) WHERE seq = $3")
        .bind(until)
        .bind(&self.head_hash)
        .bind(self.seq)
        .run(db)
        .await?;
        Ok(moved == 1)
    }
}
