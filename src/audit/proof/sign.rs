//! Signing the head. It is signed only if it follows from the last signature.

use super::{
    Checkpoint,
    chain::{Chain, Checked, cut_off, rechained},
    checkpoint::{self, Purpose},
    checkpoint_file, held,
    key::PrivateKey,
    walk::Walk,
};
use crate::{
    Error, Result, Understudy,
    audit::{Event, SIGNING_RESUMED, head},
    text,
};

/// The newest line of the checkpoint file.
pub fn latest_checkpoint(u: &Understudy) -> Result<Option<Checkpoint>> {
    held::newest(&checkpoint_file(&u.policy))
}

/// Fails if the log could not be signed, so that a server does not start without its key.
pub async fn require_key(u: &Understudy) -> Result<()> {
    let signed = latest_checkpoint(u)?.is_some() || checkpoint::newest(u.db()).await?.is_some();
    key(u, signed).map(drop)
}

fn key(u: &Understudy, has_signed: bool) -> Result<PrivateKey> {
    if has_signed {
        PrivateKey::read(&u.keys)
    } else {
        PrivateKey::read_or_make(&u.keys)
    }
}

/// Gives the checkpoint that covers the whole log, signing a new one if need be.
pub async fn sign_head(u: &Understudy) -> Checked<Checkpoint> {
    // Read before the head, which can only grow, so that no checkpoint is newer than it.
    let (held, stored) = (latest_checkpoint(u)?, checkpoint::newest(u.db()).await?);
    let key = key(u, held.is_some() || stored.is_some())?;
    let is_held = held.is_some();
    let archive = checkpoint::last_archive(u).await?;
    let base = held.or(stored).into_iter().chain(archive);
    let base = base.max_by_key(|checkpoint| checkpoint.through);
    let head = head(u.db()).await?;
    if let Some(base) = &base {
        base.require_signed_by(&key.public())?;
        if head.0 < base.through {
            return Err(cut_off(head.0, &base.witness()));
        }
        if head.0 == base.through && head.1 != base.hash {
            return Err(rechained(0, base));
        }
        if head.0 == base.through && is_held && base.purpose == Purpose::Chain {
            return Ok(base.clone());
        }
    }
    let mut walk = Walk::new(u, Chain::after(base.as_ref()), head.0);
    while walk.next().await?.is_some() {}
    walk.require_head(&head)?;
    Ok(sign(u, &key, (head.0, &head.1)).await?)
}

/// Lets signing go on after damage, with an event that says so. Verification still fails.
pub async fn sign_despite_damage(u: &Understudy, reason: &str) -> Result<Checkpoint> {
    let reason = text::reason("The reason", reason)?;
    let key = PrivateKey::read(&u.keys)?;
    if let Some(held) = latest_checkpoint(u)?
        && held.through > head(u.db()).await?.0
    {
        return Err(Error::invalid(format!(
            "The checkpoint file is ahead of the log. Move {} aside, keep it as evidence, and \
             run this again.",
            checkpoint_file(&u.policy).display()
        )));
    }
    let event = Event::new(SIGNING_RESUMED).sensitive(true);
    u.log.record(event.with("reason", reason)).await?;
    let (seq, hash) = head(u.db()).await?;
    sign(u, &key, (seq, &hash)).await
}

async fn sign(u: &Understudy, key: &PrivateKey, place: (i64, &str)) -> Result<Checkpoint> {
    let checkpoint = Checkpoint::sign(key, Purpose::Chain, place, u.now());
    checkpoint.insert(u.db()).await?;
    held::append(checkpoint_file(&u.policy), &checkpoint).await?;
    Ok(checkpoint)
}
