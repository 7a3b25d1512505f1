//! Looking after the log: signing, indexing and verifying on a schedule.

use std::{
    fs::{self, File, TryLockError},
    io::Write,
    path::{Path, PathBuf},
};

use serde::{Deserialize, Serialize};
use time::Duration;

use super::{
    Damage, Event, Fault, Finding, Outcome, VERIFIED, Verified, checkpoint_file, examine, head,
    latest_checkpoint,
    proof::held::{failed, make_folder},
    search::index,
    sign_head,
};
use crate::{Result, Understudy, clock::Moment};

/// How many blocks one round indexes, so that a backlog does not delay signing.
const BLOCKS_PER_TICK: usize = 64;

/// The latest verification. It is kept in a file, where the database's writers cannot fake it.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Verification {
    pub time: Moment,
    /// The last event checked. Zero if the log is damaged.
    pub through: i64,
    pub fault: Option<Fault>,
}

fn beside_checkpoints(u: &Understudy, extension: &str) -> PathBuf {
    checkpoint_file(&u.policy).with_extension(extension)
}

pub fn last_verification(u: &Understudy) -> Option<Verification> {
    let bytes = fs::read(beside_checkpoints(u, "verified.json")).ok()?;
    serde_json::from_slice(&bytes).ok()
}

/// The server calls this about once a second.
pub async fn tick(u: &Understudy) -> Result<()> {
    let kept_up = keep_up(u).await;
    let every = Duration::minutes(u.policy.audit.verify_minutes);
    if last_verification(u).is_none_or(|last| (u.now() - last.time).abs() >= every) {
        // A long verification must not widen the unsigned window.
        let meanwhile = async {
            loop {
                tokio::time::sleep(std::time::Duration::from_secs(1)).await;
                if let Err(error) = keep_up(u).await {
                    tracing::error!(%error, "signing or indexing the log failed");
                }
            }
        };
        tokio::select! {
            verified = verify_unless_running(u, Event::new(VERIFIED)) => { verified?; }
            () = meanwhile => {}
        }
    }
    kept_up
}

async fn keep_up(u: &Understudy) -> Result<()> {
    let signed = sign_if_due(u).await;
    index::extend(u, BLOCKS_PER_TICK).await?;
    signed
}

async fn sign_if_due(u: &Understudy) -> Result<()> {
    let every = Duration::seconds(u.policy.audit.checkpoint_seconds);
    if let Some(last) = latest_checkpoint(u)? {
        let (seq, hash) = head(u.db()).await?;
        let unchanged = (seq, &hash) == (last.through, &last.hash);
        // A head that went back is looked into at once.
        if unchanged || (seq > last.through && (u.now() - last.time).abs() < every) {
            return Ok(());
        }
    }
    match sign_head(u).await {
        Ok(_) => Ok(()),
        Err(Finding::Unread(error)) => Err(error),
        Err(_) if last_verification(u).is_some_and(|last| last.fault.is_some()) => Ok(()),
        Err(damaged) => {
            // The whole log gives the better account of where the damage begins.
            let found = match examine(u, None, &|_, _| {}).await {
                Err(found @ Finding::Damaged(_)) => found,
                _ => damaged,
            };
            note_verification(u, Event::new(VERIFIED), &Err(found)).await
        }
    }
}

/// Verifies and records `event` with the result. False if another verification is under way.
pub async fn verify_unless_running(u: &Understudy, event: Event) -> Result<bool> {
    let path = beside_checkpoints(u, "lock");
    let lock = make_folder(&path).and_then(|()| File::create(&path));
    let lock = lock.map_err(|error| failed(&path, &error))?;
    match lock.try_lock() {
        Ok(()) => {}
        Err(TryLockError::WouldBlock) => return Ok(false),
        Err(TryLockError::Error(error)) => return Err(failed(&path, &error)),
    }
    let noted = note_verification(u, event, &examine_firmly(u).await).await;
    // A child process may share the handle, so closing it is not enough.
    lock.unlock()?;
    noted.map(|()| true)
}

/// A lasting failure to read counts as damage, or breaking a table would silence the watch.
async fn examine_firmly(u: &Understudy) -> Result<Verified, Finding> {
    for _ in 0..2 {
        match examine(u, None, &|_, _| {}).await {
            Err(Finding::Unread(error)) if error.cause.is_some() => {
                tracing::error!(%error, "the audit log could not be verified");
                // An outage is not damage.
                head(u.db()).await?;
            }
            result => return result,
        }
    }
    Err(Finding::Damaged(Fault {
        damage: Damage::Unverifiable,
        first_bad: None,
        problem: "A table, the key or the checkpoint file cannot be read. \
                  `understudy audit verify` says which."
            .into(),
    }))
}

/// Keeps the result of a verification for the viewer, and records `event` with it.
pub async fn note_verification(
    u: &Understudy,
    event: Event,
    result: &Result<Verified, Finding>,
) -> Result<()> {
    let (through, fault, event) = match result {
        Ok(verified) => (
            verified.through,
            None,
            event.with("through", verified.through),
        ),
        Err(Finding::Unread(error)) => return Err(error.clone()),
        Err(Finding::Damaged(fault)) => {
            tracing::error!(problem = fault.problem, "the audit log does not verify");
            let event = event
                .outcome(Outcome::Failed)
                .sensitive(true)
                .with("fault", fault.damage)
                .with("first_bad", fault.first_bad)
                .with("problem", &fault.problem);
            (0, Some(fault.clone()), event)
        }
    };
    let verification = Verification {
        time: u.now(),
        through,
        fault,
    };
    // The file comes first, since a damaged log may take no more events.
    let path = beside_checkpoints(u, "verified.json");
    let kept = replace(&path, &serde_json::to_vec(&verification)?);
    u.log.record(event).await?;
    kept.map_err(|error| failed(&path, &error))
}

fn replace(path: &Path, content: &[u8]) -> std::io::Result<()> {
    make_folder(path)?;
    let mut file = tempfile::NamedTempFile::new_in(path.parent().unwrap_or(path))?;
    file.write_all(content)?;
    file.persist(path)?;
    Ok(())
}
