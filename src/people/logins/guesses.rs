//! Checking a password, and the throttle on wrong ones.

use time::Duration;

use crate::{
    Code, Error, Result, Understudy,
    audit::{Client, Event},
    people::{Staff, credentials::Credentials, password, staff},
    secret,
    store::{Tally, sql, try_again},
};

/// Whose password this is, and the credentials that it was checked against.
pub(super) async fn check_password(
    understudy: &Understudy,
    email: &str,
    typed: &str,
    mut attempt: Event,
    client: &Client,
) -> Result<(Staff, Credentials)> {
    let email = email.trim().to_lowercase();
    if email.is_empty() || typed.is_empty() {
        return Err(Error::invalid("Enter your email and your password."));
    }
    // Hashed, because people sometimes type their password into the email field.
    let account = secret::digest(&email);
    let address = client.ip.map(|ip| ip.to_string()).unwrap_or_default();
    let pair = format!("{account} {address}");
    let tally = |subject| Tally {
        subject,
        kind: "sign-in",
    };
    // One guesser is stopped early; locking out a person or an office takes many more.
    let tallies = [
        (tally(&pair), 1),
        (tally(&account), 4),
        (tally(&address), 20),
    ];

    let rules = &understudy.policy.sign_in;
    let (now, window) = (understudy.now(), Duration::minutes(rules.wait_minutes));
    let mut tx = understudy.store.begin().await?;
    for (tally, times) in tallies {
        let most = rules.failures_before_wait * times;
        if let Some(until) = tally.full_until(tx.db(), most, window, now).await? {
            let when = try_again(until, now);
            return Err(Code::Limited.because(format!("Too many wrong passwords. {when}")));
        }
    }
    // Counted before it is checked, so that parallel guesses cannot outrun the limit.
    tally(&pair).add(tx.db(), now).await?;
    tx.commit().await?;

    let found: Option<Credentials> = sql("SELECT * FROM staff WHERE email = $1")
        .bind(&email)
        .optional(understudy.db())
        .await?;
    let stored = found.as_ref().and_then(|found| found.password_hash.clone());
    let right = password::matches(typed, stored).await?;
    let mut tx = understudy.begin().await?;
    attempt.actor = found.as_ref().map(|found| found.id.clone());
    let staff = staff::get(tx.db(), attempt.actor.as_deref().unwrap_or_default()).await?;
    if let Some(known) = staff.filter(|staff| right && !staff.disabled).zip(found) {
        tally(&pair).clear(tx.db()).await?;
        tx.commit().await?;
        return Ok(known);
    }
    tally(&account).add(tx.db(), now).await?;
    tally(&address).add(tx.db(), now).await?;
    let wrong = Code::SignedOut.because("The email or the password is wrong.");
    tx.refuse(attempt, wrong).await
}
