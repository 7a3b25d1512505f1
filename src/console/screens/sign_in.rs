//! Signing in and out.

use axum::response::Response;
use leptos::{prelude::*, server_fn::ServerFn};

use super::Receipt;
use crate::{
    Error, Result,
    access::revoke,
    console::{
        identity::{cookie, second_step, sso},
        shell,
    },
    people::{
        Role, Staff,
        logins::{self, Step},
        staff,
    },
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
        let rules = &u.policy.sign_in;
        let provider = rules
            .oidc
            .as_ref()
            .map(|oidc| sso::sign_in_link(oidc, &next));
        let or = (provider.is_some() && rules.passwords)
            .then(|| view! { <h2>"Or use a local account"</h2> });
        let form = rules
            .passwords
            .then(|| password_form(next, provider.is_none()));
        view! { {provider} {or} {form} {demo} }
    }))
}

fn password_form(next: String, is_only_way: bool) -> AnyView {
    view! {
        <Form action=SignIn::PATH class="card stack">
            <Hidden name="next" value=next/>
            <Field label="Email" name="email" kind="email" autocomplete="username" required=true autofocus=is_only_way/>
            <Field label="Password" name="password" kind="password" autocomplete="current-password" required=true/>
            <button class:primary=is_only_way>"Sign in"</button>
        </Form>
    }
    .into_any()
}

fn sample_staff(mut samples: Vec<Staff>, next: String) -> AnyView {
    samples.sort_by_key(|staff| Role::ALL.iter().position(|&role| staff.may(role)));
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

#[server(endpoint = "sign_in")]
async fn sign_in(
    #[server(default)] email: String,
    #[server(default)] password: String,
    #[server(default)] code: String,
    #[server(default)] next: String,
) -> Result<Receipt, Error> {
    let visit = Visit::current()?;
    let u = &visit.understudy;
    let next = web::local_path(&next).unwrap_or("/");
    let halfway = logins::begin(u, &email, &password, &visit.client).await?;
    if halfway.step == Step::Enrol || (halfway.step == Step::EnterCode && code.trim().is_empty()) {
        // A browser goes on to the next step. A script gets the refusal below, which names it.
        second_step::hold(&visit, &halfway, next).await?;
    }
    let who = halfway.finish(u, &code, &visit.client).await?;
    cookie::hand_over(&visit, &who).await?;
    visit.then_go(next);
    Ok(Receipt::new(&who.staff.id, "signed_in"))
}

#[server(endpoint = "sign_out")]
pub async fn sign_out() -> Result<Receipt, Error> {
    let visit = Visit::current()?;
    let who = visit.signed_in()?;
    revoke::sign_out(&visit.understudy, who).await?;
    visit.then_go("/sign-in");
    cookie::forget(&visit).await?;
    Ok(Receipt::new(&who.staff.id, "signed_out"))
}
