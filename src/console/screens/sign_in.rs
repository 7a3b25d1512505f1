//! Signing in and out.

use axum::response::Response;
use leptos::{prelude::*, server_fn::ServerFn};
use tower_sessions::Session;

use super::Receipt;
use crate::{
    Error, Result,
    access::revoke,
    console::{door::LOGIN, shell},
    people::{Staff, logins, staff},
    ui::{Field, Form, Hidden},
    web::{self, Visit},
};

/// The password of the demo's sample staff. Only the demo's own database has them.
pub const DEMO_PASSWORD: &str = "understudy-demo";

pub async fn page(visit: Visit) -> Result<Response> {
    let u = &visit.understudy;
    let query = visit.query();
    let next = query
        .get("next")
        .and_then(web::local_path)
        .unwrap_or("/")
        .to_owned();
    let samples = if u.policy.demo {
        staff::all(u.db()).await?
    } else {
        Vec::new()
    };
    Ok(shell::bare(&visit, "Sign in to Understudy", move || {
        let demo = (!samples.is_empty()).then(|| sample_staff(samples, next.clone()));
        view! {
            <Form action=SignIn::PATH class="card stack">
                <Hidden name="next" value=next/>
                <Field label="Email" name="email" kind="email" autocomplete="username" required=true autofocus=true/>
                <Field label="Password" name="password" kind="password" autocomplete="current-password" required=true/>
                <button class="primary">"Sign in"</button>
            </Form>
            {demo}
        }
    }))
}

fn sample_staff(samples: Vec<Staff>, next: String) -> AnyView {
    let one = |staff: Staff| {
        let next = next.clone();
        view! {
            <Form action=SignIn::PATH>
                <Hidden name="next" value=next/>
                <Hidden name="email" value=staff.email/>
                <Hidden name="password" value=DEMO_PASSWORD/>
                <button class="wide">
                    <span>{staff.name}</span>
                    <span class="muted">{staff.roles.join(", ")}</span>
                </button>
            </Form>
        }
    };
    view! {
        <h2>"Or try the demo as sample staff"</h2>
        <p class="muted">"To be two people at once, open a private window for the second."</p>
        <div class="stack tight">
            {samples.into_iter().filter(|staff| !staff.disabled).map(one).collect_view()}
        </div>
    }
    .into_any()
}

fn cookie(visit: &Visit) -> Result<&Session> {
    visit
        .extensions
        .get()
        .ok_or_else(|| Error::fault("the console has no cookie layer"))
}

#[server(endpoint = "sign_in")]
async fn sign_in(
    #[server(default)] email: String,
    #[server(default)] password: String,
    #[server(default)] next: String,
) -> Result<Receipt, Error> {
    let visit = Visit::current()?;
    let u = &visit.understudy;
    let who = logins::sign_in(u, &email, &password, &visit.client).await?;
    // The browser is about to lose the cookie of its earlier login, so that login ends.
    if let Some(earlier) = &visit.who {
        revoke::sign_out(u, earlier).await?;
    }
    let cookie = cookie(&visit)?;
    cookie.cycle_id().await.map_err(Error::fault)?;
    cookie
        .insert(LOGIN, &who.login)
        .await
        .map_err(Error::fault)?;
    visit.then_go(web::local_path(&next).unwrap_or("/"));
    Ok(Receipt::new(&who.staff.id, "signed_in"))
}

#[server(endpoint = "sign_out")]
pub async fn sign_out() -> Result<Receipt, Error> {
    let visit = Visit::current()?;
    let who = visit.signed_in()?;
    revoke::sign_out(&visit.understudy, who).await?;
    visit.then_go("/sign-in");
    cookie(&visit)?.flush().await.map_err(Error::fault)?;
    Ok(Receipt::new(&who.staff.id, "signed_out"))
}
