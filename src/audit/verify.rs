//! Walking the chain.

use super::Entry;
use crate::{Error, Result, Understudy, secret, store::sql};

/// Checks every link of the chain, and gives the number of events.
pub async fn verify(understudy: &Understudy) -> Result<i64> {
    let (mut seq, mut prev) = (0, "0".repeat(64));
    loop {
        let rows: Vec<(String, String)> =
            sql("SELECT body, hash FROM events WHERE seq > $1 ORDER BY seq LIMIT 1000")
                .bind(seq)
                .all(understudy.db())
                .await?;
        if rows.is_empty() {
            return Ok(seq);
        }
        for (body, hash) in rows {
            seq += 1;
            let entry: Entry = serde_json::from_str(&body)?;
            if entry.seq != seq || entry.prev != prev || secret::digest(&body) != hash {
                return Err(Error::invalid(format!("The log is broken at event {seq}.")));
            }
            prev = hash;
        }
    }
}
