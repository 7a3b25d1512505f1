//! Counts over a sliding window. They are rows, so limits hold across restarts and instances.

use time::Duration;

use super::{Db, sql};
use crate::{Result, clock::Moment};

/// One kind of thing that one subject does.
#[derive(Clone, Copy)]
pub struct Tally<'a> {
    pub subject: &'a str,
    pub kind: &'static str,
}

impl Tally<'_> {
    pub async fn add(self, db: Db<'_>, at: Moment) -> Result<()> {
        sql("INSERT INTO tallies (subject, kind, at) VALUES ($1, $2, $3)")
            .bind(self.subject)
            .bind(self.kind)
            .bind(at)
            .run(db)
            .await?;
        Ok(())
    }

    /// If the last `window` already holds `most`, the time at which there is room again.
    pub async fn full_until(
        self,
        db: Db<'_>,
        most: i64,
        window: Duration,
        now: Moment,
    ) -> Result<Option<Moment>> {
        let oldest_that_counts: Option<(Moment,)> = sql(
            "SELECT at FROM tallies WHERE subject = $1 AND kind = $2 AND at > $3 \
             ORDER BY at DESC LIMIT 1 OFFSET $4",
        )
        .bind(self.subject)
        .bind(self.kind)
        .bind(now - window)
        .bind(most - 1)
        .optional(db)
        .await?;
        Ok(oldest_that_counts.map(|(at,)| at + window))
    }

    pub async fn clear(self, db: Db<'_>) -> Result<()> {
        sql("DELETE FROM tallies WHERE subject = $1 AND kind = $2")
            .bind(self.subject)
            .bind(self.kind)
            .run(db)
            .await?;
        Ok(())
    }

    pub async fn forget_before(db: Db<'_>, before: Moment) -> Result<()> {
        sql("DELETE FROM tallies WHERE at < $1")
            .bind(before)
            .run(db)
            .await?;
        Ok(())
    }
}

/// The end of a message about a limit.
pub fn try_again(at: Moment, now: Moment) -> String {
    // Rounded up, so that the minute shown is never too early.
    let shown = at + Duration::seconds(59);
    format!("Try again {}, at {}.", at.relative_to(now), shown.plain())
}
