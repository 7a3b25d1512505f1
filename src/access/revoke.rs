//! Taking rights away. Any session that rested on them ends in the same transaction.

use super::sessions;
use crate::{
    Code, Result, Understudy,
    audit::{Event, Recorder, kind},
    people::{
        self, Admin, Password, Proof, Role, SignedIn, Staff,
        changes::{self, Change},
        credentials, logins, sso, staff, totp,
    },
};

/// Commits a change to staff or their logins, and with it the end of every session that it ends.
pub async fn commit(u: &Understudy, mut tx: Recorder) -> Result<()> {
    sessions::end_those_over(u, &mut tx).await?;
    tx.commit().await
}

async fn finish(u: &Understudy, mut tx: Recorder, event: Event) -> Result<()> {
    tx.record(event);
    commit(u, tx).await
}

pub async fn sign_out(u: &Understudy, who: &SignedIn) -> Result<()> {
    let mut tx = u.begin().await?;
    logins::end(&mut tx, &who.staff.id, &who.login).await?;
    finish(u, tx, who.event(kind::SIGNED_OUT)).await
}

/// Ends one of this person's own logins.
pub async fn end_login(u: &Understudy, who: &SignedIn, login: &str) -> Result<()> {
    let mut tx = u.begin().await?;
    if !logins::end(&mut tx, &who.staff.id, login).await? {
        return Err(Code::NotFound.because("You have no such login. It may have ended already."));
    }
    finish(u, tx, who.did(logins_ended(&who.staff, 1))).await
}

pub async fn end_other_logins(u: &Understudy, who: &SignedIn) -> Result<()> {
    let mut tx = u.begin().await?;
    let count = logins::end_all(&mut tx, &who.staff.id, Some(&who.login)).await?;
    finish(u, tx, who.did(logins_ended(&who.staff, count))).await
}

/// Ends the logins that the policy would no longer give, as after it begins to require TOTP.
pub async fn end_outdated_logins(u: &Understudy) -> Result<()> {
    let mut tx = u.begin().await?;
    for held in credentials::all(tx.db()).await? {
        if !held.meet(&u.policy.sign_in)
            && let count @ 1.. = logins::end_all(&mut tx, &held.id, None).await?
        {
            let staff = staff::by_id(tx.db(), &held.id).await?;
            tx.record(logins_ended(&staff, count));
        }
    }
    commit(u, tx).await
}

fn logins_ended(staff: &Staff, count: u64) -> Event {
    staff.event(people::kind::LOGINS_ENDED).with("count", count)
}

/// A change that the command line makes to the staff member with this email.
async fn on_host(u: &Understudy, email: &str) -> Result<(Recorder, Staff)> {
    let mut tx = u.begin().await?;
    let staff = staff::by_email(tx.db(), email).await?;
    Ok((tx, staff))
}

pub async fn disable(u: &Understudy, email: &str) -> Result<()> {
    let (mut tx, staff) = on_host(u, email).await?;
    let event = staff.set_disabled(&mut tx, true).await?;
    finish(u, tx, event).await
}

pub async fn enable(u: &Understudy, email: &str) -> Result<()> {
    let (mut tx, staff) = on_host(u, email).await?;
    let event = staff.set_disabled(&mut tx, false).await?;
    finish(u, tx, event).await
}

/// Replaces a staff member's roles, from the command line.
pub async fn set_roles(u: &Understudy, email: &str, roles: &[Role]) -> Result<()> {
    staff::require_a_role(roles)?;
    let (mut tx, mut staff) = on_host(u, email).await?;
    let event = staff.set_roles(&mut tx, roles).await?;
    finish(u, tx, event).await
}

pub async fn set_password(u: &Understudy, email: &str, password: &Password) -> Result<()> {
    let (mut tx, staff) = on_host(u, email).await?;
    let event = credentials::set_password(&mut tx, &staff, password, None).await?;
    finish(u, tx, event).await
}

pub async fn clear_totp(u: &Understudy, email: &str) -> Result<()> {
    let (mut tx, staff) = on_host(u, email).await?;
    let none = || Code::Conflict.because(format!("{email} has no authenticator."));
    let event = totp::remove(&mut tx, &staff, None)
        .await?
        .ok_or_else(none)?;
    finish(u, tx, event).await
}

pub async fn link(u: &Understudy, email: &str, subject: &str) -> Result<()> {
    let (mut tx, staff) = on_host(u, email).await?;
    let event = sso::link(&mut tx, &u.policy.sign_in, &staff, subject).await?;
    finish(u, tx, event).await
}

/// A change that an admin makes in the console to the staff member with this id.
async fn as_admin(u: &Understudy, admin: &Proof<Admin>, id: &str) -> Result<(Recorder, Staff)> {
    let mut tx = u.begin().await?;
    admin.confirm(&mut tx, Some(Role::Admin)).await?;
    let staff = staff::by_id(tx.db(), id).await?;
    Ok((tx, staff))
}

pub async fn disable_as(u: &Understudy, admin: &Proof<Admin>, id: &str) -> Result<()> {
    let (mut tx, staff) = as_admin(u, admin, id).await?;
    if staff.id == admin.staff.id {
        return Err(Code::Conflict.because("You cannot disable yourself. Ask another admin."));
    }
    let event = staff.set_disabled(&mut tx, true).await?;
    finish(u, tx, admin.did(event)).await
}

pub async fn sign_out_as(u: &Understudy, admin: &Proof<Admin>, id: &str) -> Result<()> {
    let (mut tx, staff) = as_admin(u, admin, id).await?;
    let count = logins::end_all(&mut tx, id, None).await?;
    finish(u, tx, admin.did(logins_ended(&staff, count))).await
}

/// Takes away at once what `wanted` lacks. What it adds becomes a change for security to decide.
pub async fn set_roles_as(
    u: &Understudy,
    admin: &Proof<Admin>,
    id: &str,
    wanted: &[Role],
    reason: &str,
) -> Result<Option<Change>> {
    let (mut tx, mut staff) = as_admin(u, admin, id).await?;
    staff::require_a_role(wanted)?;
    credentials::of(tx.db(), id)
        .await?
        .means()
        .require_local()?;
    let held = staff.held();
    let (kept, added): (Vec<Role>, Vec<Role>) = wanted.iter().partition(|role| held.contains(role));
    if staff.id == admin.staff.id && !kept.contains(&Role::Admin) && !added.is_empty() {
        return Err(Code::Conflict.because(
            "Give up your admin role in a step of its own, after the new roles are approved.",
        ));
    }
    if staff::role_words(&kept) != staff.roles {
        let event = staff.set_roles(&mut tx, &kept).await?;
        tx.record(admin.did(event));
    }
    let mut change = None;
    if !added.is_empty() {
        change = Some(
            changes::grant(u, &mut tx, admin, (&staff, &added), reason)
                .await?
                .change,
        );
    }
    commit(u, tx).await.map(|()| change)
}
