//! What is kept under the browser's cookie. It is all in the database; the cookie only points to it.

use serde::{Serialize, de::DeserializeOwned};
use tower_sessions::Session;

use crate::{Error, Result, access::revoke, console::door::LOGIN, people::SignedIn, web::Visit};

fn of(visit: &Visit) -> Result<&Session> {
    visit
        .extensions
        .get()
        .ok_or_else(|| Error::fault("the console has no cookie layer"))
}

pub(super) async fn get<T: DeserializeOwned>(visit: &Visit, key: &str) -> Result<Option<T>> {
    of(visit)?.get(key).await.map_err(Error::fault)
}

pub(super) async fn put(visit: &Visit, key: &str, value: impl Serialize) -> Result<()> {
    of(visit)?.insert(key, value).await.map_err(Error::fault)
}

/// Saves at once, because the layer saves nothing after a fault.
pub(super) async fn remove(visit: &Visit, key: &str) -> Result<()> {
    let cookie = of(visit)?;
    cookie.remove_value(key).await.map_err(Error::fault)?;
    cookie.save().await.map_err(Error::fault)
}

/// Gives the browser a new and empty cookie, so that one planted earlier gains nothing.
pub(super) async fn renew(visit: &Visit) -> Result<()> {
    // The browser is about to lose the cookie of its earlier login, so that login ends.
    if let Some(earlier) = &visit.who {
        revoke::sign_out(&visit.understudy, earlier).await?;
    }
    let cookie = of(visit)?;
    cookie.clear().await;
    cookie.cycle_id().await.map_err(Error::fault)
}

/// Makes this browser the holder of a new login.
pub async fn hand_over(visit: &Visit, who: &SignedIn) -> Result<()> {
    renew(visit).await?;
    put(visit, LOGIN, &who.login).await
}

pub async fn forget(visit: &Visit) -> Result<()> {
    of(visit)?.flush().await.map_err(Error::fault)
}
