//! Running an admin action, once, and recording how it went.

use time::Duration;

use super::{AdminAction, Status, ask::may_act, get};
use crate::{
    Code, Error, Result, Understudy,
    access::limits,
    audit::{Event, Outcome, Recorder, kind},
    people::{Agent, Proof, Role, SignedIn, Staff, staff},
    text,
};

/// An action that has been running for this long has no known result.
const LONGEST_RUN: Duration = Duration::minutes(3);

/// The proof that one admin action was checked and its start recorded.
#[derive(Debug)]
pub struct ActionPermit {
    action: AdminAction,
    requester: SignedIn,
    approver: Option<Staff>,
}

/// How an action went, in a sentence for the requester.
#[derive(Clone, Debug)]
pub enum Finish {
    Done {
        summary: String,
        /// The names of the fields that changed, where they are known.
        changed: Vec<String>,
        /// The name and content of a file to hand over. It is not stored.
        download: Option<(String, Vec<u8>)>,
    },
    Failed(String),
    Unknown(String),
}

pub async fn begin(u: &Understudy, agent: &Proof<Agent>, id: &str) -> Result<ActionPermit> {
    let mut tx = u.begin().await?;
    let mut action = get(tx.db(), id).await?;
    let event = action.describe(agent.event(kind::ACTION_STARTED));
    let event = event
        .with("approver", &action.decided_by)
        .with("reason", &action.reason);
    let approver = match may_run(u, &mut tx, agent, &action).await {
        Ok(approver) => approver,
        Err(error) => return tx.refuse(event, error).await,
    };
    action.lapses_at = tx.now + LONGEST_RUN;
    action.move_to(u, &mut tx, Status::Running, event).await?;
    tx.commit().await?;
    Ok(ActionPermit {
        action,
        requester: SignedIn::clone(agent),
        approver,
    })
}

async fn may_run(
    u: &Understudy,
    tx: &mut Recorder,
    agent: &SignedIn,
    action: &AdminAction,
) -> Result<Option<Staff>> {
    if action.requester != agent.staff.id {
        return Err(Code::NotAllowed.because("Only the person who asked can run an action."));
    }
    if action.status_at(tx.now) != Status::Approved {
        return Err(action.not_now(tx.now));
    }
    let approver = staff::get(tx.db(), action.decided_by.as_deref().unwrap_or_default()).await?;
    let approver = approver.filter(|approver| approver.may(action.approver_role()));
    let declared = u
        .policy
        .app(&action.app)
        .and_then(|app| app.action(&action.action));
    if !declared.is_some_and(|declared| {
        declared.break_glass == action.break_glass
            && (approver.is_some() || !declared.needs_approval())
    }) {
        return Err(Code::Conflict
            .because("The policy or the approver's role has changed since you asked. Ask again."));
    }
    may_act(u, tx, action).await?;
    limits::spend_sensitive(u, tx, &action.requester).await?;
    Ok(approver)
}

impl ActionPermit {
    pub fn action(&self) -> &AdminAction {
        &self.action
    }

    pub fn requester(&self) -> &Staff {
        &self.requester.staff
    }

    pub fn approver(&self) -> Option<&Staff> {
        self.approver.as_ref()
    }

    pub async fn finish(self, u: &Understudy, finish: &Finish) -> Result<AdminAction> {
        let mut action = self.action;
        let event = action.describe(self.requester.event(kind::ACTION_FINISHED));
        let event = event
            .with("approver", &action.decided_by)
            .with("reason", &action.reason);
        let (status, result, event) = match finish {
            Finish::Done {
                summary, changed, ..
            } => (Status::Done, summary, event.with("changed", changed)),
            Finish::Failed(why) => (Status::Failed, why, event.outcome(Outcome::Failed)),
            Finish::Unknown(why) => (Status::Unknown, why, event.outcome(Outcome::Failed)),
        };
        let mut tx = u.begin().await?;
        action.finished_at = Some(tx.now);
        action.result = Some(text::cut(result, 500).replace(char::is_control, " "));
        action.move_to(u, &mut tx, status, event).await?;
        tx.commit().await?;
        Ok(action)
    }
}

/// Records what someone found in the app after an unknown result, so that the action can be asked
/// for again. The requester may, and so may a supervisor.
pub async fn settle(
    u: &Understudy,
    who: &SignedIn,
    id: &str,
    found: &str,
    note: &str,
) -> Result<AdminAction> {
    let Some(status @ (Status::Done | Status::Failed)) = Status::from_word(found) else {
        return Err(Error::invalid("Say what you found: done or failed."));
    };
    let note = text::required("The note on what you found", note, 500)?;
    let mut tx = u.begin().await?;
    let mut action = get(tx.db(), id).await?;
    let event: Event = action
        .describe(who.event(kind::ACTION_SETTLED))
        .with("note", &note);
    if action.requester != who.staff.id && !who.staff.may(Role::Supervisor) {
        let other = Code::NotAllowed.because("Only the requester or a supervisor can settle this.");
        return tx.refuse(event, other).await;
    }
    if action.status_at(tx.now) != Status::Unknown {
        return Err(Code::Conflict.because("Only an action with an unknown result can be settled."));
    }
    action.finished_at = action.finished_at.or(Some(tx.now));
    action.result = Some(format!("Checked in the app: {note}"));
    action.move_to(u, &mut tx, status, event).await?;
    tx.commit().await?;
    Ok(action)
}
