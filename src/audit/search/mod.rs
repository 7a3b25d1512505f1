//! Finding events, with work that is bounded however long the log is.

mod asked;
mod filter;
pub mod index;
mod plan;

pub use asked::Asked;
pub use filter::{Filter, Term, words};
use index::{BLOCK, STRETCH};
use plan::Plan;

use super::{
    Record,
    record::{self, Stored},
};
use crate::{
    Result, Understudy,
    store::{Query, sql},
};

/// The most that one search reads before it hands back a place to go on from.
const MOST_EVENTS_READ: usize = 4096;
const MOST_INDEX_ROUNDS: usize = 8;
const STRETCHES_AT_ONCE: usize = 16;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Order {
    NewestFirst,
    OldestFirst,
}

#[derive(Debug, Default)]
pub struct Found {
    pub records: Vec<Record>,
    /// Where to go on from, unless the search came to the end of the log.
    pub more: Option<i64>,
}

/// Up to `most` matches beyond the event numbered `cursor`. It may find none and yet have more.
pub async fn search(
    u: &Understudy,
    filter: &Filter,
    order: Order,
    cursor: Option<i64>,
    most: usize,
) -> Result<Found> {
    let mut plan = Plan::new(u.db(), filter, order, cursor).await?;
    let (mut records, mut read, mut rounds) = (Vec::<Record>::new(), 0, 0);
    let more = 'search: loop {
        let Some(round) = plan.next(u.db()).await? else {
            break None;
        };
        for stretches in round.stretches.chunks(STRETCHES_AT_ONCE) {
            let rows = in_stretches(stretches).push(" ORDER BY seq");
            let mut rows: Vec<Stored> = rows.all(u.db()).await?;
            rows.retain(|row| round.span.contains(&row.seq));
            if order == Order::NewestFirst {
                rows.reverse();
            }
            let passed = rows.last().map(|row| row.seq);
            read += stretches.len() * STRETCH as usize;
            for row in rows {
                let entry = row.entry();
                if !filter.matches(&entry) {
                    continue;
                }
                if records.len() == most {
                    break 'search records.last().map(|record| record.seq);
                }
                records.push(row.into_record(entry));
            }
            if read >= MOST_EVENTS_READ && passed.is_some() {
                break 'search passed;
            }
        }
        rounds += usize::from(round.used_index);
        if read >= MOST_EVENTS_READ || rounds >= MOST_INDEX_ROUNDS {
            break plan.cursor();
        }
    };
    Ok(Found { records, more })
}

/// The oldest `most` matches after `after`, however long that takes. For filters with a rare term.
pub async fn gather(
    u: &Understudy,
    filter: &Filter,
    after: i64,
    most: usize,
) -> Result<Vec<Record>> {
    let (mut records, mut cursor) = (Vec::new(), Some(after));
    while cursor.is_some() && records.len() < most {
        let found = search(u, filter, Order::OldestFirst, cursor, most - records.len()).await?;
        records.extend(found.records);
        cursor = found.more;
    }
    Ok(records)
}

/// The events of `kind` that have any of these terms, each of which few events have.
pub(super) async fn any_of(u: &Understudy, kind: &str, terms: &[Term<'_>]) -> Result<Vec<Record>> {
    let keys: Vec<String> = terms.iter().map(|term| term.key()).collect();
    let indexed = index::blocks(u.db()).await?.saturating_mul(BLOCK);
    let entries =
        sql("SELECT block, stretches FROM event_terms").push_list(" WHERE term IN ", &keys);
    let entries: Vec<(i64, i64)> = entries.all(u.db()).await?;
    let mut stretches: Vec<i64> = entries.into_iter().flat_map(plan::stretches).collect();
    stretches.sort_unstable();
    stretches.dedup();
    let mut rows = Vec::new();
    for stretches in stretches.chunks(STRETCHES_AT_ONCE) {
        let query = in_stretches(stretches).push_bind(" AND kind = ", kind);
        rows.extend(query.all::<Stored>(u.db()).await?);
    }
    let unindexed = record::select().push(" WHERE seq > $1 AND kind = $2 ORDER BY seq DESC");
    let unindexed = unindexed.bind(indexed).bind(kind).limit(MOST_EVENTS_READ);
    rows.extend(unindexed.all::<Stored>(u.db()).await?);
    let wanted = |record: &Record| {
        filter::keys(record.event())
            .iter()
            .any(|key| keys.contains(key))
    };
    Ok(rows.into_iter().map(Record::from).filter(wanted).collect())
}

fn in_stretches(firsts: &[i64]) -> Query {
    let seqs = firsts
        .iter()
        .flat_map(|&first| first..first.saturating_add(STRETCH));
    record::select().push_list(" WHERE seq IN ", seqs)
}
