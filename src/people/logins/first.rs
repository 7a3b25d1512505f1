//! Signing in to a local account. No login exists until every step has been taken.

use serde::{Deserialize, Serialize};
use time::Duration;

use super::{SignedIn, guesses::check_password, open};
use crate::{
    Code, Result, Understudy,
    audit::{Client, Event, Recorder, kind},
    clock::Moment,
    people::{
        Means, Staff, credentials, staff,
        totp::{self, Offer},
    },
    store::Db,
};

/// Long enough to install an authenticator app.
const PATIENCE: Duration = Duration::minutes(10);

/// What is left to do after the password.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Step {
    Nothing,
    EnterCode,
    Enrol,
}

/// Someone who has given the right password. It is kept on the server, never in the browser.
#[derive(Clone, Serialize, Deserialize)]
pub struct Halfway {
    pub step: Step,
    staff: String,
    stamp: String,
    lapses_at: Moment,
}

/// The whole of signing in, for an account that has no second step.
pub async fn sign_in(
    u: &Understudy,
    email: &str,
    typed: &str,
    client: &Client,
) -> Result<SignedIn> {
    begin(u, email, typed, client)
        .await?
        .finish(u, "", client)
        .await
}

pub async fn begin(u: &Understudy, email: &str, typed: &str, client: &Client) -> Result<Halfway> {
    let rules = &u.policy.sign_in;
    credentials::require_passwords(rules)?;
    let attempt = Event::new(kind::SIGNED_IN).from(client);
    let (staff, credentials) = check_password(u, email, typed, attempt, client).await?;
    Ok(Halfway {
        step: match credentials.means() {
            Means::PasswordAndCode => Step::EnterCode,
            _ if rules.require_totp => Step::Enrol,
            _ => Step::Nothing,
        },
        staff: staff.id,
        stamp: credentials.stamp(),
        lapses_at: u.now() + PATIENCE,
    })
}

impl Halfway {
    /// Who it is, unless they took too long or their account has changed since.
    pub async fn staff(&self, mut db: Db<'_>, now: Moment) -> Result<Staff> {
        let staff = staff::by_id(db.again(), &self.staff).await?;
        let stamp = credentials::of(db, &self.staff).await?.stamp();
        if staff.disabled || stamp != self.stamp || now >= self.lapses_at {
            return Err(
                Code::SignedOut.because("This sign-in has lapsed. Enter your password again.")
            );
        }
        Ok(staff)
    }

    async fn resume(&self, u: &Understudy) -> Result<(Recorder, Staff)> {
        credentials::require_passwords(&u.policy.sign_in)?;
        let mut tx = u.begin().await?;
        let now = tx.now;
        let staff = self.staff(tx.db(), now).await?;
        Ok((tx, staff))
    }

    pub async fn finish(&self, u: &Understudy, code: &str, client: &Client) -> Result<SignedIn> {
        let (mut tx, staff) = self.resume(u).await?;
        match self.step {
            Step::Nothing => {}
            Step::EnterCode => {
                let attempt = Event::new(kind::SIGNED_IN).by(&staff.id).from(client);
                tx = totp::spend(tx, &u.policy.sign_in, &staff, code, (attempt, client)).await?;
            }
            Step::Enrol => {
                return Err(Code::NotAllowed.because(format!(
                    "You must set up an authenticator app first. Sign in at {}",
                    u.policy.console_link("/sign-in")
                )));
            }
        }
        let signed_in = open(&mut tx, staff, client).await?;
        tx.commit().await?;
        Ok(signed_in)
    }

    /// Sets up the authenticator that the policy requires. Gives the login and the recovery codes.
    pub async fn enrol(
        &self,
        u: &Understudy,
        offer: &Offer,
        code: &str,
        client: &Client,
    ) -> Result<(SignedIn, Vec<String>)> {
        // Otherwise a password alone could replace the second factor.
        if self.step != Step::Enrol {
            return Err(Code::NotAllowed.because("Enter the code from your present authenticator."));
        }
        let (mut tx, staff) = self.resume(u).await?;
        let accepted = offer.accept(code, tx.now)?;
        totp::store(&mut tx, &staff, accepted).await?;
        let signed_in = open(&mut tx, staff, client).await?;
        let codes = totp::finish_enrolling(&mut tx, &signed_in).await?;
        tx.commit().await?;
        Ok((signed_in, codes))
    }
}
