//! Deciding the attempts that are waiting, in one transaction.

use std::{
    collections::{HashMap, hash_map::Entry},
    sync::Arc,
};

use tokio::sync::{mpsc, oneshot};

use super::{Admission, Attempt, check::Checked, no_session};
use crate::{Result, Understudy, access::sessions, secret};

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
    let now = tx.now;
    // Not a cache: nothing else can change a session while this transaction holds the head.
    let mut seen: HashMap<(String, String), Option<Checked>> = HashMap::new();
    let mut admissions = Vec::with_capacity(attempts.len());
    for mut attempt in attempts {
        let key = (std::mem::take(&mut attempt.pass), attempt.app.clone());
        let checked = match seen.entry(key) {
            Entry::Occupied(entry) => entry.into_mut(),
            Entry::Vacant(entry) => {
                let digest = secret::digest(&entry.key().0);
                let view = sessions::by_digest(tx.db(), "pass_digest", &digest, &attempt.app, now);
                entry.insert(view.await?.map(|view| Checked::new(Arc::new(view))))
            }
        };
        admissions.push(match checked {
            Some(checked) => checked.admit(u, &mut tx, attempt).await?,
            None => Err(no_session().into()),
        });
    }
    for checked in seen.values().flatten() {
        checked.save(&mut tx).await?;
    }
    tx.commit().await?;
    Ok(admissions)
}
