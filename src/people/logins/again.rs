//! Signing in again, before something that a stolen cookie must not be enough for.

use super::{SignedIn, guesses::check_password};
use crate::{
    Code, Error, Result, Understudy,
    audit::kind,
    people::{Means, totp},
    store::sql,
};

/// A local account gives its password, and its code by [`SignedIn::with_code`]. An account at the
/// provider uses up the fresh sign-in that it has just made there.
pub async fn sign_in_again(u: &Understudy, who: &SignedIn, typed: &str) -> Result<()> {
    if who.means == Means::Provider {
        return spend_fresh_sign_in(u, who).await;
    }
    if typed.is_empty() {
        return Err(Error::invalid(
            "Enter your password to sign in again for this.",
        ));
    }
    let event = who.event(kind::SIGNED_IN_AGAIN).with("means", who.means);
    let checked = check_password(u, &who.staff.email, typed, event.clone(), &who.client).await;
    let (staff, credentials) = checked.map_err(|error| match error.code {
        Code::SignedOut => Code::NotAllowed.because("That is not your password."),
        _ => error,
    })?;
    let mut tx = u.begin().await?;
    if credentials.means() == Means::PasswordAndCode {
        let attempt = (event.clone(), &who.client);
        tx = totp::spend(tx, &u.policy.sign_in, &staff, &who.code, attempt).await?;
    }
    tx.record(event);
    tx.commit().await
}

async fn spend_fresh_sign_in(u: &Understudy, who: &SignedIn) -> Result<()> {
    let spend = sql("UPDATE logins SET fresh_until = NULL WHERE id = $1 AND fresh_until > $2");
    if spend.bind(&who.login).bind(u.now()).run(u.db()).await? == 1 {
        return Ok(());
    }
    let event = who.event(kind::SIGNED_IN_AGAIN).with("means", who.means);
    let stale = Code::NotAllowed.because(
        "Sign in again at your provider for this. Each fresh sign-in counts once, within five minutes.",
    );
    u.begin().await?.refuse(event, stale).await
}
