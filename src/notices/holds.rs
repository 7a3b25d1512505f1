//! Notices that wait, because telling the customer now might warn whoever has taken the account.

use time::Duration;

use super::{
    HOLD_EXTENDED, RELEASED,
    customer::{self, Notice, SELECT},
};
use crate::{
    Code, Error, Result, Understudy,
    audit::{Event, Recorder},
    clock::Moment,
    people::{Proof, Security},
    policy::notices::LONGEST_HOLD_HOURS,
    store::{Db, Query, sql},
    text,
};

fn held() -> Query {
    sql(SELECT).push(" WHERE n.held_until IS NOT NULL")
}

/// The end of the hold on this customer, if one is in force.
pub(super) async fn until(db: Db<'_>, app: &str, customer: &str) -> Result<Option<Moment>> {
    sql("SELECT MAX(held_until) FROM notices WHERE app = $1 AND customer = $2")
        .bind(app)
        .bind(customer)
        .value(db)
        .await
}

/// Each customer's notices are next to each other, oldest first.
pub async fn all(db: Db<'_>, _: &Proof<Security>) -> Result<Vec<Notice>> {
    let query = held().push(" ORDER BY n.app, n.customer, n.created_at, n.id");
    query.all(db).await
}

/// Everything held for the customer of the notice `id`. Security decides on an account as a whole.
async fn with_the_rest(tx: &mut Recorder, id: &str) -> Result<Vec<Notice>> {
    let notice = customer::get(tx.db(), id).await?;
    let notice =
        notice.ok_or_else(|| Code::NotFound.because("There is no notice with that id."))?;
    if notice.held_until.is_none() {
        return Err(Code::Conflict.because("This notice is no longer held: it has gone out."));
    }
    held()
        .push_bind(" AND n.app = ", notice.app)
        .push_bind(" AND n.customer = ", notice.customer)
        .push(" ORDER BY n.created_at, n.id")
        .all(tx.db())
        .await
}

/// Holds the customer's notices for `hours` beyond the end of their present hold.
pub async fn extend(
    u: &Understudy,
    security: &Proof<Security>,
    id: &str,
    hours: Option<i64>,
    reason: &str,
) -> Result<()> {
    let reason = text::reason("The reason", reason)?;
    let hours = hours.unwrap_or(u.policy.notices.hold_hours);
    let too_long = || {
        Error::invalid(format!(
            "Extend a hold by at least 1 hour, and to no more than {} days from now.",
            LONGEST_HOLD_HOURS / 24
        ))
    };
    if !(1..=LONGEST_HOLD_HOURS).contains(&hours) {
        return Err(too_long());
    }
    let mut tx = u.begin().await?;
    let notices = with_the_rest(&mut tx, id).await?;
    let event = security.event(HOLD_EXTENDED).sensitive(true);
    let event = event.with("reason", reason);
    if let Some(own) = notices.iter().find(|n| n.staff == security.staff.id) {
        let why = "Someone else from security must extend a hold that covers your own access.";
        let error = Code::NotAllowed.because(why);
        return tx.refuse(own.describe(event), error).await;
    }
    let ends = notices.iter().filter_map(|notice| notice.held_until);
    let until = ends.fold(tx.now, Moment::max) + Duration::hours(hours);
    if until > tx.now + Duration::hours(LONGEST_HOLD_HOURS) {
        return Err(too_long());
    }
    for notice in &notices {
        sql("UPDATE notices SET held_until = $1 WHERE id = $2")
            .bind(until)
            .bind(&notice.id)
            .run(tx.db())
            .await?;
        tx.record(notice.describe(event.clone()).with("until", until));
    }
    tx.commit().await
}

/// Ends the customer's hold early.
pub async fn release(u: &Understudy, security: &Proof<Security>, id: &str) -> Result<()> {
    let mut tx = u.begin().await?;
    for notice in with_the_rest(&mut tx, id).await? {
        let_go(u, &mut tx, &notice, security.event(RELEASED)).await?;
    }
    tx.commit().await
}

pub(super) async fn release_due(u: &Understudy) -> Result<()> {
    let due = |now: Moment| held().push_bind(" AND n.held_until <= ", now);
    // Looking first keeps an idle server from taking the log's head every second.
    if due(u.now()).optional::<Notice>(u.db()).await?.is_none() {
        return Ok(());
    }
    let mut tx = u.begin().await?;
    for notice in due(tx.now).all::<Notice>(tx.db()).await? {
        let_go(u, &mut tx, &notice, Event::new(RELEASED)).await?;
    }
    tx.commit().await
}

async fn let_go(u: &Understudy, tx: &mut Recorder, notice: &Notice, event: Event) -> Result<()> {
    sql("UPDATE notices SET held_until = NULL, released_at = $1 WHERE id = $2")
        .bind(tx.now)
        .bind(&notice.id)
        .run(tx.db())
        .await?;
    let queued = notice.post(u, tx).await?;
    tx.record(notice.describe(event).with("queued", queued));
    Ok(())
}
