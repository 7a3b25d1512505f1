//! Which columns repeat which members of which events, and comparing the two.

use std::collections::HashMap;

use serde_json::Value;

use super::{Damage, chain::Checked};
use crate::{
    audit::{Outcome, Record, kind},
    clock::Moment,
    store::{Db, sql},
};

/// The part of a table that one kind of event settles for good.
pub(super) struct Repeat {
    kinds: &'static [&'static str],
    pub table: &'static str,
    /// Each column, and the member of the event that it repeats. The first is the key.
    columns: &'static [(&'static str, &'static str)],
}

#[rustfmt::skip]
pub(super) const REPEATS: &[Repeat] = &[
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
            (BREAK_GLASS, "break_glass"),
        ],
    },
    Repeat {
        kinds: &[kind::ACTION_APPROVED, kind::ACTION_DENIED],
        table: "admin_actions",
        columns: &[("id", "request"), ("decided_by", "actor")],
    },
    Repeat {
        kinds: &["alert.raised"],
        table: "alerts",
        columns: &[("id", "alert"), ("rule", "rule"), ("subject", "subject"), ("why", "because")],
    },
    Repeat {
        kinds: &[ALERT_CLOSED],
        table: "alerts",
        columns: &[("id", "alert"), ("closed_by", "actor"), ("note", "note")],
    },
    Repeat {
        kinds: &[kind::STARTED],
        table: SUMMARIES,
        columns: &[
            ("id", "session"), ("agent", "actor"), ("approver", "approver"),
            ("customer", "customer"), ("ticket", "ticket"), ("reason", "reason"),
        ],
    },
    Repeat {
        kinds: &[kind::ACTION_STARTED],
        table: SUMMARIES,
        columns: &[
            ("id", "request"), ("agent", "actor"), ("approver", "approver"),
            ("customer", "customer"), ("ticket", "ticket"), ("reason", "reason"),
        ],
    },
    Repeat {
        kinds: &[REVIEWED],
        table: SUMMARIES,
        columns: &[("id", "reviewed"), ("stage", "verdict"), ("reviewer", "actor"), ("note", "note")],
    },
];

pub(super) const ALERT_CLOSED: &str = "alert.closed";
pub(super) const REVIEWED: &str = "review.recorded";
/// The review queue. It is filled in the background, so it trails the log.
pub(super) const SUMMARIES: &str = "summaries";
const BREAK_GLASS: &str = "CASE WHEN break_glass THEN 'true' END";
const DRILL: &str = "CASE WHEN drill THEN 'true' END";

impl Repeat {
    pub async fn compare(&self, db: Db<'_>, records: &[Record]) -> Checked<()> {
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
            Some(((&(DRILL | BREAK_GLASS, column) | &(column, _), _), _)) => {
                format!("has an altered {column}")
            }
            None => "was altered".into(),
        })
    }

    /// What each event of these kinds says that its row holds.
    fn expected(&self, records: &[Record]) -> Vec<(i64, Vec<String>)> {
        let settles = |record: &&Record| {
            let event = record.event();
            let is_ordinary_action =
                event.kind == kind::ACTION_STARTED && !event.flag("break_glass");
            let needs_no_review = event.flag("drill") || is_ordinary_action;
            event.outcome == Outcome::Allowed
                && self.kinds.contains(&event.kind.as_str())
                && !(self.table == SUMMARIES && needs_no_review)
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
