//! Bringing summaries and the reports' sums up to date with events.

use time::Duration;

use super::{Conduct, Stage, Summary, conduct::REPEAT_DAYS};
use crate::{
    Result, Understudy,
    access::EndCause,
    audit::{Entry, Outcome},
    clock::Moment,
    oversight::{
        happening::{Happening, names},
        reports::{self, Measure, Week},
    },
    policy::{Access, oversight::Deed},
    store::{Db, Words, sql},
};

/// One session's requests under one scope, counted by the database.
#[derive(sqlx::FromRow)]
pub(in crate::oversight) struct Traffic {
    session: String,
    scope: Option<String>,
    outcome: String,
    times: i64,
}

impl Traffic {
    /// An answer that was withheld counts as a refusal. Forbidden attempts, which are the refusals
    /// marked sensitive, are left out, and so is what a page asked for by itself.
    pub(in crate::oversight) async fn between(
        db: Db<'_>,
        after: i64,
        until: i64,
    ) -> Result<Vec<Self>> {
        sql(
            "SELECT session, scope, outcome, COUNT(*) AS times FROM events \
             WHERE seq > $1 AND seq <= $2 AND session IS NOT NULL \
             AND (kind = 'access' AND (outcome = 'allowed' OR NOT sensitive \
                 AND body NOT LIKE '%\"by_page\":true%') \
               OR kind = 'access.result' AND outcome = 'refused') GROUP BY outcome, scope, session",
        )
        .bind(after)
        .bind(until)
        .all(db)
        .await
    }
}

pub(in crate::oversight) async fn add_traffic(
    u: &Understudy,
    mut db: Db<'_>,
    traffic: Vec<Traffic>,
) -> Result<()> {
    for run in traffic {
        // A drill has no summary.
        let Some(mut summary) = Summary::get(db.again(), &run.session).await? else {
            continue;
        };
        if run.outcome == Outcome::Allowed.word() {
            summary.conduct.requests += run.times;
            exercise(u, db.again(), &mut summary, run.scope.as_deref(), false).await?;
        } else {
            summary.conduct.refusals += run.times;
        }
        summary.save_conduct(db.again()).await?;
    }
    Ok(())
}

pub(in crate::oversight) async fn follow(
    u: &Understudy,
    mut db: Db<'_>,
    happening: Happening,
    entry: &Entry,
) -> Result<()> {
    let event = &entry.event;
    let id = match happening {
        Happening::Asked | Happening::Approved | Happening::Consented | Happening::Denied => {
            return reports::count_request(u, db, happening, entry).await;
        }
        Happening::Started | Happening::Did(Deed::BreakGlass) => return open(u, db, entry).await,
        Happening::ActionFinished => &event.request,
        Happening::Disputed if event.session.is_none() => &event.request,
        _ => &event.session,
    };
    let Some(id) = id else { return Ok(()) };
    let Some(mut summary) = Summary::get(db.again(), id).await? else {
        return Ok(());
    };
    let did = &mut summary.conduct;
    match happening {
        Happening::Did(Deed::Forbidden) => did.forbidden += 1,
        Happening::Did(deed) => {
            did.writes += i64::from(deed == Deed::Write);
            did.exports += i64::from(deed == Deed::Export);
            did.reveals += i64::from(deed == Deed::Reveal);
            did.off_hours |= u.policy.alerts.is_off_hours(entry.time);
            let (scope, acted) = (event.scope.as_deref(), deed != Deed::Reveal);
            exercise(u, db.again(), &mut summary, scope, acted).await?;
        }
        Happening::Disputed => did.disputed = true,
        Happening::Ended | Happening::ActionFinished => {
            close(u, db.again(), &mut summary, entry).await?;
        }
        Happening::Answered => {
            let label = if event.flag("solved") { "yes" } else { "no" };
            let week = Week::of(u, summary.started_at);
            week.add(db.again(), Measure::Solved, label, 1).await?;
        }
        _ => {}
    }
    summary.save_conduct(db).await
}

async fn open(u: &Understudy, mut db: Db<'_>, entry: &Entry) -> Result<()> {
    let event = &entry.event;
    let own = |field: &Option<String>| field.clone().unwrap_or_default();
    let detail = |name| event.text(name).unwrap_or_default().to_owned();
    let break_glass = event.flag("break_glass");
    let (id, scopes) = if break_glass {
        (own(&event.request), vec![own(&event.object)])
    } else {
        (own(&event.session), names(event, "scopes"))
    };
    let minutes = event.details.get("minutes").and_then(|n| n.as_i64());
    let mut summary = Summary {
        id,
        request: own(&event.request),
        break_glass,
        agent: own(&event.actor),
        approver: detail("approver"),
        app: own(&event.app),
        customer: own(&event.customer),
        ticket: own(&event.ticket),
        reason: detail("reason"),
        scopes: Words(scopes),
        mode: Access::from_word(&detail("mode")).unwrap_or(Access::Act),
        minutes: minutes.unwrap_or_default(),
        started_at: entry.time,
        ended_at: None,
        conduct: Conduct {
            off_hours: u.policy.alerts.is_off_hours(entry.time),
            silent: !break_glass && !event.flag("notify"),
            ..Conduct::default()
        },
        stage: Stage::Live,
        reviewer: None,
        reviewed_at: None,
        note: None,
    };
    let pair = (&*summary.agent, &*summary.app, &*summary.customer);
    let since = entry.time - Duration::days(REPEAT_DAYS);
    let earlier = Summary::visits(db.again(), pair, since).await?;
    summary.conduct.earlier_visits = i64::try_from(earlier.len()).unwrap_or_default();
    if summary.insert(db.again()).await? && !break_glass {
        reports::count_session(u, db, &summary, &detail("area")).await?;
    }
    Ok(())
}

async fn close(u: &Understudy, mut db: Db<'_>, summary: &mut Summary, entry: &Entry) -> Result<()> {
    use EndCause::{Cooldown, Customer, Stopped, Supervisor};
    if summary.stage != Stage::Live {
        return Ok(());
    }
    let ended_at = entry.event.text("ended_at").and_then(Moment::parse);
    let ended_at = ended_at.unwrap_or(entry.time);
    let cause = entry.event.text("cause").and_then(EndCause::from_word);
    summary.conduct.cut_short = matches!(cause, Some(Supervisor | Stopped | Customer | Cooldown));
    sql("UPDATE summaries SET ended_at = $1, stage = $2 WHERE id = $3")
        .bind(ended_at)
        .bind(Stage::Waiting)
        .bind(&summary.id)
        .run(db.again())
        .await?;
    if summary.break_glass {
        return Ok(());
    }
    let week = Week::of(u, summary.started_at);
    let used = (ended_at - summary.started_at).whole_seconds();
    let granted = summary.minutes.saturating_mul(60);
    for (label, amount) in [("used", used), ("granted", granted)] {
        week.add(db.again(), Measure::Seconds, label, amount)
            .await?;
    }
    week.add(db, Measure::Ended, "", 1).await
}

/// Counts a scope once for each session in which it was used.
async fn exercise(
    u: &Understudy,
    mut db: Db<'_>,
    summary: &mut Summary,
    scope: Option<&str>,
    acted: bool,
) -> Result<()> {
    let Some(scope) = scope else { return Ok(()) };
    let week = Week::of(u, summary.started_at);
    let label = reports::in_app(&summary.app, scope);
    if summary.conduct.exercised.insert(scope.to_owned()) {
        week.add(db.again(), Measure::Exercised, &label, 1).await?;
    }
    if acted && summary.conduct.acted.insert(scope.to_owned()) {
        week.add(db, Measure::Acted, &label, 1).await?;
    }
    Ok(())
}
