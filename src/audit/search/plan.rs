//! Asking the index which stretches of the log are worth reading.

use std::{collections::HashMap, ops::RangeInclusive};

use time::Duration;

use super::{
    Filter, Order,
    index::{BLOCK, STRETCH, block_of, day_of},
};
use crate::{
    Result,
    store::{Db, Query, sql},
};

const BLOCKS_PER_ROUND: usize = 128;

/// The part of the log that a search has yet to cover.
pub(super) struct Plan<'a> {
    filter: &'a Filter,
    order: Order,
    /// What the index covers, and what it does not yet. The last is read first.
    parts: Vec<Part>,
}

struct Part {
    span: RangeInclusive<i64>,
    indexed: bool,
}

pub(super) struct Round {
    pub span: RangeInclusive<i64>,
    /// The first event of each, in the order of reading.
    pub stretches: Vec<i64>,
    pub used_index: bool,
}

/// Blocks, each with the bits of its stretches.
type Entries = Vec<(i64, i64)>;

impl<'a> Plan<'a> {
    pub async fn new(
        mut db: Db<'_>,
        filter: &'a Filter,
        order: Order,
        cursor: Option<i64>,
    ) -> Result<Self> {
        let (blocks, mut first, mut last): (i64, i64, i64) = sql(
            "SELECT blocks, (SELECT COALESCE(MIN(seq), 1) FROM events WHERE seq > 0), \
             (SELECT seq FROM log_head) FROM event_index",
        )
        .one(db.again())
        .await?;
        match (order, cursor) {
            (Order::NewestFirst, Some(cursor)) => last = last.min(cursor.saturating_sub(1)),
            (Order::OldestFirst, Some(cursor)) => first = first.max(cursor.saturating_add(1)),
            (_, None) => {}
        }
        let edge = blocks.saturating_mul(BLOCK);
        let mut indexed = first..=last.min(edge);
        if filter.from.is_some() || filter.until.is_some() {
            let latest = filter.until.map(|until| until - Duration::MILLISECOND);
            let days = sql(
                "SELECT COALESCE(MIN(first_seq), 1), COALESCE(MAX(last_seq), 0) FROM event_days \
                 WHERE day >= $1 AND day <= $2",
            )
            .bind(filter.from.map_or(i64::MIN, day_of))
            .bind(latest.map_or(i64::MAX, day_of));
            let (from, to): (i64, i64) = days.one(db).await?;
            indexed = first.max(from)..=last.min(edge).min(to);
        }
        let unindexed = first.max(edge.saturating_add(1))..=last;
        let parts = [(indexed, !filter.keys.is_empty()), (unindexed, false)];
        let parts = parts.into_iter().filter(|(span, _)| !span.is_empty());
        let mut parts: Vec<Part> = parts
            .map(|(span, indexed)| Part { span, indexed })
            .collect();
        if order == Order::OldestFirst {
            parts.reverse();
        }
        Ok(Self {
            filter,
            order,
            parts,
        })
    }

    /// The event just short of what is left, if anything is.
    pub fn cursor(&self) -> Option<i64> {
        self.parts.last().map(|part| match self.order {
            Order::NewestFirst => part.span.end().saturating_add(1),
            Order::OldestFirst => part.span.start() - 1,
        })
    }

    pub async fn next(&mut self, db: Db<'_>) -> Result<Option<Round>> {
        let Some(Part { span, indexed }) = self.parts.pop() else {
            return Ok(None);
        };
        let (first, last) = span.into_inner();
        let (low, high) = (block_of(first), block_of(last));
        let (entries, reached) = match (indexed, self.order) {
            (true, _) => self.look_up(db, low, high).await?,
            (false, Order::NewestFirst) => (vec![(high, !0)], Some(high)),
            (false, Order::OldestFirst) => (vec![(low, !0)], Some(low)),
        };
        let (covered, left) = match (reached, self.order) {
            (Some(block), Order::NewestFirst) => {
                let edge = block * BLOCK;
                (first.max(edge + 1)..=last, Some(first..=edge))
            }
            (Some(block), Order::OldestFirst) => {
                let edge = (block + 1) * BLOCK;
                (first..=last.min(edge), Some(edge + 1..=last))
            }
            (None, _) => (first..=last, None),
        };
        let left = left.filter(|span| !span.is_empty());
        self.parts.extend(left.map(|span| Part { span, indexed }));
        let mut stretches: Vec<i64> = entries.into_iter().flat_map(stretches).collect();
        stretches.retain(|&at| at <= *covered.end() && at + STRETCH > *covered.start());
        stretches.sort_unstable();
        if self.order == Order::NewestFirst {
            stretches.reverse();
        }
        Ok(Some(Round {
            span: covered,
            stretches,
            used_index: indexed,
        }))
    }

    /// The next blocks that have every term, and the block reached unless there are no more.
    async fn look_up(&self, mut db: Db<'_>, low: i64, high: i64) -> Result<(Entries, Option<i64>)> {
        let mut lists = Vec::new();
        for key in &self.filter.keys {
            let next = entries_of(key).push(" AND block >= $2 AND block <= $3 ORDER BY block");
            let next = match self.order {
                Order::NewestFirst => next.push(" DESC"),
                Order::OldestFirst => next,
            };
            let next = next.bind(low).bind(high).limit(BLOCKS_PER_ROUND);
            let entries: Entries = next.all(db.again()).await?;
            let reached = entries.get(BLOCKS_PER_ROUND - 1).map(|&(block, _)| block);
            lists.push((key, entries, reached));
        }
        // The term that reaches farthest is the rarest. It leads, and the others only confirm.
        lists.sort_by_key(|(_, entries, reached)| match (reached, self.order) {
            (None, _) => (0, i64::try_from(entries.len()).unwrap_or(0)),
            (Some(block), Order::NewestFirst) => (1, *block),
            (Some(block), Order::OldestFirst) => (1, -block),
        });
        let mut lists = lists.into_iter();
        let Some((_, mut found, reached)) = lists.next() else {
            return Ok((Vec::new(), None));
        };
        for (key, mut entries, stopped_short) in lists {
            if stopped_short.is_some() && !found.is_empty() {
                let blocks = found.iter().map(|&(block, _)| block);
                let same = entries_of(key).push_list(" AND block IN ", blocks);
                entries = same.all(db.again()).await?;
            }
            let entries: HashMap<i64, i64> = entries.into_iter().collect();
            found.retain_mut(|(block, bits)| {
                *bits &= entries.get(block).copied().unwrap_or(0);
                *bits != 0
            });
        }
        Ok((found, reached))
    }
}

fn entries_of(key: &str) -> Query {
    sql("SELECT block, stretches FROM event_terms WHERE term = $1").bind(key)
}

/// The first event of each stretch that an entry of the index marks.
pub(super) fn stretches((block, bits): (i64, i64)) -> impl Iterator<Item = i64> {
    let marked = (0..64_i64).filter(move |bit| (bits >> bit) & 1 == 1);
    marked.map(move |bit| {
        block
            .saturating_mul(BLOCK)
            .saturating_add(bit * STRETCH + 1)
    })
}
