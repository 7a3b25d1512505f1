//! An admin's half of a change. Nothing here gives anyone anything.

use super::{Change, Kind, Status, WAITS, open};
use crate::{
    Code, Result, Understudy,
    audit::Recorder,
    people::{Admin, Proof, Role, Staff, credentials, kind, mailbox, staff},
    secret,
    store::sql,
    text,
};

pub struct Asked {
    pub change: Change,
    /// For an invitation or a reset. Only its digest is kept, so it can be shown only now.
    pub link: Option<String>,
}

pub async fn invite(
    u: &Understudy,
    admin: &Proof<Admin>,
    (email, name): (&str, &str),
    roles: &[Role],
    reason: &str,
) -> Result<Asked> {
    credentials::require_passwords(&u.policy.sign_in)?;
    let invitee = Staff::new(email, name, roles)?;
    let mut tx = u.begin().await?;
    staff::require_own_mailbox(tx.db(), &invitee).await?;
    let asked = ask(u, &mut tx, admin, Kind::Invite, &invitee, reason).await?;
    tx.commit().await.map(|()| asked)
}

/// Asks that `staff` get `roles` besides their own.
pub async fn grant(
    u: &Understudy,
    tx: &mut Recorder,
    admin: &Proof<Admin>,
    (staff, roles): (&Staff, &[Role]),
    reason: &str,
) -> Result<Asked> {
    if staff.disabled {
        return Err(Code::Conflict
            .because("A disabled account cannot be given roles. Have it enabled first."));
    }
    let given = Staff {
        roles: staff::role_words(roles),
        ..staff.clone()
    };
    ask(u, tx, admin, Kind::Grant, &given, reason).await
}

pub async fn enable(u: &Understudy, admin: &Proof<Admin>, id: &str, reason: &str) -> Result<Asked> {
    let mut tx = u.begin().await?;
    let staff = staff::by_id(tx.db(), id).await?;
    if !staff.disabled {
        return Err(Code::Conflict.because(format!("{} is already enabled.", staff.email)));
    }
    let asked = ask(u, &mut tx, admin, Kind::Enable, &staff, reason).await?;
    tx.commit().await.map(|()| asked)
}

/// A disabled account can be reset too, so that a stolen password is gone before it is enabled.
pub async fn reset(u: &Understudy, admin: &Proof<Admin>, id: &str, reason: &str) -> Result<Asked> {
    credentials::require_passwords(&u.policy.sign_in)?;
    let mut tx = u.begin().await?;
    let staff = staff::by_id(tx.db(), id).await?;
    credentials::of(tx.db(), id)
        .await?
        .means()
        .require_local()?;
    let asked = ask(u, &mut tx, admin, Kind::Reset, &staff, reason).await?;
    tx.commit().await.map(|()| asked)
}

async fn ask(
    u: &Understudy,
    tx: &mut Recorder,
    admin: &Proof<Admin>,
    kind: Kind,
    about: &Staff,
    reason: &str,
) -> Result<Asked> {
    admin.confirm(tx, Some(Role::Admin)).await?;
    let change = Change {
        id: secret::id(),
        kind,
        staff: about.id.clone(),
        email: about.email.clone(),
        name: about.name.clone(),
        roles: about.roles.clone(),
        reason: text::reason("The reason", reason)?,
        requester: admin.staff.id.clone(),
        status: Status::Pending,
        decided_by: None,
        note: None,
        code_digest: None,
        created_at: tx.now,
        lapses_at: tx.now + WAITS,
    };
    // A twin could pass for the real one, and be approved in its place.
    let is_twin =
        |other: &Change| other.kind == kind && mailbox(&other.email) == mailbox(&change.email);
    if open(tx.db(), change.created_at).await?.iter().any(is_twin) {
        return Err(Code::Conflict.because(format!(
            "Such a change for {} is already open. Withdraw it under Staff changes first.",
            change.email
        )));
    }
    let token = kind.has_link().then(secret::token).transpose()?;
    sql(
        "INSERT INTO staff_changes (id, kind, staff, email, name, roles, reason, requester, status, \
         link_digest, created_at, lapses_at) VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11, $12)",
    )
    .bind(&change.id)
    .bind(kind)
    .bind(&change.staff)
    .bind(&change.email)
    .bind(&change.name)
    .bind(&change.roles)
    .bind(&change.reason)
    .bind(&change.requester)
    .bind(change.status)
    .bind(token.as_ref().map(secret::digest))
    .bind(change.created_at)
    .bind(change.lapses_at)
    .run(tx.db())
    .await?;
    let event = admin.did(change.event(kind::CHANGE_REQUESTED));
    tx.record(event.with("reason", &change.reason));
    let link = token.map(|token| u.policy.console_link(&format!("/welcome?token={token}")));
    Ok(Asked { change, link })
}
