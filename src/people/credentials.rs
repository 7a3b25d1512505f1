//! What a staff member signs in with.

use super::{Password, SignedIn, Staff, changes, kind, logins, staff::DRILL};
use crate::{
    Code, Result,
    audit::{Event, Recorder},
    clock::Moment,
    policy::SignIn,
    secret,
    store::{Db, sql, text_enum},
};

text_enum! {
    pub enum Means {
        Password = "password",
        PasswordAndCode = "password_and_code",
        Provider = "provider",
    }
}

impl Means {
    pub fn in_words(self) -> &'static str {
        match self {
            Self::Password => "Password",
            Self::PasswordAndCode => "Password and authenticator",
            Self::Provider => "Single sign-on",
        }
    }

    pub fn require_local(self) -> Result<()> {
        if self == Self::Provider {
            return Err(Code::Conflict.because(
                "This account uses single sign-on, so its roles and credentials are changed at the provider.",
            ));
        }
        Ok(())
    }
}

/// Not `Debug`, so that it cannot end up in a log.
#[derive(Clone, sqlx::FromRow)]
pub struct Credentials {
    /// The staff member's.
    pub id: String,
    pub(super) password_hash: Option<String>,
    pub(super) totp_secret: Option<String>,
    pub(super) totp_step: i64,
    pub(super) issuer: Option<String>,
    pub(super) authenticated_at: Moment,
}

impl Credentials {
    pub fn means(&self) -> Means {
        match (&self.issuer, &self.totp_secret) {
            (Some(_), _) => Means::Provider,
            (None, Some(_)) => Means::PasswordAndCode,
            (None, None) => Means::Password,
        }
    }

    /// Whether the policy lets these hold a login.
    pub fn meet(&self, rules: &SignIn) -> bool {
        match &self.issuer {
            Some(issuer) => rules
                .oidc
                .as_ref()
                .is_some_and(|oidc| oidc.issuer == *issuer),
            None => rules.passwords && (self.totp_secret.is_some() || !rules.require_totp),
        }
    }

    /// Changes whenever the password or the authenticator does.
    pub(super) fn stamp(&self) -> String {
        let parts = [&self.password_hash, &self.totp_secret];
        secret::digest(
            parts
                .map(|part| part.as_deref().unwrap_or_default())
                .join(" "),
        )
    }
}

pub async fn of(db: Db<'_>, staff: &str) -> Result<Credentials> {
    sql("SELECT * FROM staff WHERE id = $1")
        .bind(staff)
        .one(db)
        .await
}

pub async fn all(db: Db<'_>) -> Result<Vec<Credentials>> {
    sql("SELECT * FROM staff WHERE id <> $1")
        .bind(DRILL)
        .all(db)
        .await
}

/// Every staff member by name, with how they sign in.
pub async fn roster(db: Db<'_>) -> Result<Vec<(Staff, Means)>> {
    #[derive(sqlx::FromRow)]
    struct Row {
        #[sqlx(flatten)]
        staff: Staff,
        #[sqlx(flatten)]
        credentials: Credentials,
    }
    let rows: Vec<Row> = sql("SELECT * FROM staff WHERE id <> $1 ORDER BY name, id")
        .bind(DRILL)
        .all(db)
        .await?;
    Ok(rows
        .into_iter()
        .map(|row| (row.staff, row.credentials.means()))
        .collect())
}

pub(super) fn require_passwords(rules: &SignIn) -> Result<()> {
    if rules.passwords {
        return Ok(());
    }
    Err(Code::NotAllowed.because("Local passwords are turned off. Staff use single sign-on."))
}

/// `owner` is the staff member, if they do it themselves. Gives the event for the caller to record.
pub async fn set_password(
    tx: &mut Recorder,
    staff: &Staff,
    password: &Password,
    owner: Option<&SignedIn>,
) -> Result<Event> {
    of(tx.db(), &staff.id).await?.means().require_local()?;
    let update = sql("UPDATE staff SET password_hash = $1 WHERE id = $2");
    update
        .bind(password.hash())
        .bind(&staff.id)
        .run(tx.db())
        .await?;
    changed(tx, staff, kind::PASSWORD_SET, owner).await
}

/// The old credentials may have been stolen, so what was begun with them ends: every login but the
/// owner's present one, and, where someone else had to step in, the staff changes they are part of.
pub(super) async fn changed(
    tx: &mut Recorder,
    staff: &Staff,
    kind: &str,
    owner: Option<&SignedIn>,
) -> Result<Event> {
    let event = staff.event(kind).sensitive(true);
    logins::end_all(tx, &staff.id, owner.map(|owner| owner.login.as_str())).await?;
    match owner {
        Some(owner) => Ok(owner.did(event)),
        None => changes::void_involving(tx, &staff.id).await.map(|()| event),
    }
}
