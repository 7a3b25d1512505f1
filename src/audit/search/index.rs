//! The search index. It only says where to look: the events found there are matched afresh.

use std::collections::{BTreeMap, HashMap};

use super::filter::keys;
use crate::{
    Result, Understudy,
    audit::{Damage, Entry, Progress, Record, proof::chain::Checked, record},
    clock::Moment,
    store::{Db, Tx, sql},
};

/// The events under one bit.
pub(super) const STRETCH: i64 = 8;
pub(super) const BLOCK: i64 = 64 * STRETCH;
const TERMS_AT_ONCE: usize = 256;

pub(super) fn block_of(seq: i64) -> i64 {
    (seq - 1).div_euclid(BLOCK)
}

pub(crate) fn end_of_block(seq: i64) -> i64 {
    (block_of(seq) + 1).saturating_mul(BLOCK)
}

pub(super) fn day_of(time: Moment) -> i64 {
    time.0.div_euclid(86_400_000)
}

pub(super) async fn blocks(db: Db<'_>) -> Result<i64> {
    sql("SELECT blocks FROM event_index").value(db).await
}

/// What the index should say of some events of one block.
#[derive(Default)]
struct Summary {
    stretches: BTreeMap<String, i64>,
    days: BTreeMap<i64, (i64, i64)>,
}

impl Summary {
    fn of(records: &[Record]) -> Self {
        let mut summary = Self::default();
        records
            .iter()
            .for_each(|record| summary.add(record.seq, &record.entry));
        summary
    }

    fn add(&mut self, seq: i64, entry: &Entry) {
        let bit = 1_i64 << ((seq - 1).rem_euclid(BLOCK) / STRETCH);
        for key in keys(&entry.event) {
            *self.stretches.entry(key).or_default() |= bit;
        }
        self.days.entry(day_of(entry.time)).or_insert((seq, seq)).1 = seq;
    }

    async fn save(&self, tx: &mut Tx, block: i64) -> Result<()> {
        let row = |(term, &bits): (&String, &i64)| [term.into(), block.into(), bits.into()];
        let into = "INSERT INTO event_terms (term, block, stretches)";
        let or = " ON CONFLICT (term, block) DO UPDATE SET stretches = excluded.stretches";
        tx.insert(into, self.stretches.iter().map(row).collect(), or)
            .await?;
        for (&day, &(first, last)) in &self.days {
            sql(
                "INSERT INTO event_days (day, first_seq, last_seq) VALUES ($1, $2, $3) \
                 ON CONFLICT (day) DO UPDATE SET last_seq = excluded.last_seq",
            )
            .bind(day)
            .bind(first)
            .bind(last)
            .run(tx.db())
            .await?;
        }
        Ok(())
    }
}

/// Indexes up to `most` blocks that are full. Gives how many are done, and how many are full.
pub async fn extend(u: &Understudy, most: usize) -> Result<(i64, i64)> {
    let state = sql("SELECT blocks, (SELECT COALESCE(MAX(seq), 0) FROM events) FROM event_index");
    let (mut done, last): (i64, i64) = state.one(u.db()).await?;
    let full = last / BLOCK;
    for block in (done.max(0)..full).take(most) {
        let mut summary = Summary::default();
        for (seq, entry) in record::entries(u.db(), block * BLOCK, (block + 1) * BLOCK).await? {
            summary.add(seq, &entry);
        }
        let mut tx = u.store.begin().await?;
        let claim = sql("UPDATE event_index SET blocks = $1 WHERE blocks = $2");
        if claim.bind(block + 1).bind(done).run(tx.db()).await? == 0 {
            // Another instance is at it.
            break;
        }
        summary.save(&mut tx, block).await?;
        tx.commit().await?;
        done = block + 1;
    }
    Ok((done, full))
}

/// Indexes the whole log afresh. Searches stay right meanwhile, but are slow.
pub async fn rebuild(u: &Understudy, progress: Progress<'_>) -> Result<()> {
    let mut tx = u.store.begin().await?;
    for reset in [
        "UPDATE event_index SET blocks = 0",
        "DELETE FROM event_days",
    ] {
        sql(reset).run(tx.db()).await?;
    }
    tx.commit().await?;
    loop {
        let (done, full) = extend(u, 16).await?;
        progress((done * BLOCK).unsigned_abs(), (full * BLOCK).unsigned_abs());
        if done >= full {
            return Ok(());
        }
    }
}

/// Drops the entries of blocks that lie wholly before `seq`, a few terms at a time.
pub(crate) async fn forget_before(u: &Understudy, seq: i64) -> Result<()> {
    let mut after = String::new();
    loop {
        let next = "SELECT term FROM event_terms WHERE term > $1 ORDER BY term LIMIT 1 OFFSET 5000";
        let next: Option<(String,)> = sql(next).bind(&after).optional(u.db()).await?;
        let mut delete = sql("DELETE FROM event_terms WHERE block < $1 AND term > $2")
            .bind(block_of(seq))
            .bind(&after);
        if let Some((term,)) = &next {
            delete = delete.push_bind(" AND term <= ", term);
        }
        delete.run(u.db()).await?;
        match next {
            Some((term,)) => after = term,
            None => return Ok(()),
        }
    }
}

/// Checks that the index hides no event. An entry too many only costs a search some time.
pub(crate) struct Check {
    blocks: i64,
    days: HashMap<i64, (i64, i64)>,
}

impl Check {
    pub async fn begin(mut db: Db<'_>) -> Result<Self> {
        let blocks = blocks(db.again()).await?;
        let days = sql("SELECT day, first_seq, last_seq FROM event_days");
        let days: Vec<(i64, i64, i64)> = days.all(db).await?;
        let days = days
            .into_iter()
            .map(|(day, first, last)| (day, (first, last)));
        Ok(Self {
            blocks,
            days: days.collect(),
        })
    }

    /// `records` are all of one block.
    pub async fn compare(&self, mut db: Db<'_>, records: &[Record]) -> Checked<()> {
        let block = records.first().map(|record| block_of(record.seq));
        let Some(block) = block.filter(|&block| block < self.blocks) else {
            return Ok(());
        };
        let expected = Summary::of(records);
        let mut stored = HashMap::new();
        let terms: Vec<&String> = expected.stretches.keys().collect();
        for terms in terms.chunks(TERMS_AT_ONCE) {
            let entries = sql("SELECT term, stretches FROM event_terms")
                .push_bind(" WHERE block = ", block)
                .push_list(" AND term IN ", terms.iter().copied());
            stored.extend(entries.all::<(String, i64)>(db.again()).await?);
        }
        if self.covers(&stored, &expected) {
            return Ok(());
        }
        let mut each = records.chunks(1);
        let hidden = each.find(|one| !self.covers(&stored, &Summary::of(one)));
        let seq = hidden.and_then(<[_]>::first).map_or(0, |record| record.seq);
        let problem = format!(
            "Event {seq} is hidden from searches: the search index was altered. \
             `understudy audit reindex` builds it again."
        );
        Err(Damage::Contradicted.at(seq, problem))
    }

    fn covers(&self, stored: &HashMap<String, i64>, expected: &Summary) -> bool {
        let has_term =
            |(term, &bits): (&String, &i64)| stored.get(term).is_some_and(|has| has & bits == bits);
        let has_day = |(day, &(first, last)): (&i64, &(i64, i64))| {
            let span = self.days.get(day);
            span.is_some_and(|span| span.0 <= first && last <= span.1)
        };
        expected.stretches.iter().all(has_term) && expected.days.iter().all(has_day)
    }
}
