//! Approving, denying, consenting and withdrawing.

use time::Duration;

use super::{Request, Status, get};
use crate::{
    Code, Error, Result, Understudy,
    access::{Decision, announce, limits},
    audit::{Client, Event, Recorder, kind},
    people::{Agent, Proof, Supervisor},
    text::count,
};

/// `minutes` shortens an approval. It can never lengthen one.
pub async fn decide(
    u: &Understudy,
    supervisor: &Proof<Supervisor>,
    id: &str,
    (decision, note): (Decision, Option<String>),
    minutes: Option<i64>,
) -> Result<Request> {
    let mut tx = u.begin().await?;
    let mut request = get(tx.db(), id).await?;
    let event = request.describe(supervisor.event(match decision {
        Decision::Approve => kind::APPROVED,
        Decision::Deny => kind::DENIED,
    }));
    let event = event.with("agent", &request.agent).with("note", &note);
    if request.agent == supervisor.staff.id {
        let own = Code::NotAllowed.because("Nobody decides their own request.");
        return tx.refuse(event, own).await;
    }
    if request.status_at(tx.now) != Status::Pending || !request.awaits_approval() {
        let error = request.not_now(tx.now);
        return tx.refuse(event, error).await;
    }
    request.decided_by = Some(supervisor.staff.id.clone());
    request.decided_at = Some(tx.now);
    request.note = note;
    if decision == Decision::Deny {
        request.status = Status::Denied;
        finish(u, &mut tx, &request, event).await?;
        limits::count_failure(u, &mut tx, &request.agent).await?;
    } else {
        let asked = request.minutes;
        request.minutes = minutes.unwrap_or(asked);
        if !(1..=asked).contains(&request.minutes) {
            return Err(Error::invalid(format!(
                "You can approve from 1 to {}: an approval can shorten a request, not lengthen it.",
                count(asked, "minute")
            )));
        }
        grant_if_complete(u, &tx, &mut request);
        let event = event
            .with("minutes", request.minutes)
            .with("minutes_asked", asked);
        finish(u, &mut tx, &request, event).await?;
    }
    tx.commit().await?;
    Ok(request)
}

/// The customer's answer. The caller has checked that it comes from them.
pub async fn consent(u: &Understudy, id: &str, agrees: bool, client: &Client) -> Result<Request> {
    let mut tx = u.begin().await?;
    let mut request = get(tx.db(), id).await?;
    let status = request.status_at(tx.now);
    // Consent can be taken back until the session starts.
    let open = status == Status::Pending || (status == Status::Approved && !agrees);
    if !open || !request.needs_consent || (agrees && !request.awaits_consent()) {
        return Err(Code::Conflict.because("This request is no longer waiting for your answer."));
    }
    let kind = if agrees {
        request.consented_at = Some(tx.now);
        grant_if_complete(u, &tx, &mut request);
        kind::CONSENTED
    } else {
        request.consented_at = None;
        request.status = Status::Declined;
        kind::DECLINED
    };
    let event = request.describe(Event::new(kind).from(client));
    finish(u, &mut tx, &request, event.with("agent", &request.agent)).await?;
    tx.commit().await?;
    Ok(request)
}

pub async fn withdraw(u: &Understudy, agent: &Proof<Agent>, id: &str) -> Result<Request> {
    let mut tx = u.begin().await?;
    let mut request = get(tx.db(), id).await?;
    let event = request.describe(agent.event(kind::WITHDRAWN));
    if request.agent != agent.staff.id {
        let other = Code::NotAllowed.because("Only the agent who asked can withdraw a request.");
        return tx.refuse(event, other).await;
    }
    if !matches!(
        request.status_at(tx.now),
        Status::Pending | Status::Approved
    ) {
        return Err(request.not_now(tx.now));
    }
    request.status = Status::Withdrawn;
    finish(u, &mut tx, &request, event).await?;
    tx.commit().await?;
    Ok(request)
}

fn grant_if_complete(u: &Understudy, tx: &Recorder, request: &mut Request) {
    if !request.awaits_approval() && !request.awaits_consent() {
        request.status = Status::Approved;
        request.lapses_at = tx.now + Duration::minutes(u.policy.limits.approval_minutes);
    }
}

async fn finish(u: &Understudy, tx: &mut Recorder, request: &Request, event: Event) -> Result<()> {
    request.save(tx.db()).await?;
    announce(u, tx, event.with("status", request.status)).await
}
