//! Reports. They read only weekly sums, so they cost the same however long the log is.

mod count;
mod scopes;

use std::collections::BTreeMap;

pub use count::{MOST_PER_TICKET, WAITS};
pub(super) use count::{count_request, count_session};
pub use scopes::{Finding, ScopeUse};
use time::Date;

use crate::{
    Result, Understudy,
    clock::Moment,
    people::{Auditor, Proof},
    store::{Db, sql, text_enum},
};

text_enum! {
    /// What is added up, and by which labels.
    pub enum Measure {
        /// Sessions, by mode.
        Mode = "mode",
        /// Sessions, by app and area.
        Area = "area",
        Ended = "ended",
        /// Of ended sessions: `used` and `granted`.
        Seconds = "seconds",
        /// Approvals, by the label in [`WAITS`].
        Wait = "wait",
        WaitSeconds = "wait_seconds",
        Denied = "denied",
        /// Tickets, by their number of sessions, in the week of their first.
        PerTicket = "per_ticket",
        /// Answers: `yes` and `no`.
        Solved = "solved",
        /// By app and scope: requests granted, sessions that used it, those that wrote or exported.
        Granted = "granted",
        Exercised = "exercised",
        Acted = "acted",
    }
}

/// The Julian day number of a Monday, in the policy's time zone.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, sqlx::Type)]
#[sqlx(transparent)]
pub struct Week(i64);

impl Week {
    pub fn of(u: &Understudy, at: Moment) -> Self {
        let date = u.policy.alerts.local(at).date();
        Self(i64::from(date.to_julian_day()) - i64::from(date.weekday().number_days_from_monday()))
    }

    pub fn monday(self) -> Date {
        let day = i32::try_from(self.0).ok();
        day.and_then(|day| Date::from_julian_day(day).ok())
            .unwrap_or(Date::MIN)
    }

    pub(super) async fn add(
        self,
        db: Db<'_>,
        measure: Measure,
        label: &str,
        amount: i64,
    ) -> Result<()> {
        sql(
            "INSERT INTO weekly_sums (week, measure, label, amount) VALUES ($1, $2, $3, $4) \
             ON CONFLICT (week, measure, label) \
             DO UPDATE SET amount = weekly_sums.amount + excluded.amount",
        )
        .bind(self.0)
        .bind(measure)
        .bind(label)
        .bind(amount)
        .run(db)
        .await?;
        Ok(())
    }
}

/// The label for an area or a scope. An app's id holds no space.
pub(super) fn in_app(app: &str, name: &str) -> String {
    format!("{app} {name}")
}

/// The sums for a run of weeks that ends with the present one.
pub struct Report {
    pub weeks: Vec<Week>,
    /// The first week in which anything was counted, within the period or before it.
    pub first_week: Option<Week>,
    sums: BTreeMap<Measure, BTreeMap<String, BTreeMap<Week, i64>>>,
}

impl Report {
    pub async fn load(u: &Understudy, _: &Proof<Auditor>, weeks: i64) -> Result<Self> {
        let Week(last) = Week::of(u, u.now());
        let rows: Vec<(Week, Measure, String, i64)> = sql(
            "SELECT week, measure, label, amount FROM weekly_sums WHERE week > $1 AND week <= $2",
        )
        .bind(last - 7 * weeks)
        .bind(last)
        .all(u.db())
        .await?;
        let first_week = sql("SELECT MIN(week) FROM weekly_sums").value(u.db());
        let mut report = Self {
            weeks: (0..weeks).rev().map(|ago| Week(last - 7 * ago)).collect(),
            first_week: first_week.await?,
            sums: BTreeMap::new(),
        };
        for (week, measure, label, amount) in rows {
            let labels = report.sums.entry(measure).or_default();
            labels.entry(label).or_default().insert(week, amount);
        }
        Ok(report)
    }

    /// One amount for each of [`Self::weeks`].
    pub fn weekly(&self, measure: Measure, label: &str) -> Vec<i64> {
        let amounts = self.sums.get(&measure).and_then(|labels| labels.get(label));
        let amount = |week| amounts.and_then(|amounts| amounts.get(week)).copied();
        self.weeks.iter().map(|w| amount(w).unwrap_or(0)).collect()
    }

    pub fn of(&self, measure: Measure, label: &str) -> i64 {
        self.weekly(measure, label).iter().sum()
    }

    pub fn by_label(&self, measure: Measure) -> Vec<(&str, i64)> {
        let labels = self.sums.get(&measure).into_iter().flatten();
        labels
            .map(|(label, weeks)| (label.as_str(), weeks.values().sum()))
            .collect()
    }

    pub fn total(&self, measure: Measure) -> i64 {
        self.by_label(measure).iter().map(|(_, sum)| sum).sum()
    }
}
