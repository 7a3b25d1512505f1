//! The stop switch: security ends all sessions and blocks new ones, for one agent or for all.

use super::{EndCause, announce, sessions};
use crate::{
    Code, Result, Understudy,
    audit::kind,
    clock::Moment,
    people::{Proof, Security, staff},
    store::{Db, sql},
    text,
};

/// The subject of a stop for everyone.
pub const EVERYONE: &str = "*";

#[derive(Clone, Debug, sqlx::FromRow)]
pub struct Stop {
    pub subject: String,
    pub stopped_by: String,
    pub reason: String,
    pub stopped_at: Moment,
}

pub async fn all(db: Db<'_>, _: &Proof<Security>) -> Result<Vec<Stop>> {
    sql("SELECT * FROM stops ORDER BY stopped_at").all(db).await
}

pub async fn engage(
    u: &Understudy,
    security: &Proof<Security>,
    subject: &str,
    reason: &str,
) -> Result<()> {
    let reason = text::reason("The reason", reason)?;
    let mut tx = u.begin().await?;
    if subject != EVERYONE && staff::get(tx.db(), subject).await?.is_none() {
        return Err(Code::NotFound.because("Choose a staff member, or * for everyone."));
    }
    let engaged = sql("INSERT INTO stops VALUES ($1, $2, $3, $4) ON CONFLICT DO NOTHING")
        .bind(subject)
        .bind(&security.staff.id)
        .bind(&reason)
        .bind(tx.now)
        .run(tx.db())
        .await?;
    if engaged == 0 {
        return Err(Code::Conflict.because("That stop is already in force."));
    }
    let event = security.event(kind::STOPPED).sensitive(true);
    announce(
        u,
        &mut tx,
        event.with("staff", subject).with("reason", reason),
    )
    .await?;
    for live in sessions::all_live(tx.db()).await? {
        if subject == EVERYONE || live.session.agent == subject {
            let by = Some(&**security);
            sessions::end(u, &mut tx, &live.session, EndCause::Stopped, by).await?;
        }
    }
    tx.commit().await
}

pub async fn release(u: &Understudy, security: &Proof<Security>, subject: &str) -> Result<()> {
    let mut tx = u.begin().await?;
    let event = security
        .event(kind::RESUMED)
        .sensitive(true)
        .with("staff", subject);
    if subject == security.staff.id {
        let own = Code::NotAllowed.because("Someone else from security must lift a stop on you.");
        return tx.refuse(event, own).await;
    }
    let release = sql("DELETE FROM stops WHERE subject = $1").bind(subject);
    if release.run(tx.db()).await? == 0 {
        return Err(Code::NotFound.because("No such stop is in force."));
    }
    announce(u, &mut tx, event).await?;
    tx.commit().await
}

pub async fn require_running(db: Db<'_>, agent: &str) -> Result<()> {
    let stops = sql("SELECT subject FROM stops").push_list(" WHERE subject IN ", [EVERYONE, agent]);
    let whom = match stops.optional::<(String,)>(db).await? {
        None => return Ok(()),
        Some((subject,)) if subject == EVERYONE => "all support access",
        Some(_) => "your support access",
    };
    Err(Code::Stopped.because(format!(
        "Security has stopped {whom}. Try again once they have lifted the stop."
    )))
}
