//! Approving, denying and withdrawing an admin action.

use time::Duration;

use super::{AdminAction, Status, get};
use crate::{
    Code, Result, Understudy,
    access::{Decision, limits},
    audit::kind,
    people::{Agent, Proof, Role, SignedIn, Supervisor, logins},
};

/// How long an approved action may wait to be run.
pub(super) const WINDOW: Duration = Duration::minutes(5);

impl AdminAction {
    pub fn approver_role(&self) -> Role {
        if self.break_glass {
            Role::Security
        } else {
            Role::Supervisor
        }
    }

    fn may_be_decided(&self, by: &SignedIn, now: crate::clock::Moment) -> Result<()> {
        if self.requester == by.staff.id {
            Err(Code::NotAllowed.because("Nobody decides their own request."))
        } else if !by.staff.may(self.approver_role()) {
            Err(Code::NotAllowed.because("Only security can decide break-glass."))
        } else if self.status_at(now) != Status::Pending {
            Err(self.not_now(now))
        } else {
            Ok(())
        }
    }
}

pub async fn decide(
    u: &Understudy,
    supervisor: &Proof<Supervisor>,
    id: &str,
    (decision, note): (Decision, Option<String>),
    password: &str,
) -> Result<AdminAction> {
    // A password takes too long to check while holding the log's head.
    let action = get(u.db(), id).await?;
    let eligible = action.may_be_decided(supervisor, u.now());
    if action.break_glass && decision == Decision::Approve && eligible.is_ok() {
        logins::sign_in_again(u, supervisor, password).await?;
    }
    let mut tx = u.begin().await?;
    let mut action = get(tx.db(), id).await?;
    let (kind, status) = match decision {
        Decision::Approve => (kind::ACTION_APPROVED, Status::Approved),
        Decision::Deny => (kind::ACTION_DENIED, Status::Denied),
    };
    let event = action.describe(supervisor.event(kind)).with("note", &note);
    if let Err(error) = eligible.and(action.may_be_decided(supervisor, tx.now)) {
        return tx.refuse(event, error).await;
    }
    action.decided_by = Some(supervisor.staff.id.clone());
    action.decided_at = Some(tx.now);
    action.note = note;
    action.lapses_at = tx.now + WINDOW;
    action.move_to(u, &mut tx, status, event).await?;
    if decision == Decision::Deny {
        limits::count_failure(u, &mut tx, &action.requester).await?;
    }
    tx.commit().await?;
    Ok(action)
}

pub async fn withdraw(u: &Understudy, agent: &Proof<Agent>, id: &str) -> Result<AdminAction> {
    let mut tx = u.begin().await?;
    let mut action = get(tx.db(), id).await?;
    let event = action.describe(agent.event(kind::ACTION_WITHDRAWN));
    if action.requester != agent.staff.id {
        let other = Code::NotAllowed.because("Only the person who asked can withdraw an action.");
        return tx.refuse(event, other).await;
    }
    if !matches!(action.status_at(tx.now), Status::Pending | Status::Approved) {
        return Err(action.not_now(tx.now));
    }
    action.move_to(u, &mut tx, Status::Withdrawn, event).await?;
    tx.commit().await?;
    Ok(action)
}
