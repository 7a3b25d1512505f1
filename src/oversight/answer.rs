//! "Did this solve the ticket?"

use super::kind;
use crate::{
    Code, Result, Understudy,
    access::Session,
    people::{Agent, Proof},
    store::{Db, sql},
};

/// The agent's one answer for a session of theirs that has ended. Repeating it is harmless.
pub async fn answer(u: &Understudy, agent: &Proof<Agent>, id: &str, solved: bool) -> Result<()> {
    let mut tx = u.begin().await?;
    let found = sql("SELECT * FROM sessions WHERE id = $1").bind(id);
    let session: Option<Session> = found.optional(tx.db()).await?;
    let session =
        session.ok_or_else(|| Code::NotFound.because("There is no session with that id."))?;
    let event = session.describe(agent.event(kind::ANSWERED));
    if session.agent != agent.staff.id {
        let other = Code::NotAllowed.because("Only the session's agent can answer for it.");
        return tx.refuse(event, other).await;
    }
    if session.ended_at.is_none() {
        return Err(Code::Conflict.because("The session is still live. Answer once it has ended."));
    }
    match answer_to(tx.db(), id).await? {
        Some(earlier) if earlier == solved => return Ok(()),
        Some(_) => {
            return Err(Code::Conflict.because("You have already answered for this session."));
        }
        None => {}
    }
    let insert = sql("INSERT INTO answers (session, solved) VALUES ($1, $2)");
    insert.bind(id).bind(solved).run(tx.db()).await?;
    tx.record(event.with("solved", solved));
    tx.commit().await
}

pub async fn answer_to(db: Db<'_>, session: &str) -> Result<Option<bool>> {
    let query = sql("SELECT solved FROM answers WHERE session = $1").bind(session);
    Ok(query.optional(db).await?.map(|(solved,)| solved))
}
