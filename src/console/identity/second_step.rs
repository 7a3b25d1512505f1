//! Between the password and the login: entering a code, or setting up the authenticator first.

use axum::response::Response;
use leptos::{prelude::*, server_fn::ServerFn};
use serde::{Deserialize, Serialize};

use super::{
    authenticator::{self, RecoveryCodes},
    cookie,
    parts::CodeField,
};
use crate::{
    Code, Error, Result,
    console::{screens::Receipt, shell},
    people::{
        logins::{Halfway, Step},
        totp::Offer,
    },
    ui::Form,
    web::{self, Visit},
};

pub(super) const PATH: &str = "/sign-in/code";
const HELD: &str = "halfway";

#[derive(Serialize, Deserialize)]
struct Held {
    halfway: Halfway,
    offer: Offer,
    next: String,
}

/// Remembers the right password under a new cookie, which opens nothing but this step.
pub async fn hold(visit: &Visit, halfway: &Halfway, next: &str) -> Result<()> {
    let held = Held {
        halfway: halfway.clone(),
        offer: Offer::new()?,
        next: next.to_owned(),
    };
    cookie::renew(visit).await?;
    cookie::put(visit, HELD, held).await?;
    visit.then_go(PATH);
    Ok(())
}

async fn held(visit: &Visit) -> Result<Held> {
    let held = cookie::get(visit, HELD).await?;
    held.ok_or_else(|| Code::SignedOut.because("Enter your email and your password first."))
}

pub(super) async fn page(visit: Visit) -> Result<Response> {
    match show(&visit).await {
        Err(error) if error.code == Code::SignedOut => Ok(web::see_other("/sign-in")),
        shown => shown,
    }
}

async fn show(visit: &Visit) -> Result<Response> {
    let (u, held) = (&visit.understudy, held(visit).await?);
    let staff = held.halfway.staff(u.db(), u.now()).await?;
    if held.halfway.step == Step::Enrol {
        let scan = authenticator::Scan::of(&held.offer, &staff)?;
        return Ok(shell::bare(visit, "Set up an authenticator", || {
            view! {
                <p class="lead">"Your team requires a code from an authenticator app at each sign-in."</p>
                <Form action=EnrolAtSignIn::PATH class="card stack">
                    {scan.view()}
                    <button class="primary">"Finish and sign in"</button>
                </Form>
            }
        }));
    }
    Ok(shell::bare(visit, "Enter your code", || {
        view! {
            <p class="lead">{format!("Signing in as {}", staff.email)}</p>
            <Form action=EnterCode::PATH class="card stack">
                <CodeField autofocus=true/>
                <button class="primary">"Sign in"</button>
            </Form>
            <p class="muted">"Lost both the app and the recovery codes? Ask an admin to reset your credentials."</p>
        }
    }))
}

#[server(endpoint = "enter_code")]
async fn enter_code(#[server(default)] code: String) -> Result<Receipt, Error> {
    let visit = Visit::current()?;
    let held = held(&visit).await?;
    let who = held
        .halfway
        .finish(&visit.understudy, &code, &visit.client)
        .await?;
    cookie::hand_over(&visit, &who).await?;
    visit.then_go(&held.next);
    Ok(Receipt::new(&who.staff.id, "signed_in"))
}

#[server(endpoint = "enrol_at_sign_in")]
async fn enrol_at_sign_in(#[server(default)] new_code: String) -> Result<RecoveryCodes, Error> {
    let visit = Visit::current()?;
    let Held {
        halfway,
        offer,
        next,
    } = held(&visit).await?;
    let (who, codes) = halfway
        .enrol(&visit.understudy, &offer, &new_code, &visit.client)
        .await?;
    cookie::hand_over(&visit, &who).await?;
    Ok(RecoveryCodes::show(&visit, codes, next))
}
