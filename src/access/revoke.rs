//! Taking rights away. Any session that rested on them ends in the same transaction.

use super::sessions;
use crate::{
    Code, Error, Result, Understudy,
    audit::{Event, Recorder, kind},
    people::{Role, SignedIn, staff},
    store::sql,
};

pub async fn sign_out(u: &Understudy, who: &SignedIn) -> Result<()> {
    let mut tx = u.begin().await?;
    sql("UPDATE logins SET ended_at = $1 WHERE id = $2 AND ended_at IS NULL")
        .bind(tx.now)
        .bind(&who.login)
        .run(tx.db())
        .await?;
    finish(u, tx, who.event(kind::SIGNED_OUT)).await
}

pub async fn disable(u: &Understudy, email: &str) -> Result<()> {
    let mut tx = u.begin().await?;
    let staff = staff::by_email(tx.db(), email).await?;
    if staff.disabled {
        return Err(Code::Conflict.because(format!("{email} is already disabled.")));
    }
    sql("UPDATE staff SET disabled = TRUE WHERE id = $1")
        .bind(&staff.id)
        .run(tx.db())
        .await?;
    sql("UPDATE logins SET ended_at = $1 WHERE staff = $2 AND ended_at IS NULL")
        .bind(tx.now)
        .bind(&staff.id)
        .run(tx.db())
        .await?;
    finish(u, tx, staff.event(kind::STAFF_DISABLED)).await
}

/// Replaces a staff member's roles, from the command line.
pub async fn set_roles(u: &Understudy, email: &str, roles: &[Role]) -> Result<()> {
    if roles.is_empty() {
        return Err(Error::invalid("A staff member needs at least one role."));
    }
    let mut tx = u.begin().await?;
    let staff = staff::by_email(tx.db(), email).await?;
    let roles = staff::role_words(roles);
    let update = sql("UPDATE staff SET roles = $1 WHERE id = $2");
    update.bind(&roles).bind(&staff.id).run(tx.db()).await?;
    let event = staff.event(kind::ROLES_CHANGED).sensitive(true);
    finish(
        u,
        tx,
        event.with("roles", roles).with("before", &staff.roles),
    )
    .await
}

async fn finish(u: &Understudy, mut tx: Recorder, event: Event) -> Result<()> {
    tx.record(event);
    sessions::end_those_over(u, &mut tx).await?;
    tx.commit().await
}
