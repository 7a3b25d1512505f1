//! Verifying everything in the database.

use std::{collections::HashMap, path::Path};

use super::{
    Checkpoint, Damage, Finding, PublicKey, Verified,
    chain::{Chain, Checked, cut_off, rechained},
    checkpoint, checkpoint_file, held,
    rows::Rows,
    walk::Walk,
};
use crate::{
    Code, Result, Understudy,
    audit::{Progress, Record, export::read_checkpoints, head, record, search::index},
    store::sql,
};

const CHECKPOINTS_AT_ONCE: usize = 256;

/// Checks the whole log, and changes nothing. The error names the first bad event.
pub async fn verify(u: &Understudy) -> Result<Verified> {
    Ok(examine(u, None, &|_, _| {}).await?)
}

/// The same, telling damage from a failure to read. `witness` is a further file of checkpoints.
pub async fn examine(
    u: &Understudy,
    witness: Option<&Path>,
    progress: Progress<'_>,
) -> Checked<Verified> {
    let oldest = record::oldest(u.db()).await?;
    let result = examine_with(u, witness, progress, &mut |_| {}).await;
    if let Err(Finding::Damaged(_)) = result
        && let Ok(Some(archive)) = checkpoint::last_archive(u).await
        && (oldest.saturating_add(1)..=archive.through + 1).contains(&record::oldest(u.db()).await?)
    {
        let why = "Events were archived during the verification. Run it again.";
        return Err(Code::Conflict.because(why).into());
    }
    result
}

/// `see` is shown each event once its link is checked.
pub(crate) async fn examine_with(
    u: &Understudy,
    witness: Option<&Path>,
    progress: Progress<'_>,
    see: &mut (dyn FnMut(&Record) + Send),
) -> Checked<Verified> {
    // Read before the head, which can only grow, so that none of these is newer than it.
    let held = held::all(&checkpoint_file(&u.policy))?;
    let witness = witness.map(read_checkpoints).transpose()?;
    let stored = checkpoint::newest(u.db()).await?;
    let mut held: Held = Box::new(
        held.chain(witness.into_iter().flatten())
            .chain(stored.map(Ok)),
    );
    let archive = checkpoint::last_archive(u).await?;
    let index = index::Check::begin(u.db()).await?;
    let mut rows = Rows::begin(
        u.db(),
        archive.as_ref().map_or(0, |archive| archive.through),
    )
    .await?;
    let head = head(u.db()).await?;

    let start = Chain::after(archive.as_ref());
    let mut walk = Walk::new(u, start.clone(), head.0);
    // A re-chained event contradicts its rows too, and the broken signature is the better account.
    let mut contradiction = Ok(());
    while let Some(records) = walk.next().await? {
        records.iter().for_each(&mut *see);
        if contradiction.is_ok() {
            contradiction = rows.compare(u.db(), &records).await;
        }
        if contradiction.is_ok() {
            contradiction = index.compare(u.db(), &records).await;
        }
        progress(
            walk.chain.seq.abs_diff(start.seq),
            head.0.abs_diff(start.seq),
        );
    }
    compare_held(u, &mut held, &start, &mut walk.chain).await?;
    walk.require_head(&head)?;
    require_no_strays(u, &start).await?;
    contradiction?;
    rows.finish(u.db(), archive.is_some()).await?;
    Ok(walk.chain.verified(start.seq))
}

type Held = Box<dyn Iterator<Item = Result<Checkpoint>> + Send>;

/// Compares the chain, which is now known to link up, with checkpoints kept outside the database.
async fn compare_held(
    u: &Understudy,
    held: &mut Held,
    start: &Chain,
    end: &mut Chain,
) -> Checked<()> {
    let mut agreed = start.seq;
    let mut newest: Option<Checkpoint> = None;
    loop {
        let batch: Result<Vec<Checkpoint>> = held.take(CHECKPOINTS_AT_ONCE).collect();
        let batch = batch?;
        if batch.is_empty() {
            break;
        }
        let seqs = batch.iter().map(|each| each.through);
        let hashes = sql("SELECT seq, hash FROM events").push_list(" WHERE seq IN ", seqs);
        let hashes: Vec<(i64, String)> = hashes.all(u.db()).await?;
        let mut hashes: HashMap<i64, String> = hashes.into_iter().collect();
        hashes.insert(start.seq, start.hash.clone());
        for checkpoint in batch.into_iter().filter(|each| each.through >= start.seq) {
            let hash = hashes.get(&checkpoint.through);
            if hash != Some(&checkpoint.hash) {
                checkpoint.require_signed_by(&PublicKey::of(&u.keys)?)?;
                return Err(match hash {
                    Some(_) => rechained(agreed, &checkpoint),
                    None => cut_off(end.seq, &checkpoint.witness()),
                });
            }
            if (agreed..=end.seq).contains(&checkpoint.through) {
                agreed = checkpoint.through;
                newest = Some(checkpoint);
            }
        }
    }
    // The newest signature covers all before it, so theirs need no check.
    if let Some(newest) = newest.filter(|newest| newest.through > end.trusted) {
        newest.require_signed_by(&PublicKey::of(&u.keys)?)?;
        (end.trusted, end.signed_at) = (newest.through, Some(newest.time));
    }
    Ok(())
}

/// Rows before the first event or past the head, which the walk did not meet.
async fn require_no_strays(u: &Understudy, start: &Chain) -> Checked<()> {
    let oldest = record::oldest(u.db()).await?;
    let ends = sql("SELECT (SELECT COALESCE(MAX(seq), 0) FROM events), seq FROM log_head");
    let (newest, head): (i64, i64) = ends.one(u.db()).await?;
    if oldest < 1 || newest > head {
        let seq = if oldest < 1 { oldest } else { newest };
        let problem = format!("Event {seq} was inserted: it lies outside the chain.");
        return Err(Damage::Inserted.at(seq, problem));
    }
    // An interrupted archiving leaves events behind, and they must still lead up to the rest.
    if oldest <= start.seq
        && let Some(record) = record::record(u.db(), oldest).await?
    {
        let mut walk = Walk::new(u, Chain::new(oldest - 1, &record.entry.prev), start.due());
        while walk.next().await?.is_some() {}
    }
    Ok(())
}
