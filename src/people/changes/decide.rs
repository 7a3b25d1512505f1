//! The second person's half of a change.

use super::{Change, Kind, Status, WAITS, get};
use crate::{
    Code, Error, Result, Understudy,
    audit::{Event, Recorder},
    clock::Moment,
    people::{Proof, Role, Security, SignedIn, kind, staff, typed_code},
};

impl Change {
    /// Why this person cannot be the second one, if they cannot.
    pub fn bars(&self, staff: &str) -> Option<&'static str> {
        if self.requester == staff {
            Some("You asked for this, so someone else from security must decide it.")
        } else if self.staff == staff {
            Some("This is about you, so someone else from security must decide it.")
        } else {
            None
        }
    }

    fn not_now(&self, now: Moment) -> Error {
        Code::Conflict.because(format!("This change is already {}.", self.status_at(now)))
    }

    /// Makes a change that has no link.
    async fn apply(&self, tx: &mut Recorder) -> Result<Event> {
        let mut staff = staff::by_id(tx.db(), &self.staff).await?;
        if self.kind == Kind::Grant {
            let roles = [staff.held(), staff::roles_in(&self.roles)].concat();
            return staff.set_roles(tx, &roles).await;
        }
        if staff.roles != self.roles {
            return Err(Code::Conflict
                .because("The account's roles have changed since this was asked for. Deny it."));
        }
        staff.set_disabled(tx, false).await
    }
}

/// Opens the decision, or records its refusal.
async fn begin(
    u: &Understudy,
    by: &Proof<Security>,
    id: &str,
    kind: &str,
    note: Option<String>,
) -> Result<(Recorder, Change, Event)> {
    let mut tx = u.begin().await?;
    by.confirm(&mut tx, Some(Role::Security)).await?;
    let mut change = get(tx.db(), id).await?;
    let event = by.did(change.event(kind)).with("note", &note);
    if let Some(why) = change.bars(&by.staff.id) {
        return tx.refuse(event, Code::NotAllowed.because(why)).await;
    }
    if change.status_at(tx.now) != Status::Pending {
        let over = change.not_now(tx.now);
        return tx.refuse(event, over).await;
    }
    change.decided_by = Some(by.staff.id.clone());
    change.note = note;
    Ok((tx, change, event))
}

/// Gives the code too, if the change has a link. Only its digest is kept.
pub async fn approve(
    u: &Understudy,
    by: &Proof<Security>,
    id: &str,
    note: Option<String>,
) -> Result<(Change, Option<String>)> {
    let (mut tx, mut change, event) = begin(u, by, id, kind::CHANGE_APPROVED, note).await?;
    let code = change.kind.has_link().then(typed_code::new).transpose()?;
    if let Some(code) = &code {
        change.code_digest = Some(typed_code::digest(code));
        change.lapses_at = tx.now + WAITS;
        change.move_to(&mut tx, Status::Approved, event).await?;
    } else {
        change.move_to(&mut tx, Status::Done, event).await?;
        let made = change.apply(&mut tx).await?;
        tx.record(made.by(&change.requester).with("approver", &by.staff.id));
    }
    tx.commit().await?;
    Ok((change, code))
}

pub async fn deny(
    u: &Understudy,
    by: &Proof<Security>,
    id: &str,
    note: Option<String>,
) -> Result<Change> {
    let (mut tx, mut change, event) = begin(u, by, id, kind::CHANGE_DENIED, note).await?;
    change.move_to(&mut tx, Status::Denied, event).await?;
    tx.commit().await.map(|()| change)
}

/// It only takes away, so any admin and anyone from security may.
pub async fn withdraw(u: &Understudy, who: &SignedIn, id: &str) -> Result<Change> {
    if !who.staff.may(Role::Admin) {
        who.prove::<Security>()?;
    }
    let mut tx = u.begin().await?;
    let mut change = get(tx.db(), id).await?;
    if !change.status_at(tx.now).is_open() {
        return Err(change.not_now(tx.now));
    }
    let event = who.did(change.event(kind::CHANGE_WITHDRAWN));
    change.move_to(&mut tx, Status::Withdrawn, event).await?;
    tx.commit().await.map(|()| change)
}
