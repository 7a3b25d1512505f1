//! Starting a session, and the single-use link that carries it to the app's origin.

use time::Duration;

use super::{Session, end_those_over, view};
use crate::{
    Code, Result, Understudy,
    access::{
        Request, announce, limits,
        requests::{self, Status, Terms},
    },
    audit::{Recorder, kind},
    clock::Moment,
    people::{Agent, Proof, Role, SignedIn, customers, staff},
    secret,
    store::sql,
};

const LINK_LIFE: Duration = Duration::seconds(30);

#[derive(Clone, Debug)]
pub struct Started {
    pub session: Session,
    pub url: String,
}

pub async fn start(u: &Understudy, agent: &Proof<Agent>, request: &str) -> Result<Started> {
    let mut tx = u.begin().await?;
    let mut request = requests::get(tx.db(), request).await?;
    if let Err(error) = may_start(u, &mut tx, agent, &request).await {
        return tx
            .refuse(request.describe(agent.event(kind::STARTED)), error)
            .await;
    }
    let deadline = tx.now + Duration::minutes(request.minutes);
    let started = open(u, &mut tx, agent, &mut request, deadline).await?;
    tx.commit().await?;
    Ok(started)
}

async fn may_start(
    u: &Understudy,
    tx: &mut Recorder,
    agent: &SignedIn,
    request: &Request,
) -> Result<()> {
    if request.agent != agent.staff.id {
        return Err(Code::NotAllowed.because("Only the agent who asked can start this session."));
    }
    if request.status_at(tx.now) != Status::Approved {
        return Err(request.not_now(tx.now));
    }
    if !still_granted(u, request) {
        return Err(Code::Conflict.because("The policy has changed since you asked. Ask again."));
    }
    // If an approver's account turns out to be stolen, disabling it voids what it approved.
    if let Some(approver) = &request.decided_by {
        let approver = staff::get(tx.db(), approver).await?;
        if !approver.is_some_and(|approver| approver.may(Role::Supervisor)) {
            return Err(Code::Conflict.because("The approver may no longer approve. Ask again."));
        }
    }
    customers::open_to_support(tx.db(), &request.app, &request.customer).await?;
    limits::clear_to_work(u, tx.db(), &request.agent).await?;
    end_those_over(u, tx).await?;
    if let Some(live) = view::unended(tx.db(), &request.agent).await? {
        return Err(Code::Conflict.because(format!(
            "You are already in a session, for ticket {}. End it before you start another.",
            live.session.ticket
        )));
    }
    limits::spend_start(u, tx, &request.agent).await
}

fn still_granted(u: &Understudy, request: &Request) -> bool {
    let notify = request.silence_reason.is_none();
    let terms = |app| {
        Terms::of(
            app,
            &u.policy.limits,
            &request.scopes,
            request.minutes,
            notify,
        )
        .ok()
    };
    u.policy
        .app(&request.app)
        .and_then(terms)
        .is_some_and(|terms| {
            terms.mode == request.mode
                && terms.minutes == request.minutes
                && (request.needs_approval || !terms.needs_approval)
                && (request.needs_consent || !terms.needs_consent)
        })
}

/// Uses up the request. The caller has checked that it may.
pub(in crate::access) async fn open(
    u: &Understudy,
    tx: &mut Recorder,
    agent: &SignedIn,
    request: &mut Request,
    deadline: Moment,
) -> Result<Started> {
    request.status = Status::Used;
    request.save(tx.db()).await?;
    let id = secret::id();
    sql(
        "INSERT INTO sessions (id, request, agent, login, app, customer, area, scopes, mode, \
         ticket, reason, approver, drill, started_at, seen_at, deadline) \
         SELECT $1, id, agent, $2, app, customer, area, scopes, mode, ticket, reason, decided_by, \
         drill, $3, $3, $4 FROM requests WHERE id = $5",
    )
    .bind(&id)
    .bind(&agent.login)
    .bind(tx.now)
    .bind(deadline)
    .bind(&request.id)
    .run(tx.db())
    .await?;
    let session = view::by_id(tx.db(), &id).await?.session;
    let event = session
        .describe(agent.event(kind::STARTED))
        .with("scopes", &session.scopes)
        .with("area", &session.area)
        .with("mode", session.mode)
        .with("minutes", request.minutes)
        .with("deadline", deadline)
        .with("category", &request.category)
        .with("reason", &session.reason)
        .with("approver", &session.approver)
        .with("notify", request.silence_reason.is_none());
    announce(u, tx, event).await?;
    link(u, tx, session).await
}

/// A new link into a live session, for an agent who closed the tab. The deadline stays.
pub async fn relink(u: &Understudy, agent: &Proof<Agent>, id: &str) -> Result<Started> {
    let mut tx = u.begin().await?;
    let live = view::by_id(tx.db(), id).await?;
    let event = live.session.describe(agent.event(kind::RELINKED));
    let refusal = if live.session.login != agent.login {
        Code::NotAllowed.because("A session can only be opened from the login that started it.")
    } else if let Some(cause) = live.over(&u.policy, tx.now) {
        cause.refusal()
    } else {
        tx.record(event);
        let started = link(u, &mut tx, live.session).await?;
        tx.commit().await?;
        return Ok(started);
    };
    tx.refuse(event, refusal).await
}

async fn link(u: &Understudy, tx: &mut Recorder, session: Session) -> Result<Started> {
    let token = secret::token()?;
    sql("UPDATE sessions SET link_digest = $1, link_expires_at = $2 WHERE id = $3")
        .bind(secret::digest(&token))
        .bind(tx.now + LINK_LIFE)
        .bind(&session.id)
        .run(tx.db())
        .await?;
    let url = u
        .policy
        .named_app(&session.app)?
        .link(&format!("/_understudy/enter?token={token}"));
    Ok(Started { session, url })
}
