//! Accepting an import, and writing it to the end whatever happens to the process that began it.

use time::Duration;
use tokio::time::Instant;

use super::{IMPORTED, Import, State, discard, lapsed, write};
use crate::{
    Code, Result, Understudy,
    audit::{Event, Recorder},
    people::{Admin, Proof, customers::file::Row},
    store::{Db, sql},
};

/// Staged rows are personal data, so a preview that nobody accepts is not kept for long.
const LIFE: Duration = Duration::HOUR;
/// An import that has not moved for this long has lost its process.
const STALLED: Duration = Duration::seconds(15);

/// The point of no return. An import of one batch is written whole here; [`finish`] does the rest.
pub async fn accept(u: &Understudy, id: &str, by: Option<&Proof<Admin>>) -> Result<Import> {
    let mut tx = u.begin().await?;
    let mut import = Import::get(tx.db(), id).await?;
    if import.staff.as_ref() != by.map(|admin| &admin.staff.id) {
        return Err(Code::NotAllowed.because("Only whoever uploaded this file can import it."));
    }
    if matches!(import.state, State::Accepted | State::Done) {
        return Ok(import);
    }
    if !unfinished(tx.db()).await?.is_empty() {
        return Err(Code::Conflict
            .because("Another import is still being written. Try again when it is done."));
    }
    let accepted = sql("UPDATE customer_imports SET state = 'accepted' \
         WHERE id = $1 AND state = 'ready' AND touched_at > $2");
    if accepted.bind(id).bind(tx.now - LIFE).run(tx.db()).await? == 0 {
        return Err(lapsed());
    }
    let summary = &import.summary;
    let mut event = by.map_or(Event::new(IMPORTED), |admin| admin.event(IMPORTED));
    event.app = Some(import.app.clone());
    tx.record(
        event
            .sensitive(summary.unprotected.count > 0)
            .with("rows", summary.rows())
            .with("added", summary.added)
            .with("updated", summary.updated)
            .with("unchanged", summary.unchanged)
            .with("protected", summary.protected)
            .with("unprotected", summary.unprotected.count)
            .with("erased", summary.erased.count),
    );
    write_batch(&mut tx, &mut import).await?;
    tx.commit().await?;
    Ok(import)
}

/// Writes what is left of any accepted import. `progress` is told the batches done, and of how many.
pub async fn finish(u: &Understudy, progress: &(dyn Fn(i64, i64) + Sync)) -> Result<()> {
    for (id,) in unfinished(u.db()).await? {
        let mut import = Import::get(u.db(), &id).await?;
        while import.state != State::Done {
            let mut tx = u.begin().await?;
            let began = Instant::now();
            let done = write_batch(&mut tx, &mut import).await?;
            tx.commit().await?;
            progress(done, import.summary.batches);
            // SQLite's writers do not queue: they poll, so they need gaps in which to find it free.
            tokio::time::sleep(began.elapsed() / 3).await;
        }
    }
    Ok(())
}

/// Takes over an import whose process died, and forgets old ones. The server calls this often.
pub async fn tick(u: &Understudy) -> Result<()> {
    let all = sql("SELECT id, state, touched_at FROM customer_imports");
    let all: Vec<(String, State, crate::clock::Moment)> = all.all(u.db()).await?;
    for (id, state, touched_at) in all {
        match (state, u.now() - touched_at) {
            (State::Accepted, idle) if idle >= STALLED => finish(u, &|_, _| {}).await?,
            (State::Accepted, _) => {}
            (_, idle) if idle >= LIFE => match discard(u, &id).await {
                Err(error) if error.code != Code::Conflict => return Err(error),
                _ => {}
            },
            _ => {}
        }
    }
    Ok(())
}

async fn unfinished(db: Db<'_>) -> Result<Vec<(String,)>> {
    let accepted = sql("SELECT id FROM customer_imports WHERE state = 'accepted'");
    accepted.all(db).await
}

pub(super) async fn next_batch(db: Db<'_>, import: &str) -> Result<Option<(i64, Vec<Row>)>> {
    let next = sql(
        "SELECT number, customers FROM customer_import_batches WHERE import = $1 \
         ORDER BY number LIMIT 1",
    );
    let Some((number, rows)) = next.bind(import).optional::<(i64, String)>(db).await? else {
        return Ok(None);
    };
    Ok(Some((number, serde_json::from_str(&rows)?)))
}

/// Moves one batch into the directory, and says how many have been moved in all.
async fn write_batch(tx: &mut Recorder, import: &mut Import) -> Result<i64> {
    let mut done = import.summary.batches;
    if let Some((number, rows)) = next_batch(tx.db(), &import.id).await? {
        write(tx, &import.app, &rows, import.staff.as_deref()).await?;
        sql("DELETE FROM customer_import_batches WHERE import = $1 AND number = $2")
            .bind(&import.id)
            .bind(number)
            .run(tx.db())
            .await?;
        done = number + 1;
    }
    import.state = if done == import.summary.batches {
        State::Done
    } else {
        State::Accepted
    };
    import.touched_at = tx.now;
    sql("UPDATE customer_imports SET state = $1, touched_at = $2 WHERE id = $3")
        .bind(import.state)
        .bind(import.touched_at)
        .bind(&import.id)
        .run(tx.db())
        .await?;
    Ok(done)
}
