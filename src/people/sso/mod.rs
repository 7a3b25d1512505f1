//! Single sign-on by OpenID Connect.

mod accounts;
mod http;
mod provider;

pub use accounts::{Arrival, link};
use provider::Provider;
use serde::{Deserialize, Serialize};
use time::Duration;

use super::{Means, SignedIn};
use crate::{
    Code, Error, Result, Understudy,
    audit::{Client, Event, kind},
    clock::Moment,
    policy::Policy,
    secret,
};

/// The redirect URI's path, which the provider must know.
pub const CALLBACK: &str = "/sso/callback";

const LONGEST_TRIP: Duration = Duration::minutes(10);

/// One browser's way to the provider and back. It is kept on the server, under that browser's cookie.
#[derive(Clone, Serialize, Deserialize)]
pub struct Trip {
    state: String,
    nonce: String,
    verifier: String,
    began_at: Moment,
    /// The login that wants a fresh sign-in, if this is one.
    again: Option<String>,
}

/// Whether the client secret can be read, and the provider describes itself.
pub async fn probe(policy: &Policy) -> Result<()> {
    Provider::discover(policy).await.map(drop)
}

/// A new trip, and the address at which it begins.
pub async fn depart(u: &Understudy, again: Option<&SignedIn>) -> Result<(Trip, String)> {
    let provider = Provider::discover(&u.policy).await?;
    if again.is_some_and(|who| who.means != Means::Provider) {
        return Err(Code::Conflict.because("Your account signs in with a password."));
    }
    let trip = Trip {
        state: secret::token()?,
        nonce: secret::token()?,
        verifier: secret::token()?,
        began_at: u.now(),
        again: again.map(|who| who.login.clone()),
    };
    let address = provider.address(&trip);
    Ok((trip, address))
}

impl Trip {
    pub fn awaits(&self, state: &str, now: Moment) -> bool {
        // Comparing digests takes the same time however much of a guess is right.
        secret::digest(state) == secret::digest(&self.state) && now < self.began_at + LONGEST_TRIP
    }

    /// Redeems the provider's code. `who` is whoever this browser is signed in as.
    pub async fn arrive(
        self,
        u: &Understudy,
        code: &str,
        who: Option<&SignedIn>,
        client: &Client,
    ) -> Result<Arrival> {
        let who = who.filter(|who| self.again.as_ref() == Some(&who.login));
        if self.again.is_some() && who.is_none() {
            return Err(Error::invalid(
                "You were signed out meanwhile. Sign in, and start again.",
            ));
        }
        let attempt = match who {
            Some(who) => who.event(kind::SIGNED_IN_AGAIN),
            None => Event::new(kind::SIGNED_IN).from(client),
        };
        let attempt = attempt.with("means", Means::Provider);
        let provider = Provider::discover(&u.policy).await?;
        let claims = match provider.redeem(&self, code, u.now()).await {
            Ok(claims) => claims,
            Err(error) if error.code == Code::NotAllowed => {
                return u.log.record(attempt.refused(&error)).await.and(Err(error));
            }
            Err(error) => return Err(error),
        };
        let visitor = accounts::Visitor {
            oidc: provider.oidc,
            claims,
            attempt,
        };
        let tx = u.begin().await?;
        match who {
            Some(who) => visitor.sign_in_again(tx, who, self.began_at).await,
            None => visitor.sign_in(tx, client).await,
        }
    }
}
