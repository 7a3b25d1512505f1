//! The way to the provider and back. Links rather than forms, since a form may not lead off-site.

use axum::response::Response;
use leptos::prelude::*;

use super::cookie;
use crate::{
    Code, Error, Result,
    access::revoke,
    people::{
        SignedIn,
        sso::{self, Trip},
    },
    policy::sign_in::Oidc,
    text::{cut, url_part},
    web::{self, Visit},
};

const TRIP: &str = "trip";

pub fn sign_in_link(oidc: &Oidc, next: &str) -> AnyView {
    let href = format!("/sso/start?next={}", url_part(next));
    let label = format!("Sign in with {}", oidc.name);
    view! { <div class="card stack"><a class="button primary" href=href>{label}</a></div> }
        .into_any()
}

pub(super) async fn start(visit: Visit) -> Result<Response> {
    depart(&visit, None).await
}

pub(super) async fn again(visit: Visit) -> Result<Response> {
    depart(&visit, Some(visit.signed_in()?)).await
}

async fn depart(visit: &Visit, again: Option<&SignedIn>) -> Result<Response> {
    let (trip, address) = sso::depart(&visit.understudy, again).await?;
    let query = visit.query();
    let next = query.get("next").and_then(web::local_path).unwrap_or("/");
    cookie::put(visit, TRIP, (trip, next)).await?;
    Ok(web::see_other(&address))
}

pub(super) async fn callback(visit: Visit) -> Result<Response> {
    let (u, query) = (&visit.understudy, visit.query());
    let state = query.get("state").unwrap_or_default();
    let kept: Option<(Trip, String)> = cookie::get(&visit, TRIP).await?;
    let (trip, next) = kept
        .filter(|(trip, _)| trip.awaits(state, u.now()))
        .ok_or_else(|| {
            Error::invalid(
                "This sign-in took too long, or did not begin in this browser. Start again.",
            )
        })?;
    cookie::remove(&visit, TRIP).await?;
    let Some(code) = query.filled("code") else {
        let why = cut(query.filled("error").unwrap_or("no reason given"), 64);
        return Err(Code::NotAllowed.because(format!("The provider did not sign you in ({why}).")));
    };
    let arrival = trip
        .arrive(u, code, visit.who.as_ref(), &visit.client)
        .await?;
    revoke::commit(u, arrival.tx).await?;
    if let Some(who) = arrival.outcome? {
        cookie::hand_over(&visit, &who).await?;
    }
    Ok(web::see_other(&next))
}
