//! Notes that the gateway keeps about a live session's answers, such as what a masked field held.
//!
//! They are encrypted with a key that comes from the session's pass. Every instance gets the pass
//! with each request, while the database has only its digest.

use base64::{Engine, engine::general_purpose::STANDARD};
use chacha20poly1305::{XChaCha20Poly1305, XNonce, aead::Aead};
use hmac::{Hmac, KeyInit, Mac};
use sha2::Sha256;

use super::Permit;
use crate::{
    Error, Result, Understudy, secret,
    store::{Db, sql},
};

/// For each session. The oldest go first.
const MOST_NOTES: usize = 200;
const MOST_BYTES: i64 = 32 << 20;
const NONCE: usize = 24;

/// A note, and the number of the event that admitted its request.
pub type Note = (i64, Vec<u8>);

/// Durable when it returns.
pub async fn add(u: &Understudy, permit: &Permit, pass: &str, note: &[u8]) -> Result<()> {
    let (session, seq) = (&permit.session().id, permit.seq());
    let digest = hex::encode(derive(pass, &[b"digest ", note])?);
    // Loading a page again need not write again.
    let newest =
        sql("SELECT seq, digest FROM served_values WHERE session = $1 ORDER BY seq DESC LIMIT 1");
    let newest: Option<(i64, String)> = newest.bind(session).optional(u.db()).await?;
    if newest.is_some_and(|(at, known)| at <= seq && known == digest) {
        return Ok(());
    }
    let sealed = seal(pass, note)?;
    let mut tx = u.begin().await?;
    sql(
        "INSERT INTO served_values (session, seq, digest, sealed) \
         SELECT id, $1, $2, $3 FROM sessions WHERE id = $4 AND ended_at IS NULL ON CONFLICT DO NOTHING",
    )
    .bind(seq)
    .bind(digest)
    .bind(sealed)
    .bind(session)
    .run(tx.db())
    .await?;
    let sizes = sql(
        "SELECT seq, CAST(octet_length(sealed) AS BIGINT) FROM served_values WHERE session = $1 ORDER BY seq DESC",
    );
    let sizes: Vec<(i64, i64)> = sizes.bind(session).all(tx.db()).await?;
    let mut total = 0;
    let too_old = sizes.iter().enumerate().find(|(n, (_, size))| {
        total += size;
        *n >= MOST_NOTES || (*n > 0 && total > MOST_BYTES)
    });
    if let Some((_, (seq, _))) = too_old {
        let old = sql("DELETE FROM served_values WHERE session = $1 AND seq <= $2");
        old.bind(session).bind(*seq).run(tx.db()).await?;
    }
    tx.commit().await
}

/// The notes of the session that this pass opens, newest first.
pub async fn all(u: &Understudy, pass: &str) -> Result<Vec<Note>> {
    let rows: Vec<(i64, String)> = sql(
        "SELECT v.seq, v.sealed FROM served_values v JOIN sessions s ON s.id = v.session \
         WHERE s.pass_digest = $1 ORDER BY v.seq DESC",
    )
    .bind(secret::digest(pass))
    .all(u.db())
    .await?;
    let note = |(seq, sealed): (i64, String)| Ok((seq, open(pass, &sealed)?));
    rows.into_iter().map(note).collect()
}

pub(super) async fn forget(db: Db<'_>, session: &str) -> Result<()> {
    let notes = sql("DELETE FROM served_values WHERE session = $1");
    notes.bind(session).run(db).await.map(drop)
}

fn derive(pass: &str, purpose: &[&[u8]]) -> Result<[u8; 32]> {
    let mut mac = Hmac::<Sha256>::new_from_slice(pass.as_bytes()).map_err(Error::fault)?;
    purpose.iter().for_each(|part| mac.update(part));
    Ok(mac.finalize().into_bytes().into())
}

fn cipher(pass: &str) -> Result<XChaCha20Poly1305> {
    Ok(XChaCha20Poly1305::new(&derive(pass, &[b"key"])?.into()))
}

fn seal(pass: &str, note: &[u8]) -> Result<String> {
    let mut nonce = XNonce::default();
    getrandom::fill(&mut nonce).map_err(Error::fault)?;
    let sealed = cipher(pass)?.encrypt(&nonce, note).map_err(Error::fault)?;
    Ok(STANDARD.encode([nonce.as_slice(), &sealed].concat()))
}

fn open(pass: &str, sealed: &str) -> Result<Vec<u8>> {
    let damaged = || Error::fault("a session's stored form values are damaged");
    let sealed = STANDARD.decode(sealed).map_err(|_| damaged())?;
    let (nonce, sealed) = sealed.split_first_chunk::<NONCE>().ok_or_else(damaged)?;
    cipher(pass)?
        .decrypt(&XNonce::from(*nonce), sealed)
        .map_err(|_| damaged())
}
