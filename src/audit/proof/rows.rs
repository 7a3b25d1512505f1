//! The rows that repeat what events say. Other screens show them, so they must still agree.

use std::collections::HashMap;

use serde_json::Value;

use super::{Damage, Fault, Finding, chain::Checked};
use crate::{
    Result,
    audit::{Outcome, Record, kind},
    clock::Moment,
    secret,
    store::{Db, sql},
};

/// The part of a table that one kind of event settles for good.
struct Repeat {
    kinds: &'static [&'static str],
    table: &'static str,
    /// Each column, and the member of the event that it repeats. The first is the key.
    columns: &'static [(&'static str, &'static str)],
}

#[rustfmt::skip]
const REPEATS: &[Repeat] = &[
    Repeat {
        kinds: &[kind::STARTED],
        table: "sessions",
        columns: &[
            ("id", "session"), ("request", "request"), ("agent", "actor"), ("app", "app"),
            ("customer", "customer"), ("ticket", "ticket"), ("reason", "reason"), ("area", "area"),
            ("scopes", "scopes"), ("mode", "mode"), ("approver", "approver"),
            ("started_at", "time"), ("deadline", "deadline"), (DRILL, "drill"),
        ],
    },
    Repeat {
        kinds: &[kind::ENDED],
        table: "sessions",
        columns: &[
            ("id", "session"), ("ended_at", "ended_at"), ("end_cause", "cause"),
            ("ended_by", "actor"),
        ],
    },
    Repeat {
        kinds: &[kind::REQUESTED],
        table: "requests",
        columns: &[
            ("id", "request"), ("agent", "actor"), ("app", "app"), ("customer", "customer"),
            ("ticket", "ticket"), ("category", "category"), ("reason", "reason"),
            ("scopes", "scopes"), ("mode", "mode"), ("silence_reason", "silence_reason"),
        ],
    },
    Repeat {
        kinds: &[kind::APPROVED, kind::DENIED],
        table: "requests",
        columns: &[("id", "request"), ("decided_by", "actor"), ("note", "note")],
    },
    Repeat {
        kinds: &[kind::ACTION_REQUESTED],
        table: "admin_actions",
        columns: &[
            ("id", "request"), ("requester", "actor"), ("app", "app"), ("customer", "customer"),
            ("ticket", "ticket"), ("action", "object"), ("reason", "reason"),
        ],
    },
    Repeat {
        kinds: &[kind::ACTION_APPROVED, kind::ACTION_DENIED],
        table: "admin_actions",
        columns: &[("id", "request"), ("decided_by", "actor")],
    },
];

const DRILL: &str = "CASE WHEN drill THEN 'true' END";
const SESSIONS_AT_ONCE: usize = 1000;

/// Compares events with rows as a walk passes them.
pub(super) struct Rows {
    /// The digests of the staff rows before the walk, since someone may be renamed during it.
    staff_before: HashMap<String, String>,
    /// The latest digest of each staff member's name and email, and its event.
    staff: HashMap<String, (i64, String)>,
    first_time: Option<Moment>,
}

impl Rows {
    pub async fn begin(db: Db<'_>) -> Result<Self> {
        Ok(Self {
            staff_before: staff_digests(db).await?,
            staff: HashMap::new(),
            first_time: None,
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
        }
        for repeat in REPEATS {
            repeat.compare(db.again(), records).await?;
        }
        Ok(())
    }

    pub async fn finish(self, mut db: Db<'_>, archived: bool) -> Checked<()> {
        for (id, now) in staff_digests(db.again()).await? {
            if let Some((seq, digest)) = self.staff.get(&id)
                && *digest != now
                && Some(digest) != self.staff_before.get(&id)
            {
                let problem = format!(
                    "Event {seq} is contradicted: staff member {id} has an altered name or email."
                );
                return Err(Damage::Contradicted.at(*seq, problem));
            }
        }
        let archived_until = self.first_time.filter(|_| archived);
        match session_without_start(db, archived_until).await? {
            None => Ok(()),
            Some(id) => Err(Finding::Damaged(Fault {
                damage: Damage::Contradicted,
                first_bad: None,
                problem: format!("Session {id} was inserted: no event records its start."),
            })),
        }
    }
}

async fn staff_digests(db: Db<'_>) -> Result<HashMap<String, String>> {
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

impl Repeat {
    async fn compare(&self, db: Db<'_>, records: &[Record]) -> Checked<()> {
        let expected = self.expected(records);
        if expected.is_empty() {
            return Ok(());
        }
        // One text for each row, with a line for each column. No column holds a line break.
        let mut select = sql("SELECT id, ''");
        for (column, _) in self.columns {
            select = select.push(" || COALESCE(CAST(").push(column);
            select = select.push(" AS TEXT), '') || '\n'");
        }
        let ids = expected.iter().filter_map(|(_, values)| values.first());
        let select = select
            .push(" FROM ")
            .push(self.table)
            .push_list(" WHERE id IN ", ids);
        let rows: Vec<(String, String)> = select.all(db).await?;
        let rows: HashMap<String, String> = rows.into_iter().collect();
        for (seq, values) in &expected {
            let id = values.first().map_or("", String::as_str);
            if let Some(how) = self.difference(rows.get(id), values) {
                let table = self.table;
                let problem = format!("Event {seq} is contradicted: row {id} of {table} {how}.");
                return Err(Damage::Contradicted.at(*seq, problem));
            }
        }
        Ok(())
    }

    fn difference(&self, row: Option<&String>, values: &[String]) -> Option<String> {
        let Some(row) = row else {
            return Some("was removed".into());
        };
        if *row == values.join("\n") + "\n" {
            return None;
        }
        let mut columns = self.columns.iter().zip(values).zip(row.split('\n'));
        Some(match columns.find(|((_, value), found)| value != found) {
            Some(((&(DRILL, column) | &(column, _), _), _)) => format!("has an altered {column}"),
            None => "was altered".into(),
        })
    }

    /// What each event of these kinds says that its row holds.
    fn expected(&self, records: &[Record]) -> Vec<(i64, Vec<String>)> {
        let settles = |record: &&Record| {
            let event = record.event();
            event.outcome == Outcome::Allowed && self.kinds.contains(&event.kind.as_str())
        };
        let row = |record: &Record| {
            let body: Value = serde_json::from_str(&record.body).unwrap_or_default();
            let as_column = |&(_, member): &(&str, &str)| match body.get(member) {
                Some(Value::String(text)) if matches!(member, "time" | "deadline" | "ended_at") => {
                    Moment::parse(text).unwrap_or_default().0.to_string()
                }
                Some(Value::String(text)) => text.clone(),
                Some(Value::Array(_)) => record.event().list(member).join(" "),
                Some(Value::Bool(true)) => "true".into(),
                _ => String::new(),
            };
            (record.seq, self.columns.iter().map(as_column).collect())
        };
        records.iter().filter(settles).map(row).collect()
    }
}
