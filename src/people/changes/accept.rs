//! Using the link and the code of an invitation or a reset.

use super::{Change, Kind, Status};
use crate::{
    Code, Error, Result, Understudy,
    audit::{Client, Event, Recorder},
    clock::Moment,
    people::{Password, Staff, credentials, kind, staff, totp, typed_code},
    secret,
    store::{Db, sql},
};

/// The open change that a link belongs to. Looking changes nothing.
pub async fn by_link(db: Db<'_>, token: &str, now: Moment) -> Result<Change> {
    let found =
        sql("SELECT * FROM staff_changes WHERE link_digest = $1").bind(secret::digest(token));
    let found: Option<Change> = found.optional(db).await?;
    found
        .filter(|change| change.status_at(now).is_open())
        .ok_or_else(|| {
            Code::NotFound.because(
                "This link has been used, has lapsed or was withdrawn. Ask an admin for a new one.",
            )
        })
}

/// Sets the password. The caller commits, so that sessions end with the logins that a reset ends.
pub async fn accept(
    u: &Understudy,
    (token, code): (&str, &str),
    password: &str,
    client: &Client,
) -> Result<(Recorder, Change)> {
    let rules = &u.policy.sign_in;
    // Looked at first, so that a stranger cannot make us hash passwords.
    by_link(u.db(), token, u.now()).await?;
    credentials::require_passwords(rules)?;
    let password = Password::new(password).await?;

    let mut tx = u.begin().await?;
    let now = tx.now;
    let mut change = by_link(tx.db(), token, now).await?;
    if change.status != Status::Approved {
        return Err(Code::Conflict.because("Security has not approved this yet."));
    }
    if code.trim().is_empty() {
        return Err(Error::invalid("Enter the code that security gave you."));
    }
    typed_code::require_tries_left(&mut tx, rules, &change.id).await?;
    let event = change.event(kind::CHANGE_ACCEPTED).from(client);
    if change.code_digest != Some(typed_code::digest(code)) {
        typed_code::failures(&change.id).add(tx.db(), now).await?;
        let wrong =
            Code::NotAllowed.because("That is not the code that security gave for this link.");
        return tx.refuse(event, wrong).await;
    }
    let event = event.by(&change.staff).with("approver", &change.decided_by);
    change.move_to(&mut tx, Status::Done, event).await?;
    for made in change.make(&mut tx, &password).await? {
        tx.record(
            made.by(&change.requester)
                .with("approver", &change.decided_by),
        );
    }
    Ok((tx, change))
}

impl Change {
    async fn make(&self, tx: &mut Recorder, password: &Password) -> Result<Vec<Event>> {
        if self.kind == Kind::Reset {
            let staff = staff::by_id(tx.db(), &self.staff).await?;
            let mut events = vec![credentials::set_password(tx, &staff, password, None).await?];
            events.extend(totp::remove(tx, &staff, None).await?);
            return Ok(events);
        }
        let staff = Staff {
            id: self.staff.clone(),
            email: self.email.clone(),
            name: self.name.clone(),
            roles: self.roles.clone(),
            disabled: false,
        };
        staff::require_own_mailbox(tx.db(), &staff).await?;
        Ok(vec![staff.insert(tx, Some(password)).await?])
    }
}
