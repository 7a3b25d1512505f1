//! Ending a session, whatever the cause.

use super::{Session, view};
use crate::{
    Code, Error, Result, Understudy,
    access::{announce, served},
    audit::{Client, Event, Recorder, kind},
    people::{Role, SignedIn},
    store::{sql, text_enum},
};

text_enum! {
    pub enum EndCause {
        Exit = "exit",
        Deadline = "deadline",
        Supervisor = "supervisor",
        SignedOut = "signed_out",
        Disabled = "disabled",
        RoleLost = "role_lost",
        Stopped = "stopped",
        Cooldown = "cooldown",
        Customer = "customer",
        Protected = "protected",
        PolicyChanged = "policy_changed",
        ClockWentBack = "clock_went_back",
    }
}

impl EndCause {
    pub fn refusal(self) -> Error {
        Code::SessionEnded.because(format!("The session ended because {}.", self.in_words()))
    }

    /// Follows "The session ended because".
    pub fn in_words(self) -> &'static str {
        match self {
            Self::Exit => "the agent exited",
            Self::Deadline => "its time ran out",
            Self::Supervisor => "a supervisor ended it",
            Self::SignedOut => "the agent was signed out",
            Self::Disabled => "the agent's account was disabled",
            Self::RoleLost => "the agent lost the agent role",
            Self::Stopped => "security stopped support access",
            Self::Cooldown => "the agent had too many forbidden attempts or denied requests",
            Self::Customer => "the customer ended it",
            Self::Protected => "the account is no longer open to support",
            Self::PolicyChanged => "the policy no longer allows its scopes",
            Self::ClockWentBack => "the server's clock stepped back",
        }
    }
}

/// Does nothing to a session that has ended already.
pub(in crate::access) async fn end(
    u: &Understudy,
    tx: &mut Recorder,
    session: &Session,
    cause: EndCause,
    by: Option<&SignedIn>,
) -> Result<()> {
    let event = by.map_or(Event::new(kind::ENDED), |who| who.event(kind::ENDED));
    session.end(u, tx, cause, event).await
}

impl Session {
    /// `event` says who ended it, and from where.
    pub(in crate::access) async fn end(
        &self,
        u: &Understudy,
        tx: &mut Recorder,
        cause: EndCause,
        event: Event,
    ) -> Result<()> {
        // The end may be noticed late, but access stopped at the deadline.
        let ended_at = tx
            .now
            .clamp(self.started_at, self.deadline.max(self.started_at));
        let ended = sql(
            "UPDATE sessions SET ended_at = $1, end_cause = $2, ended_by = $3, jar = '', \
             revealed_mask = NULL WHERE id = $4 AND ended_at IS NULL",
        )
        .bind(ended_at)
        .bind(cause)
        .bind(&event.actor)
        .bind(&self.id)
        .run(tx.db())
        .await?;
        if ended == 0 {
            return Ok(());
        }
        served::forget(tx.db(), &self.id).await?;
        let event = self.describe(event).with("agent", &self.agent);
        announce(u, tx, event.with("cause", cause).with("ended_at", ended_at)).await
    }
}

pub(in crate::access) async fn end_for_agent(
    u: &Understudy,
    tx: &mut Recorder,
    agent: &str,
    cause: EndCause,
) -> Result<()> {
    let Some(live) = view::unended(tx.db(), agent).await? else {
        return Ok(());
    };
    let cause = live.over(&u.policy, tx.now).unwrap_or(cause);
    end(u, tx, &live.session, cause, None).await
}

/// Records the end of every session that the guard would now refuse.
pub(in crate::access) async fn end_those_over(u: &Understudy, tx: &mut Recorder) -> Result<()> {
    for live in view::all_live(tx.db()).await? {
        if let Some(cause) = live.over(&u.policy, tx.now) {
            end(u, tx, &live.session, cause, None).await?;
        }
    }
    Ok(())
}

/// An agent may end their own session, and a supervisor anyone's. Ending twice is harmless.
pub async fn end_by_staff(u: &Understudy, who: &SignedIn, id: &str) -> Result<Session> {
    let mut tx = u.begin().await?;
    let live = view::by_id(tx.db(), id).await?;
    let cause = if live.session.agent == who.staff.id {
        EndCause::Exit
    } else if who.staff.may(Role::Supervisor) {
        EndCause::Supervisor
    } else {
        let other = Code::NotAllowed.because("Only a supervisor can end someone else's session.");
        return tx
            .refuse(live.session.describe(who.event(kind::ENDED)), other)
            .await;
    };
    live.end_early(u, &mut tx, cause, who.event(kind::ENDED))
        .await?;
    tx.commit().await?;
    Ok(live.session)
}

/// "End this access now". The caller has checked that it comes from the session's customer.
pub async fn end_by_customer(u: &Understudy, id: &str, client: &Client) -> Result<()> {
    let mut tx = u.begin().await?;
    let live = view::by_id(tx.db(), id).await?;
    let event = Event::new(kind::ENDED).from(client);
    live.end_early(u, &mut tx, EndCause::Customer, event)
        .await?;
    tx.commit().await
}

impl view::SessionView {
    /// Ends it for `cause`, unless it was already over for another.
    pub(in crate::access) async fn end_early(
        &self,
        u: &Understudy,
        tx: &mut Recorder,
        cause: EndCause,
        event: Event,
    ) -> Result<()> {
        match self.over(&u.policy, tx.now) {
            Some(earlier) => end(u, tx, &self.session, earlier, None).await,
            None => self.session.end(u, tx, cause, event).await,
        }
    }
}
