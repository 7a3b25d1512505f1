//! The second factor of a local account: an authenticator app, and recovery codes for losing it.

use serde::{Deserialize, Serialize};
use totp_rs::{Builder, Secret, Totp};

use super::{SignedIn, Staff, credentials, kind, typed_code};
use crate::{
    Code, Error, Result,
    audit::{Client, Event, Recorder},
    clock::Moment,
    policy::SignIn,
    secret,
    store::{Db, sql},
};

const RECOVERY_CODES: usize = 10;

/// A secret that has been shown to someone, and counts once they answer with a code from it.
#[derive(Clone, Serialize, Deserialize)]
pub struct Offer(String);

/// An offer that was answered with the right code.
pub struct Accepted {
    secret: String,
    step: i64,
}

impl Offer {
    pub fn new() -> Result<Self> {
        // 160 bits, the size that RFC 4226 recommends.
        let bytes: Vec<u8> = secret::bytes()?.into_iter().take(20).collect();
        Ok(Self(Secret::from(bytes).to_base32()))
    }

    /// For typing into an app that cannot scan.
    pub fn key(&self) -> &str {
        &self.0
    }

    /// What the QR code holds.
    pub fn url(&self, account: &str) -> Result<String> {
        authenticator(&self.0, account)?
            .to_url()
            .map_err(Error::fault)
    }

    pub fn accept(&self, typed: &str, now: Moment) -> Result<Accepted> {
        let step = step_of(&self.0, typed, now)?.ok_or_else(|| {
            Error::invalid(
                "That is not the code for this key. Enter the six digits that the app shows now.",
            )
        })?;
        Ok(Accepted {
            secret: self.0.clone(),
            step,
        })
    }
}

/// Six digits every 30 seconds by SHA-1, which is all that every app supports.
fn authenticator(secret: &str, account: &str) -> Result<Totp> {
    Builder::new()
        .with_secret(Secret::try_from_base32(secret).map_err(Error::fault)?)
        .with_skew(1)
        .with_issuer(Some("Understudy"))
        // A colon would end the issuer's name.
        .with_account_name(account.replace(':', " "))
        .build()
        .map_err(Error::fault)
}

fn step_of(secret: &str, typed: &str, now: Moment) -> Result<Option<i64>> {
    let seconds = u64::try_from(now.utc().unix_timestamp()).unwrap_or_default();
    let step = authenticator(secret, "staff")?.check(&typed_code::plain(typed), seconds);
    Ok(step.and_then(|step| i64::try_from(step).ok()))
}

/// Uses up an authenticator code or a recovery code. A wrong one is recorded as `attempt`, refused.
pub(super) async fn spend(
    mut tx: Recorder,
    rules: &SignIn,
    staff: &Staff,
    typed: &str,
    (attempt, client): (Event, &Client),
) -> Result<Recorder> {
    if typed.trim().is_empty() {
        return Err(Error::invalid(
            "Enter the code from your authenticator app, or a recovery code.",
        ));
    }
    typed_code::require_tries_left(&mut tx, rules, &staff.id).await?;
    let (now, failures) = (tx.now, typed_code::failures(&staff.id));
    if spend_step(&mut tx, staff, typed).await?
        || spend_recovery_code(&mut tx, staff, typed, client).await?
    {
        failures.clear(tx.db()).await?;
        return Ok(tx);
    }
    failures.add(tx.db(), now).await?;
    let wrong = Code::NotAllowed.because(
        "That code is wrong or has been used. Wait for the next one, or enter a recovery code.",
    );
    tx.refuse(attempt.with("wrong", "code"), wrong).await
}

async fn spend_step(tx: &mut Recorder, staff: &Staff, typed: &str) -> Result<bool> {
    let stored = credentials::of(tx.db(), &staff.id).await?;
    let Some(secret) = &stored.totp_secret else {
        return Ok(false);
    };
    let Some(step) = step_of(secret, typed, tx.now)?.filter(|&step| step > stored.totp_step) else {
        return Ok(false);
    };
    let update = sql("UPDATE staff SET totp_step = $1 WHERE id = $2");
    update.bind(step).bind(&staff.id).run(tx.db()).await?;
    Ok(true)
}

async fn spend_recovery_code(
    tx: &mut Recorder,
    staff: &Staff,
    typed: &str,
    client: &Client,
) -> Result<bool> {
    let delete = sql("DELETE FROM recovery_codes WHERE staff = $1 AND digest = $2");
    let delete = delete.bind(&staff.id).bind(typed_code::digest(typed));
    let spent = delete.run(tx.db()).await? > 0;
    if spent {
        let left = recovery_codes_left(tx.db(), &staff.id).await?;
        let event = staff
            .event(kind::RECOVERY_CODE_USED)
            .by(&staff.id)
            .from(client);
        tx.record(event.with("left", left));
    }
    Ok(spent)
}

pub async fn recovery_codes_left(db: Db<'_>, staff: &str) -> Result<i64> {
    sql("SELECT COUNT(*) FROM recovery_codes WHERE staff = $1")
        .bind(staff)
        .value(db)
        .await
}

/// Makes the offer this person's authenticator, and gives their recovery codes.
pub async fn enrol(tx: &mut Recorder, who: &SignedIn, accepted: Accepted) -> Result<Vec<String>> {
    store(tx, &who.staff, accepted).await?;
    finish_enrolling(tx, who).await
}

pub(super) async fn store(tx: &mut Recorder, staff: &Staff, accepted: Accepted) -> Result<()> {
    sql("UPDATE staff SET totp_secret = $1, totp_step = $2 WHERE id = $3")
        .bind(accepted.secret)
        .bind(accepted.step)
        .bind(&staff.id)
        .run(tx.db())
        .await?;
    Ok(())
}

pub(super) async fn finish_enrolling(tx: &mut Recorder, who: &SignedIn) -> Result<Vec<String>> {
    let event = credentials::changed(tx, &who.staff, kind::TOTP_ENROLLED, Some(who)).await?;
    tx.record(event);
    make_recovery_codes(tx, who).await
}

/// Replaces this person's recovery codes. Only their digests are kept.
pub async fn make_recovery_codes(tx: &mut Recorder, who: &SignedIn) -> Result<Vec<String>> {
    forget_recovery_codes(tx, &who.staff).await?;
    let codes = (0..RECOVERY_CODES).map(|_| typed_code::new());
    let codes = codes.collect::<Result<Vec<_>>>()?;
    for code in &codes {
        let insert = sql("INSERT INTO recovery_codes (staff, digest) VALUES ($1, $2)");
        insert
            .bind(&who.staff.id)
            .bind(typed_code::digest(code))
            .run(tx.db())
            .await?;
    }
    tx.record(who.did(who.staff.event(kind::RECOVERY_CODES_MADE)));
    Ok(codes)
}

/// `owner` is the staff member, if they do it themselves. Gives the event, if there was one to remove.
pub async fn remove(
    tx: &mut Recorder,
    staff: &Staff,
    owner: Option<&SignedIn>,
) -> Result<Option<Event>> {
    let clear =
        sql("UPDATE staff SET totp_secret = NULL WHERE id = $1 AND totp_secret IS NOT NULL");
    if clear.bind(&staff.id).run(tx.db()).await? == 0 {
        return Ok(None);
    }
    forget_recovery_codes(tx, staff).await?;
    typed_code::failures(&staff.id).clear(tx.db()).await?;
    credentials::changed(tx, staff, kind::TOTP_REMOVED, owner)
        .await
        .map(Some)
}

async fn forget_recovery_codes(tx: &mut Recorder, staff: &Staff) -> Result<()> {
    let delete = sql("DELETE FROM recovery_codes WHERE staff = $1").bind(&staff.id);
    delete.run(tx.db()).await.map(drop)
}
