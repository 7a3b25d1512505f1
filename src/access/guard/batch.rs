//! Deciding the attempts that are waiting, in one transaction.

use std::{
    collections::{HashMap, hash_map::Entry},
    sync::Arc,
};

use tokio::sync::{mpsc, oneshot};

use super::{Admission, Attempt, Holder, check::Checked, no_session};
use crate::{Result, Understudy, access::sessions, audit::Recorder, secret};

const LARGEST: usize = 256;

pub(super) async fn run(
    u: Understudy,
    mut queue: mpsc::Receiver<(Attempt, oneshot::Sender<Admission>)>,
) {
    let mut waiting = Vec::new();
    while queue.recv_many(&mut waiting, LARGEST).await > 0 {
        let (attempts, replies): (Vec<_>, Vec<_>) = waiting.drain(..).unzip();
        let admissions = decide(&u, attempts)
            .await
            .unwrap_or_else(|error| replies.iter().map(|_| Err(error.clone().into())).collect());
        for (reply, admission) in replies.into_iter().zip(admissions) {
            // The client may have left. Its event stands all the same.
            let _ = reply.send(admission);
        }
    }
}

async fn decide(u: &Understudy, attempts: Vec<Attempt>) -> Result<Vec<Admission>> {
    let mut tx = u.begin().await?;
    // Not a cache: nothing else can change a session while this transaction holds the head.
    let mut sessions: Vec<Checked> = Vec::new();
    let mut places: HashMap<(Holder, String), Option<usize>> = HashMap::new();
    let mut admissions = Vec::with_capacity(attempts.len());
    for attempt in attempts {
        let place = match places.entry((attempt.holder.clone(), attempt.app.clone())) {
            Entry::Occupied(known) => *known.get(),
            Entry::Vacant(new) => *new.insert(load(&mut tx, &attempt, &mut sessions).await?),
        };
        admissions.push(match place.and_then(|place| sessions.get_mut(place)) {
            Some(checked) => checked.admit(u, &mut tx, attempt).await?,
            None => Err(no_session().into()),
        });
    }
    for checked in &sessions {
        checked.save(&mut tx).await?;
    }
    tx.commit().await?;
    Ok(admissions)
}

/// The place of the attempt's session in `loaded`. A browser and an app share one set of counters.
async fn load(
    tx: &mut Recorder,
    attempt: &Attempt,
    loaded: &mut Vec<Checked>,
) -> Result<Option<usize>> {
    let (column, value) = match &attempt.holder {
        Holder::Browser(pass) => ("pass_digest", secret::digest(pass)),
        Holder::App { session, .. } => ("id", session.clone()),
    };
    let now = tx.now;
    let Some(view) = sessions::find(tx.db(), column, &value, &attempt.app, now).await? else {
        return Ok(None);
    };
    let known = loaded
        .iter()
        .position(|checked| checked.id() == view.session.id);
    Ok(known.or_else(|| {
        loaded.push(Checked::new(Arc::new(view)));
        Some(loaded.len() - 1)
    }))
}
