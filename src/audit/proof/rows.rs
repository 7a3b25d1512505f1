//! The rows that repeat what events say. Other screens show them, so they must still agree.

use std::collections::HashMap;

use super::{
    Damage, Fault, Finding,
    chain::Checked,
    repeats::{ALERT_CLOSED, REPEATS, REVIEWED, SUMMARIES},
};
use crate::{
    Result,
    audit::{Outcome, Record, kind},
    clock::Moment,
    secret,
    store::{Db, sql},
};

const SESSIONS_AT_ONCE: usize = 1000;

/// Compares events with rows as a walk passes them.
pub(super) struct Rows {
    /// The digests of the staff rows before the walk, since someone may be renamed during it.
    staff_before: HashMap<String, String>,
    /// The latest digest of each staff member's name and email, and its event.
    staff: HashMap<String, (i64, String)>,
    first_time: Option<Moment>,
    /// The last event that the review queue had taken in before the walk.
    summarised: i64,
    /// For each of [`SETTLED`], the rows before the walk less the events met in it.
    unexplained: [i64; 2],
}

/// Rows that have left a queue, which only an event of this kind can bring about.
const SETTLED: [(&str, &str, &str); 2] = [
    (
        ALERT_CLOSED,
        "An alert was closed",
        "SELECT COUNT(*) FROM alerts WHERE closed AND COALESCE(closed_at, $1 + 1) > $1",
    ),
    (
        REVIEWED,
        "A review was made",
        "SELECT COUNT(*) FROM summaries WHERE stage IN ('fine', 'flagged') AND COALESCE(reviewed_at, $1 + 1) > $1",
    ),
];

impl Rows {
    /// `archived` is the last event that has been archived, or zero.
    pub async fn begin(mut db: Db<'_>, archived: i64) -> Result<Self> {
        let first = sql("SELECT time FROM events WHERE seq = $1 + 1 AND $1 > 0").bind(archived);
        let (since,): (i64,) = first.optional(db.again()).await?.unwrap_or((i64::MIN,));
        let mut unexplained = [0; 2];
        for (rows, (_, _, count)) in unexplained.iter_mut().zip(SETTLED) {
            *rows = sql(count).bind(since).value(db.again()).await?;
        }
        Ok(Self {
            summarised: sql("SELECT seq FROM oversight_cursor")
                .value(db.again())
                .await?,
            staff_before: staff_digests(db).await?,
            staff: HashMap::new(),
            first_time: None,
            unexplained,
        })
    }

    pub async fn compare(&mut self, mut db: Db<'_>, records: &[Record]) -> Checked<()> {
        let first = records.first().map(|record| record.entry.time);
        self.first_time = self.first_time.or(first);
        for record in records {
            let event = record.event();
            if let (Some(id), Some(digest)) = (event.text("staff"), event.text("fingerprint")) {
                self.staff.insert(id.into(), (record.seq, digest.into()));
            }
            let carried = event
                .details
                .get("fingerprints")
                .and_then(|it| it.as_object());
            for (id, digest) in carried.into_iter().flatten() {
                self.staff.insert(
                    id.clone(),
                    (record.seq, digest.as_str().unwrap_or_default().into()),
                );
            }
            for (rows, (kind, ..)) in self.unexplained.iter_mut().zip(SETTLED) {
                *rows -= i64::from(event.kind == kind && event.outcome == Outcome::Allowed);
            }
        }
        for repeat in REPEATS {
            let is_due =
                |record: &Record| repeat.table != SUMMARIES || record.seq <= self.summarised;
            let (due, _) = records.split_at(records.partition_point(is_due));
            repeat.compare(db.again(), due).await?;
        }
        Ok(())
    }

    pub async fn finish(self, mut db: Db<'_>, archived: bool) -> Checked<()> {
        let now = staff_digests(db.again()).await?;
        for (id, (seq, digest)) in &self.staff {
            if ![now.get(id), self.staff_before.get(id)].contains(&Some(digest)) {
                let how = if now.contains_key(id) {
                    "has an altered name or email"
                } else {
                    "was removed"
                };
                let problem = format!("Event {seq} is contradicted: staff member {id} {how}.");
                return Err(Damage::Contradicted.at(*seq, problem));
            }
        }
        if let Some((_, (_, what, _))) = self
            .unexplained
            .iter()
            .zip(SETTLED)
            .find(|(rows, _)| **rows > 0)
        {
            return Err(without_event(format!(
                "{what} in the database: no event records it."
            )));
        }
        let archived_until = self.first_time.filter(|_| archived);
        match session_without_start(db, archived_until).await? {
            None => Ok(()),
            Some(id) => Err(without_event(format!(
                "Session {id} was inserted: no event records its start."
            ))),
        }
    }
}

fn without_event(problem: String) -> Finding {
    Finding::Damaged(Fault {
        damage: Damage::Contradicted,
        first_bad: None,
        problem,
    })
}

pub(crate) async fn staff_digests(db: Db<'_>) -> Result<HashMap<String, String>> {
    let staff = sql("SELECT id, id || '\n' || email || '\n' || name FROM staff");
    let staff: Vec<(String, String)> = staff.all(db).await?;
    Ok(staff
        .into_iter()
        .map(|(id, named)| (id, secret::digest(named)))
        .collect())
}

async fn session_without_start(
    mut db: Db<'_>,
    archived_until: Option<Moment>,
) -> Result<Option<String>> {
    let mut after = String::new();
    loop {
        let sessions: Vec<(String, Moment, Option<i64>)> = sql(
            "SELECT id, started_at, (SELECT seq FROM events e WHERE e.request = s.request \
             AND e.session = s.id AND e.kind = $1 ORDER BY e.request, seq LIMIT 1) \
             FROM sessions s WHERE id >= $2 ORDER BY id",
        )
        .bind(kind::STARTED)
        .bind(&after)
        .limit(SESSIONS_AT_ONCE)
        .all(db.again())
        .await?;
        let more = sessions.len() == SESSIONS_AT_ONCE;
        for (id, started_at, start) in sessions {
            if start.is_none() && archived_until.is_none_or(|until| started_at > until) {
                return Ok(Some(id));
            }
            after = id;
        }
        if !more {
            return Ok(None);
        }
    }
}
