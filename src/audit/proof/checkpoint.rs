//! Signed statements about the log.

use serde::{Deserialize, Serialize};

use super::{Damage, PublicKey, chain::Checked, key::PrivateKey};
use crate::{
    Result, Understudy,
    clock::Moment,
    store::{Db, Query, sql, text_enum},
};

pub(crate) const FORMAT: &str = "understudy-audit/1";

text_enum! {
    /// Part of what is signed, so that one kind of statement cannot pass for another.
    pub enum Purpose {
        /// `hash` is the hash of event `through`.
        Chain = "chain",
        /// The same, and the events up to it may be absent from the database.
        Archive = "archive",
        /// `hash` is the hash of every line above, in an export that ends at event `through`.
        File = "file",
    }
}

#[derive(Clone, Debug, Serialize, Deserialize, sqlx::FromRow)]
#[serde(deny_unknown_fields)]
pub struct Checkpoint {
    #[serde(rename = "checkpoint")]
    pub purpose: Purpose,
    pub through: i64,
    pub hash: String,
    pub time: Moment,
    pub signature: String,
}

impl Checkpoint {
    pub(crate) fn sign(
        key: &PrivateKey,
        purpose: Purpose,
        (through, hash): (i64, &str),
        time: Moment,
    ) -> Self {
        let mut checkpoint = Self {
            purpose,
            through,
            hash: hash.to_owned(),
            time,
            signature: String::new(),
        };
        checkpoint.signature = key.sign(&checkpoint.message());
        checkpoint
    }

    fn message(&self) -> String {
        let (purpose, through, time) = (self.purpose, self.through, self.time.rfc3339());
        format!("{FORMAT}\n{purpose}\n{through}\n{}\n{time}", self.hash)
    }

    pub(crate) fn require_signed_by(&self, key: &PublicKey) -> Checked<()> {
        if key.signed(&self.message(), &self.signature) {
            return Ok(());
        }
        let problem = format!(
            "The checkpoint at event {} was not signed by the key {}. It is forged, or the log \
             was re-chained, or this is the wrong key.",
            self.through,
            key.fingerprint()
        );
        Err(Damage::Forged.at(self.through, problem))
    }

    /// Finishes "The log ends at event 7, but".
    pub(crate) fn witness(&self) -> String {
        let at = self.time.plain();
        format!("event {} was signed at {at}", self.through)
    }

    pub fn line(&self) -> String {
        serde_json::to_string(self).unwrap_or_default()
    }

    pub(crate) async fn insert(&self, db: Db<'_>) -> Result<()> {
        let insert = match self.purpose {
            Purpose::Archive => sql("INSERT INTO archives"),
            _ => sql("INSERT INTO checkpoints"),
        };
        insert
            .push(" (through, hash, time, signature) VALUES ($1, $2, $3, $4)")
            .push(" ON CONFLICT DO NOTHING")
            .bind(self.through)
            .bind(&self.hash)
            .bind(self.time)
            .bind(&self.signature)
            .run(db)
            .await?;
        Ok(())
    }
}

fn select() -> Query {
    sql("SELECT 'chain' AS purpose, through, hash, time, signature FROM checkpoints")
}

/// Oldest first, for following the checkpoints by cursor.
pub async fn checkpoints_after(db: Db<'_>, through: i64, most: usize) -> Result<Vec<Checkpoint>> {
    let next = select().push(" WHERE through > $1 ORDER BY through");
    next.bind(through).limit(most).all(db).await
}

pub(crate) async fn between(db: Db<'_>, after: i64, through: i64) -> Result<Vec<Checkpoint>> {
    let range = select().push(" WHERE through > $1 AND through <= $2 ORDER BY through");
    range.bind(after).bind(through).all(db).await
}

pub(crate) async fn newest(db: Db<'_>) -> Result<Option<Checkpoint>> {
    let newest = select().push(" ORDER BY through DESC LIMIT 1");
    newest.optional(db).await
}

/// The statement that lets the log begin after event 1, if there is one. Its signature is checked.
pub(crate) async fn last_archive(u: &Understudy) -> Checked<Option<Checkpoint>> {
    let last = sql(
        "SELECT 'archive' AS purpose, through, hash, time, signature FROM archives \
         ORDER BY through DESC LIMIT 1",
    );
    let last: Option<Checkpoint> = last.optional(u.db()).await?;
    if let Some(archive) = &last {
        archive.require_signed_by(&PublicKey::of(&u.keys)?)?;
    }
    Ok(last)
}
