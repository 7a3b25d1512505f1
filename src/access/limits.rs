//! The hard limits on each agent.

use time::Duration;

use super::{EndCause, sessions, stops};
use crate::{
    Code, Error, Result, Understudy,
    audit::{Event, Recorder, kind},
    clock::Moment,
    store::{Db, Tally, try_again},
    text::count,
};

const START: &str = "start";
const SENSITIVE: &str = "sensitive";
const FAILURE: &str = "failure";
const COOLDOWN: &str = "cooldown";

/// Refuses an agent who is stopped or cooling down.
pub async fn clear_to_work(u: &Understudy, mut db: Db<'_>, agent: &str) -> Result<()> {
    stops::require_running(db.again(), agent).await?;
    cooling_down(u, db, agent, u.now())
        .await?
        .map_or(Ok(()), Err)
}

pub(super) async fn cooling_down(
    u: &Understudy,
    db: Db<'_>,
    agent: &str,
    now: Moment,
) -> Result<Option<Error>> {
    let length = Duration::minutes(u.policy.limits.cooldown_minutes);
    let until = tally(agent, COOLDOWN)
        .full_until(db, 1, length, now)
        .await?;
    Ok(until.map(|until| {
        Code::Limited.because(format!(
            "You are in a cooldown after too many forbidden attempts or denied requests. {}",
            try_again(until, now)
        ))
    }))
}

pub(super) async fn spend_start(u: &Understudy, tx: &mut Recorder, agent: &str) -> Result<()> {
    let (starts, now) = (tally(agent, START), tx.now);
    require_room(tx, starts, u.policy.limits.starts_per_hour, 1, "session").await?;
    starts.add(tx.db(), now).await
}

/// Counts an act, an export, a reveal or an admin action, if there is room for one.
pub(super) async fn spend_sensitive(u: &Understudy, tx: &mut Recorder, agent: &str) -> Result<()> {
    room_for_sensitive(u, tx, agent, 1).await?;
    count_sensitive(tx, agent).await
}

pub(super) async fn room_for_sensitive(
    u: &Understudy,
    tx: &mut Recorder,
    agent: &str,
    needed: i64,
) -> Result<()> {
    let most = u.policy.limits.sensitive_per_hour;
    require_room(
        tx,
        tally(agent, SENSITIVE),
        most,
        needed,
        "sensitive action",
    )
    .await
}

pub(super) async fn count_sensitive(tx: &mut Recorder, agent: &str) -> Result<()> {
    let now = tx.now;
    tally(agent, SENSITIVE).add(tx.db(), now).await
}

async fn require_room(
    tx: &mut Recorder,
    tally: Tally<'_>,
    most: i64,
    needed: i64,
    what: &str,
) -> Result<()> {
    if needed > most {
        return Err(Code::Limited.because(format!(
            "This request alone is over the limit of {} an hour.",
            count(most, what)
        )));
    }
    let now = tx.now;
    match tally
        .full_until(tx.db(), most - needed + 1, Duration::HOUR, now)
        .await?
    {
        None => Ok(()),
        Some(until) => Err(Code::Limited.because(format!(
            "You have reached the limit of {} an hour. {}",
            count(most, what),
            try_again(until, now)
        ))),
    }
}

/// Counts a forbidden attempt or a denied request. Too many in an hour end the agent's session
/// and begin a cooldown, which is then what this returns.
pub(super) async fn count_failure(
    u: &Understudy,
    tx: &mut Recorder,
    agent: &str,
) -> Result<Option<Error>> {
    let (limits, now) = (&u.policy.limits, tx.now);
    let failures = tally(agent, FAILURE);
    failures.add(tx.db(), now).await?;
    let most = limits.failures_before_cooldown;
    if failures
        .full_until(tx.db(), most, Duration::HOUR, now)
        .await?
        .is_none()
    {
        return Ok(None);
    }
    failures.clear(tx.db()).await?;
    tally(agent, COOLDOWN).add(tx.db(), now).await?;
    let until = now + Duration::minutes(limits.cooldown_minutes);
    tx.record(
        Event::new(kind::COOLDOWN)
            .by(agent)
            .sensitive(true)
            .with("until", until),
    );
    sessions::end_for_agent(u, tx, agent, EndCause::Cooldown).await?;
    cooling_down(u, tx.db(), agent, now).await
}

fn tally<'a>(subject: &'a str, kind: &'static str) -> Tally<'a> {
    Tally { subject, kind }
}
