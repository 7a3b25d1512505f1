//! Adding requests and sessions to the weekly sums.

use super::{Measure, Week, in_app};
use crate::{
    Result, Understudy,
    audit::{Entry, kind},
    clock::Moment,
    oversight::{happening::Happening, summary::Summary},
    store::{Db, sql},
};

/// An approval counts under the first of these whose seconds it did not reach.
pub const WAITS: &[(i64, &str)] = &[
    (60, "Under 1 minute"),
    (120, "1 to 2 minutes"),
    (300, "2 to 5 minutes"),
    (600, "5 to 10 minutes"),
    (1200, "10 to 20 minutes"),
    (i64::MAX, "20 minutes or more"),
];

/// Tickets with more sessions than this count with those that have this many.
pub const MOST_PER_TICKET: usize = 5;

pub(in crate::oversight) async fn count_request(
    u: &Understudy,
    mut db: Db<'_>,
    happening: Happening,
    entry: &Entry,
) -> Result<()> {
    let (event, week) = (&entry.event, Week::of(u, entry.time));
    if event.kind == kind::DENIED {
        return week.add(db, Measure::Denied, "", 1).await;
    }
    let asked = sql("SELECT app, scopes, created_at FROM requests WHERE id = $1");
    let asked: Option<(String, String, Moment)> =
        asked.bind(&event.request).optional(db.again()).await?;
    let Some((app, scopes, asked_at)) = asked else {
        return Ok(());
    };
    if happening == Happening::Approved {
        let waited = (entry.time - asked_at).whole_seconds().max(0);
        if let Some((_, label)) = WAITS.iter().find(|(below, _)| waited < *below) {
            week.add(db.again(), Measure::Wait, label, 1).await?;
        }
        week.add(db.again(), Measure::WaitSeconds, "", waited)
            .await?;
    }
    if event.text("status") == Some("approved") {
        for scope in scopes.split_whitespace() {
            let label = in_app(&app, scope);
            week.add(db.again(), Measure::Granted, &label, 1).await?;
        }
    }
    Ok(())
}

/// `session` has just been inserted.
pub(in crate::oversight) async fn count_session(
    u: &Understudy,
    mut db: Db<'_>,
    session: &Summary,
    area: &str,
) -> Result<()> {
    let week = Week::of(u, session.started_at);
    let (mode, area) = (session.mode.word(), in_app(&session.app, area));
    week.add(db.again(), Measure::Mode, mode, 1).await?;
    week.add(db.again(), Measure::Area, &area, 1).await?;

    let starts: Vec<(Moment,)> = sql(
        "SELECT started_at FROM summaries WHERE ticket = $1 AND break_glass = FALSE \
         ORDER BY started_at",
    )
    .bind(&session.ticket)
    .limit(MOST_PER_TICKET + 1)
    .all(db.again())
    .await?;
    let sessions = starts.len();
    let Some(&(first,)) = starts.first().filter(|_| sessions <= MOST_PER_TICKET) else {
        return Ok(());
    };
    let week = Week::of(u, first);
    if sessions > 1 {
        let before = (sessions - 1).to_string();
        week.add(db.again(), Measure::PerTicket, &before, -1)
            .await?;
    }
    week.add(db, Measure::PerTicket, &sessions.to_string(), 1)
        .await
}
