//! Walking the stored chain a block at a time, in short reads that hold up no writer.

use super::{
    Checkpoint, Damage, PublicKey,
    chain::{Chain, Checked, cut_off},
    checkpoint,
};
use crate::{
    Understudy,
    audit::{
        Entry, Record,
        record::{self, Stored},
        search::index,
    },
    secret,
    store::sql,
};

pub(crate) struct Walk<'a> {
    u: &'a Understudy,
    pub chain: Chain,
    through: i64,
    key: Option<PublicKey>,
}

impl<'a> Walk<'a> {
    pub fn new(u: &'a Understudy, chain: Chain, through: i64) -> Self {
        Self {
            u,
            chain,
            through,
            key: None,
        }
    }

    /// The next events, all of one block, each checked. Nothing once the walk is done.
    pub async fn next(&mut self) -> Checked<Option<Vec<Record>>> {
        let (u, after) = (self.u, self.chain.seq);
        if after >= self.through {
            return Ok(None);
        }
        let last = index::end_of_block(after + 1).min(self.through);
        let checkpoints = checkpoint::between(u.db(), after, last).await?;
        let mut checkpoints = checkpoints.iter().peekable();
        let mut records = Vec::new();
        for row in self.rows(after, last).await? {
            let record = self.follow(row)?;
            if let Some(checkpoint) = checkpoints.next_if(|next| next.through == record.seq) {
                self.meet(checkpoint)?;
            }
            records.push(record);
        }
        if self.chain.seq < last {
            let later = sql("SELECT EXISTS (SELECT 1 FROM events WHERE seq > $1)").bind(last);
            if later.value(u.db()).await? {
                return Err(self.chain.removed());
            }
            let witness = format!("it had reached event {}", self.through);
            return Err(cut_off(self.chain.seq, &witness));
        }
        Ok(Some(records))
    }

    /// SQLite lets a column hold the wrong type, which fails the whole read. This finds the row.
    async fn rows(&self, after: i64, last: i64) -> Checked<Vec<Stored>> {
        let u = self.u;
        match record::between(u.db(), after, last).await {
            Err(_) if !u.store.is_postgres() => {}
            rows => return Ok(rows?),
        }
        let mut rows = Vec::new();
        for seq in after + 1..=last {
            let Ok(row) = record::between(u.db(), seq - 1, seq).await else {
                // An outage is not damage.
                record::head(u.db()).await?;
                return Err(Chain::new(seq - 1, "").edited("its row can no longer be read"));
            };
            rows.extend(row);
        }
        Ok(rows)
    }

    pub fn meet(&mut self, checkpoint: &Checkpoint) -> Checked<()> {
        let key = match self.key.take() {
            Some(key) => key,
            None => PublicKey::of(&self.u.keys)?,
        };
        checkpoint.require_signed_by(self.key.insert(key))?;
        self.chain.meet(checkpoint)
    }

    /// Checks that the walk ended where the database says that the chain does.
    pub fn require_head(&self, head: &(i64, String)) -> Checked<()> {
        let seq = self.chain.seq;
        if (seq, &self.chain.hash) == (head.0, &head.1) {
            return Ok(());
        }
        let problem = format!(
            "Event {seq} was edited and hashed again, or the log's head was: they do not match."
        );
        Err(Damage::Edited.at(seq, problem))
    }

    fn follow(&mut self, row: Stored) -> Checked<Record> {
        let chain = &mut self.chain;
        let next = chain.due();
        if row.seq > next {
            return Err(chain.removed());
        }
        let Ok(entry) = serde_json::from_str::<Entry>(&row.body) else {
            return Err(chain.edited("it can no longer be read"));
        };
        if entry.seq > next && secret::digest(&row.body) == row.hash {
            return Err(chain.reordered(entry.seq));
        }
        chain.follow(entry.seq, &entry.prev, &row.body, &row.hash)?;
        if let Some(column) = row.differs(&entry) {
            let problem = format!(
                "Event {next} was edited: its {column} column differs from what was hashed."
            );
            return Err(Damage::Contradicted.at(next, problem));
        }
        Ok(Record {
            seq: next,
            entry,
            body: row.body,
            hash: row.hash,
            intact: true,
        })
    }
}
