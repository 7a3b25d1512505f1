//! What happens by itself: sessions end and requests lapse even if nobody comes back.

use time::Duration;

use super::{actions, requests, sessions};
use crate::{
    Result, Understudy,
    clock::Moment,
    people::CookieStore,
    store::{Tally, sql},
};

const NOTE_TIME_EVERY: Duration = Duration::seconds(10);

/// Records the ends and lapses that are due. Nothing waits for this: every rule checks the time.
pub async fn sweep(u: &Understudy) -> Result<()> {
    // Looking first keeps an idle server from taking the log's head every second.
    let now = u.now();
    let live = sessions::all_live(u.db()).await?;
    if live
        .iter()
        .any(|live| now - live.session.seen_at >= NOTE_TIME_EVERY)
    {
        note_time(u, now).await?;
    }
    if live.iter().all(|live| live.over(&u.policy, now).is_none())
        && requests::due(u.db(), now).await?.is_empty()
        && actions::due(u.db(), now).await?.is_empty()
    {
        return Ok(());
    }
    let mut tx = u.begin().await?;
    sessions::end_those_over(u, &mut tx).await?;
    requests::lapse_due(u, &mut tx).await?;
    actions::lapse_due(u, &mut tx).await?;
    tx.commit().await
}

/// Lets a session that nobody is using notice, too, when the clock steps back.
async fn note_time(u: &Understudy, now: Moment) -> Result<()> {
    // Under the log's head, or it could deadlock with the guard's own updates.
    let mut tx = u.begin().await?;
    let note = sql("UPDATE sessions SET seen_at = $1 WHERE ended_at IS NULL AND seen_at < $1");
    note.bind(now).run(tx.db()).await?;
    tx.commit().await
}

/// Drops the bookkeeping that no rule looks at any more.
pub async fn tidy(u: &Understudy) -> Result<()> {
    let (policy, now) = (&u.policy, u.now());
    let longest_window = policy
        .limits
        .cooldown_minutes
        .max(policy.sign_in.wait_minutes);
    Tally::forget_before(
        u.db(),
        now - Duration::minutes(longest_window) - Duration::DAY,
    )
    .await?;
    CookieStore::forget_before(u.db(), now - policy.sign_in.longest()).await
}
