//! The weekly review of sessions and break-glass.

use super::{
    Before, PAGE, count_some, kind,
    summary::{Stage, Summary},
};
use crate::{
    Code, Error, Result, Understudy,
    audit::Event,
    people::{Auditor, Proof},
    store::{Query, sql, text_enum},
    text,
};

text_enum! {
    pub enum Verdict {
        Fine = "fine",
        Flagged = "flagged",
    }
}

#[derive(Clone, Debug, sqlx::FromRow)]
pub struct Listed {
    #[sqlx(flatten)]
    pub summary: Summary,
    pub customer_name: Option<String>,
}

const LISTED: &str = "SELECT s.*, (SELECT c.name FROM customers c \
    WHERE c.app = s.app AND c.id = s.customer) AS customer_name";
const WAITING: &str = " FROM summaries s WHERE s.stage = 'waiting'";
const RISKIEST_FIRST: &str = " ORDER BY s.risk DESC, s.started_at";

/// What one reviewer has before them.
pub struct Queue {
    /// One page, riskiest first and then oldest first.
    pub first: Vec<Listed>,
    pub waiting: i64,
    /// Those that wait for someone else, because this reviewer ran or approved them.
    pub own: i64,
}

pub async fn queue(u: &Understudy, reviewer: &Proof<Auditor>) -> Result<Queue> {
    let me = &reviewer.staff.id;
    let all = |query: Query| query.push(WAITING).push(RISKIEST_FIRST);
    let others = |query: Query| {
        let query = query.push(WAITING).push_bind(" AND s.agent <> ", me);
        query
            .push_bind(" AND s.approver <> ", me)
            .push(RISKIEST_FIRST)
    };
    let waiting = count_some(u.db(), others).await?;
    Ok(Queue {
        first: others(sql(LISTED)).limit(PAGE).all(u.db()).await?,
        own: (count_some(u.db(), all).await? - waiting).max(0),
        waiting,
    })
}

/// One page of past reviews, latest first.
pub async fn past(
    u: &Understudy,
    _: &Proof<Auditor>,
    verdict: Verdict,
    before: Option<Before>,
) -> Result<Vec<Listed>> {
    let query = sql(LISTED).push_bind(" FROM summaries s WHERE s.stage = ", verdict);
    Before::page(before, query, "s.reviewed_at")
        .all(u.db())
        .await
}

/// Records the one review of a session or a break-glass. A flag needs a note.
pub async fn record(
    u: &Understudy,
    reviewer: &Proof<Auditor>,
    id: &str,
    verdict: Verdict,
    note: &str,
) -> Result<()> {
    let note = text::optional("The note", note, 500)?;
    if verdict == Verdict::Flagged && note.is_none() {
        return Err(Error::invalid("Add a note that says why you flag it."));
    }
    let mut tx = u.begin().await?;
    let summary = Summary::get(tx.db(), id).await?.ok_or_else(|| {
        Code::NotFound.because("No session or break-glass with that id has reached the review.")
    })?;
    let event = describe(&summary, reviewer.event(kind::REVIEWED))
        .with("verdict", verdict)
        .with("reviewed", id);
    if let Err(error) = may_review(&summary, &reviewer.staff.id) {
        return tx.refuse(event, error).await;
    }
    sql(
        "UPDATE summaries SET stage = $1, reviewer = $2, reviewed_at = $3, note = $4 WHERE id = $5",
    )
    .bind(verdict)
    .bind(&reviewer.staff.id)
    .bind(tx.now)
    .bind(&note)
    .bind(id)
    .run(tx.db())
    .await?;
    let event = event.sensitive(verdict == Verdict::Flagged);
    tx.record(event.with("note", note));
    tx.commit().await
}

fn may_review(summary: &Summary, reviewer: &str) -> Result<()> {
    if summary.agent == reviewer || summary.approver == reviewer {
        return Err(Code::NotAllowed.because("Nobody reviews what they ran or approved."));
    }
    match summary.stage {
        Stage::Waiting => Ok(()),
        Stage::Live => Err(Code::Conflict.because("It has not ended yet. Review it once it has.")),
        Stage::Fine | Stage::Flagged => {
            Err(Code::Conflict
                .because("It has been reviewed already, and a review is never changed."))
        }
    }
}

fn describe(summary: &Summary, event: Event) -> Event {
    let mut event = event
        .about(&summary.app, &summary.customer)
        .ticket(&summary.ticket);
    event.request = Some(summary.request.clone());
    event.session = (!summary.break_glass).then(|| summary.id.clone());
    event
        .with("agent", &summary.agent)
        .with("break_glass", summary.break_glass)
}
