//! Checking a password, and the throttle on wrong ones.

use time::Duration;

use crate::{
    Code, Error, Result, Understudy,
    audit::{Client, Event, Recorder},
    clock::Moment,
    people::{Staff, credentials::Credentials, password, staff},
    policy::SignIn,
    secret,
    store::{Db, Tally, sql, try_again},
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
    let guess = Guess::count(understudy, &email, client).await?;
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
        guess.forgive(&mut tx).await?;
        tx.commit().await?;
        return Ok(known);
    }
    let wrong = Code::SignedOut.because("The email or the password is wrong.");
    tx.refuse(attempt, wrong).await
}

const KIND: &str = "sign-in";

fn tally(subject: &str) -> Tally<'_> {
    Tally {
        subject,
        kind: KIND,
    }
}

/// One try at a password, which counts as wrong until it is known to be right.
struct Guess {
    pair: String,
    account: String,
    address: String,
    at: Moment,
}

impl Guess {
    async fn count(u: &Understudy, email: &str, client: &Client) -> Result<Self> {
        // Hashed, because people sometimes type their password into the email field.
        let account = secret::digest(email);
        let address = client.ip.map(|ip| ip.to_string()).unwrap_or_default();
        let guess = Self {
            pair: format!("{account} {address}"),
            account,
            address,
            at: u.now(),
        };
        // Looking first keeps a flood of throttled guesses away from the log's head.
        guess.require_room(u.db(), &u.policy.sign_in).await?;
        // Only the head keeps parallel guesses, on any instance, from outrunning the limit.
        let mut tx = u.begin().await?;
        guess.require_room(tx.db(), &u.policy.sign_in).await?;
        for subject in [&guess.pair, &guess.account, &guess.address] {
            tally(subject).add(tx.db(), guess.at).await?;
        }
        tx.commit().await.map(|()| guess)
    }

    async fn require_room(&self, mut db: Db<'_>, rules: &SignIn) -> Result<()> {
        let window = Duration::minutes(rules.wait_minutes);
        // One guesser is stopped early; locking out a person or an office takes many more.
        for (subject, times) in [(&self.pair, 1), (&self.account, 4), (&self.address, 20)] {
            let most = rules.failures_before_wait * times;
            if let Some(until) = tally(subject)
                .full_until(db.again(), most, window, self.at)
                .await?
            {
                let when = try_again(until, self.at);
                return Err(Code::Limited.because(format!("Too many wrong passwords. {when}")));
            }
        }
        Ok(())
    }

    /// Takes back this guess, and this person's earlier slips at this address.
    async fn forgive(&self, tx: &mut Recorder) -> Result<()> {
        tally(&self.pair).clear(tx.db()).await?;
        for subject in [&self.account, &self.address] {
            // Rows have no key, so those of the same millisecond all go, and the others come back.
            let delete = sql("DELETE FROM tallies WHERE subject = $1 AND kind = $2 AND at = $3");
            let deleted = delete
                .bind(subject)
                .bind(KIND)
                .bind(self.at)
                .run(tx.db())
                .await?;
            for _ in 1..deleted {
                tally(subject).add(tx.db(), self.at).await?;
            }
        }
        Ok(())
    }
}
