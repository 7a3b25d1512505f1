//! Moving old events to a file that verifies, after which the rest still does.

use std::{io::Write, path::Path};

use time::Duration;

use super::{
    ARCHIVED, Checkpoint, Event, Progress,
    export::{Export, verify_file},
    proof::{
        chain::Chain,
        checkpoint::{self, Purpose},
        examine_with,
        key::PrivateKey,
    },
    record,
    search::index,
    sign_head,
};
use crate::{Error, Result, Understudy, clock::Moment, store::sql};

/// Few enough that a live session never waits long for the database.
const DROPPED_AT_ONCE: i64 = 1000;

#[derive(Debug)]
pub struct Archived {
    pub first: i64,
    pub last: i64,
}

/// Writes the events older than `keep_days` to `file`, and drops them. None past `limit` goes.
pub async fn archive(
    u: &Understudy,
    file: &Path,
    limit: Option<i64>,
    progress: Progress<'_>,
) -> Result<Option<Archived>> {
    let days = u.policy.audit.keep_days.ok_or_else(|| {
        Error::invalid("The policy keeps everything. Set keep_days under [audit] to archive.")
    })?;
    let unwritten = |error: std::io::Error| {
        let file = file.display();
        Error::invalid(format!(
            "Cannot write {file}: {error}. Nothing was dropped."
        ))
    };
    if file.exists() {
        return Err(unwritten(std::io::Error::other("it exists already")));
    }
    let folder = std::path::absolute(file)?;
    let folder = folder.parent().unwrap_or(&folder);
    let mut draft = tempfile::NamedTempFile::new_in(folder).map_err(unwritten)?;

    sign_head(u).await?;
    let start = Chain::after(checkpoint::last_archive(u).await?.as_ref());
    let cutoff = between_sessions(u, u.now() - Duration::days(days)).await?;
    let mut end = start.clone();
    examine_with(u, None, progress, &mut |record| {
        let may_go = record.entry.time < cutoff && limit.is_none_or(|limit| record.seq <= limit);
        if may_go && record.seq == end.due() {
            end = Chain::new(record.seq, &record.hash);
        }
    })
    .await?;
    if end.seq == start.seq {
        // An earlier run may have been interrupted.
        drop_through(u, start.seq).await?;
        return Ok(None);
    }

    let key = PrivateKey::read(&u.keys)?;
    let signed = |purpose| Checkpoint::sign(&key, purpose, (end.seq, &end.hash), u.now());
    signed(Purpose::Chain).insert(u.db()).await?;
    let mut export = Export::span(u, &start, end.seq)?;
    while let Some(piece) = export.next().await? {
        draft.write_all(&piece).map_err(unwritten)?;
        progress(export.progress().0, export.progress().1);
    }
    draft.as_file().sync_all().map_err(unwritten)?;
    let proven = verify_file(draft.path(), &key.public(), None, progress)?;
    draft
        .persist_noclobber(file)
        .map_err(|failed| unwritten(failed.error))?;
    #[cfg(unix)]
    std::fs::File::open(folder)
        .and_then(|folder| folder.sync_all())
        .map_err(unwritten)?;

    let mut tx = u.begin().await?;
    signed(Purpose::Archive).insert(tx.db()).await?;
    let event = Event::new(ARCHIVED).sensitive(true).with("keep_days", days);
    let event = event.with("after", start.seq).with("through", end.seq);
    // The events that vouched for these names may be among those that go.
    let event = event.with(
        "fingerprints",
        super::proof::rows::staff_digests(tx.db()).await?,
    );
    tx.record(
        event
            .with("last_hash", &end.hash)
            .with("file_hash", proven.seal.hash),
    );
    tx.commit().await?;
    sign_head(u).await?;
    drop_through(u, end.seq).await?;
    Ok(Some(Archived {
        first: start.due(),
        last: end.seq,
    }))
}

/// Moves `cutoff` back, by a day at most, until it splits no session from its request or its end.
async fn between_sessions(u: &Understudy, mut cutoff: Moment) -> Result<Moment> {
    let floor = cutoff - Duration::DAY;
    while cutoff > floor {
        let earliest: Option<Moment> = sql(
            "SELECT MIN(r.created_at) FROM sessions s JOIN requests r ON r.id = s.request \
             WHERE s.started_at > $1 AND s.started_at < $2 \
             AND r.created_at < $3 AND COALESCE(s.ended_at, s.deadline) >= $3",
        )
        .bind(cutoff - Duration::DAY)
        .bind(cutoff + Duration::DAY)
        .bind(cutoff)
        .value(u.db())
        .await?;
        match earliest {
            Some(earliest) => cutoff = earliest,
            None => break,
        }
    }
    Ok(cutoff)
}

async fn drop_through(u: &Understudy, through: i64) -> Result<()> {
    let mut dropped = record::oldest(u.db()).await? - 1;
    while dropped < through {
        dropped = through.min(dropped + DROPPED_AT_ONCE);
        let mut tx = u.store.begin().await?;
        for delete in [
            "DELETE FROM events WHERE seq <= $1",
            "DELETE FROM checkpoints WHERE through <= $1",
        ] {
            sql(delete).bind(dropped).run(tx.db()).await?;
        }
        tx.commit().await?;
        // SQLite hands its lock to whoever asks first, and the server only asks now and then.
        tokio::time::sleep(std::time::Duration::from_millis(20)).await;
    }
    index::forget_before(u, through + 1).await
}
